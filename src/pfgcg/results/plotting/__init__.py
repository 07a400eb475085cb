"""Figures of a posterior. Importing this package loads matplotlib."""

import io
import os
import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pfgcg._util.arguments import fraction, unknown
from pfgcg._util.atomic import replacing
from pfgcg.errors import InputError
from pfgcg.results.plotting.heatmap import draw_heatmap, draw_lags
from pfgcg.results.plotting.network import Positions, draw_network
from pfgcg.results.plotting.traces import draw_traces

if TYPE_CHECKING:
    from pfgcg.results.posterior import Posterior

__all__ = ["draw_heatmap", "draw_network", "plot", "save_figure"]

KINDS = ("network", "lags", "traces")
_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps", ".tif", ".tiff", ".webp")


class _NotebookFigure(Figure):
    """A figure that a notebook shows although pyplot does not know it."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", bbox_inches="tight")
        return picture.getvalue()


def plot(
    posterior: "Posterior",
    kind: str = "network",
    path: str | os.PathLike[str] | None = None,
    *,
    threshold: float | None = None,
    positions: Positions | None = None,
    ax: Axes | None = None,
) -> Figure:
    """Draw the "network", heat maps of the "lags", or the chains' "traces", and save to `path`.

    For the network only: `threshold` is the least probability of a link that is drawn (0.5),
    `positions` maps each name to (x, y), and `ax` is an existing Axes to draw on.
    """
    if kind not in KINDS:
        raise InputError(unknown("kind of plot", kind, KINDS))
    for name, value in {"threshold": threshold, "positions": positions, "ax": ax}.items():
        if value is not None and kind != "network":
            raise InputError(f"{name} applies only to the network plot. Leave it out.")
    figure = _NotebookFigure(layout="constrained") if ax is None else ax.figure.figure
    assert isinstance(figure, Figure)
    if kind == "lags":
        draw_lags(figure, posterior.lag_probability)
    elif kind == "traces":
        draw_traces(figure, posterior.trace, int(posterior.dataset.attrs["burn_in"]))
    else:
        if threshold is None:
            threshold = 0.5
        elif threshold != 1:
            threshold = fraction("threshold", threshold, allow_zero=True)
        if ax is None:
            side = float(np.clip(4.5 + 0.12 * posterior.edge_probability.sizes["source"], 5.5, 10))
            figure.set_size_inches(side + 0.5, side)
            ax = figure.add_subplot()
        draw_network(
            ax,
            posterior.edge_probability,
            posterior.lag_probability,
            posterior.coefficient,
            threshold=threshold,
            positions=positions,
        )
    if path is not None:
        save_figure(figure, path)
    return figure


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Save in the format of the path's suffix. In SVG, text is kept as text."""
    suffix = Path(path).suffix.lower()
    if suffix not in _FORMATS:
        raise InputError(f"{path} must end in one of {', '.join(_FORMATS)}, to give the format.")
    with (
        warnings.catch_warnings(record=True) as caught,
        matplotlib.rc_context({"svg.fonttype": "none", "pdf.fonttype": 42}),
        replacing(path) as partial,
    ):
        warnings.simplefilter("always")
        figure.savefig(partial, dpi=150, bbox_inches="tight")
    others = [warning for warning in caught if "missing from" not in str(warning.message)]
    for warning in others:
        warnings.warn(warning.message, stacklevel=2)
    if len(others) < len(caught) and suffix != ".svg":
        warnings.warn(
            "No installed font has all the letters in the names, so some show as boxes. "
            "Install a font for their script, or save the figure as SVG.",
            stacklevel=2,
        )
