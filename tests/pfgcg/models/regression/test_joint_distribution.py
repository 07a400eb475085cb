"""Geweke's (2004) test: sweeps that alternate with data drawn from the model must keep the prior.

One chain has curves, products, hubs and every part on. Each part is judged by statistics of its
own, and these catch a version in which that part alone is wrong.

Products and outliers can make a series explode. So both the chain and the forward draws keep only
data whose observed cells stay in bounds, which leaves the posterior of such data as it is.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from regression_reference import design_of, sampler_for
from scipy.special import expit

from pfgcg.models.base import FORBIDDEN, REQUIRED
from pfgcg.models.hyperparameters import Hyperparameters, Rate, Slab
from pfgcg.models.parts.background import Background
from pfgcg.models.parts.drivers.part import Drivers
from pfgcg.models.parts.gaps import Gaps
from pfgcg.models.parts.own_lags import OwnLags
from pfgcg.models.parts.same_time.part import SameTimeLinks
from pfgcg.models.parts.seasons import Seasons
from pfgcg.models.parts.trend import Trend
from pfgcg.models.prefit import read_departures
from pfgcg.models.regression.shapes import Shapes
from pfgcg.models.robust import MODEL

N, ROWS, DRIVERS = 3, 5, 2
BATCHES, STEPS, PRIOR_DRAWS = 30, 400, 200_000
MOST_Z = 4.8  # a t-test on 29 degrees of freedom passes it once in 20,000, and there are 80
# Narrow slabs and a proper noise prior, since mixing is slow where the data say much.
HYPER = Hyperparameters(
    noise_shape=6.0,
    noise_rate=6.0,
    linear_slab=Slab(0.2, 0.4),
    curved_slab=Slab(0.15, 0.3),
    intercept_sd=0.3,
    curve_rate=Rate(1.0, 2.0),
    plain_pair=(3.0, 1.0),
    hub_shapes=(1e4, 0.5),
    hub_shape_prior=(0.4, 0.6),
    same_time_slab=Slab(0.35, 0.7, in_innovations=True),
    auxiliary_slab=Slab(0.25, 0.6, in_innovations=True),
    auxiliary_rate=Rate(1.0, 1.5),
    driver_z_range=(-0.3, 1.5),
    background_slab=Slab(0.05, 0.4, usual=0.2, in_innovations=True),
    level_prior_mean=(-0.7, 0.5, 1.0, 0.6),
    level_prior_sd=(0.5, 1.0, 1.0, 0.5),
)
INNOVATION_SD, ROW_WEIGHTS = np.array([1, 0.8, 1.25]), np.array([1, 1, 0.4, 1, 1])
DIRECTION = np.array([[0.5, 0.8, 0.5], [0.2, 0.5, 0.35], [0.5, 0.65, 0.5]])
COUPLED = np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]], bool)
BOUND, IS_GAP = 6.0, np.zeros((1 + ROWS, N), bool)
IS_GAP[[0, 2, 3, 4], [1, 0, 0, 2]] = True
MIXING = np.array([[0, 1, 0, 0, 0], [-1, 0, 0, 1, 2], [0, 0, 0, 1.5, 0], [-1.5, 0, 0, 0, 3.0]])


def build(noise="levels"):
    values = np.random.default_rng(0).normal(size=(1 + ROWS, N))
    values[IS_GAP] = np.nan
    design = design_of(values, 1, period=2, phase=np.arange(1 + ROWS) / 2 % 1)
    options = {} if noise == "levels" else {"noise": noise, "without": ("volatility",)}
    prefit = replace(
        read_departures(design, MODEL.defaults | options),
        shapes=Shapes(np.zeros(N), np.ones(N), np.tile(MIXING, (N, 1, 1))),
        row_weights=ROW_WEIGHTS,
        innovation_sd=INNOVATION_SD,
        resolution=np.zeros(N),
        coupled=COUPLED,
        not_normal=np.array([1, 1, 0], bool) & (noise == "levels"),
        rough_weights=np.random.default_rng(1).uniform(0.5, 1.5, (N, ROWS)) * ROW_WEIGHTS,
        step_rows=np.array([3]),
        direction=DIRECTION,
        has_background=True,
        driver_paths=np.zeros((DRIVERS, 1 + ROWS)),
    )
    made_with = {"hyper": HYPER, "prefit": prefit}
    return sampler_for(design, model="robust", burn_in=50, made_with=made_with, **options)


def part_of(sampler, kind):
    return next(part for part in sampler.parts if isinstance(part, kind))


def auxiliary_columns(sampler):
    trend, columns = part_of(sampler, Trend), sampler.builder.columns
    slabs = sampler.builder.prior.slab_of[columns.group]
    return {
        "seasons": part_of(sampler, Seasons).columns,
        "trend": np.concatenate([trend.smooth, trend.steps]),
        "own lags": np.concatenate(part_of(sampler, OwnLags).columns),
        "background": np.flatnonzero(np.isin(slabs, part_of(sampler, Background).slabs)),
        "drivers": part_of(sampler, Drivers).columns,
    }


def statistics(sampler, draws):
    """Bounded functions of draws, by part. `beta` is (draw, target, column), and 0 if off."""
    beta, columns, count = draws["beta"], sampler.builder.columns, len(draws["beta"])

    def of_columns(which):
        size = np.tanh(4 * beta[:, :, which] ** 2)
        return [np.tanh((size > 0).sum(axis=(1, 2)) / 4), np.tanh(size.sum(axis=(1, 2)) / 2)]

    found = {name: of_columns(which) for name, which in auxiliary_columns(sampler).items()}
    graph, b, in_link = (
        draws["graph"],
        beta[:, :, 1 : 1 + N],
        (columns.source >= 0) & (columns.lag > 0),
    )
    found["core"] = [
        graph.reshape(count, -1),
        (graph * graph.transpose(0, 2, 1))[:, 0, 1:],
        (graph[:, 1, 0] * graph[:, 2, 0] + graph[:, 0, 1] * graph[:, 2, 1]),
        *(s for sort in range(5) for s in of_columns(in_link & (columns.sort == sort))),
        np.tanh(draws["precision"]),
        np.tanh(draws["kappa"]).mean(axis=1),
    ]
    loop = b[:, 0, 1] * b[:, 1, 2] * b[:, 2, 0] + b[:, 1, 0] * b[:, 2, 1] * b[:, 0, 2]
    two_way = (b * b.transpose(0, 2, 1)).sum(axis=(1, 2))
    found["same time"] = [
        (b != 0)[:, ~np.eye(N, dtype=bool)],
        *of_columns(np.arange(1, 1 + N)),
        *(s for product in (loop, two_way) for s in (product != 0, np.tanh(8 * product))),
        np.tanh(((b != 0) * graph).sum(axis=(1, 2))),
    ]
    paths, weights, shift = draws["paths"], draws["weights"], draws["shift"]
    found["drivers"] += [
        draws["autocorrelation"],
        np.tanh(paths**2).mean(axis=2),
        np.tanh(paths[:, :, 1:] * paths[:, :, :-1]).mean(axis=2),
    ]
    found["noise"] = [
        np.tanh(weights).mean(axis=2),
        np.tanh(np.log(weights[:, :2, 1:]) * np.log(weights[:, :2, :-1])).mean(axis=(1, 2)),
    ]
    if "parameters" in draws:
        found["noise"] += [
            np.tanh(draws["parameters"][:, :2]).mean(axis=1),
            np.tanh(shift[:, :2] * np.log(weights[:, :2])).mean(axis=(1, 2)),
            draws["is_outlier"][:, :2].mean(axis=(1, 2)),
        ]
    found["gaps"] = [np.tanh(draws["first_gap"] ** 2), np.tanh(draws["squared_noise"]).mean(axis=1)]
    return {name: np.column_stack(some).astype(float) for name, some in found.items()}


def draw_pairs(rng, weights_of):
    """Graphs (draw, target, source) from the weights of none, j -> i, i -> j and both."""
    graph = np.zeros((PRIOR_DRAWS, N, N), bool)
    for i, j in zip(*np.tril_indices(N, -1), strict=True):
        total = np.cumsum(weights_of(i, j), axis=0)
        state = (rng.uniform(size=PRIOR_DRAWS) * total[-1] > total).sum(axis=0)
        graph[:, i, j], graph[:, j, i] = state & 1, state & 2
    return graph


def draw_graphs(rng):
    def gammas(shapes):
        return rng.gamma(np.array(shapes)[:, None], size=(len(shapes), PRIOR_DRAWS))

    none, one_way, both = gammas([N, *HYPER.plain_pair])
    same_time = draw_pairs(
        rng, lambda i, j: [none, one_way * DIRECTION[i, j], one_way * DIRECTION[j, i], both]
    )
    symmetric = np.array([1, 0.5, 0.5, 1])[:, None]
    plain, coupled, beside_loop = (
        gammas(shapes)[[0, 1, 1, 2]] * symmetric
        for shapes in [(N, *HYPER.plain_pair), HYPER.coupled_pair, HYPER.coupled_pair]
    )
    beside = gammas(HYPER.beside_same_time)
    shape = rng.choice(HYPER.hub_shapes, PRIOR_DRAWS, p=HYPER.hub_shape_prior)
    a = rng.gamma(shape, 1 / shape, (N, PRIOR_DRAWS))

    def lagged_weights(i, j):
        forward, backward = same_time[:, i, j], same_time[:, j, i]
        rates = np.select(
            [forward & backward, forward, backward],
            [beside_loop, beside, beside[[0, 2, 1, 3]]],
            coupled if COUPLED[i, j] else plain,
        )
        one_way = 2 * DIRECTION[i, j] * a[j], 2 * DIRECTION[j, i] * a[i]
        return rates * [np.ones(PRIOR_DRAWS), *one_way, (a[i] + a[j]) / 2]

    lagged = draw_pairs(rng, lagged_weights)
    self_rate = rng.uniform(size=(PRIOR_DRAWS, 1))
    lagged[:, range(N), range(N)] = rng.uniform(size=(PRIOR_DRAWS, N)) < self_rate
    return lagged, same_time


def draw_coefficients(rng, sampler, lagged, same_time, kappa):
    """Also returns which draws the prior admits."""
    plan, columns, count = sampler.plan, sampler.builder.columns, PRIOR_DRAWS
    rates = [rng.beta(*g.rate, count) if g.rate.on else np.ones(count) for g in plan.groups]
    sds = []
    for slab in plan.slabs:
        sd = np.exp(rng.uniform(np.log(slab.lowest), np.log(slab.highest), 20 * count // 5))
        sds.append(sd[rng.uniform(size=len(sd)) < np.exp(-sd / slab.usual)][:count])
    beta, covered = np.zeros((count, N, len(columns.lag)), np.float32), np.zeros_like(lagged)
    for i, column in np.ndindex(N, len(columns.lag)):
        j, k, auxiliary = (
            columns.source[column],
            columns.partner[column],
            column - plan.layout.first_auxiliary,
        )
        if j == i and columns.lag[column] == 0:
            continue
        group = columns.group[column] + (i in (j, k))
        on = rng.uniform(size=count) < rates[group]
        if auxiliary >= 0:
            rule = plan.auxiliary_rules[i, auxiliary]
            on = on & (rule != FORBIDDEN) | (rule == REQUIRED)
        elif j >= 0 and columns.lag[column] == 0:
            on = same_time[:, i, j]
        elif j >= 0:
            on &= lagged[:, i, j] & lagged[:, i, k]
            covered[:, i, [j, k]] |= on[:, None]
        slab = plan.groups[group].slab
        unit = INNOVATION_SD[i] if plan.slabs[slab].in_innovations else 1
        sd = sds[slab] * unit * np.sqrt(columns.unit[column] * kappa[:, i])
        beta[:, i, column] = on * sd * rng.normal(size=count)
    is_stable = np.abs(np.linalg.eigvals(np.abs(beta[:, :, 1 : 1 + N]))).max(axis=1) < 1
    return beta, is_stable & (covered == lagged).all(axis=(1, 2))


def draw_levels(rng):
    """Weights and means of the noise, for the two targets that have levels."""
    shape = PRIOR_DRAWS, N, ROWS
    parameters = rng.normal(HYPER.level_prior_mean, HYPER.level_prior_sd, (PRIOR_DRAWS, N, 4))
    spread, stay, outliers, skew = parameters.transpose(2, 0, 1)[..., None]
    level = rng.binomial(5, 0.5, shape)
    for t in range(1, ROWS):
        stays = rng.uniform(size=shape[:2]) < expit(stay[..., 0])
        level[..., t] = np.where(stays, level[..., t - 1], level[..., t])
    sd, usual = np.exp(3 * expit(spread) * (level - 2.5) / 2), np.cosh(3 * expit(spread) / 4) ** 5
    is_outlier = rng.uniform(size=shape) < 0.1 * expit(outliers)
    weights = np.where(is_outlier, rng.exponential(size=shape) / (3 * usual) ** 2, sd**-2)
    shift = ~is_outlier * skew * INNOVATION_SD[:, None] * (sd - usual) / np.sqrt(ROW_WEIGHTS)
    weights[:, 2], shift[:, 2] = 1, 0
    return {"parameters": parameters, "is_outlier": is_outlier, "weights": weights, "shift": shift}


@cache
def prior_statistics(noise):
    sampler, rng, count = build(noise), np.random.default_rng(1), PRIOR_DRAWS
    lagged, same_time = draw_graphs(rng)
    kappa = 1 / rng.gamma(HYPER.slab_scale_shape, 1 / HYPER.slab_scale_shape, (count, N))
    beta, is_admitted = draw_coefficients(rng, sampler, lagged, same_time, kappa)
    rho = np.tanh(rng.uniform(*HYPER.driver_z_range, (count, DRIVERS)))
    paths = rng.normal(size=(count, DRIVERS, 1 + ROWS))
    for t in range(1, 1 + ROWS):
        paths[..., t] = rho * paths[..., t - 1] + np.sqrt(1 - rho**2) * paths[..., t]
    draws = {"graph": lagged.astype(int), "beta": beta, "kappa": kappa, "paths": paths}
    draws |= {"autocorrelation": rho, "first_gap": rng.normal(size=count)}
    draws["precision"] = rng.gamma(HYPER.noise_shape, 1 / HYPER.noise_rate, (count, N))
    if noise == "levels":
        draws |= draw_levels(rng)
    else:
        weights = rng.gamma(2, 1 / 2, (count, N, ROWS))
        draws |= {"weights": weights, "shift": 0 * weights}
    draws = {name: values[is_admitted] for name, values in draws.items()}
    series = np.tile(sampler.builder.series, (is_admitted.sum(), 1, 1))
    series[:, part_of(sampler, Drivers).series] = draws["paths"]
    series[:, 2 : 1 + 4 * N : N, 0] = shapes_of(draws["first_gap"][:, None])
    in_bounds = draw_data(rng, sampler.builder.columns, series, draws)
    return statistics(sampler, {name: values[in_bounds] for name, values in draws.items()})


def present_draw(sampler, chain):
    core, state = chain.core, chain.core.state
    beta = np.zeros((N, len(core.columns.lag)))
    for i, size in enumerate(state.size):
        beta[i, state.terms[i, :size]] = state.coefficients[i, :size]
    weights = state.weights[core.data.weight_row]
    response = state.series[core.columns.first[core.data.response], 1:]
    squared_noise = state.precision[:, None] * weights * state.residual**2
    draw = {
        "graph": (core.lagged.terms > 0).astype(int),
        "beta": beta,
        "kappa": state.slab_scale.copy(),
        "precision": state.precision.copy(),
        "paths": state.series[part_of(sampler, Drivers).series],
        "autocorrelation": chain.parts["autocorrelation"].copy(),
        "weights": weights / ROW_WEIGHTS,
        "shift": state.series[1 : 1 + N, 1:] - response,
        "first_gap": state.series[2, 0],
        "squared_noise": squared_noise[IS_GAP[1:].T],
    }
    if sampler.prefit.not_normal.any():
        draw["parameters"] = chain.parts["level_parameters"].copy()
        draw["is_outlier"] = chain.parts["is_outlier"].copy()
    return draw


def shapes_of(x):
    """From (draw, variable) to (draw, series)."""
    ingredients = np.stack([x**0, x, x**2, np.tanh(2 * x), np.exp(-(x**2))], axis=1)
    return (MIXING @ ingredients).reshape(len(x), -1)


def draw_data(rng, columns, series, draws):
    """Fill in `series` (draw, series, time), row by row. Returns which draws stay in bounds."""
    beta = draws["beta"].astype(float)
    impact = np.linalg.inv(np.eye(N) - beta[..., 1 : 1 + N])
    beta[..., 1 : 1 + N] = 0
    noise = rng.normal(size=draws["shift"].shape)
    draws["squared_noise"] = noise[:, IS_GAP[1:].T] ** 2
    noise /= np.sqrt(draws["precision"][..., None] * draws["weights"] * ROW_WEIGHTS)
    noise += draws["shift"]
    for t in range(1, 1 + ROWS):
        times = t - columns.lag
        terms = series[:, columns.first, times] * series[:, columns.second, times]
        x = impact @ (beta @ terms[..., None] + noise[..., t - 1 : t])
        series[:, 1 : 1 + 4 * N, t] = shapes_of(x[..., 0].clip(-1e9, 1e9))
    return (np.abs(series[:, 1 : 1 + N][:, ~IS_GAP.T]) < BOUND).all(axis=1)


def renew_data(rng, core, draw):
    """If the new data are out of bounds the old stay, which is a Metropolis step."""
    series = core.state.series[None].copy()
    if draw_data(rng, core.columns, series, {k: np.array(v)[None] for k, v in draw.items()})[0]:
        series[0, core.columns.first[core.data.response], 1:] = (
            series[0, 1 : 1 + N, 1:] - draw["shift"]
        )
        core.state.series[:] = series[0]


def largest_z(sampler, noise="levels", steps=STEPS):
    rng, chain, draws = np.random.default_rng(2), sampler.start(np.random.SeedSequence(3)), []
    sums, trace = sampler.empty_sums(), np.zeros((1, len(sampler.traced)))
    for step in range((1 + BATCHES) * steps):
        sampler.advance(chain, step, trace, sums)
        draws.append(present_draw(sampler, chain))
        renew_data(rng, chain.core, draws[-1])
    found = statistics(
        sampler, {name: np.array([d[name] for d in draws[steps:]]) for name in draws[0]}
    )
    worst = {}
    for part, expected in prior_statistics(noise).items():
        means = found[part].reshape(BATCHES, steps, -1).mean(axis=1)
        variance = means.var(axis=0, ddof=1) / BATCHES + expected.var(axis=0) / len(expected)
        z = np.abs(means.mean(axis=0) - expected.mean(axis=0)) / np.sqrt(variance + 1e-12)
        worst[part] = float(z.max())
    return worst


@pytest.mark.parametrize("noise", ["levels", "student"])
def test_sweeps_keep_the_prior_with_every_part_on(noise):
    worst = largest_z(build(noise), noise, 2 * STEPS)
    assert max(worst.values()) < MOST_Z, worst


def change_argument(part, **changes):
    """Hand a part's update other values of some fields."""
    updates = part.updates

    def changed(core, state):
        ((step, argument),) = updates(core, state)
        new = {name: change(getattr(argument, name)) for name, change in changes.items()}
        return [(step, argument._replace(**new))]

    part.updates = changed


