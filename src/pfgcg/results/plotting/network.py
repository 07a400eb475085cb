"""The graph as nodes and arrows."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch
from matplotlib.transforms import Affine2D

from pfgcg._util.arguments import listed
from pfgcg.errors import InputError
from pfgcg.results.edges import likeliest
from pfgcg.results.plotting.labels import font, labels
from pfgcg.results.plotting.legend import (
    DASHES,
    DRIVER,
    HIGHLIGHT,
    KEYS,
    NEGATIVE,
    POSITIVE,
    UNSIGNED,
    Keys,
    add_legend,
)

_MOST_LAG_LABELS = 60

Positions = Mapping[str, tuple[float, float]]


class _Arc(NamedTuple):
    start: np.ndarray
    end: np.ndarray
    bend: float
    colour: str


def draw_network(
    ax: Axes,
    edge_probability: xr.DataArray,
    lag_probability: xr.DataArray | None = None,
    coefficient: xr.DataArray | None = None,
    *,
    threshold: float = 0.5,
    positions: Positions | None = None,
    legend: bool = True,
    undirected: np.ndarray | None = None,
    loadings: xr.DataArray | None = None,
    strength: np.ndarray | None = None,
    strongest: float | None = None,
    highlighted: np.ndarray | None = None,
) -> Keys:
    """Draw an arrow from source to target for each link of at least `threshold` probability.

    Width shows the probability, a number the likeliest lag, and colour the sign of the effect at
    that lag. A filled node drives itself. Without `positions` the nodes stand on a circle; with
    them, the axes keep their frame, so that the nodes can stand on a map. A link whose likeliest
    lag is 0 is dashed, and one that is `undirected` (target, source) is a straight, headless line.
    `loadings` (driver, target) are the probabilities that hidden drivers move the series. Such a
    driver is a diamond, with dotted arrows. Given each link's `strength`, width shows that, as a
    share of `strongest`. `highlighted` links get a halo. Returns the keys that a legend needs.
    """
    names = [str(name) for name in edge_probability["source"].values]
    probability = edge_probability.transpose("target", "source").values
    lag, several_lags, colour = _lags_and_colours(probability.shape, lag_probability, coefficient)
    points = _on_circle(ax, len(names)) if positions is None else _at(ax, names, positions)
    size = float(np.clip(260 / len(names), 4, 15))  # a node's diameter in points

    shown = probability >= threshold
    links = np.argwhere(shown & ~np.eye(len(names), dtype=bool))
    numbered = several_lags and 0 < len(links) <= _MOST_LAG_LABELS
    instant = shown & (lag == 0)
    headless = shown & (False if undirected is None else undirected)
    bend = _bend(len(names)) if positions is None else 0.12
    marked = shown & (False if highlighted is None else highlighted)
    width, keys = _widths(probability, threshold, links, strength, strongest)
    for target, source in links[np.argsort(probability[tuple(links.T)])]:
        link = target, source
        arc = _Arc(points[source], points[target], 0 if headless[link] else bend, colour[link])
        if marked[link]:
            _halo(ax, arc, width[link], size)
        _arrow(ax, arc, probability[link], width[link], size, instant[link], headless[link])
        if numbered and lag[link]:
            _number(ax, arc, lag[link])
    has_drivers = loadings is not None and _draw_drivers(ax, loadings, threshold, points, size)
    fill = np.where(np.diag(shown), np.diag(colour), "#ffffff")
    x, y = points.T
    halo = np.diag(marked)
    ax.scatter(x[halo], y[halo], s=(size + 8) ** 2, c=HIGHLIGHT, linewidths=0, zorder=1)
    ax.scatter(x, y, s=size**2, c=list(fill), edgecolors="#222222", linewidths=0.9, zorder=4)
    _name_nodes(ax, names, points, size, outward=positions is None)
    used = {
        "positive effect": coefficient is not None,
        "negative effect": coefficient is not None,
        "drives itself": np.diag(shown).any(),
        "likeliest lag": numbered,
        "same time": instant.any(),
        "no head: direction unknown": headless.any(),
        "hidden driver": has_drivers,
        "differs between groups": marked.any(),
    }
    keys |= {label: KEYS[label] for label in used if used[label]}
    if legend:
        add_legend(ax, keys)
    return keys


def _draw_drivers(
    ax: Axes, loadings: xr.DataArray, threshold: float, points: np.ndarray, size: float
) -> bool:
    """Each stands between the middle and the series that it moves. Returns whether there is any."""
    moved = loadings.transpose("driver", "target").values >= max(threshold, 1e-9)
    moved, middle = moved[moved.any(axis=1)], points.mean(axis=0)
    for number, targets in enumerate(moved):
        place = (middle + points[targets].mean(axis=0)) / 2
        if len(moved) > 1:  # drivers of the same series must not cover each other
            angle = 2 * np.pi * number / len(moved)
            place += 0.1 * np.ptp(points, axis=0) * [np.cos(angle), np.sin(angle)]
        common: dict[str, Any] = {"color": DRIVER, "shrinkA": size / 2, "zorder": 1}
        for end in points[targets]:
            shaft = {"arrowstyle": "-", "linestyle": ":", "linewidth": 1.2, "shrinkB": size / 2 + 7}
            head = {"arrowstyle": "-|>", "linewidth": 0, "shrinkB": size / 2 + 2}
            parts: list[dict[str, Any]] = [shaft, head]
            for part in parts:
                arrow = FancyArrowPatch(
                    tuple(place), tuple(end), mutation_scale=14, **common | part
                )
                ax.add_patch(arrow)
        x, y = place
        ax.scatter(x, y, s=0.6 * size**2, c=DRIVER, marker="D", edgecolors="white", zorder=4)
    return len(moved) > 0


def _lags_and_colours(
    shape: tuple[int, ...], lag_probability: xr.DataArray | None, coefficient: xr.DataArray | None
) -> tuple[np.ndarray, bool, np.ndarray]:
    """Each link's likeliest lag, whether there are several lags to tell apart, and its colour."""
    colour = np.full(shape, UNSIGNED)
    ranking = (
        lag_probability if coefficient is None or lag_probability is not None else abs(coefficient)
    )
    if ranking is None:
        return np.ones(shape, int), False, colour
    ranks = ranking.transpose("lag", "target", "source").values
    best = ranks.argmax(axis=0)
    if coefficient is not None:
        effects = coefficient.transpose("lag", "target", "source").values
        best = likeliest(ranks, effects)
        effect = np.take_along_axis(effects, best[None], axis=0)[0]
        colour[effect > 0], colour[effect < 0] = POSITIVE, NEGATIVE
    lags = ranking["lag"].values
    return lags[best], bool(np.count_nonzero(lags) > 1), colour


