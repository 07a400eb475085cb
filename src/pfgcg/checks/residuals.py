"""What a fit leaves unexplained: the departures from a clean VAR that turn into false links.

Each check must pass its share of a 2% test, and also be large enough to matter.
"""

from collections.abc import Iterator, Sequence
from statistics import NormalDist

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg._util.caution import quoted
from pfgcg.checks.longer_lags import describe_longer_lags
from pfgcg.checks.sensor_noise import describe_noisy_sources
from pfgcg.data.design import Design, windows
from pfgcg.inference.prediction import predict_rows
from pfgcg.models import MODELS, models_that
from pfgcg.models.settings import Settings

_CHANCE = 0.02 / 9  # of each check speaking on clean data
_FEWEST_ROWS, _MOST_ROWS, _MOST_CELLS, _MOST_COLUMNS = 40, 20_000, 1_000_000, 300


def check_residuals(settings: Settings, summary: xr.Dataset, design: Design) -> list[str]:
    """A message that names every departure found, and one each for sensor noise and few lags."""
    names = summary["source"].values.tolist()
    rows = design.complete(design.rows)[-min(_MOST_ROWS, _MOST_CELLS // len(names)) :]
    if len(rows) < _FEWEST_ROWS:
        return []
    # A one-step prediction cannot see all of these kinds, even where the fit allows for them.
    modelled = MODELS[settings.model].allows_for(settings)
    residuals = design.values[rows] - predict_rows(summary, design, rows)
    few = design.lags * len(names) <= min(len(rows) // 3, _MOST_COLUMNS)
    past = windows(design.values, rows, design.lags if few else 0).reshape(len(rows), -1)
    phase = None if design.phase is None else design.phase[rows]
    found = list(_departures(residuals, rows, names, past, phase))
    messages = []
    if left_out := [words for kind, words in found if kind not in modelled]:
        advice = f"Model {models_that(lambda other: 'without' in other.options)} handles this."
        if "without" in settings.options:
            advice = "The parts that `without` switches off handle this."
        messages.append(
            f"The residuals show what this model leaves out: {'; '.join(left_out)}. Its link "
            f"probabilities may then be too sure. {advice}"
        )
    # A drift or a cycle would pass for a long memory, and for a signal under noise.
    if not any(kind in ("level", "cycle") and kind not in modelled for kind, _ in found):
        noise = _ranks(residuals)
        driven = summary.get("driven_probability")
        is_driven = np.zeros(len(names), bool) if driven is None else driven.values > 0.5
        messages += describe_noisy_sources(design, rows, noise, past, names, is_driven)
        has_memory = "memory" in modelled and not settings.lags_are_listed
        messages += describe_longer_lags(design, rows, noise, past, names, has_memory)
    return messages


def departures(
    residuals: np.ndarray,
    rows: np.ndarray,
    variables: Sequence[str],
    past: np.ndarray,
    phase: np.ndarray | None = None,
    heavy_tails: bool = False,
) -> Iterator[str]:
    """Describe each departure of `residuals` (row, variable) from independent normal noise."""
    found = _departures(residuals, rows, variables, past, phase)
    return (words for kind, words in found if not (heavy_tails and kind == "outliers"))


def _departures(
    residuals: np.ndarray,
    rows: np.ndarray,
    variables: Sequence[str],
    past: np.ndarray,
    phase: np.ndarray | None,
) -> Iterator[tuple[str, str]]:
    (count, width), names = residuals.shape, np.array(variables, dtype=object)
    noise = _standard(residuals)
    ranks, sizes = _ranks(noise), _ranks(np.abs(noise - np.median(noise, axis=0)))

    together = np.triu(ranks.T @ ranks / count, 1)
    least = max(np.tanh(1.03 * _bar(width * (width - 1)) / np.sqrt(count - 3)), 0.1)
    if pairs := int(np.count_nonzero(np.abs(together) > least)):
        a, b = np.unravel_index(np.abs(together).argmax(), together.shape)
        others = f"; {pairs} pairs in all" * (pairs > 1)
        yield (
            "together",
            (
                f"{names[a]!r} and {names[b]!r} move together within a step (correlation "
                f"{together[a, b]:.2f}{others}), by a shared shock, a same-time link or a "
                "hidden driver"
            ),
        )

    following = (sizes[1:] * sizes[:-1]).mean(axis=0) > max(_bar(width) / np.sqrt(count), 0.06)
    changing = following | _differs_by_block(sizes, count // 20)
    changing |= _differs_by_block(sizes, 5)
    if changing.any():
        yield "size", f"the size of the noise changes over time in {quoted(names[changing])}"

    place = np.linspace(0, 1, count)[:, None]
    drifting = _follows(ranks, np.hstack([place, place > np.linspace(0.05, 0.95, 37)]), past)
    period, cyclic = _strongest_cycle(ranks, rows)
    slow = period > (rows[-1] - rows[0]) / 4
    if (drifting := drifting | cyclic & slow).any():
        yield "level", f"the level drifts or shifts in {quoted(names[drifting])}"
    angle = 2 * np.pi * np.outer(np.zeros(count) if phase is None else phase, [1, 2])
    if (seasonal := _follows(ranks, np.hstack([np.cos(angle), np.sin(angle)]), past)).any():
        yield "cycle", f"the seasons move {quoted(names[seasonal])}"
    elif (cyclic := cyclic & ~slow).any():
        about = f"{period[cyclic][0]:.0f}"
        yield "cycle", f"a cycle of about {about} rows remains in {quoted(names[cyclic])}"

    # For normal noise, the mean less the median has variance (pi / 2 - 1) / n.
    skewed = np.abs(np.median(noise, axis=0)) > max(_bar(2 * width) * (0.571 / count) ** 0.5, 0.08)
    if skewed.any():
        yield "skew", f"the noise is skewed in {quoted(names[skewed])}"
    wild = np.abs(noise).max(axis=0) > max(_bar(2 * noise.size), 5)
    if wild.any():
        yield "outliers", f"there are outliers in {quoted(names[wild])}"


def _bar(tests: int) -> float:
    """The normal deviate that one of so many one-sided tests passes with the allowed chance."""
    return -NormalDist().inv_cdf(_CHANCE / max(tests, 1))


def _standard(values: np.ndarray) -> np.ndarray:
    return (values - values.mean(axis=0)) / (values.std(axis=0) + 1e-300)


def _ranks(values: np.ndarray) -> np.ndarray:
    return _standard(pd.DataFrame(values).rank().to_numpy())


def _follows(noise: np.ndarray, curves: np.ndarray, past: np.ndarray) -> np.ndarray:
    """Whether each column of `noise` correlates with what the past leaves of any of the curves.

    False links take up most of a trend or a season, so the plain correlation would miss it.
    """
    columns = np.column_stack([np.ones(len(past)), past])
    left = curves - columns @ np.linalg.lstsq(columns, curves)[0]
    deviates = np.abs(noise.T @ left) / (np.linalg.norm(left, axis=0) + 1e-6)
    return (deviates > max(_bar(2 * deviates.size), 0.06 * np.sqrt(len(noise)))).any(axis=1)


def _differs_by_block(values: np.ndarray, blocks: int) -> np.ndarray:
    """Whether the means of runs of rows differ: chi-squared, by Wilson and Hilferty's cube root."""
    parts, freedom = np.array_split(values, blocks), blocks - 1
    squares = sum(len(part) * part.mean(axis=0) ** 2 for part in parts)
    spread = 2 / (9 * freedom)
    bar = freedom * (1 - spread + _bar(values.shape[1]) * np.sqrt(spread)) ** 3
    return np.asarray(squares > max(bar, freedom + 0.02 * len(values)))


def _strongest_cycle(values: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The period at each periodogram's peak, and whether it stands out from exponential chance."""
    near = rows > rows[-1] - 4 * len(rows)
    spaced = np.zeros((rows[-1] - rows[near][0] + 1, values.shape[1]))
    spaced[rows[near] - rows[near][0]] = values[near]
    power = np.abs(np.fft.rfft(spaced, 2 * len(spaced), axis=0)[1:-2]) ** 2 / near.sum()
    if not len(power):
        return np.ones(values.shape[1]), np.zeros(values.shape[1], bool)
    bar = max(np.log(power.size / _CHANCE), 0.01 * near.sum())
    return 2 * len(spaced) / (1 + power.argmax(axis=0)), power.max(axis=0) > bar
