"""The sampler's probabilities against the sum over every set of terms."""

from dataclasses import replace
from functools import cache, reduce

import numpy as np
import pytest
import regression_reference as reference
from regression_reference import FIXED_SLABS, design_of, sampler_for
from scipy.special import betaln, logsumexp

from pfgcg.models.base import REQUIRED
from pfgcg.models.robust import PARTS

BATCHES, SWEEPS = 40, 1000
MOST_Z = 5  # a t-test on 39 degrees of freedom passes it once in 80,000
REFERENCE_ERROR = 3e-4  # of its grids and Sobol points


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
    return x, lags, options | {"hyper": replace(FIXED_SLABS, plain_pair=(0.3, 4.0))}


def tempered_trio(rng):
    x, lags, options = lagged_trio(rng)
    return x, lags, options | {"effective_rows": 13}


def build(case, **changes):
    values, lags, options = case(np.random.default_rng(1))
    return sampler_for(design_of(values, lags), **{"hyper": FIXED_SLABS} | options | changes)


def row_weights(values, lags):
    x = reference.standardised(values)
    far = np.array([(x[t - lags : t] ** 2).mean(axis=1).max() for t in range(lags, len(x))])
    return np.minimum(1, max(2 + 10 / x.shape[1], np.quantile(far, 0.9)) / far) ** 3


@cache
def exact(case):
    values, lags, options = case(np.random.default_rng(1))
    count, is_linear, y = values.shape[1], "terms" in options, reference.standardised(values)[lags:]
    rules = options.get("lag_rules", np.zeros((lags, count, count)))
    knowledge = options.get("knowledge", np.zeros((count, count), int))
    knowledge = np.where((rules == REQUIRED).any(axis=0), REQUIRED, knowledge)
    terms, cap = reference.list_terms(values, lags, is_linear), options.get("max_parents", count)
    sets = [
        list(reference.term_sets(terms, i, knowledge[i], rules[:, i], cap, is_linear))
        for i in range(count)
    ]
    weights, power = row_weights(values, lags), options.get("effective_rows", len(y)) / len(y)
    evidence = [
        [
            reference.log_evidence(
                *reference.regression_of(s.terms, len(y)), y[:, i], weights, power
            )
            for s in own
        ]
        for i, own in enumerate(sets)
    ]
    hyper = options.get("hyper", FIXED_SLABS)
    coupled = build(case).prefit.coupled
    prior = reference.log_lagged_prior(sets, knowledge, coupled, hyper, lags)
    return reference.marginals(sets, prior + reduce(np.add.outer, map(np.array, evidence)))


def largest_z(sampler, expected, spoil=lambda core: None, more=()):
    state, sums, means = sampler.start(np.random.SeedSequence(2)), sampler.empty_sums(), []
    for batch in range(1 + BATCHES):
        sampler.advance(state, batch * SWEEPS, np.zeros((SWEEPS, len(sampler.traced))), sums)
        names = "edge_probability", "lag_probability", "term_probability", *more
        means.append(np.concatenate([sums[n].reshape(-1, *expected.shape[1:]) for n in names]))
        for total in sums.values():
            total[...] = 0
        spoil(state.core)
    means = np.array(means[1:]) / SWEEPS
    error = np.std(means, axis=0, ddof=1) / np.sqrt(BATCHES) + REFERENCE_ERROR
    return np.max(np.abs(np.mean(means, axis=0) - expected) / error)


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
        tempered_trio,
    ],
)
def test_probabilities_are_exact(case):
    assert np.any((exact(case)[0] > 0.1) & (exact(case)[0] < 0.9))
    assert largest_z(build(case), exact(case)) < MOST_Z


def test_effort_does_not_change_the_posterior():
    def neglect_some_pairs(core):
        core.state.inclusion[0, 1:] = core.state.inclusion[1:, 0] = 0, 0.02
        core.schedule.least_offer[:] = 0.05

    assert largest_z(build(lagged_trio), exact(lagged_trio), neglect_some_pairs) < MOST_Z


def test_the_robust_model_with_every_part_off_is_the_gated_one():
    sampler = build(curved_pair, model="robust", without=PARTS)
    assert largest_z(sampler, exact(curved_pair)) < MOST_Z


def misjudge_the_noise(core):
    core.data.resolution[:] = 0.6


def forget_coupling(core):
    core.lagged.family[core.lagged.family == 1] = 0


def halve_slabs(core):
    core.prior.slab_unit[:] = 0.5


def forget_hubs(core):
    core.lagged.hub_shapes[:] = 1e4


@pytest.mark.parametrize("spoil", [misjudge_the_noise, forget_coupling, halve_slabs, forget_hubs])
def test_a_wrong_sampler_is_caught(spoil):
    assert largest_z(build(lagged_trio), exact(lagged_trio), spoil) > MOST_Z


# Two series with curves, same-time links and their loop, and a season.
DIRECTION, ROWS = np.array([[0.5, 0.3], [0.7, 0.5]]), 24
SEASON = np.sqrt(2) * (-1.0) ** np.arange(1, ROWS)
SAME_TIME = ("instant_probability", "link_probability", "pair_probability")


