"""The simulators of nonlinear links, weak links and heavy tails."""

import numpy as np
import pytest
from scipy.stats import kurtosis

from pfgcg_study.datasets import even, oscillators, saturating, sparse_var, student


def simulate(module, **changes):
    options = {name: schema["default"] for name, schema in module.KIND.options.items()}
    return module.simulate(np.random.default_rng(0), **options | {"length": 6000} | changes)


def dependence(values, bend):
    """|Correlation| (target, source) of bend(source) with what a target's own past leaves over."""
    left = []
    for x in values.T:
        past = np.column_stack([np.ones(len(x) - 2), x[1:-1], x[:-2]])
        left.append(x[2:] - past @ np.linalg.lstsq(past, x[2:])[0])
    return np.abs(np.corrcoef(left, bend(values[1:-1].T))[: len(left), len(left) :])


@pytest.mark.parametrize(
    ("module", "bend"),
    [(saturating, np.sign), (even, np.abs), (student, np.sign), (sparse_var, np.positive)],
)
def test_each_target_follows_its_true_parent(module, bend):
    values, truth = simulate(module, parents=1, order=1)
    assert truth.diagonal().all()
    others = ~np.eye(len(truth), dtype=bool)
    strongest = (dependence(values, bend) * others).argmax(axis=1)
    np.testing.assert_array_equal(strongest, (truth & others).argmax(axis=1))


def test_even_links_are_hidden_from_a_line():
    values, truth = simulate(even, order=1)
    cross = truth & ~np.eye(len(truth), dtype=bool)
    assert (
        dependence(values, np.positive)[cross].mean()
        < 0.3 * dependence(values, np.abs)[cross].mean()
    )


def test_oscillators_are_pulled_by_their_parents():
    values, truth = simulate(oscillators, parents=1)
    found = dependence(values, np.positive) + dependence(values, lambda x: np.gradient(x, axis=1))
    assert found[truth & ~truth.T].mean() > 2 * found[~truth & truth.T].mean()


def test_student_noise_has_heavy_tails():
    assert kurtosis(simulate(student)[0]).min() > 2 > kurtosis(simulate(sparse_var)[0]).max()


def test_noise_has_no_links_at_all():
    assert not simulate(sparse_var, parents=0, memory=0)[1].any()