def _on_circle(ax: Axes, count: int) -> np.ndarray:
    angle = np.pi / 2 - 2 * np.pi * np.arange(count) / count + (np.pi / 2 if count == 2 else 0)
    ax.set(xlim=(-1.2, 1.2), ylim=(-1.2, 1.2), aspect="equal")
    ax.set_axis_off()
    return np.column_stack([np.cos(angle), np.sin(angle)])


def _at(ax: Axes, names: list[str], positions: Positions) -> np.ndarray:
    if absent := [name for name in names if name not in positions]:
        raise InputError(f"positions has no (x, y) for {listed(map(repr, absent))}. Add them.")
    ax.margins(0.12)
    return np.array([positions[name] for name in names], dtype=float)


def _widths(
    probability: np.ndarray,
    threshold: float,
    links: np.ndarray,
    strength: np.ndarray | None,
    strongest: float | None,
) -> tuple[np.ndarray, Keys]:
    """Each link's line width, and two widths for the legend."""
    if strength is None:
        keys = {f"probability {p:.2g}": {"linewidth": 0.3 + 2.7 * p**2} for p in (threshold, 1.0)}
        return 0.3 + 2.7 * probability**2, keys
    top = strongest or float(np.fmax.reduce(strength[tuple(links.T)], initial=0)) or 1.0
    marks = [float(f"{top * share:.1g}") for share in (0.25, 0.9)]
    keys = {f"strength {mark:g} SD": {"linewidth": 0.4 + 3.6 * mark / top} for mark in marks}
    return 0.4 + 3.6 * np.nan_to_num(strength) / top, keys


