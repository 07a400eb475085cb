"""The colours and the legend of networks."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation

POSITIVE, NEGATIVE, UNSIGNED = "#b2182b", "#2166ac", "#4d4d4d"
DRIVER, HIGHLIGHT = "#7f6000", "#ffd84d"
DASHES = (0, (2.5, 1.2))

Keys = dict[str, dict[str, Any]]
"""A legend's labels, each with the style of its line."""

KEYS: Keys = {
    "positive effect": {"color": POSITIVE},
    "negative effect": {"color": NEGATIVE},
    "drives itself": {"linestyle": "", "marker": "o"},
    "likeliest lag": {"linestyle": "", "marker": "$2$"},
    "same time": {"linestyle": DASHES},
    "no head: direction unknown": {"linestyle": ""},
    "hidden driver": {"linestyle": ":", "linewidth": 1.2, "marker": "D", "color": DRIVER},
    "differs between groups": {"color": HIGHLIGHT, "linewidth": 7},
}


def handles_of(keys: Keys) -> list[Line2D]:
    """The widths first, and then the rest in the order of KEYS."""
    plain: dict[str, Any] = {"color": UNSIGNED, "linewidth": 2.0}
    labels = [label for label in keys if label not in KEYS] + [k for k in KEYS if k in keys]
    return [Line2D([], [], label=label, **plain | keys[label]) for label in labels]


def add_legend(ax: Axes, keys: Keys) -> None:
    """Below the axes, and below any names that stick out of them."""
    depth = max((_reach(text) for text in ax.texts), default=0.0) + 30 * ax.axison
    below = ax.transAxes + ScaledTranslation(0, -depth / 72, ax.figure.dpi_scale_trans)
    ax.legend(
        handles=handles_of(keys),
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        bbox_transform=below,
        ncols=3,
        frameon=False,
        fontsize=8,
    )


def _reach(text: Text) -> float:
    """Roughly how many points a turned name takes up and down."""
    length = 0.5 * float(text.get_fontsize()) * len(text.get_text())
    return length * abs(np.sin(np.radians(text.get_rotation())))
