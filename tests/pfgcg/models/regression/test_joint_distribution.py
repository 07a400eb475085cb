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
from regression_forward import (
    COUPLED,
    DIRECTION,
    DRIVERS,
    GROUPING,
    HYPER,
    INNOVATION_SD,
    IS_GAP,
    MIXING,
    PRIOR_DRAWS,
    ROW_WEIGHTS,
    ROWS,
    UNIT_VARIANCE,
    N,
    departures_at,
    draw_coefficients,
    draw_data,
    draw_departures,
    draw_graphs,
    draw_levels,
    fixed_weights,
    shapes_of,
)
from regression_reference import design_of, sampler_for

from pfgcg.models.parts.drivers.part import Drivers
from pfgcg.models.parts.gaps import Gaps
from pfgcg.models.parts.groups.part import Groups
from pfgcg.models.parts.noise.changing import ChangingNoise
from pfgcg.models.parts.own_lags import OwnLags
from pfgcg.models.parts.same_time.part import SameTimeLinks
from pfgcg.models.parts.seasons import Seasons
from pfgcg.models.parts.trend import Trend
from pfgcg.models.regression.shapes import Shapes

BATCHES, STEPS = 30, 400
MOST_Z = 4.8  # a t-test on 29 degrees of freedom passes it once in 20,000, and there are 110


def build(noise="levels", is_grouped=False):
    values = np.random.default_rng(0).normal(size=(1 + ROWS, N))
    values[IS_GAP] = np.nan
    design = design_of(values, 1, period=2, phase=np.arange(1 + ROWS) / 2 % 1)
    options = {} if noise == "levels" else {"noise": noise, "without": ("volatility",)}
    if is_grouped:
        design = replace(design, grouping=GROUPING)
    else:
        options["same_time"] = "loops"

    def change(prefit):
        found = replace(
            prefit,
            shapes=Shapes(np.zeros(N), np.ones(N), np.tile(MIXING, (N, 1, 1))),
            row_weights=ROW_WEIGHTS,
            innovation_sd=INNOVATION_SD,
            resolution=np.zeros(N),
            coupled=COUPLED,
        ).with_found(
            not_normal=np.array([1, 1, 0], bool) & (noise == "levels"),
            rough_weights=np.random.default_rng(1).uniform(0.5, 1.5, (N, ROWS)) * ROW_WEIGHTS,
            step_rows=np.array([3]),
            direction=DIRECTION,
            driver_paths=np.zeros((DRIVERS, 1 + ROWS)),
        )
        if is_grouped:
            in_order = np.tri(N, k=-1, dtype=bool)
            return found.with_found(same_time_offered=in_order, unit_variance=UNIT_VARIANCE)
        return found

    return sampler_for(design, model="robust", burn_in=50, hyper=HYPER, change=change, **options)


def part_of(sampler, kind):
    return next(part for part in sampler.parts if isinstance(part, kind))


