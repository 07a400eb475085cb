"""What all figures share: one colour and marker a method, names of metrics, grids of panels."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from typing import Any, NamedTuple, TypeVar

import matplotlib as mpl
import numpy as np
import seaborn as sns
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from pfgcg._util.text import for_figure
from pfgcg.results.plotting.labels import font

T = TypeVar("T")

WIDTH = 9.0  # inches
ARTICLE_WIDTH = 4.75  # that of the text in LaTeX's `article`
MOST_PANELS = 12  # in one figure
MAP = "viridis"


class Look(NamedTuple):
    color: str
    marker: str


class Metric(NamedTuple):
    label: str
    digits: int
    higher_is_better: bool = False


# Colours are from the colour-blind safe sets of Okabe and Ito and of Paul Tol. Markers repeat
# the distinction, for print. Methods appear in this order everywhere.
LOOKS = {
    "robust": Look("#AA0044", "s"),
    "gated": Look("#D55E00", "D"),
    "pfgcg": Look("#0072B2", "o"),
    "var_f": Look("#009E73", "H"),
    "bvar_diffuse": Look("#56B4E9", "v"),
    "bvar_conjugate": Look("#332288", "^"),
    "sru": Look("#CC79A7", "<"),
    "esru": Look("#882255", ">"),
    "gvar": Look("#E69F00", "P"),
    "pcmci": Look("#000000", "X"),
    "varlingam": Look("#7F5F00", "d"),
    "dynotears": Look("#7744DD", "p"),
    "correlation": Look("#BBCC33", "v"),
    "partial_correlation": Look("#667700", "^"),
    "pairwise_skew": Look("#117788", "*"),
    "self_links": Look("#999999", "h"),
}
SPARE_COLOURS = ("#AA4499", "#44AA99", "#CC6677", "#117733", "#999933")
MARKERS = "os^DvP<X>pdhH*"
_ALIKE = {"H": "o", "h": "o", "p": "o", "d": "D"}  # at the size of a point on a curve

METRICS = {
    "auroc_offdiag": Metric("AUROC, off-diagonal", 3, True),
    "auprc_offdiag": Metric("AUPRC, off-diagonal", 3, True),
    "auroc": Metric("AUROC, all pairs", 3, True),
    "auprc": Metric("AUPRC, all pairs", 3, True),
    "mse": Metric("Held-out MSE", 3),
    "shd": Metric("SHD", 1),
    "shd_median_graph": Metric("SHD of the median graph", 1),
    "ce": Metric("Calibration error", 3),
    "brier": Metric("Brier score", 3),
    "false_share": Metric("False share", 3),
    "power": Metric("Power", 3, True),
    "f1": Metric("F1", 3, True),
    "false_positive_rate": Metric("False positive rate", 3),
    "seconds": Metric("CPU seconds", 3),
}
HEADLINE = "auroc_offdiag"


def looks_of(methods: Mapping[str, str]) -> dict[str, Look]:
    """From names in a study to method ids. A second entry of one method gets a look of its own."""
    free, looks = dict(LOOKS), {}
    for name in sorted(methods, key=lambda name: name != methods[name]):
        if methods[name] in free:
            looks[name] = free.pop(methods[name])
    pool = [*(look.color for look in LOOKS.values()), *SPARE_COLOURS]
    if len(methods) > len(pool):
        pool += sns.husl_palette(len(methods), l=0.55).as_hex()
    for name in methods:
        if name not in looks:
            colours, markers = ([look[part] for look in looks.values()] for part in (0, 1))
            shapes = [_ALIKE.get(marker, marker) for marker in markers]
            uses = {
                one: (markers.count(one), shapes.count(_ALIKE.get(one, one))) for one in MARKERS
            }
            looks[name] = Look(_most_distinct(pool, colours), min(uses, key=uses.__getitem__))
    return looks


def _most_distinct(pool: Sequence[str], used: Sequence[str]) -> str:
    """The colour that is farthest from its nearest in use. Green weighs most, as in the eye."""
    taken = np.array([to_rgb(colour) for colour in (*used, "white")])
    return max(pool, key=lambda colour: ((taken - to_rgb(colour)) ** 2 @ [2, 4, 3]).min())


def theme(labels: Iterable[str]) -> AbstractContextManager[None]:
    """The fonts are those that have the letters of `labels`."""
    settings: Any = sns.axes_style("ticks") | sns.plotting_context("paper")
    return mpl.rc_context(
        settings
        | dict.fromkeys(("font.size", "axes.labelsize", "legend.fontsize"), 8.5)
        | dict.fromkeys(("xtick.labelsize", "ytick.labelsize"), 8)
        | dict.fromkeys(("axes.spines.top", "axes.spines.right", "legend.frameon"), False)
        | dict.fromkeys(("xtick.major.size", "ytick.major.size"), 3)
        | {"axes.titlesize": 9, "axes.linewidth": 0.7, "grid.color": "0.92"}
        | {"font.family": font(labels)["fontfamily"], "font.sans-serif": ["DejaVu Sans"]}
        | {"lines.markersize": 5, "pdf.fonttype": 42, "lines.markeredgewidth": 0.5}
        | {"xtick.minor.size": 2, "ytick.minor.size": 2, "figure.titlesize": 10}
        | {"figure.constrained_layout.h_pad": 0.07, "figure.constrained_layout.w_pad": 0.06}
    )


def words(text: str, width: int = 30) -> str:
    """A user's name for something, wrapped to fit a panel and never read as mathematics."""
    return "\n".join(map(for_figure, textwrap.wrap(text, width, max_lines=3, placeholder="…")))