def build_with_parts():
    rng = np.random.default_rng(3)
    x = rng.normal(size=(ROWS, 2)) + 0.3 * (-1.0) ** np.arange(ROWS)[:, None]
    for t in range(1, ROWS):
        x[t] += [0.5 * x[t - 1, 0], 0.3 * x[t - 1, 0] ** 2]
        x[t] = np.linalg.solve([[1, 0.3], [-0.6, 1]], x[t])
    design = design_of(x, 1, period=2, phase=np.arange(ROWS) / 2 % 1)
    return sampler_for(
        design,
        model="robust",
        hyper=FIXED_SLABS,
        change=lambda prefit: prefit.with_found(direction=DIRECTION),
        without=("drivers", "volatility", "memory", "slow"),
        coupled_pairs=False,
        same_time="loops",
    )


@cache
def exact_with_parts():
    """A loop's two coefficients are integrated on a grid, with det(I - B) and its stability."""
    sampler, free, grid = build_with_parts(), np.zeros((2, 2), int), np.linspace(-4, 4, 241)
    values, sd = sampler.plan.design.values, sampler.prefit.innovation_sd
    x, terms = reference.standardised(values), reference.list_terms(values, 1, False)
    sets = [list(reference.term_sets(terms, i, free[i], free[:1], 2, False)) for i in range(2)]
    off, on = np.zeros((2, 2, 2, len(sets[0]))), np.zeros((2, 2, len(sets[0]), len(grid)))
    for i, has_season, k in np.ndindex(on.shape[:3]):
        columns, variances = reference.regression_of(sets[i][k].terms, ROWS - 1)
        columns = np.column_stack([columns, has_season * SEASON])
        variances = np.array([*variances, (reference.AUXILIARY_SD * sd[i]) ** 2])
        data = columns, variances, x[1:, i], row_weights(values, 1)
        held = x[1:, 1 - i], (reference.SAME_TIME_SD * sd[i] / sd[1 - i]) ** 2, grid
        on[i, has_season, k] = reference.log_evidence(*data, held=held) + np.log(grid[1] - grid[0])
        off[0, i, has_season, k] = reference.log_evidence(*data)
    off[1] = logsumexp(on, axis=-1)
    product = np.outer(grid, grid)
    jacobian = np.where(np.abs(product) < 1, np.abs(1 - product) ** (ROWS - 1), 0)

    none, one_way, both = 2, 2, 0.25
    score = np.zeros((len(sets[0]), len(sets[1]), 2, 2))  # the last two axes: 1 -> 0, and 0 -> 1
    for into_0, into_1 in np.ndindex(2, 2):
        beside, by_season = np.array([[0, into_0], [into_1, 0]]), []
        for first, second in np.ndindex(2, 2):
            if into_0 and into_1:
                top = on.max()
                joint = np.exp(on[0, first] - top) @ jacobian @ np.exp(on[1, second] - top).T
                evidence = np.log(joint + 1e-300) + 2 * top
            else:
                evidence = np.add.outer(off[into_0, 0, first], off[into_1, 1, second])
            by_season.append(evidence + betaln(0.3 + first + second, 3.5 - first - second))
        prior = [[none, one_way * DIRECTION[1, 0]], [one_way * DIRECTION[0, 1], both]]
        score[..., into_0, into_1] = logsumexp(by_season, axis=0) + np.log(prior[into_0][into_1])
        score[..., into_0, into_1] += reference.log_lagged_prior(
            sets, free, free, FIXED_SLABS, 1, beside=beside, direction=DIRECTION
        )
    chance = np.exp(score - logsumexp(score))
    a, b, into_0, into_1 = np.indices(chance.shape)
    lagged = [np.array([s.marks[0] for s in own]) > 0 for own in sets]
    link_0, link_1 = lagged[0][a, 1] | (into_0 > 0), lagged[1][b, 0] | (into_1 > 0)
    found = reference.marginals(sets, score)
    own = found[0].diagonal()
    instant, link, pair = (
        [(chance * event).sum() for event in events]
        for events in [(into_0, into_1), (link_0, link_1), (link_0 | link_1,) * 2]
    )
    same_time = [
        [[0, instant[0]], [instant[1], 0]],
        [[own[0], link[0]], [link[1], own[1]]],
        [[own[0], pair[0]], [pair[1], own[1]]],
    ]
    return np.concatenate([found, same_time]), chance[..., 1, 1].sum()


def test_same_time_links_and_loops_are_exact_beside_curves_and_other_parts():
    expected, loop = exact_with_parts()
    assert 0.02 < loop < 0.9  # enough for the next test to catch a sampler without loops
    assert largest_z(build_with_parts(), expected, more=SAME_TIME) < MOST_Z


def test_a_sampler_that_never_makes_a_loop_is_caught(monkeypatch):
    monkeypatch.setattr("pfgcg.models.parts.same_time.part.FLIPS", np.array([1.0, 0, 0, 0]))
    assert largest_z(build_with_parts(), exact_with_parts()[0], more=SAME_TIME) > MOST_Z
