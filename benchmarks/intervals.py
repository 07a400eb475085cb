"""How often the robust model's 90% intervals hold the truth.

    python benchmarks/intervals.py [--replicates N] [CASE...]

Each replicate is a new VAR of 4 series, fitted on 400 rows with default options. Forecasts are of 1
and 3 steps, from 10 later rows. Responses and effects count where the truth is not 0, since an
interval that shrinks to a true 0 would cover for nothing. The error is over replicates.
"""

import argparse
import warnings
from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import pfgcg

Generator = np.random.Generator
_SERIES, _ROWS, _ORIGINS, _SPACING, _STEPS = 4, 400, 10, 20, 3
_NAMES = [f"x{n}" for n in range(_SERIES)]
_SHAPE = _ROWS + _ORIGINS * _SPACING + _STEPS, _SERIES


def normal(rng: Generator) -> np.ndarray:
    return rng.standard_normal(_SHAPE)


def heavy_tailed(rng: Generator) -> np.ndarray:
    """Student's t, with 5 degrees of freedom."""
    return rng.standard_t(5, _SHAPE) * np.sqrt(3 / 5)


def changing(rng: Generator) -> np.ndarray:
    """The log of each SD wanders by 0.4, with a memory of 0.9."""
    log_sd = 0.4 * lfilter([np.sqrt(1 - 0.9**2)], [1, -0.9], normal(rng), axis=0)
    return normal(rng) * np.exp(log_sd - 0.4**2)


def correlated(rng: Generator) -> np.ndarray:
    place = rng.permutation(_SERIES)
    return normal(rng) @ np.linalg.cholesky(0.6 ** np.abs(place[:, None] - place)).T


NOISES: dict[str, Callable[[Generator], np.ndarray]] = {
    noise.__name__: noise for noise in (normal, heavy_tailed, changing, correlated)
}
"""Each has an SD of 1."""


def _chain_of_links(rng: Generator) -> np.ndarray:
    links = rng.uniform(0.25, 0.5, _SERIES - 1) * rng.choice([-1, 1], _SERIES - 1)
    return np.diag(rng.uniform(0.3, 0.6, _SERIES)) + np.diag(links, -1)


def _run(shocks: np.ndarray, lagged: np.ndarray) -> pd.DataFrame:
    values = shocks.copy()
    for row in range(1, len(values)):
        values[row] += lagged @ values[row - 1]
    return pd.DataFrame(values, columns=_NAMES)


def covered(case: str, replicate: int) -> dict[str, float]:
    """By group, the second of two has its first link reversed and twice the noise."""
    rng = np.random.default_rng(replicate)
    lagged, sd, group = _chain_of_links(rng), 1, None
    data = _run(NOISES.get(case, normal)(rng), lagged)
    if case == "by_group":
        first, sd, group = data, 2, "second"
        lagged[1, 0] *= -1
        data = _run(sd * normal(rng), lagged)
        fitted = {"data": [first[:_ROWS], data[:_ROWS]], "groups": ["first", group]}
    else:
        fitted = {"data": data[:_ROWS]}
    post = pfgcg.fit(**fitted, model="robust", seed=replicate, threads=1)

    hits: dict[str, list[bool]] = {"forecasts": [], "responses": [], "effects": []}
    for end in _ROWS + _SPACING * np.arange(1, _ORIGINS + 1):
        ahead = post.forecast(_STEPS, data=data[:end], group=group)
        is_in = _holds(ahead["low"], data[end : end + _STEPS].values.ravel(), ahead["high"])
        hits["forecasts"] += list(is_in[ahead["step"] != 2])
    powers = np.array([np.linalg.matrix_power(lagged, step) for step in range(_STEPS + 1)])
    table, truth = post.impulse_response(_STEPS, group=group), sd * powers.T.ravel()
    hits["responses"] += list(_holds(table["low"], truth, table["high"])[truth != 0])
    for source in range(_SERIES - 1):
        table = post.effect(_NAMES[source], _NAMES[source + 1], _STEPS, group=group)
        truth = powers[:, source + 1, source]
        hits["effects"] += list(_holds(table["total_low"], truth, table["total_high"])[1:])
    return {name: float(np.mean(some)) for name, some in hits.items()}


def _holds(low: pd.Series, truth: np.ndarray, high: pd.Series) -> np.ndarray:
    return ((low <= truth) & (truth <= high)).to_numpy()


if __name__ == "__main__":
    every = [*NOISES, "by_group"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=", ".join(every))
    parser.add_argument("--replicates", type=int, default=30)
    asked = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in asked.cases or every:
        shares = pd.DataFrame([covered(name, n) for n in range(asked.replicates)])
        figures = (f"{k} {shares[k].mean():.2f} ± {shares[k].sem():.2f}" for k in shares)
        print(f"{name}: {', '.join(figures)}", flush=True)
