"""Figures of a posterior. Importing this package loads matplotlib."""

import io
import os
import warnings
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pfgcg._util.arguments import names_in, one_of, probability
from pfgcg._util.atomic import replacing
from pfgcg.errors import InputError
from pfgcg.inference.forecasting import history
from pfgcg.models.parts.groups.view import of_group
from pfgcg.results.edges import links_of
from pfgcg.results.fitted import Fitted
from pfgcg.results.plotting.forecasts import draw_forecast
from pfgcg.results.plotting.groups import draw_groups
from pfgcg.results.plotting.heatmap import draw_heatmap, draw_lags
from pfgcg.results.plotting.network import draw_network
from pfgcg.results.plotting.responses import draw_responses
from pfgcg.results.plotting.shares import draw_shares
from pfgcg.results.plotting.traces import draw_traces

__all__ = ["draw_heatmap", "draw_network", "plot", "save_figure"]

_OPTIONS = {
    "network": ("threshold", "positions", "ax", "timing", "width", "group"),
    "groups": ("threshold", "positions", "timing", "width"),
    "lags": ("group",),
    "traces": (),
    "responses": ("steps", "level", "source", "units", "group"),
    "variance": ("steps", "units", "group"),
    "forecast": ("steps", "level", "data", "units", "inputs", "group"),
}
_WIDTHS = ("probability", "strength")
_MOST_PANELS = 100
_FORMATS = (".png", ".pdf", ".svg", ".jpg", ".jpeg", ".eps", ".tif", ".tiff", ".webp")


class _NotebookFigure(Figure):
    """A figure that a notebook shows although pyplot does not know it."""

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", bbox_inches="tight")
        return picture.getvalue()


def plot(
    posterior: Fitted,
    kind: str = "network",
    path: str | os.PathLike[str] | None = None,
    **options: Any,
) -> Figure:
    """Draw a posterior, and save the figure if there is a `path`.

    - "network" takes `threshold`, the least probability of a link that is drawn (0.5); `positions`,
      which maps each name to (x, y); `ax`, an Axes to draw on; `width`, which shows each link's
      "probability" or its "strength"; and `timing` and `group`, as `Posterior.edges` does.
    - "groups" has their networks side by side, by default with `width="strength"`.
    - "lags" has a heat map of each lag's probabilities, and "traces" the chains' traces.
    - "responses", "variance" and "forecast" take the options of `Posterior.impulse_response`,
      `variance_decomposition` and `forecast`. All have 12 steps by default.
    """
    options = {name: value for name, value in options.items() if value is not None}
    for name in options.keys() - {*_OPTIONS[one_of("kind of plot", kind, list(_OPTIONS))]}:
        raise InputError(f"{name} does not apply to the {kind} plot. Leave it out.")
    ax, summary = options.pop("ax", None), posterior.dataset
    figure = _NotebookFigure(layout="constrained") if ax is None else ax.figure.figure
    if kind == "lags":
        draw_lags(figure, links_of(of_group(summary, None, options.get("group"))[0]).by_lag)
    elif kind == "traces":
        draw_traces(figure, posterior.trace, int(summary.attrs["burn_in"]))
    elif kind == "responses":
        _responses(figure, posterior, options)
    elif kind == "variance":
        draw_shares(figure, posterior.variance_decomposition(**options))
    elif kind == "forecast":
        table = posterior.forecast(**{"steps": 12} | options)
        past = history(summary, options.get("data"), options.get("units"))
        draw_forecast(figure, table, past, options.get("level", 0.9))
    else:
        options["threshold"] = probability("threshold", options.get("threshold", 0.5))
        timing, default = options.pop("timing", "any"), _WIDTHS[kind == "groups"]
        width = one_of("width", options.pop("width", default), _WIDTHS)
        if kind == "groups":
            draw_groups(figure, summary, timing, width, **options)
        else:
            summary = of_group(summary, None, options.pop("group", None))[0]
            _network(figure, ax, summary, timing, width, options)
    if path is not None:
        save_figure(figure, path)
    return figure


def _responses(figure: Figure, posterior: Fitted, options: dict[str, Any]) -> None:
    count = posterior.dataset.sizes["source"]
    sources = len(names_in("source", options["source"])) if "source" in options else count
    if sources > 1 and sources * count > _MOST_PANELS:
        raise InputError(f"That is {sources * count} panels. Choose with source (--source).")
    table, scale = posterior.impulse_response(**options), posterior.dataset["scale"].to_series()
    draw_responses(figure, table, options.get("level", 0.9), scale)


def _network(
    figure: Figure,
    ax: Axes | None,
    summary: xr.Dataset,
    timing: str,
    width: str,
    options: dict[str, Any],
) -> None:
    links = links_of(summary, timing=timing)
    if width == "strength":
        if np.isnan(links.strength).all():
            raise InputError("Strength is in standard deviations. Fit with standardize=True.")
        options = options | {"strength": links.strength}
    if ax is None:
        side = float(np.clip(4.5 + 0.12 * summary.sizes["source"], 5.5, 10))
        figure.set_size_inches(side + 0.5, side)
        ax = figure.add_subplot()
    loadings = summary.get("loading_probability")
    draw_network(ax, *links[:3], undirected=links.undirected, loadings=loadings, **options)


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
