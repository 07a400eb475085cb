"""Figures of a posterior. Importing this package loads matplotlib."""

import io
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pfgcg._util.arguments import names_in, one_of
from pfgcg._util.atomic import replacing
from pfgcg.errors import InputError
from pfgcg.inference.forecasting import history
from pfgcg.models.parts.groups.view import of_group
from pfgcg.results.edges import links_of
from pfgcg.results.fitted import Fitted
from pfgcg.results.plotting.curves import draw_curve
from pfgcg.results.plotting.differences import draw_differences
from pfgcg.results.plotting.forecasts import draw_forecast
from pfgcg.results.plotting.heatmap import draw_heatmap, draw_lags
from pfgcg.results.plotting.network import draw_network
from pfgcg.results.plotting.panels import draw_groups, draw_one_network
from pfgcg.results.plotting.responses import draw_responses
from pfgcg.results.plotting.selection import Selection
from pfgcg.results.plotting.shares import draw_shares
from pfgcg.results.plotting.traces import draw_traces

__all__ = ["draw_heatmap", "draw_network", "plot", "save_figure"]

_CHOICE = ("fdr", "threshold", "self_links")
_NETWORK = (*_CHOICE, "timing", "min_effect", "positions", "width")
_OPTIONS = {
    "network": (*_NETWORK, "group", "split", "ax"),
    "groups": _NETWORK,
    "differences": (*_CHOICE, "level"),
    "lags": ("group",),
    "traces": (),
    "responses": ("steps", "level", "source", "units", "group"),
    "curve": ("source", "target", "level", "group"),
    "variance": ("steps", "units", "group"),
    "forecast": ("steps", "level", "data", "units", "inputs", "group"),
}
_OF_LINKS: dict[str, Callable[..., None]] = {
    "network": draw_one_network,
    "groups": draw_groups,
    "differences": draw_differences,
}
_NOT_CONVERGED = "Not converged: another run may give other results."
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

    - "network" draws the rows of `Posterior.edges`, and takes its `fdr`, `timing`, `min_effect`,
      `group` and `self_links`. Without `fdr`, `threshold` is the least probability of a link that
      is drawn (0.5). It also takes `positions`, which maps each name to (x, y); `ax`, an Axes to
      draw on; `width`, which shows each link's "probability" or its "strength"; and `split`, which
      sets the lagged links beside the same-time links and shared shocks.
    - "groups" has their networks side by side, by default with `width="strength"`.
    - "differences" has each group's effect with its interval at `level`: for the rows of
      `Posterior.differences` at `fdr`, or else for the links that reach `threshold` in some group.
    - "lags" has a heat map of each lag's probabilities, and "traces" the chains' traces.
    - "responses", "variance" and "forecast" take the options of `Posterior.impulse_response`,
      `variance_decomposition` and `forecast`. All have 12 steps by default.
    - "curve" takes those of `Posterior.curve`, and needs its `source` and `target`.

    If the chains have not converged, the figure says so.
    """
    options = {name: value for name, value in options.items() if value is not None}
    for name in options.keys() - {*_OPTIONS[one_of("kind of plot", kind, list(_OPTIONS))]}:
        raise InputError(f"{name} does not apply to the {kind} plot. Leave it out.")
    ax, summary = options.get("ax"), posterior.dataset
    figure = _NotebookFigure(layout="constrained") if ax is None else ax.figure.figure
    if kind == "lags":
        by_lag = links_of(of_group(summary, None, options.get("group"))[0]).by_lag
        draw_lags(figure, by_lag, summary.get("shock_probability"))
    elif kind == "traces":
        draw_traces(figure, posterior.trace, int(summary.attrs["burn_in"]))
    elif kind == "responses":
        _responses(figure, posterior, options)
    elif kind == "curve":
        _curve(figure, posterior, options)
    elif kind == "variance":
        draw_shares(figure, posterior.variance_decomposition(**options), summary)
    elif kind == "forecast":
        table = posterior.forecast(**{"steps": 12} | options)
        past = history(summary, options.get("data"), options.get("units"))
        draw_forecast(figure, table, past, options.get("level", 0.9))
    else:
        selection = Selection.taken_from(options)
        _OF_LINKS[kind](figure, posterior, selection, **options)
    if not posterior.converged:
        _say_not_converged(figure, ax)
    if path is not None:
        save_figure(figure, path)
    return figure


def _responses(figure: Figure, posterior: Fitted, options: dict[str, Any]) -> None:
    count = posterior.dataset.sizes["source"]
    sources = len(names_in("source", options["source"])) if "source" in options else count
    if sources > 1 and sources * count > _MOST_PANELS:
        raise InputError(f"That is {sources * count} panels. Choose with source (--source).")
    table = posterior.impulse_response(**options)
    draw_responses(figure, table, options.get("level", 0.9), posterior.dataset)


def _curve(figure: Figure, posterior: Fitted, options: dict[str, Any]) -> None:
    ends = [names_in(end, options.pop(end, ())) for end in ("source", "target")]
    if list(map(len, ends)) != [1, 1]:
        raise InputError("A curve needs one source and one target (--source, --target).")
    (source,), (target,) = ends
    table = posterior.curve(source, target, **options)
    draw_curve(figure, table, posterior.dataset, source, target, options.get("level", 0.9))


def _say_not_converged(figure: Figure, ax: Axes | None) -> None:
    """Above the figure, where a legend may stand already; or in the legend of the user's axes."""
    above = [key for key in figure.legends if key.get_window_extent().y0 > figure.bbox.height / 2]
    legend = next(iter(above), None) if ax is None else ax.get_legend()
    if ax is None:
        figure.set_figheight(figure.get_figheight() + 0.25)
    if legend is None:
        figure.suptitle(f"{_NOT_CONVERGED}\n", fontsize=9, weight="bold")
    else:
        title = f"{_NOT_CONVERGED}\n{legend.get_title().get_text()}".strip()
        legend.set_title(title)
        legend.get_title().set(fontsize=9, fontweight="bold", multialignment="center")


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
