"""The colours and the legend of networks."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend_handler import HandlerLine2D
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation

POSITIVE, NEGATIVE, UNSIGNED = "#b2182b", "#2166ac", "#4d4d4d"
DRIVER, HIGHLIGHT, EMPTY, OUTLINE = "#7f6000", "#ffd84d", "#ffffff", "#222222"
DASHES, DOTS = (0, (2.5, 1.2)), (0, (0.01, 1.9))

Keys = dict[str, dict[str, Any]]
"""A legend's labels, each with the style of its line."""

_ARROW = {"marker": ">", "markersize": 6}
_NODE = {"linestyle": "", "marker": "o", "markersize": 8, "markeredgecolor": OUTLINE}
KEYS: Keys = {
    "positive effect": {"color": POSITIVE},
    "negative effect": {"color": NEGATIVE},
    "sign unknown": {},
    "lagged link": _ARROW,
    "likeliest lag": {"linestyle": "", "marker": "$2$", "markeredgewidth": 0},
    "same-time link": _ARROW | {"linestyle": DASHES},
    "same time, direction unknown": {"linestyle": DASHES},
    "shared shock, no link": {"linestyle": DOTS, "dash_capstyle": "round", "linewidth": 2.6},
    "drives itself, positively": _NODE | {"color": POSITIVE},
    "drives itself, negatively": _NODE | {"color": NEGATIVE},
    "drives itself": _NODE,
    "no self-link kept": _NODE | {"color": EMPTY},
    "hidden driver": {"linestyle": "", "marker": "D", "color": DRIVER},
    "differs between groups": {"color": HIGHLIGHT, "linewidth": 7},
}


class _Handler(HandlerLine2D):
    """Puts an arrow's head at the end of its line, where matplotlib has markers in the middle."""

    def create_artists(self, legend: Any, handle: Any, *geometry: Any) -> Any:
        (line,) = super().create_artists(legend, handle, *geometry)
        if handle.get_marker() == ">":
            line.set_markevery([-1])  # type: ignore[attr-defined]
        return [line]


def add_legend(ax: Axes, keys: Keys, title: str | None = None) -> None:
    """Below the axes, and below any names that stick out of them."""
    depth = max((_reach(text) for text in ax.texts), default=0.0) + 30 * ax.axison
    below = ax.transAxes + ScaledTranslation(0, -depth / 72, ax.figure.dpi_scale_trans)
    place: dict[str, Any] = {"bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    ax.legend(loc="upper center", ncols=3, **place, **_contents(keys, title))


def add_shared_legend(figure: Figure, keys: Keys, title: str) -> None:
    """Below all panels."""
    columns = 3 if figure.get_figwidth() < 7.2 else 4
    figure.legend(loc="outside lower center", ncols=columns, **_contents(keys, title))


def _contents(keys: Keys, title: str | None) -> dict[str, Any]:
    """The keys in the order of KEYS, and then the widths."""
    plain: dict[str, Any] = {"color": UNSIGNED, "linewidth": 2.0}
    labels = [k for k in KEYS if k in keys] + [label for label in keys if label not in KEYS]
    return {
        "handles": [Line2D([], [], label=label, **plain | keys[label]) for label in labels],
        "handler_map": {Line2D: _Handler()},
        "handlelength": 2.8,
        "frameon": False,
        "fontsize": 8,
        "title": title,
        "title_fontsize": 8,
    }


def _reach(text: Text) -> float:
    """Roughly how many points a turned name takes up and down."""
    length = 0.5 * float(text.get_fontsize()) * len(text.get_text())
    return length * abs(np.sin(np.radians(text.get_rotation())))
