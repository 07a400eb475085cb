"""Geweke's (2004) test: sweeps that alternate with fresh data must keep the prior.

The regressors stay fixed and only the targets are drawn again, by way of their residuals.
"""

from functools import cache

import numpy as np
import pytest
from gated_reference import empty_sums, sampler_for

from pfgcg.models.gated.columns import KIND, PARTNER, SOURCE
from pfgcg.models.gated.prior import STUDENT_DEGREES

VARIABLES, LAGS, ROWS = 3, 2, 5
BATCHES, STEPS, PRIOR_DRAWS = 40, 300, 60_000
MOST_Z = 4.5


def build(noise):
    values = np.random.default_rng(0).normal(size=(LAGS + ROWS, VARIABLES))
    sampler = sampler_for(values, LAGS, burn_in=0, noise="student")  # which tables nothing
    sampler.observed.data.weights[1] = 0.3
    sampler.observed.coupled[:] = [[0, 1, 0], [1, 0, 0], [0, 0, 0]]
    # Narrow slabs and a proper noise prior, since mixing is slow where the data say much.
    prior = sampler.inputs.prior._replace(
        slab_levels=np.tile([0.02, 0.1, 0.4], (6, 1)), noise_shape=3.0, noise_rate=3.0
    )
    sampler.inputs, sampler.is_student = sampler.inputs._replace(prior=prior), noise == "student"
    return sampler


def statistics(columns, graph, weights, precision, variance, term_rate):
    """Bounded functions of draws; `weights` is (draw, target, column), 0 for a term that is off."""
    on, size = weights != 0, np.tanh(4 * weights**2)
    kinds = [columns[:, KIND] == kind for kind in (0, 1, 2, 4 * LAGS)]
    return np.column_stack(
        [
            graph.reshape(len(graph), -1),
            (graph * graph.transpose(0, 2, 1))[:, 0, 1:],
            *(np.tanh(of[:, :, kind].sum(axis=(1, 2)) / 2) for kind in kinds for of in (on, size)),
            np.mean(precision / (1 + precision), axis=1),
            variance[:, [0, 1, -2]],
            term_rate[:, [0, 1, 4, -2, -1]],
        ]
    )


@cache
def prior_statistics():
    """Draw everything forwards, and keep the draws in which every link has a term."""
    sampler, rng, count = build("normal"), np.random.default_rng(1), PRIOR_DRAWS
    prior, columns = sampler.inputs.prior, sampler.observed.data.columns
    graph = np.zeros((count, VARIABLES, VARIABLES), bool)
    self_rate = rng.uniform(size=count)
    pair_rates = [rng.dirichlet(c, count).cumsum(axis=1) for c in ([3, 2, 0.25], [2, 2, 0.5])]
    for i in range(VARIABLES):
        graph[:, i, i] = rng.uniform(size=count) < self_rate
        for j in range(i):
            links = (rng.uniform(size=(count, 1)) > pair_rates[sampler.observed.coupled[i, j]]).sum(
                axis=1
            )
            coin = rng.uniform(size=count) < 0.5
            graph[:, i, j], graph[:, j, i] = links + coin > 1, links + ~coin > 1

    term_rate = rng.beta(*prior.term_counts.T[::-1], (count, len(prior.slab_of)))
    variance = rng.choice(prior.slab_levels[0], (count, 6))[:, prior.slab_of]
    weights, covered = np.zeros((count, VARIABLES, len(columns))), np.zeros_like(graph)
    for i in range(VARIABLES):
        for column in range(1 + VARIABLES, len(columns)):
            j, k, kind = columns[column, [SOURCE, PARTNER, KIND]]
            group = 2 * kind + (i in (j, k))
            on = graph[:, i, j] & graph[:, i, k] & (rng.uniform(size=count) < term_rate[:, group])
            weights[:, i, column] = on * rng.normal(0, np.sqrt(variance[:, group]))
            covered[:, i, [j, k]] |= on[:, None]
    precision = rng.gamma(prior.noise_shape, 1 / prior.noise_rate, (count, VARIABLES))
    found = statistics(columns, graph, weights, precision, variance, term_rate)
    return found[(covered == graph).all(axis=(1, 2))]


def largest_z(sampler, degrees):
    data, rng = sampler.observed.data, np.random.default_rng(2)
    state, sums = sampler.start(np.random.SeedSequence(3)), empty_sums(sampler, LAGS)
    trace, draws = np.zeros((1, len(sampler.traced))), []
    for step in range((1 + BATCHES) * STEPS):
        weights = np.zeros((VARIABLES, len(data.columns)))
        for i, size in enumerate(state.size):
            weights[i, state.terms[i, :size]] = state.weights[i, :size]
        parts = state.graph, weights, state.precision, state.variance, state.term_rates[:, 1]
        draws.append([part.copy() for part in parts])
        shape = VARIABLES, ROWS
        noise = rng.standard_t(degrees, shape) if degrees < np.inf else rng.normal(size=shape)
        noise /= np.sqrt(state.precision[:, None] * data.weights)
        state.residual[:] = noise
        sampler.advance(state, step, trace, sums)
    *fields, log_rate = (np.array(field) for field in zip(*draws[STEPS:], strict=True))
    found = statistics(data.columns, *fields, np.exp(log_rate))
    means, expected = found.reshape(BATCHES, STEPS, -1).mean(axis=1), prior_statistics()
    variance = means.var(axis=0, ddof=1) / BATCHES + expected.var(axis=0) / len(expected)
    return np.max(np.abs(means.mean(axis=0) - expected.mean(axis=0)) / np.sqrt(variance))


@pytest.mark.parametrize(("noise", "degrees"), [("normal", np.inf), ("student", STUDENT_DEGREES)])
def test_sweeps_keep_the_prior(noise, degrees):
    assert largest_z(build(noise), degrees) < MOST_Z


def test_ignoring_heavy_tails_is_caught():
    assert largest_z(build("normal"), STUDENT_DEGREES) > MOST_Z


def test_a_wrong_noise_update_is_caught():
    sampler = build("student")
    sampler.inputs = sampler.inputs._replace(rows=ROWS - 1)
    assert largest_z(sampler, STUDENT_DEGREES) > MOST_Z
