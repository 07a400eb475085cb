"""The groups' networks side by side, with one legend."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from pfgcg.errors import InputError
from pfgcg.models.parts.groups.view import of_group
from pfgcg.results.edges import links_of
from pfgcg.results.plotting.labels import font, labels
from pfgcg.results.plotting.legend import Keys, handles_of
from pfgcg.results.plotting.network import draw_network

_MOST_GROUPS = 30


def draw_groups(
    figure: Figure, summary: xr.Dataset, timing: str, width: str, **options: Any
) -> None:
    """Fill an empty figure. A link that probably differs is highlighted wherever it is drawn."""
    if "group" not in summary.dims:
        raise InputError("This fit has no groups to draw. Fit with groups (--groups).")
    names = summary["group"].values.tolist()
    if len(names) > _MOST_GROUPS:
        raise InputError(f"That is {len(names)} panels. Draw the network of one group (--group).")
    by_group = [links_of(of_group(summary, None, name)[0], timing=timing) for name in names]
    between = ~np.eye(summary.sizes["source"], dtype=bool)
    shown = [
        own.strength[(own.probability.values >= options["threshold"]) & between] for own in by_group
    ]
    strongest = float(np.fmax.reduce(np.concatenate(shown), initial=0))
    differs = summary["difference_probability"].values > 0.5

    columns = 2 if len(names) == 4 else min(len(names), 3 + len(names) // 10)
    rows, side = -(-len(names) // columns), float(np.clip(3 + 0.09 * len(between), 3.4, 7))
    figure.set_size_inches(columns * (side + 0.3), rows * side + 0.7)
    titles, keys = labels(names), Keys()
    for number, (title, links) in enumerate(zip(titles, by_group, strict=True), 1):
        ax = figure.add_subplot(rows, columns, number)
        keys |= draw_network(
            ax,
            *links[:3],
            legend=False,
            undirected=links.undirected,
            loadings=summary.get("loading_probability"),
            strength=links.strength if width == "strength" else None,
            strongest=strongest,
            highlighted=differs | (links.undirected & differs.T),
            **options,
        )
        ax.set_title(title, fontsize=11, fontweight="bold", pad=10, **font(titles))
    figure.legend(
        handles=handles_of(keys),
        loc="outside lower center",
        ncols=4,
        frameon=False,
        fontsize=8,
        title=f"Links with probability {options['threshold']:.2g} or more",
        title_fontsize=8,
    )
