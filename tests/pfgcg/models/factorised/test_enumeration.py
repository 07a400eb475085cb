"""Link probabilities against all 256 graphs of 2 variables and 2 lags, weighed with no sampler."""

from functools import cache
from itertools import product

import numpy as np
import pytest
from factorised_reference import factor_prior
from scipy import stats

import pfgcg
from pfgcg.data.design import windows

FACTORS, REPEATS, LIMIT = 3, 12, 4.5
SWITCHES = np.array(list(product([0, 1], repeat=4)), bool)
GRAPHS = np.array(list(product(SWITCHES, repeat=2))).reshape(-1, 2, 2, 2)  # lag, target, source


@cache
def series():
    values = np.random.default_rng(3).standard_normal((16, 2))
    for t in range(1, len(values)):
        values[t] += np.array([[0.6, 0.0], [0.5, 0.2]]) @ values[t - 1]
    return values


def number(switches):
    return switches.reshape(len(switches), 4) @ [8, 4, 2, 1]


@cache
def prior(threshold, repeat):
    """Of one lag's 16 graphs, by simulating the factors."""
    rates = factor_prior(np.random.default_rng(repeat), 20_000, 2, FACTORS).rates.sum(axis=1)
    on = stats.poisson.sf(threshold - 1, rates.reshape(-1, 4))
    return np.array([np.where(graph, on, 1 - on).prod(axis=1).mean() for graph in SWITCHES])


@cache
def evidence(repeat):
    """Of each target's 16 sets of regressors: A exactly, psi and lambda by quasi-Monte Carlo."""
    rows = np.arange(2, len(series()))
    past = windows(series(), rows, 2).reshape(len(rows), 4)
    points = -np.log(stats.qmc.Sobol(5, seed=repeat).random(2**10))
    noise, result = points[:, 4], np.zeros((2, 16))
    for (index, on), target in product(enumerate(SWITCHES), range(2)):
        z, y, psi = past[:, on], series()[rows, target], points[:, :4][:, on]
        precision = noise[:, None, None] * (z.T @ z) + psi[:, :, None] * np.eye(on.sum())
        pull = noise[:, None] * (z.T @ y)
        explained = (pull * np.linalg.solve(precision, pull[..., None])[..., 0]).sum(axis=1)
        scales = len(y) * np.log(noise) + np.log(psi).sum(axis=1) - np.linalg.slogdet(precision)[1]
        result[target, index] = np.exp((scales - noise * (y @ y) + explained) / 2).mean()
    return result


def enumerated(threshold, allowed=True):
    """Lag and edge probabilities, and their errors from independent repeats."""
    features = np.hstack([GRAPHS.reshape(-1, 8), GRAPHS.any(axis=1).reshape(-1, 4)])
    answers = []
    for repeat in range(REPEATS):
        mass = allowed * np.ones(len(GRAPHS))
        for n in range(2):
            mass *= prior(threshold, repeat)[number(GRAPHS[:, n])]
            mass *= evidence(repeat)[n, number(GRAPHS[:, :, n])]
        answers.append(mass @ features / mass.sum())
    return np.mean(answers, axis=0), np.std(answers, axis=0, ddof=1) / np.sqrt(REPEATS)


def sampled(**options):
    settings = {"factors": FACTORS, "iterations": 40_000, "burn_in": 1000, "chains": 4, "seed": 1}
    found = pfgcg.fit(series(), 2, standardize=False, keep="summary", **settings, **options).dataset
    return [
        np.concatenate([found[f"{level}_{name}"].values.ravel() for level in ("lag", "edge")])
        for name in ("probability", "mcse")
    ]


def distance(first, second):
    return np.max(np.abs(first[0] - second[0]) / np.hypot(first[1], second[1] + 1e-9))


@pytest.mark.parametrize(
    ("threshold", "update"), [(1, "block"), (2, "block"), (3, "block"), (2, "single"), (2, "paper")]
)
def test_link_probabilities_match_enumeration(threshold, update):
    found = sampled(V=threshold, link_update=update)
    assert distance(found, enumerated(threshold)) < LIMIT
    assert distance(found, enumerated(2 if threshold == 1 else 1)) > LIMIT


@pytest.mark.parametrize("update", ["block", "single", "paper"])
def test_prior_knowledge_restricts_the_posterior_exactly(update):
    allowed = GRAPHS[:, :, 0, 1].any(axis=1) & GRAPHS[:, 1, 1, 1] & ~GRAPHS[:, 0, 0, 0]
    found = sampled(
        require=[("x1", "x0"), ("x1", "x1", 2)], forbid=[("x0", "x0", 1)], link_update=update
    )
    assert distance(found, enumerated(1, allowed)) < LIMIT
    assert distance(found, enumerated(1)) > LIMIT