def grid(
    count: int, height: float, *, columns: int = 3, **shared: Any
) -> tuple[Figure, list[Axes]]:
    """`count` panels, each `height` inches high."""
    rows = math.ceil(count / columns)
    used = math.ceil(count / rows)
    width = WIDTH * (used + 0.5) / (columns + 0.5)
    figure = Figure(figsize=(width, rows * height + 0.3), layout="constrained")
    axes = list(figure.subplots(rows, used, squeeze=False, **shared).flat)
    for spare in axes[count:]:
        spare.remove()
    for panel in axes[:count]:
        panel.tick_params(labelbottom=True)
    return figure, axes[:count]


def in_parts(
    name: str, items: Sequence[T], most: int = MOST_PANELS
) -> Iterator[tuple[str, Sequence[T]]]:
    """Spread many panels over several figures: name, name-2, name-3."""
    for part, first in enumerate(range(0, len(items), most), 1):
        yield (name if part == 1 else f"{name}-{part}"), items[first : first + most]


def key(label: str, **line: Any) -> Line2D:
    """An entry of a legend."""
    line = {"linestyle": "", "color": "0.25"} | line
    return Line2D([], [], label=words(label), **line)


def legend_below(figure: Figure, keys: Sequence[Artist]) -> None:
    """In as few rows as the figure's width allows."""
    # Given apart from their handles, labels that start with an underscore are kept.
    labels = [str(entry.get_label()) for entry in keys]
    inches = [0.5 + 0.07 * max(map(len, label.split("\n"))) for label in labels]
    for rows in range(1, len(keys) + 1):
        columns = np.array_split(inches, math.ceil(len(keys) / rows))
        if sum(column.max() for column in columns) <= figure.get_figwidth():
            break
    figure.set_figheight(figure.get_figheight() + 0.2 * (rows - 1))
    figure.legend(keys, labels, loc="outside lower center", ncols=len(columns))


def name_figure(figure: Figure, title: str) -> None:
    """Name the data set in the figure itself, for when it is used away from the page."""
    figure.suptitle(words(title, int(10 * figure.get_figwidth())))
    figure.set_figheight(figure.get_figheight() + 0.25)


def name_rows(panel: Axes, labels: Sequence[str]) -> None:
    """Give a panel one row for each label, from the top down."""
    panel.set_yticks(range(len(labels)), [words(label, 24) for label in labels])
    panel.set_ylim(len(labels) - 0.5, -0.5)
    panel.tick_params(axis="y", length=0)
    panel.grid(axis="x")
    panel.locator_params(axis="x", nbins=5)
    for row in range(1, len(labels), 2):
        panel.axhspan(row - 0.5, row + 0.5, color="0.965", linewidth=0, zorder=0)
