"""A table of links as nodes and arrows. Each row is one line, or fills one node."""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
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
    DOTS,
    DRIVER,
    EMPTY,
    HIGHLIGHT,
    KEYS,
    NEGATIVE,
    OUTLINE,
    POSITIVE,
    UNSIGNED,
    Keys,
    add_legend,
)
from pfgcg.results.plotting.routes import Connection, Line, Routes

_MOST_LAG_LABELS = 60
_SIGNS = {POSITIVE: "positive effect", NEGATIVE: "negative effect", UNSIGNED: "sign unknown"}
_FILLS = {
    POSITIVE: "drives itself, positively",
    NEGATIVE: "drives itself, negatively",
    UNSIGNED: "drives itself",
    EMPTY: "no self-link kept",
}
_LAGGED, _SAME_TIME = "lagged link", "same-time link"
_UNDIRECTED, _SHOCK = "same time, direction unknown", "shared shock, no link"

Positions = Mapping[str, tuple[float, float]]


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
    lag is 0 is dashed, and one that is `undirected` (target, source) has no head.
    `loadings` (driver, target) are the probabilities that hidden drivers move the series. Such a
    driver is a diamond, with thin arrows. Given each link's `strength`, width shows that, as a
    share of `strongest`. `highlighted` links get a halo. Returns the keys that a legend needs.
    """
    names = np.array([str(name) for name in edge_probability["source"].values], dtype=object)
    probability = edge_probability.transpose("target", "source").values
    lag, effect, several_lags = _likeliest_effects(probability.shape, lag_probability, coefficient)
    matrices = {"probability": probability, "lag": lag, "effect": effect, "strength": strength}
    matrices["directed"] = None if undirected is None else ~undirected
    matrices["highlighted"] = highlighted
    target, source = np.nonzero(probability >= threshold)
    links = pd.DataFrame({k: v[target, source] for k, v in matrices.items() if v is not None})
    links = links.assign(source=names[source], target=names[target])
    widths, keys = line_widths(links, threshold, strength is not None, strongest)
    keys |= draw_links(
        ax, list(names), links.assign(width=widths), several_lags, positions, loadings, threshold
    )
    if legend:
        add_legend(ax, keys)
    return keys


def line_widths(
    links: pd.DataFrame, threshold: float, by_strength: bool, strongest: float | None = None
) -> tuple[np.ndarray, Keys]:
    """Each link's width in points, and two widths for the legend."""
    if not by_strength:
        keys = {f"probability {p:.2g}": {"linewidth": 0.3 + 2.3 * p**2} for p in (threshold, 1.0)}
        return 0.3 + 2.3 * links["probability"].to_numpy() ** 2, keys
    between = links["strength"][links["source"] != links["target"]].to_numpy()
    top = strongest or float(np.fmax.reduce(between, initial=0)) or 1.0
    marks = [float(f"{top * share:.1g}") for share in (0.25, 0.9)]
    keys = {f"strength {mark:g} SD": {"linewidth": 0.4 + 3.6 * mark / top} for mark in marks}
    return 0.4 + 3.6 * np.nan_to_num(links["strength"].to_numpy()) / top, keys


def draw_links(
    ax: Axes,
    names: Sequence[str],
    links: pd.DataFrame,
    several_lags: bool,
    positions: Positions | None = None,
    loadings: xr.DataArray | None = None,
    least_loading: float = 0.5,
) -> Keys:
    """Draw rows of `Posterior.edges`, each with a `width` and perhaps `highlighted`.

    Returns the keys that a legend needs.
    """
    points = _on_circle(ax, len(names)) if positions is None else _at(ax, names, positions)
    size = float(np.clip(260 / len(names), 4, 15))  # a node's diameter in points
    place = {name: number for number, name in enumerate(names)}
    effect = links["effect"].to_numpy()
    links = links.assign(
        start=links["source"].map(place).astype(int),
        end=links["target"].map(place).astype(int),
        colour=np.select([effect > 0, effect < 0], [POSITIVE, NEGATIVE], UNSIGNED),
        highlighted=links.get("highlighted", False),
        form=_forms(links),
    )
    own = links[links["start"] == links["end"]]
    between = links[links["start"] != links["end"]].sort_values("probability", kind="stable")
    used = {*between["form"], *between["colour"].map(_SIGNS)}

    routes = Routes(ax, points, _lines(between, size, None if positions else len(names)), size / 2)
    numbered = several_lags and len(between) <= _MOST_LAG_LABELS
    for number, link in enumerate(between.itertuples()):
        _draw_line(routes, number, link, size / 2)
        if numbered and link.lag:
            _write_lag(routes, number, link)
            used.add("likeliest lag")
    if loadings is not None and _draw_drivers(ax, loadings, least_loading, points, size):
        used.add("hidden driver")

    fill = np.full(len(names), EMPTY)
    fill[own["start"]] = own["colour"]
    (x, y), halo = points.T, own["start"][own["highlighted"]]
    ax.scatter(x[halo], y[halo], s=(size + 8) ** 2, c=HIGHLIGHT, linewidths=0, zorder=1)
    ax.scatter(x, y, s=size**2, c=list(fill), edgecolors=OUTLINE, linewidths=0.9, zorder=4)
    _name_nodes(ax, names, points, size, outward=positions is None)
    if len(own):
        used.update(_FILLS[colour] for colour in fill)
    if links["highlighted"].any():
        used.add("differs between groups")
    return {label: KEYS[label] for label in used}


def _forms(links: pd.DataFrame) -> np.ndarray:
    """What sort of line each row is, in the legend's words."""
    filled = links.assign(kind=links.get("kind", ""), directed=links.get("directed", True))
    sorts = [filled["kind"] == "shock", ~filled["directed"].astype(bool), filled["lag"] == 0]
    return np.select(sorts, [_SHOCK, _UNDIRECTED, _SAME_TIME], _LAGGED)