def _bend(count: int) -> float:
    """Chords leave a node pi/count apart. Bend them so that no tail covers another's head."""
    half = np.pi / (2 * count)
    return float(np.tan((int(np.radians(11) / half) + 0.5) * half) / 2)


def _halo(ax: Axes, arc: _Arc, width: float, size: float) -> None:
    style: dict[str, Any] = {"arrowstyle": "-", "connectionstyle": f"arc3,rad={arc.bend}"}
    style |= {"shrinkA": size / 2 + 4, "shrinkB": size / 2 + 4, "linewidth": width + 6}
    ax.add_patch(FancyArrowPatch(tuple(arc.start), tuple(arc.end), color=HIGHLIGHT, **style))


def _arrow(
    ax: Axes, arc: _Arc, probability: float, width: float, size: float, dashed: bool, headless: bool
) -> None:
    start, end, bend, colour = arc
    scale = min(1.0, 0.3 + size / 18)
    shaft = {"linewidth": width * scale, "linestyle": DASHES if dashed else "-"}
    head = {"arrowstyle": "-|>", "mutation_scale": (8 + 6 * probability) * scale}
    parts: list[dict[str, Any]] = [shaft | ({"arrowstyle": "-"} if headless else head)]
    if dashed and not headless:  # a dashed outline would leave the head ragged
        parts = [
            shaft | {"arrowstyle": "-", "shrinkB": size / 2 + 2 + 6 * scale},
            head | {"linewidth": 0, "mutation_scale": (12 + 12 * probability) * scale},
        ]
    common: dict[str, Any] = {
        "connectionstyle": f"arc3,rad={bend}",
        "shrinkA": size / 2 + 1,
        "shrinkB": size / 2 + 2,
        "color": colour,
        "alpha": 0.3 + 0.6 * probability,
        "joinstyle": "miter",
        "zorder": 2,
    }
    for part in parts:
        ax.add_patch(FancyArrowPatch(tuple(start), tuple(end), **common | part))


def _number(ax: Axes, arc: _Arc, lag: int) -> None:
    """Put the lag on the arc, which matplotlib bends in display coordinates."""
    start, end, bend, colour = arc

    def on_arc(_: object) -> Affine2D:
        a, b = ax.transData.transform([start, end])
        control = (a + b) / 2 + bend * np.array([b[1] - a[1], a[0] - b[0]])
        t = 0.42  # short of the middle, where opposite links and diameters meet
        return Affine2D().translate(*((1 - t) ** 2 * a + 2 * t * (1 - t) * control + t**2 * b))

    ax.annotate(
        str(lag),
        (0, 0),
        xycoords=on_arc,
        ha="center",
        va="center",
        fontsize=7.5,
        color=colour,
        zorder=3,
        bbox={"boxstyle": "circle,pad=0.12", "facecolor": "white", "edgecolor": "none"},
    ).set_in_layout(False)


def _name_nodes(ax: Axes, names: list[str], points: np.ndarray, size: float, outward: bool) -> None:
    texts = labels(names)
    style = font(texts)
    style.update(fontsize=float(np.clip(400 / len(names), 4, 10)), zorder=5)
    for text, point in zip(texts, points, strict=True):
        x, y = point if outward else (0.0, 1.0)
        placing: dict[str, Any] = {
            "ha": "left" if x > 0.15 else "right" if x < -0.15 else "center",
            "va": "bottom" if y > 0.5 else "top" if y < -0.5 else "center",
        }
        if outward and len(names) > 16:  # side by side they would overlap, so they radiate
            turn = np.degrees(np.arctan2(y, x)) + 180 * (x < 0)
            placing = {"ha": "right" if x < 0 else "left", "va": "center", "rotation": turn}
        offset = (size / 2 + 3) * np.array([x, y])
        ax.annotate(
            text,
            tuple(point),
            tuple(offset),
            textcoords="offset points",
            rotation_mode="anchor",
            **(style | placing),
        )
