"""The curves that links follow, so that their heads and their numbers do not cover each other.

Heads have sizes in points, and nodes have places in the axes' units. So the curves are worked out
each time that the figure is drawn at a new size.
"""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import ConnectionStyle
from matplotlib.path import Path
from scipy.optimize import isotonic_regression

_Style: Any = ConnectionStyle._Base  # its annotations are those of the registry of styles
_FAN = np.radians(175)  # the most that the ends at one node are spread over
_CLEARANCE = 2.0  # points between two ends
_PLACES = np.array([0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74])  # along a link, for its number


class Line(NamedTuple):
    """One link. Sizes are in points."""

    source: int
    target: int
    width: float
    head: float  # its length and its width; 0 if there is none
    bend: float  # in radians, at either end


class Routes:
    """A cubic curve for each line, which leaves and meets its nodes at angles of its own."""

    def __init__(self, ax: Axes, points: np.ndarray, lines: list[Line], radius: float) -> None:
        self.ax, self.points, self.lines = ax, points, lines
        self.ends = np.array([line[:2] for line in lines], dtype=int).reshape(-1, 2)
        self.reach = np.full(len(points), radius + 1.5)  # from a node's centre to the heads' tips
        for node in range(len(points)):
            # A wider ring has room for more heads.
            while self._room(node).sum() > _FAN and self.reach[node] < 4 * radius:
                self.reach[node] += 1
        self._drawn_at = np.zeros(0)
        self._curves, self._spots = np.zeros((0, 4, 2)), np.zeros((0, 2))

    def curves(self) -> np.ndarray:
        """(line, control point, x and y), in display coordinates."""
        places = self.ax.transData.transform(self.points)
        if not np.array_equal(places, self._drawn_at):
            self._drawn_at, self._spots = places, np.zeros((0, 2))
            start, end = places[self.ends.T]
            wanted = self._angles(end - start)
            angles, self._curves = wanted.copy(), _cubics(start, end, wanted)
            # A short curve has turned by the time that it is clear of its node, so aim it off.
            for _ in range(3):
                miss = np.angle(np.exp(1j * (wanted - self._bearings())))
                angles += miss.clip(-0.15, 0.15)
                self._curves = _cubics(start, end, angles)
        return self._curves

    def spot(self, number: int) -> np.ndarray:
        """The place on a line that is clearest of the other lines and of their numbers."""
        curves = self.curves()
        if not len(self._spots):
            enough = 12 * self.ax.figure.dpi / 72
            along, spots = _along(curves, np.linspace(0, 1, 60)), np.full((len(curves), 2), np.inf)
            for own, candidates in enumerate(_along(curves, _PLACES)):
                others = np.delete(along, own, axis=0).reshape(-1, 2)
                clear = np.minimum(
                    _nearest(candidates, others), _nearest(candidates, spots) - enough / 2
                )
                spots[own] = candidates[np.minimum(clear, enough).argmax()]
            self._spots = spots
        return self._spots[number]

    def _bearings(self) -> np.ndarray:
        """(line, end): where each curve is, seen from its node, at the distance of heads' bases."""
        radii = (self.reach[self.ends] + 6) * self.ax.figure.dpi / 72
        bearings = np.empty(self.ends.shape)
        for side, curves in enumerate([self._curves, self._curves[:, ::-1]]):
            offsets = (_along(curves, np.linspace(0, 0.5, 50)) - curves[:, :1]) @ [1, 1j]
            nearest = np.abs(np.abs(offsets) - radii[:, side, None]).argmin(axis=1)
            bearings[:, side] = np.angle(offsets[np.arange(len(curves)), nearest])
        return bearings

    def _room(self, node: int) -> np.ndarray:
        """The angle that each end at this node takes up."""
        room = []
        for number, side in np.argwhere(self.ends == node):
            line = self.lines[number]
            width = max(line.width, line.head * side)
            room.append((width + _CLEARANCE) / (self.reach[node] + max(line.head * side, 4)))
        return np.array(room)

    def _angles(self, chords: np.ndarray) -> np.ndarray:
        """(line, end): as near to the chords' directions as leaves each end its room."""
        bends = np.array([line.bend for line in self.lines])
        direction = np.arctan2(chords[:, 1], chords[:, 0])
        angles = np.column_stack([direction - bends, direction + np.pi + bends])
        for node in np.unique(self.ends):
            room = self._room(node)
            here = self.ends == node
            angles[here] = _spread(angles[here], room * min(1, _FAN / room.sum()))
        return angles


class Connection(_Style):
    """Makes a patch follow one of the routes."""

    def __init__(self, routes: Routes, number: int) -> None:
        self.routes, self.number = routes, number

    def connect(self, start: object, end: object) -> Path:
        """The curve between the nodes' centres."""
        return Path(self.routes.curves()[self.number], [Path.MOVETO, *[Path.CURVE4] * 3])


def _spread(angles: np.ndarray, room: np.ndarray) -> np.ndarray:
    """The nearest angles, in least squares, that keep their order and have their room."""
    ordered = np.sort(angles % (2 * np.pi))
    gaps = np.diff(ordered, append=ordered[0] + 2 * np.pi)
    cut = ordered[gaps.argmax()] + gaps.max() / 2
    turns = (angles - cut) % (2 * np.pi)
    order = np.argsort(turns, kind="stable")
    packed = np.cumsum(room[order]) - room[order] / 2
    turns[order] = isotonic_regression(turns[order] - packed).x + packed
    return turns + cut


def _cubics(start: np.ndarray, end: np.ndarray, angles: np.ndarray) -> np.ndarray:
    pull = np.linalg.norm(end - start, axis=1)[:, None, None] / 3
    out, back = (pull * np.stack([np.cos(angles), np.sin(angles)], axis=2)).swapaxes(0, 1)
    return np.stack([start, start + out, end + back, end], axis=1)


def _along(curves: np.ndarray, t: np.ndarray) -> np.ndarray:
    weights = np.column_stack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
    return weights @ curves


def _nearest(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.linalg.norm(points[:, None] - others, axis=2).min(axis=1, initial=np.inf)
