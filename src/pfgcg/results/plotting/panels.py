"""A posterior's networks: one, one for each timing, or one for each group."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pfgcg._util.arguments import flag, one_of
from pfgcg.errors import InputError
from pfgcg.results.edges import is_shock
from pfgcg.results.fitted import Fitted
from pfgcg.results.plotting.labels import font, labels
from pfgcg.results.plotting.legend import Keys, add_legend, add_shared_legend
from pfgcg.results.plotting.network import Positions, draw_links, line_widths
from pfgcg.results.plotting.selection import Selection

_WIDTHS = ("probability", "strength")
_MOST_GROUPS = 30
_SURE = 0.9  # the probability from which a difference is highlighted


def draw_one_network(
    figure: Figure,
    posterior: Fitted,
    selection: Selection,
    ax: Axes | None = None,
    split: bool = False,
    width: str = "probability",
    positions: Positions | None = None,
    **choices: Any,
) -> None:
    """Fill an empty figure, or draw on `ax`. `choices` are those of `Posterior.edges`."""
    links = selection.of(posterior.edges(fdr=selection.fdr, **choices))
    count, title = posterior.dataset.sizes["source"], _title(selection, choices)
    if flag("split", split):
        if ax is not None or choices.get("timing", "any") != "any":
            raise InputError("split draws a panel for each timing. Leave out ax and timing.")
        if "instant_probability" not in posterior.dataset:
            raise InputError("This fit has only lagged links. Leave out split (--split).")
        now = links[links["lag"] == 0]
        panels = {"Lagged links": links[links["lag"] > 0], _name_of_lag_0(now): now}
        axes = _grid(figure, list(panels), float(np.clip(3 + 0.13 * count, 3.4, 9)))
        keys = _draw(axes, list(panels.values()), posterior, selection, width, positions, [1])
        add_shared_legend(figure, keys, title)
        return
    if ax is None:
        side = float(np.clip(3.6 + 0.2 * count, 4.6, 10))
        figure.set_size_inches(max(side + 0.3, 5.8), side + 0.6)
        ax = figure.add_subplot()
    add_legend(ax, _draw([ax], [links], posterior, selection, width, positions, [0]), title)


def draw_groups(
    figure: Figure,
    posterior: Fitted,
    selection: Selection,
    width: str = "strength",
    positions: Positions | None = None,
    **choices: Any,
) -> None:
    """Fill an empty figure. A link that differs is highlighted wherever it is drawn."""
    summary = posterior.dataset
    if "group" not in summary.dims:
        raise InputError("This fit has no groups to draw. Fit with groups (--groups).")
    names = summary["group"].values.tolist()
    if len(names) > _MOST_GROUPS:
        raise InputError(f"That is {len(names)} panels. Draw the network of one group (--group).")
    differences = posterior.differences().query(f"probability > {_SURE}")
    differs, tables = set(_identities(differences)), []
    for name in names:
        links = selection.of(posterior.edges(fdr=selection.fdr, group=name, **choices))
        marks = [
            (source, target, shock) in differs or (is_open and (target, source, shock) in differs)
            for (source, target, shock), is_open in zip(
                _identities(links), ~links.get("directed", np.ones(len(links), bool)), strict=True
            )
        ]
        tables.append(links.assign(highlighted=np.array(marks, dtype=bool)))
    axes = _grid(figure, names, float(np.clip(3 + 0.09 * summary.sizes["source"], 3.4, 7)))
    keys = _draw(axes, tables, posterior, selection, width, positions, list(range(len(axes))))
    title = f"{_title(selection, choices)}. Highlighted ones differ with probability over {_SURE}"
    add_shared_legend(figure, keys, title)


def _identities(links: pd.DataFrame) -> Iterator[tuple[str, str, bool]]:
    """A pair's shared shock may differ where its link does not."""
    return zip(links["source"], links["target"], is_shock(links), strict=True)


def _grid(figure: Figure, titles: list[str], side: float) -> list[Axes]:
    columns = 2 if len(titles) == 4 else min(len(titles), 3 + len(titles) // 10)
    rows, titles = -(-len(titles) // columns), labels(titles, longest=40)
    figure.set_size_inches(columns * (side + 0.3), rows * (side + 0.3) + 0.8)
    figure.set_layout_engine("constrained", hspace=0.08)
    axes = [figure.add_subplot(rows, columns, number + 1) for number in range(len(titles))]
    for ax, title in zip(axes, titles, strict=True):
        ax.set_title(title, fontsize=11, fontweight="bold", pad=10, **font(titles))
    return axes


def _draw(
    axes: list[Axes],
    tables: list[pd.DataFrame],
    posterior: Fitted,
    selection: Selection,
    width: str,
    positions: Positions | None,
    with_drivers: list[int],
) -> Keys:
    """All panels share one scale of widths, and one legend."""
    summary, by_strength = posterior.dataset, one_of("width", width, _WIDTHS) == "strength"
    if by_strength and "strength" not in tables[0]:
        raise InputError("Strength is in standard deviations. Fit with standardize=True.")
    widths, keys = line_widths(pd.concat(tables), selection.threshold, by_strength)
    shares = np.split(widths, np.cumsum([len(table) for table in tables])[:-1])
    names, several_lags = summary["source"].values.tolist(), summary.sizes["lag"] > 1
    for number, (ax, table, own) in enumerate(zip(axes, tables, shares, strict=True)):
        loadings = summary.get("loading_probability") if number in with_drivers else None
        links = table.assign(width=own)
        keys |= draw_links(ax, names, links, several_lags, positions, loadings, selection.threshold)
    return keys


def _name_of_lag_0(links: pd.DataFrame) -> str:
    if not (shocks := is_shock(links)).any():
        return "Same-time links"
    return "Shared shocks" if shocks.all() else "Same-time links and shared shocks"


def _title(selection: Selection, choices: dict[str, Any]) -> str:
    subject = {"lagged": "Lagged links", "instant": "Same-time links"}.get(
        choices.get("timing", "any"), "Links"
    )
    if least := choices.get("min_effect"):
        subject += f" of {least:g} SD or more,"
    return f"{subject} {selection}"
