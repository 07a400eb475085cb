"""From the file's units to the model's, and back: log, trend and seasons, differences, scale."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg._util.arguments import flag, whole_number
from pfgcg._util.caution import quoted
from pfgcg.data.baseline import Baseline, Cycle, Place
from pfgcg.data.recordings import Recordings
from pfgcg.data.skew import power_transform
from pfgcg.data.steps import KINDS, kinds_of
from pfgcg.errors import InputError

_BASELINE_AXES = {
    "season": ("season",),
    "level": ("recording", "season", "variable"),
    "weight": ("recording", "curve", "variable"),
    "span": ("recording", "first_last_rows"),
    "opening": ("recording", "variable"),
}


class Treated(NamedTuple):
    """One recording on its way to the model. Each array is (row, variable)."""

    values: np.ndarray  # as they are fitted, but for their centre and scale
    levels: np.ndarray  # the same before any differences
    place: Place | None  # on the baseline, if there is one


@dataclass(frozen=True)
class Transform:
    """Fitted once on the training rows, stored with the posterior, and applied unchanged."""

    variables: tuple[str, ...]
    kinds: tuple[str, ...]
    baseline: Baseline | None
    mean: np.ndarray  # (recording, variable)
    scale: np.ndarray  # (variable,)

    @classmethod
    def fit(
        cls,
        given: Recordings,
        holdout: float = 0.0,
        *,
        transform: Any = None,
        detrend: bool = False,
        difference: bool = False,
        deseasonalize: Any = None,
        choose_power: Sequence[str] = (),
        lags: int = 1,
    ) -> "Transform":
        """Fit all but the centre and scale, which depend on the lags and come from the design.

        A series in `choose_power` that is given no kind gets a log or a root, if that suits its
        autoregression on `lags` rows.
        """
        training = [training_rows(len(array), holdout) for array in given.arrays]
        kinds = list(kinds_of(given.variables, transform, flag("difference", difference), ""))
        for j, name in enumerate(given.variables):
            if not kinds[j] and name in choose_power:
                columns = [array[:, j] for array in given.arrays]
                if not any((column <= 0).any() for column in columns):
                    parts = [x[:rows] for x, rows in zip(columns, training, strict=True)]
                    kinds[j] = power_transform(parts, lags)
            kinds[j] = kinds[j] or "none"
        shape = len(given.arrays), len(kinds)
        plain = cls(given.variables, tuple(kinds), None, np.zeros(shape), np.ones(len(kinds)))
        line, period = flag("detrend", detrend), _period(deseasonalize)
        if not (line or period):
            return plain
        arrays = [plain.curved(array) for array in given.arrays]
        return replace(plain, baseline=Baseline.fit(arrays, given.times, training, line, period))

    @property
    def curves(self) -> np.ndarray:
        return np.array([KINDS[kind][0] for kind in self.kinds])

    @property
    def orders(self) -> np.ndarray:
        return np.array([KINDS[kind][1] for kind in self.kinds])

    @property
    def changes_units(self) -> bool:
        return self.baseline is not None or set(self.kinds) != {"none"}

    def apply(self, given: Recordings) -> Recordings:
        """Treat the recordings that were fitted. Every row keeps its place and time."""
        if not self.changes_units:
            return given
        arrays = []
        for index, (array, times) in enumerate(zip(given.arrays, given.times, strict=True)):
            place = self.baseline.place_of_fitted(times) if self.baseline else None
            arrays.append(self._treated(array, self.baseline, place, index).values)
        _refuse_emptied([self.curved(array) for array in given.arrays], arrays, self.variables)
        return replace(given, arrays=tuple(arrays), notes=(*given.notes, *self._notes()))

    def fitted_levels(self, given: Recordings, rows: slice) -> np.ndarray:
        """Some rows of the one recording that was fitted, before any differences."""
        levels = self.curved(given.arrays[0][rows].copy())
        if self.baseline:
            row, time = self.baseline.place_of_fitted(given.times[0])
            levels -= self.baseline.at(Place(row[rows], time[rows]))
        return levels

    def apply_to_new(self, array: np.ndarray, times: pd.Index) -> Treated:
        """Treat one recording, which need not be a fitted one."""
        if self.baseline is None:
            return self._treated(array, None, None)
        place = self.baseline.locate(times, self.curved(array[:1])[0])
        return self._treated(array, self.baseline.pooled(), place)

    def centres(self, values: np.ndarray) -> np.ndarray:
        """The centre of new data, for each row and for the one after the last.

        After a fit of one recording it is that one's. After a fit of several, each with its own,
        it is the mean of the earlier rows, so that no row's prediction looks ahead.
        """
        has_own = len(self.mean) > 1 and bool(self.mean.any() or self.baseline)
        return centres_of_new(values, self.mean.mean(axis=0), has_own)

    def carried(self, last: np.ndarray, before_last: np.ndarray) -> np.ndarray:
        """What the two levels before a row add to its treated value, to undo the differences."""
        orders = self.orders
        return np.where(orders == 0, 0.0, np.where(orders == 1, last, 2 * last - before_last))

    def invert(self, levels: np.ndarray, place: Place | None) -> np.ndarray:
        """From levels (..., row, variable) to the file's units."""
        if self.baseline and place:
            levels = levels + self.baseline.pooled().at(place)
        with np.errstate(over="ignore"):
            straight = np.where(self.curves == "root", levels.clip(0) ** 2, levels)
            return np.where(self.curves == "log", np.exp(levels), straight)

    def stored_in(self, summary: xr.Dataset) -> xr.Dataset:
        """Add this to a posterior's summary."""
        arrays = {"mean": (("recording", "variable"), self.mean), "scale": ("variable", self.scale)}
        described: dict[str, Any] = {"kinds": self.kinds}
        if self.baseline:
            fields = asdict(self.baseline)
            arrays |= {f"baseline_{k}": (axes, fields.pop(k)) for k, axes in _BASELINE_AXES.items()}
            described["baseline"] = fields
        return summary.assign(arrays).assign_attrs(transform=json.dumps(described))

    @classmethod
    def from_summary(cls, summary: xr.Dataset) -> "Transform":
        """What `stored_in` added. Format 1 holds no trend or cycle, so then there is none here."""
        names = tuple(summary["source"].values.tolist())
        if "transform" in summary.attrs:
            described = json.loads(summary.attrs["transform"])
        else:
            difference = "difference" in json.loads(summary.attrs["preprocessing"])
            described = {"kinds": kinds_of(names, None, difference)}
        baseline = None
        if fields := described.get("baseline"):
            fields |= {name: summary[f"baseline_{name}"].values for name in _BASELINE_AXES}
            baseline = Baseline(**fields | {"cycle": Cycle(**fields["cycle"])})
        mean, scale = summary["mean"].values, summary["scale"].values
        return cls(names, tuple(described["kinds"]), baseline, mean, scale)

    def curved(self, array: np.ndarray) -> np.ndarray:
        """With its logs and roots taken."""
        logs, roots = self.curves == "log", self.curves == "root"
        if not (logs | roots).any():
            return array
        for j in np.flatnonzero((logs & (array <= 0) | roots & (array < 0)).any(axis=0)):
            raise InputError(
                f"Column {self.variables[j]!r} has the value {np.nanmin(array[:, j]):g}, which has "
                f"no {self.curves[j]}. Fit it with another transform, such as 'none'."
            )
        curved = np.log(array, out=array.copy(), where=logs)
        return np.sqrt(array, out=curved, where=roots)

    def _treated(
        self, array: np.ndarray, baseline: Baseline | None, place: Place | None, recording: int = 0
    ) -> Treated:
        values = levels = self.curved(array)
        if baseline and place:
            values = levels = levels - baseline.at(place, recording)
        values = values.copy() if self.orders.any() else values
        for j, order in enumerate(self.orders):
            for _ in range(order):
                values[:, j] = np.diff(values[:, j], prepend=np.nan)
        return Treated(values, levels, place)

    def _notes(self) -> list[str]:
        notes = []
        if self.baseline:
            removed = [str(self.baseline.cycle), "a straight line" * self.baseline.line]
            notes += [f"Removed {what} from each series." for what in removed if what]
        if set(self.kinds) == {"difference"}:
            return [*notes, "Took first differences, so effects are of changes."]
        for kind in dict.fromkeys(kind for kind in self.kinds if kind != "none"):
            names = [n for n, its in zip(self.variables, self.kinds, strict=True) if its == kind]
            notes.append(f"Took the {kind} of {quoted(names)}.")
        return notes


