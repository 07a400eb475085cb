"""The shared shocks' probabilities against the sum over every order and graph of four series."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from regression_reference import design_of, sampler_for, standardised
from scipy.special import betaln, softmax
from scipy.stats import multivariate_t

from pfgcg.models.base import FORBIDDEN
from pfgcg.models.hyperparameters import Hyperparameters
from pfgcg.models.robust import PARTS

SERIES, BATCHES, SWEEPS, MOST_Z = 4, 30, 600, 5
# With no links and next to no intercept, the shocks are the series themselves.
HYPER = Hyperparameters(intercept_sd=1e-5)


def series():
    """A chain and a collider, each weak enough to be in doubt."""
    x = np.random.default_rng(4).normal(size=(61, SERIES))
    x[:, 1] += 0.5 * x[:, 0]
    x[:, 3] += 0.35 * x[:, 1] - 0.4 * x[:, 2]
    return x


@cache
def log_family(child, parents):
    """With its coefficients and variance integrated out, a child is multivariate t."""
    x = standardised(series())[1:]
    x, degrees = x / np.sqrt(np.mean(x**2, axis=0)), HYPER.shock_degrees + len(parents)
    shape = (np.eye(len(x)) + x[:, parents] @ x[:, parents].T) / degrees
    return multivariate_t(shape=shape, df=degrees).logpdf(x[:, child])


@cache
def exact():
    logs, graphs = [], []
    for order in itertools.permutations(range(SERIES)):
        pairs = list(itertools.combinations(order, 2))
        for is_on in itertools.product([0, 1], repeat=len(pairs)):
            graph, edges = np.zeros((SERIES, SERIES)), sum(is_on)
            for (parent, child), on in zip(pairs, is_on, strict=True):
                graph[child, parent] = on
            fit = sum(log_family(i, tuple(np.flatnonzero(row))) for i, row in enumerate(graph))
            logs.append(fit + betaln(HYPER.shock_count + edges, SERIES + len(pairs) - edges))
            graphs.append(graph + graph.T)
    return np.tensordot(softmax(logs), graphs, 1)


def largest_z(hyper=HYPER):
    sampler = sampler_for(
        design_of(series(), 1),
        np.full((SERIES, SERIES), FORBIDDEN),
        model="robust",
        hyper=hyper,
        row_weights=False,
        without=[part for part in PARTS if part != "instant"],
    )
    chain, sums, means = sampler.start(np.random.SeedSequence(0)), sampler.empty_sums(), []
    for batch in range(1 + BATCHES):
        sampler.advance(chain, batch * SWEEPS, np.zeros((SWEEPS, len(sampler.traced))), sums)
        means.append(sums["shock_probability"] / SWEEPS)
        sums["shock_probability"][...] = 0
    error = np.std(means[1:], axis=0, ddof=1) / np.sqrt(BATCHES) + 1e-6
    return np.max(np.abs(np.mean(means[1:], axis=0) - exact()) / error)


def test_the_probabilities_are_the_exact_ones():
    assert np.sum((exact() > 0.1) & (exact() < 0.9)) >= 6
    assert largest_z() < MOST_Z


def test_one_long_chain_with_no_fresh_start_is_exact_too(monkeypatch):
    monkeypatch.setattr("pfgcg.models.parts.shocks.part.SWEEPS_A_START", 10**9)
    assert largest_z() < MOST_Z


@pytest.mark.parametrize("change", [{"shock_degrees": 4.0}, {"shock_count": 1.5}])
def test_a_wrong_prior_is_caught(change):
    assert largest_z(replace(HYPER, **change)) > MOST_Z