def miscount_offers(name):
    def spoil(sampler):
        groups = np.unique(sampler.builder.columns.group[auxiliary_columns(sampler)[name]])
        sampler.builder.prior.fixed_offers[groups] += 2

    return spoil


def forget_the_width_prior(sampler):
    sampler.builder.prior.slab_usual[part_of(sampler, Background).slabs] = np.inf


def never_make_a_loop(sampler):
    part = part_of(sampler, SameTimeLinks)
    change_argument(part, flips=lambda flips: np.array([1.0, 0, 0, 0]))


def break_the_paths(sampler):
    change_argument(
        part_of(sampler, Drivers), is_start=lambda starts: np.arange(len(starts)) % 2 == 0
    )


def leave_levels_to_their_prior_mean(sampler):
    change_argument(sampler.parts[-1], prior_mean=np.zeros_like)


def overwrite_the_gaps_gradient(sampler):
    shared = np.zeros(4)
    change_argument(part_of(sampler, Gaps), gradient=lambda _: shared, trial=lambda _: shared)


def miscount_rows(sampler):
    sampler.builder.data = sampler.builder.data._replace(rows=ROWS + 1)


WRONG = {
    "core": miscount_rows,
    "same time": never_make_a_loop,
    "drivers": break_the_paths,
    "noise": leave_levels_to_their_prior_mean,
    "gaps": overwrite_the_gaps_gradient,
    "background": forget_the_width_prior,
    **{name: miscount_offers(name) for name in ("seasons", "trend", "own lags")},
}


@pytest.mark.parametrize("part", WRONG)
def test_a_wrong_version_of_one_part_is_caught(part):
    sampler = build()
    WRONG[part](sampler)
    assert largest_z(sampler)[part] > MOST_Z


def test_a_wrong_student_update_is_caught():
    sampler = build("student")
    change_argument(sampler.parts[-1], degrees=lambda degrees: 2 * degrees)
    assert largest_z(sampler, "student")["noise"] > MOST_Z