def centres_of_new(values: np.ndarray, fitted: np.ndarray, has_own: bool) -> np.ndarray:
    """See `Transform.centres`. `has_own` says whether each recording has a centre of its own."""
    if not has_own:
        return np.broadcast_to(fitted, (len(values) + 1, len(fitted)))
    earlier = pd.DataFrame(values).expanding().mean().to_numpy()
    return np.vstack([fitted, np.where(np.isnan(earlier), fitted, earlier)])


def training_rows(rows: int, holdout: float) -> int:
    """How many of a recording's first rows are not held out."""
    return int(rows * (1 - holdout) + 1e-9)


def _period(value: Any) -> bool | int:
    if value is None or isinstance(value, bool | np.bool_):
        return bool(value)
    return whole_number("deseasonalize, unless True or False,", value, 2)


def _refuse_emptied(
    before: list[np.ndarray], after: list[np.ndarray], names: Sequence[str]
) -> None:
    """Standardising would blow rounding errors up into a series."""

    def spread(arrays: list[np.ndarray]) -> np.ndarray:
        return np.fmax.reduce([np.fmax.reduce(a) - np.fmin.reduce(a) for a in arrays])

    old = spread(before)
    for j in np.flatnonzero((old > 0) & ~(spread(after) > 1e-11 * old)):
        raise InputError(
            f"Nothing is left of column {names[int(j)]!r} once its trend or cycle is "
            "removed or it is differenced. Leave it out with the option drop (--drop)."
        )
