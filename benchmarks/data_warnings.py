"""How often each warning about a spoiled analysis speaks, on clean data and where it should.

Clean data are sparse VARs of several sizes and laws of noise, half with same-time links. The target
is at most 1 fit in 20 with any of these warnings.
Run: python benchmarks/data_warnings.py [--model robust] [--fits 200]
"""

import argparse
import warnings
from collections import Counter

import numpy as np
import pandas as pd

import pfgcg

WORDS = {
    "sum": "weighted sum",
    "repeat": "hold the same values",
    "interpolated": "straight lines",
    "held": "are repeated for",
    "running mean": "running mean",
    "smoothed": "low-pass",
    "sensor noise": "sensor noise",
    "lags": "lags may be too few",
}


def clean(rng: np.random.Generator) -> tuple[np.ndarray, int]:
    """A stable VAR, as measured to some precision, and its number of lags."""
    rows, width, lags = rng.choice([100, 400, 1000]), rng.choice([3, 5, 10]), rng.choice([1, 2, 3])
    shape = lags, width, width
    weights = rng.choice([-0.4, 0.4], shape) * (rng.random(shape) < 1 / (width * lags))
    weights[0][np.diag_indices(width)] = rng.uniform(0, 0.8, width)
    same_time = np.tril(rng.choice([-0.5, 0.5], shape[1:]), -1)
    same_time *= rng.random(shape[1:]) < rng.choice([0, 1.5 / width])
    impact = np.linalg.inv(np.eye(width) - same_time)
    weights = impact @ weights
    companion = np.eye(lags * width, k=-width)
    companion[:width] = np.hstack(list(weights))
    shrink = min(1, 0.9 / np.abs(np.linalg.eigvals(companion)).max())
    weights *= shrink ** np.arange(1, lags + 1)[:, None, None]
    values = rng.standard_t(rng.choice([5, 1000]), (rows + 50, width)) @ impact.T
    for t in range(lags, len(values)):
        values[t] += np.einsum("lij,lj->i", weights, values[t - lags : t][::-1])
    return values[50:].round(rng.choice([1, 4, 12])), int(lags)


def linked(rng: np.random.Generator, lag: int = 1, memory: float = 0.5) -> pd.DataFrame:
    """400 rows in which a drives b."""
    values = rng.standard_normal((450, 3))
    for t in range(lag, len(values)):
        values[t] += values[t - 1] * [memory, 0.5, 0.5] + [0, 0.6 * values[t - lag, 0], 0]
    return pd.DataFrame(values[50:], columns=list("abc"))


def spoiled(kind: str, rng: np.random.Generator) -> object:
    data = linked(rng, lag=6 if kind == "lags" else 1, memory=0.9 if "noise" in kind else 0.5)
    every_fourth = data["b"].where(data.index % 4 == 0)
    if kind == "sum":
        return (100 * np.exp(data / 2)).div(np.exp(data / 2).sum(axis=1), axis=0).round(1)
    if kind == "repeat":
        return [data, data]
    changes = {
        "interpolated": {"b": every_fourth.interpolate()},
        "held": {"b": every_fourth.ffill()},
        "running mean": {"b": data["b"].rolling(rng.choice([3, 5, 12]), center=True).mean()},
        "smoothed": {"b": data["b"].rolling(41, win_type="gaussian", center=True).mean(std=5)},
        "sensor noise": {"a": data["a"] + rng.normal(0, 1.5, len(data))},
    }
    return data.assign(**changes.get(kind, {})).dropna().round(4)


def spoken(data: object, lags: int, model: str) -> list[str]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pfgcg.fit(data, lags, model=model, iterations=200, chains=1, seed=1, progress=False)
    text = " ".join(str(warning.message) for warning in caught)
    return [kind for kind, words in WORDS.items() if words in text]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="robust")
    parser.add_argument("--fits", type=int, default=200, help="on clean data")
    options = parser.parse_args()
    rng, tries = np.random.default_rng(0), options.fits // 10
    alarms = [spoken(*clean(rng), options.model) for _ in range(options.fits)]
    false = Counter(kind for kinds in alarms for kind in kinds)
    for kind in WORDS:
        found = sum(kind in spoken(spoiled(kind, rng), 2, options.model) for _ in range(tries))
        print(f"{kind:14} clean: {false[kind]} of {options.fits}   spoiled: {found} of {tries}")
    print(f"Any of them, on clean data: {sum(map(bool, alarms))} of {options.fits}")
    raise SystemExit(int(sum(map(bool, alarms)) > options.fits / 20))


if __name__ == "__main__":
    main()