def auxiliary_columns(sampler):
    trend = part_of(sampler, Trend)
    return {
        "seasons": part_of(sampler, Seasons).columns,
        "trend": np.concatenate([trend.smooth, trend.steps]),
        "own lags": np.concatenate(part_of(sampler, OwnLags).columns),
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
    if "departure" in draws:
        found["groups"] = group_statistics(draws)
    return {name: np.column_stack(some).astype(float) for name, some in found.items()}


def group_statistics(draws):
    by_group, slopes, some = draws["group_departure"], draws["beta"][:, :, 1 : 1 + N], []
    gates, lone = (by_group != 0).sum(axis=3), draws["is_lone"].sum(axis=3)
    for cells in (slice(N), slice(N, 2 * N), slice(2 * N, None)):
        of_cells = [gates == 1, gates == 2, lone == 1, lone > 1, draws["variation"] / 2]
        of_cells += [np.tanh(4 * a**2).mean(axis=3) for a in (by_group, draws["departure"])]
        some += [values[:, :, cells].mean(axis=(1, 2)) for values in of_cells]
    both = slopes * by_group[:, :, :N].sum(axis=3)
    return [*some, np.tanh(8 * both).mean(axis=(1, 2)), (both != 0).mean(axis=(1, 2))]


@cache
def prior_statistics(noise, is_grouped):
    sampler, rng, count = build(noise, is_grouped), np.random.default_rng(1), PRIOR_DRAWS
    lagged, same_time = draw_graphs(rng, is_grouped)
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
        draws |= draw_levels(rng, fixed_weights(is_grouped))
    else:
        weights = rng.gamma(2, 1 / 2, (count, N, ROWS))
        draws |= {"weights": weights, "shift": 0 * weights}
    if is_grouped:
        draws |= draw_departures(rng)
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
    is_grouped = "departure" in chain.parts
    squared_noise = state.precision[:, None] * weights * state.residual**2
    draw = {
        "graph": (core.lagged.terms > 0).astype(int),
        "beta": beta,
        "kappa": state.slab_scale.copy(),
        "precision": state.precision.copy(),
        "paths": state.series[part_of(sampler, Drivers).series],
        "autocorrelation": chain.parts["autocorrelation"].copy(),
        "weights": weights / fixed_weights(is_grouped),
        "shift": chain.parts["noise_shift"].copy(),
        "first_gap": state.series[2, 0],
        "squared_noise": squared_noise[IS_GAP[1:].T],
    }
    if sampler.prefit["not_normal"].any():
        draw["parameters"] = chain.parts["level_parameters"].copy()
        draw["is_outlier"] = chain.parts["is_outlier"].copy()
    for name in ("departure", "group_departure", "is_lone", "variation") if is_grouped else ():
        draw[name] = chain.parts[name].copy()
    return draw


def renew_data(rng, core, draw):
    """If the new data are out of bounds the old stay, which is a Metropolis step."""
    series = core.state.series[None].copy()
    if draw_data(rng, core.columns, series, {k: np.array(v)[None] for k, v in draw.items()})[0]:
        response = series[0, 1 : 1 + N, 1:] - draw["shift"]
        for t in range(1, 1 + ROWS) if "departure" in draw else ():
            at_once, others = departures_at(series, draw["departure"][None], t)
            response[:, t - 1] -= at_once[0] @ series[0, 1 : 1 + N, t] + others[0, :, 0]
        series[0, core.columns.first[core.data.response], 1:] = response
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
    for part, expected in prior_statistics(noise, "departure" in draws[0]).items():
        means = found[part].reshape(BATCHES, steps, -1).mean(axis=1)
        variance = means.var(axis=0, ddof=1) / BATCHES + expected.var(axis=0) / len(expected)
        z = np.abs(means.mean(axis=0) - expected.mean(axis=0)) / np.sqrt(variance + 1e-12)
        worst[part] = float(z.max())
    return worst


@pytest.mark.parametrize(
    ("noise", "is_grouped"), [("levels", False), ("student", False), ("levels", True)]
)
def test_sweeps_keep_the_prior_with_every_part_on(noise, is_grouped):
    """Groups take the place of loops."""
    worst = largest_z(build(noise, is_grouped), noise, 2 * STEPS)
    assert max(worst.values()) < MOST_Z, worst


def change_argument(part, **changes):
    """Hand a part's update other values of some fields."""
    updates = part.updates

    def changed(core, state):
        return [
            (
                step,
                argument._replace(
                    **{k: change(getattr(argument, k)) for k, change in changes.items()}
                ),
            )
            for step, argument in updates(core, state)
        ]

    part.updates = changed


def miscount_offers(name):
    def spoil(sampler):
        groups = np.unique(sampler.builder.columns.group[auxiliary_columns(sampler)[name]])
        sampler.builder.prior.fixed_offers[groups] += 2

    return spoil


def never_make_a_loop(sampler):
    part = part_of(sampler, SameTimeLinks)
    change_argument(part, flips=lambda flips: np.array([1.0, 0, 0, 0]))


def break_the_paths(sampler):
    change_argument(
        part_of(sampler, Drivers), is_start=lambda starts: np.arange(len(starts)) % 2 == 0
    )


def leave_levels_to_their_prior_mean(sampler):
    change_argument(part_of(sampler, ChangingNoise), prior_mean=np.zeros_like)


def overwrite_the_gaps_gradient(sampler):
    shared = np.zeros(4)
    change_argument(part_of(sampler, Gaps), gradient=lambda _: shared, trial=lambda _: shared)


def let_every_group_depart(sampler):
    part_of(sampler, Groups).cells.group_patterns[-1] = 0


def miscount_rows(sampler):
    sampler.builder.data = sampler.builder.data._replace(rows=ROWS + 1)


WRONG = {
    "core": miscount_rows,
    "same time": never_make_a_loop,
    "drivers": break_the_paths,
    "noise": leave_levels_to_their_prior_mean,
    "gaps": overwrite_the_gaps_gradient,
    "groups": let_every_group_depart,
    **{name: miscount_offers(name) for name in ("seasons", "trend", "own lags")},
}


@pytest.mark.parametrize("part", WRONG)
def test_a_wrong_version_of_one_part_is_caught(part):
    sampler = build(is_grouped=part == "groups")
    WRONG[part](sampler)
    assert largest_z(sampler)[part] > MOST_Z


def test_a_wrong_student_update_is_caught():
    sampler = build("student")
    change_argument(part_of(sampler, ChangingNoise), degrees=lambda degrees: 2 * degrees)
    assert largest_z(sampler, "student")["noise"] > MOST_Z