def _lines(links: pd.DataFrame, size: float, on_circle: int | None) -> list[Line]:
    """Arrows bend if they share a pair; and on a map, where a third node may stand in the way."""
    scale = min(1.0, 0.3 + size / 18)
    rows = Counter(map(frozenset, zip(links["start"], links["end"], strict=True)))
    lines = []
    for link in links.itertuples():
        has_head = link.form in (_LAGGED, _SAME_TIME)
        bends = has_head and (not on_circle or rows[frozenset((link.start, link.end))] > 1)
        head = (5 + link.width) * scale * has_head
        bend = 0.22 * bends + (_inward(link.end - link.start, on_circle) if on_circle else 0)
        lines.append(Line(link.start, link.end, link.width * scale, head, bend))
    return lines


def _inward(places: int, count: int) -> float:
    """On a crowded circle, a short chord would graze the nodes that it passes."""
    places %= count
    if count < 8 or places in (1, count - 1):
        return 0.0
    return 0.4 * np.pi * (0.5 - places / count)


def _draw_line(routes: Routes, number: int, link: Any, radius: float) -> None:
    line, reach = routes.lines[number], routes.reach[link.end]
    # The arrow style "-|>" has a head of 0.4 times the mutation scale, which an outline enlarges.
    head = {"arrowstyle": "-|>", "shrinkB": reach, "joinstyle": "miter"}
    shaft = {"arrowstyle": "-", "shrinkB": radius + 1, "linewidth": line.width}
    parts: list[dict[str, Any]]
    if link.form == _LAGGED:
        parts = [shaft | head | {"mutation_scale": max(2.5 * line.head - 4 * line.width, 1)}]
    elif link.form == _SAME_TIME:  # a dashed outline would leave the head ragged
        parts = [
            shaft | {"linestyle": DASHES, "capstyle": "butt", "shrinkB": reach + 0.8 * line.head},
            head | {"linewidth": 0, "mutation_scale": 2.5 * line.head},
        ]
    elif link.form == _UNDIRECTED:
        parts = [shaft | {"linestyle": DASHES, "capstyle": "butt"}]
    else:
        parts = [shaft | {"linestyle": DOTS, "capstyle": "round", "linewidth": line.width + 0.4}]
    if link.highlighted:
        halo = {"color": HIGHLIGHT, "linewidth": line.width + 6, "zorder": 1}
        parts.insert(0, shaft | halo | {"shrinkA": radius + 4, "shrinkB": reach + 3})
    common: dict[str, Any] = {"connectionstyle": Connection(routes, number)}
    common |= {"shrinkA": radius + 1, "color": link.colour, "zorder": 2}
    start, end = routes.points[[link.start, link.end]]
    for part in parts:
        routes.ax.add_artist(FancyArrowPatch(tuple(start), tuple(end), **common | part))


def _write_lag(routes: Routes, number: int, link: Any) -> None:
    routes.ax.annotate(
        str(link.lag),
        (0, 0),
        xycoords=lambda renderer: Affine2D().translate(*routes.spot(number)),
        ha="center",
        va="center",
        fontsize=7.5,
        color=link.colour,
        zorder=3,
        bbox={"boxstyle": "circle,pad=0.12", "facecolor": "white", "edgecolor": "none"},
    ).set_in_layout(False)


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
        style: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 10, "linewidth": 0.8}
        style |= {"color": DRIVER, "shrinkA": size / 2, "shrinkB": size / 2 + 2, "zorder": 1}
        for end in points[targets]:
            ax.add_patch(FancyArrowPatch(tuple(place), tuple(end), **style))
        x, y = place
        ax.scatter(x, y, s=0.6 * size**2, c=DRIVER, marker="D", edgecolors="white", zorder=4)
    return len(moved) > 0


def _likeliest_effects(
    shape: tuple[int, ...], lag_probability: xr.DataArray | None, coefficient: xr.DataArray | None
) -> tuple[np.ndarray, np.ndarray, bool]:
    """Each link's likeliest lag, its effect there, and whether there are lags to tell apart."""
    effect = np.zeros(shape)
    ranking = (
        lag_probability if coefficient is None or lag_probability is not None else abs(coefficient)
    )
    if ranking is None:
        return np.ones(shape, int), effect, False
    ranks = ranking.transpose("lag", "target", "source").values
    best = ranks.argmax(axis=0)
    if coefficient is not None:
        effects = coefficient.transpose("lag", "target", "source").values
        best = likeliest(ranks, effects)
        effect = np.take_along_axis(effects, best[None], axis=0)[0]
    lags = ranking["lag"].values
    return lags[best], effect, bool(np.count_nonzero(lags) > 1)


def _on_circle(ax: Axes, count: int) -> np.ndarray:
    angle = np.pi / 2 - 2 * np.pi * np.arange(count) / count + (np.pi / 2 if count == 2 else 0)
    ax.set(xlim=(-1.2, 1.2), ylim=(min(np.sin(angle).min(), -0.3) - 0.2, 1.2), aspect="equal")
    ax.set_axis_off()
    return np.column_stack([np.cos(angle), np.sin(angle)])


def _at(ax: Axes, names: Sequence[str], positions: Positions) -> np.ndarray:
    if absent := [name for name in names if name not in positions]:
        raise InputError(f"positions has no (x, y) for {listed(map(repr, absent))}. Add them.")
    ax.margins(0.12)
    return np.array([positions[name] for name in names], dtype=float)


def _name_nodes(
    ax: Axes, names: Sequence[str], points: np.ndarray, size: float, outward: bool
) -> None:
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
