"""Controls, cycles and a shared course, against the regression that has a column for each.

With flat priors and all links required, a slope's posterior is Student's t about least squares.
"""

import numpy as np
import pandas as pd
import pytest

from pfgcg.models.hyperparameters import Hyperparameters, Slab
from pfgcg.models.parts.course import SharedCourse
from pfgcg.models.regression.sampler import RegressionSampler
from pfgcg.models.robust import PARTS

MOST_Z, BATCHES = 5, 40
WIDE = dict.fromkeys(["linear_slab", "auxiliary_slab", "known_slab"], Slab(300, 300))
FLAT = Hyperparameters(intercept_sd=300, **WIDE)


@pytest.fixture
def errors(quick_fit, monkeypatch):
    """The z of the mean and the variance of the slope from a to b, and of b's noise precision."""
    monkeypatch.setitem(RegressionSampler.__init__.__kwdefaults__, "hyper", FLAT)

    def compare(data, b, columns, keep=(), **options):
        options |= {
            "without": [part for part in PARTS if part not in keep],
            "require": [("*", "*")],
        }
        options |= {"terms": "linear", "row_weights": False, "iterations": 1700, "burn_in": 100}
        draws = quick_fit(data, 1, model="robust", thin=1, **options).draws.sel(target="b")
        slope = draws["weight"].sel(source="a", lag=1).values.ravel()

        x = np.column_stack(columns)
        weights, _, rank, _ = np.linalg.lstsq(x, b)
        # The precision's prior, Gamma(1/2, 0), adds a degree of freedom.
        squares, freedom = np.sum((b - x @ weights) ** 2), len(b) - rank + 1
        variance = squares / (freedom - 2) * np.linalg.pinv(x.T @ x, 1e-10)[0, 0]
        misses = [
            slope - weights[0],
            (slope - weights[0]) ** 2 - variance,
            draws["noise_precision"].values.ravel() - freedom / squares,
        ]
        batches = np.reshape(misses, (3, BATCHES, -1)).mean(axis=2)
        return np.abs(batches.mean(axis=1)) / batches.std(axis=1, ddof=1) * np.sqrt(BATCHES)

    return compare


def linked(pushes):
    """a drives b, along the last axis but one."""
    x = pushes + np.random.default_rng(0).standard_normal(pushes.shape)
    for t in range(1, x.shape[-2]):
        x[..., t, 1] += 0.5 * x[..., t - 1, 0]
    return x


def test_controls(errors):
    rng = np.random.default_rng(1)
    level, label = rng.standard_normal(50), rng.integers(3, size=50)
    x = linked(np.outer(level + np.roll(level, 1) + label, [1, 1]))
    data = pd.DataFrame(x, columns=["a", "b"]).assign(level=level)
    data["label"] = np.array(list("pqr"))[label]
    controls = np.column_stack([level, np.eye(3)[label]])
    options = {"controls": ["level", "label"]}
    assert errors(data, x[1:, 1], [x[:-1], controls[1:], controls[:-1]], **options).max() < MOST_Z
    assert errors(data, x[1:, 1], [x[:-1], controls[1:]], **options).max() > MOST_Z


def test_cycles(errors):
    """Each day of the week has a shape of its own, so the terms span an indicator of each time."""
    slot = np.arange(140) % 28
    shape = 6 * np.random.default_rng(2).standard_normal((28, 2))
    x = linked((shape + 30 * np.array([[1], [-2], [4], [0]] * 7))[slot])
    data = pd.DataFrame(x, pd.date_range("2021-03-03", periods=140, freq="6h"), ["a", "b"])
    assert errors(data, x[1:, 1], [x[:-1], np.eye(28)[slot[1:]]], ["seasons"]).max() < MOST_Z
    assert errors(data, x[1:, 1], [x[:-1], np.eye(4)[slot[1:] % 4]], ["seasons"]).max() > MOST_Z


def test_a_shared_course(errors, monkeypatch):
    x = linked(np.tile(4 * np.random.default_rng(3).standard_normal((20, 2)), (3, 1, 1)))
    data = [pd.DataFrame(own, columns=["a", "b"]) for own in x]
    x -= x.mean(axis=1, keepdims=True)
    columns = [x[:, :-1].reshape(-1, 2), np.tile(np.eye(19), (3, 1))]
    assert errors(data, x[:, 1:, 1].ravel(), columns, ["course"]).max() < MOST_Z
    monkeypatch.setattr(SharedCourse, "screen", staticmethod(lambda prefit: prefit))
    assert errors(data, x[:, 1:, 1].ravel(), columns, ["course"]).max() > MOST_Z
