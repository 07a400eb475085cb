"""The draw of a gap against its density, worked out on a grid from the terms themselves."""

import numpy as np
import pytest
from regression_reference import design_of, sampler_for

from pfgcg.models.kernels.steps import Steps
from pfgcg.models.parts.gaps import Gaps

TIME, BATCHES, DRAWS, MOST_Z = 20, 40, 200, 5


@pytest.mark.parametrize(("tempering", "is_right"), [(1, True), (0.6, False)])
def test_a_gap_follows_its_conditional_through_curves_and_products(tempering, is_right):
    x = np.random.default_rng(0).normal(size=(150, 3))
    x[1:, 1] += 0.7 * x[:-1, 0] ** 2 + 0.5 * x[:-1, 0]
    x[1:, 2] += x[:-1, 0] * x[:-1, 1]
    x[TIME, 0] = np.nan
    sampler = sampler_for(design_of(x, 1), burn_in=10)
    chain, columns = sampler.start(np.random.SeedSequence(0)), sampler.builder.columns
    sampler.advance(chain, 0, np.zeros((60, len(sampler.traced))), sampler.empty_sums())
    state = chain.core.state
    used = [terms[:size] for terms, size in zip(state.terms, state.size, strict=True)]
    assert (columns.first[used[1]] > 3).any() and (columns.second[used[2]] > 0).any()

    grid, density, series = np.linspace(-5, 5, 1001), [], state.series.copy()
    for value in grid:
        parts = [1, value, value**2, np.tanh(2 * value), np.exp(-(value**2))]
        series[1::3, TIME], total = sampler.prefit.shapes.mixing[0] @ parts, 0
        for i, time in [(0, TIME), *((i, TIME + 1) for i in range(3))]:
            times = time - columns.lag[used[i]]
            terms = series[columns.first[used[i]], times] * series[columns.second[used[i]], times]
            error = series[1 + i, time] - state.coefficients[i, : len(terms)] @ terms
            total += state.precision[i] * state.weights[0, time - 1] * error**2
        density.append(np.exp(-total / 2))

    state.precision[:] *= tempering
    (gaps,) = (part for part in sampler.parts if isinstance(part, Gaps))
    steps = Steps(chain.core, gaps.updates(chain.core, chain.parts))
    draws = np.empty(BATCHES * DRAWS)
    for step in range(len(draws)):
        steps.run(state.sweep, np.zeros(0), np.zeros((1, 0)))
        draws[step] = state.series[1, TIME]
    centre = np.average(grid, weights=density)
    z = []
    for power in (1, 2):
        means = ((draws - centre) ** power).reshape(BATCHES, -1).mean(axis=1)
        expected = np.average((grid - centre) ** power, weights=density)
        z.append(abs(means.mean() - expected) / means.std(ddof=1) * np.sqrt(BATCHES))
    assert (max(z) < MOST_Z) == is_right
