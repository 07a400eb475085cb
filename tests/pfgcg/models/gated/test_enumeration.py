"""The sampler's probabilities against the sum over every set of terms."""

from functools import cache

import numpy as np
import pytest
from gated_reference import empty_sums, enumerate_posterior, sampler_for

from pfgcg.models.robust import PARTS

BATCHES, SWEEPS = 40, 1000
MOST_Z = 5  # a t-test on 39 degrees of freedom passes it once in 80,000


def curved_pair(rng):
    x = rng.normal(size=(30, 2))
    for t in range(1, len(x)):
        x[t] += [0.2 * x[t - 1, 0] + 0.7 * np.cos(2 * x[t - 1, 1]), 0.2 * x[t - 1, 0]]
    return x, 1, {}


def products(rng):
    """Two-valued sources have no curves, which leaves few enough terms for five variables."""
    x = rng.choice([-1.0, 1.0], (24, 5))
    x[:, 2] = np.where(rng.uniform(size=24) < 0.85, x[:, 1], -x[:, 1])
    drive = x[:-1, 1] * (1 + x[:-1, 3]) + 0.6 * x[:-1, 0] * x[:-1, 4]
    x[1:, 0] = np.sign(drive + 1.5 * rng.normal(size=23))
    knowledge = np.full((5, 5), -1)
    knowledge[0] = 0
    knowledge[0, 4] = -1
    return x, 1, {"knowledge": knowledge}


def required_products(rng):
    x, lags, options = products(rng)
    options["knowledge"][0] = [0, 0, 0, -1, 1]
    return x, lags, options | {"max_parents": 3}


def priced_products(rng):
    x, lags, options = products(rng)
    return x, lags, options | {"price": 1.5}


def lagged_trio(rng):
    x = rng.normal(size=(28, 3))
    x[:, 2] += 1.5 * x[:, 0]
    x[10] = 8  # far enough out to lower the next rows' weights
    for t in range(2, len(x)):
        x[t] += [0.4 * x[t - 2, 1], 0.3 * x[t - 1, 0] + 0.3 * x[t - 2, 2], 0.3 * x[t - 1, 2]]
    return x, 2, {"terms": "linear"}


def trio_with_knowledge(rng):
    x, lags, options = lagged_trio(rng)
    knowledge = np.array([[0, 0, 0], [0, 1, 0], [-1, 1, 0]])
    return x, lags, options | {"knowledge": knowledge, "max_parents": 2}


def trio_with_lag_rules(rng):
    x, lags, options = lagged_trio(rng)
    rules = np.zeros((2, 3, 3), np.int8)
    rules[0, 0, 1] = rules[1, 1, 0] = rules[1, 2, 2] = -1
    rules[1, 1, 2] = 1
    return x, lags, options | {"lag_rules": rules}


def tied_trio(rng):
    """Under this prior a link is rare without its reverse."""
    x, lags, options = lagged_trio(rng)
    return x, lags, options | {"pair_counts": [40, 2, 40]}


def build(case, **changes):
    """Two slabs of two levels each keep the sum small."""
    values, lags, options = case(np.random.default_rng(1))
    price, pair_counts = options.pop("price", 0), options.pop("pair_counts", None)
    sampler = sampler_for(values, lags, **options | changes)
    if pair_counts:
        sampler.graph_counts[:2, :3] = pair_counts
    prior = sampler.inputs.prior._replace(
        slab_of=np.arange(len(sampler.inputs.prior.slab_of)) % 2,
        slab_levels=np.array([[0.05, 0.5], [0.1, 1.0]]),
    )
    prior.term_price[2 * lags :] = price
    sampler.inputs = sampler.inputs._replace(prior=prior)
    if hasattr(sampler, "plan"):
        sampler.plan = sampler.plan._replace(prior=prior)
    return sampler, values, lags, options | {"pair_counts": pair_counts}


@cache
def exact(case):
    sampler, values, lags, options = build(case)
    x = (values - values.mean(axis=0)) / values.std(axis=0)
    far = np.array([(x[t - lags : t] ** 2).mean(axis=1).max() for t in range(lags, len(x))])
    weights = np.minimum(1, max(2 + 10 / x.shape[1], np.quantile(far, 0.9)) / far) ** 3
    is_linear = "terms" in options
    return enumerate_posterior(values, lags, is_linear, sampler, weights, options["pair_counts"])


def largest_z(case, spoil=lambda sampler, state: None, sweeps=SWEEPS, **changes):
    sampler, _, lags, _ = build(case, **changes)
    state, means = sampler.start(np.random.SeedSequence(2)), []
    for batch in range(1 + BATCHES):
        sums = empty_sums(sampler, lags)
        sampler.advance(state, batch * sweeps, np.zeros((sweeps, len(sampler.traced))), sums)
        parts = sums["edge_probability"][None], sums["lag_probability"], sums["term_probability"]
        means.append(np.concatenate(parts) / sweeps)
        spoil(sampler, state)
    error = np.std(means[1:], axis=0, ddof=1) / np.sqrt(BATCHES)
    error += 1 / (BATCHES * sweeps)  # for what is too rare to have been drawn
    return np.max(np.abs(np.mean(means[1:], axis=0) - exact(case)) / error)


@pytest.mark.parametrize(
    "case",
    [
        curved_pair,
        products,
        required_products,
        lagged_trio,
        trio_with_knowledge,
        trio_with_lag_rules,
        tied_trio,
    ],
)
def test_probabilities_are_exact(case):
    assert np.any((exact(case)[0] > 0.1) & (exact(case)[0] < 0.9))
    assert largest_z(case) < MOST_Z


def test_effort_does_not_change_the_posterior():
    def neglect_some_links(sampler, state):
        state.interest[0] = [0, 0.5, 1]
        state.interest[1:, 0] = 0

    assert largest_z(lagged_trio, neglect_some_links) < MOST_Z


def test_the_robust_model_with_every_part_off_is_this_one():
    assert largest_z(curved_pair, sweeps=150, model="robust", without=PARTS) < MOST_Z


def test_a_price_on_terms_keeps_the_sampler_exact():
    assert largest_z(priced_products) < MOST_Z


def test_lanes_do_not_change_the_posterior():
    def split_into_lanes(sampler, state):
        sampler.inputs = sampler.inputs._replace(lane=np.array([0, 0, 1]), rotation=3)

    assert largest_z(lagged_trio, split_into_lanes) < MOST_Z


def miscount_rows(sampler, state):
    sampler.inputs = sampler.inputs._replace(rows=28)  # the 2 that only serve as lags too


def forget_coupling(sampler, state):
    sampler.observed.coupled[:] = 0


def halve_slabs(sampler, state):
    sampler.inputs.prior.slab_levels[:] = [[0.025, 0.25], [0.05, 0.5]]


@pytest.mark.parametrize("spoil", [miscount_rows, forget_coupling, halve_slabs])
def test_a_wrong_sampler_is_caught(spoil):
    assert largest_z(lagged_trio, spoil) > MOST_Z
