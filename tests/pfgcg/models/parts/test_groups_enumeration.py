"""The groups' probabilities against the sum over every state of one series' slope and intercept."""

import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from regression_reference import FIXED_SLABS, LINEAR_SD, design_of, sampler_for
from scipy.special import comb, logsumexp, softmax

from pfgcg.data.groups import Grouping

BATCHES, SWEEPS, MOST_Z = 40, 2000, 5
# With so large a shape, every target's kappa is 1.
HYPER = replace(
    FIXED_SLABS, slab_scale_shape=1e5, variation_sds=(0.0, 0.3), variation_counts=(2.0, 1.0)
)
UNIT, GROUP_OF_UNIT = np.repeat([0, 1, 2], [21, 20, 20]), np.array([0, 0, 1])
VARIANCE = np.array([0.7, 1.0, 1.4])


def series():
    x = np.random.default_rng(3).normal(size=len(UNIT))
    for t in range(1, len(x)):
        x[t] += [0.1, -0.1, 0.9][UNIT[t]] * x[t - 1]
    return ((x - x.mean()) / x.std())[:, None]


def patterns(gates, decay):
    """Each pattern of gates with its prior. A kind has one cell, so its rate counts by its mean."""
    rate = HYPER.departure_rate.on / sum(HYPER.departure_rate)
    total = sum(k**-decay for k in range(1, gates))
    for pattern in itertools.product([0, 1], repeat=gates):
        if (k := sum(pattern)) < gates:
            yield np.array(pattern), rate * k**-decay / total / comb(gates, k) if k else 1 - rate


def trees(size):
    """Each state of a cell: its prior, whether a group departs, and its covariance over rows."""
    unit, group, wide = UNIT[1:], GROUP_OF_UNIT[UNIT[1:]], (size * HYPER.departure_sd) ** 2
    choices = zip(HYPER.variation_sds, HYPER.variation_counts, strict=True)
    for (gates, p), (lone, q), (sd, count) in itertools.product(
        patterns(2, 1), patterns(3, 2), choices
    ):
        of_groups = (group[:, None] == group) * wide * gates[group]
        of_units = (unit[:, None] == unit) * (wide * lone[unit] + (size * sd) ** 2)
        yield p * q * count, gates.any(), of_groups + of_units


@cache
def exact():
    x, y, root = series()[:-1, 0], series()[1:, 0], np.sqrt(VARIANCE[UNIT[1:]])
    precision = np.geomspace(0.05, 40, 120)[:, None]
    logs, marks = [], []
    for is_shared, (p, differs, slope), (q, _, level) in itertools.product(
        [0, 1], trees(1.0), trees(1 / HYPER.departure_sd)
    ):
        signal = np.outer(x, x) * (slope + is_shared * LINEAR_SD**2) + level + HYPER.intercept_sd**2
        values, vectors = np.linalg.eigh(signal / np.outer(root, root))
        variance = values + 1 / precision
        fit = -(np.log(variance) + (y / root @ vectors) ** 2 / variance).sum(axis=1) / 2
        # A self-link has prior odds of 1, and its one term is in use with probability 1/2.
        prior = p * q * (0.5 if is_shared else 1)
        logs.append(np.log(prior) + logsumexp(fit + HYPER.noise_shape * np.log(precision[:, 0])))
        marks.append((is_shared, differs))
    return softmax(logs) @ np.array(marks)


def largest_z(hyper):
    grouping = Grouping(("a", "b"), ("0",), UNIT, GROUP_OF_UNIT, np.zeros(3, int))
    design, options = design_of(series(), 1, grouping=grouping), {"terms": "linear"}

    def change(prefit):
        return replace(prefit, innovation_sd=np.ones(1)).with_found(unit_variance=VARIANCE[None])

    sampler = sampler_for(design, hyper=hyper, change=change, row_weights=False, **options)
    chain, sums, means = sampler.start(np.random.SeedSequence(0)), sampler.empty_sums(), []
    for batch in range(1 + BATCHES):
        sampler.advance(chain, batch * SWEEPS, np.zeros((SWEEPS, len(sampler.traced))), sums)
        means.append([sums[f"{n}_probability"].item() / SWEEPS for n in ("edge", "difference")])
        for total in sums.values():
            total[...] = 0
    error = np.std(means[1:], axis=0, ddof=1) / np.sqrt(BATCHES)
    return np.max(np.abs(np.mean(means[1:], axis=0) - exact()) / error)


def test_the_probabilities_are_the_exact_ones():
    assert 0.1 < exact().min() <= exact().max() < 0.9
    assert largest_z(HYPER) < MOST_Z


@pytest.mark.parametrize("change", [{"departure_sd": 0.2}, {"variation_sds": (0.0, 1.5)}])
def test_a_wrong_prior_is_caught(change):
    assert largest_z(replace(HYPER, **change)) > MOST_Z
