"""On simulated networks: how often forecasts cover, the residual check speaks, and panels mislead.

Usage: python benchmarks/calibration.py [MODEL...]
"""

import sys
import warnings
from unittest import mock

import numpy as np

import pfgcg
from pfgcg.models import MODELS

SERIES, AHEAD, FITS, PANELS = 5, 8, 100, 10
SWEEPS = {"pfgcg": 1000, "gated": 300, "robust": 300}


def network(rng: np.random.Generator) -> np.ndarray:
    """Each series drives itself, and three links join different ones. There is no loop."""
    effects = np.diag(rng.uniform(0.3, 0.7, SERIES))
    target, source = np.tril_indices(SERIES, -1)
    some = rng.choice(len(target), 3, replace=False)
    effects[target[some], source[some]] = rng.choice([-1, 1], 3) * rng.uniform(0.2, 0.4, 3)
    return effects


def run(effects: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """`noise` is (time, ..., series). The first 50 rows are dropped."""
    values = noise.copy()
    for t in range(1, len(values)):
        values[t] += values[t - 1] @ effects.T
    return values[50:]


def fit(data: object, model: str, **options: object) -> pfgcg.Posterior:
    return pfgcg.fit(data, 1, model=model, iterations=SWEEPS.get(model), seed=1, **options)


def forecasts(model: str) -> None:
    """Series 0 is given as a running sum, and series 1 as the exponential of one."""
    covered, spoke = [], []
    for seed in range(FITS):
        rng = np.random.default_rng(seed)
        rows = (100, 300, 1000)[seed % 3]
        values = run(network(rng), rng.standard_normal((50 + rows + AHEAD, SERIES)))
        values[:, :2] = values[:, :2].cumsum(axis=0)
        values[:, 1] = np.exp(values[:, 1] / 50)
        post = fit(values[:rows], model, transform={"x0": "difference", "x1": "log-difference"})
        ahead, actual = post.forecast(AHEAD), values[rows:].ravel()
        covered.append(((ahead["low"] < actual) & (actual < ahead["high"])).to_numpy())
        spoke.append(any("residuals" in note for note in post.notes))
    by_step = np.reshape(covered, (FITS, AHEAD, SERIES)).mean(axis=2)
    error = by_step.std(axis=0).max() / np.sqrt(FITS)
    print(f"{model}: 90% intervals cover {by_step.mean(axis=0).round(3)} ± {error:.3f} by step")
    if not MODELS[model].robust:
        print(f"{model}: the residual check spoke in {sum(spoke)} of {FITS} fits")


def panels(model: str, label: str) -> None:
    """300 subjects of 5 visits, whose means and noise are correlated across series."""
    false = missed = 0
    for seed in range(PANELS):
        rng = np.random.default_rng(seed)
        effects, noise = network(rng), rng.standard_normal((56, 300, SERIES + 1))
        noise = noise[..., 1:] + 0.5 * noise[..., :1]
        values = run(effects, noise[1:]) + 2 * noise[0]
        kept = fit(list(values.swapaxes(0, 1)), model).edge_probability.values > 0.5
        false, missed = (
            false + (kept & (effects == 0)).sum(),
            missed + (~kept & (effects != 0)).sum(),
        )
    print(f"{model}, {PANELS} panels, {label}: {false} false links, {missed} missed")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name in sys.argv[1:] or MODELS:
        forecasts(name)
        panels(name, "drawn centres")
        with mock.patch("pfgcg.data.design.is_panel", return_value=False):
            panels(name, "own means")
