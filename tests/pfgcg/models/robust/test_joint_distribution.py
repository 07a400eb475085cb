"""Geweke's (2004) test: sweeps that alternate with data drawn from the model must keep the prior.

One chain has every part on, and each part is judged by statistics of its own.
"""

from functools import cache

import numpy as np
import pytest
from gated_reference import empty_sums
from scipy.special import expit

from pfgcg.data.design import Design
from pfgcg.models.robust import background, columns, drivers, extras, hyperpriors
from pfgcg.models.robust import sampler as robust
from pfgcg.models.settings import resolve_settings

N, ROWS = 3, 6
BATCHES, STEPS, PRIOR_DRAWS, MOST_Z = 30, 300, 150_000, 4.7
# Narrow slabs and a proper noise prior, since mixing is slow where the data say much.
LAGGED_VARIANCES, EXTRA_SDS = [0.05, 0.15], np.array([0.3, 0.7])
INSTANT_SLABS, USUAL, NOISE = np.array([(0.3, 0.3, 0.7), (0, 0.5, 0.5)]), 0.4, (6.0, 6.0)
NOISE_CENTRE = np.array([0.0, 0.5, 1.0, 0.8])
LEAN = np.array([[0, 0.3, 0], [-0.6, 0, 0.2], [0, -0.2, 0]])


def build(patch):
    for module, name, value in [
        (extras, "SLAB_SDS", EXTRA_SDS),
        (hyperpriors, "INSTANT_SLABS", INSTANT_SLABS),
        (hyperpriors, "NOISE_CENTRE", NOISE_CENTRE),
        (hyperpriors, "NOISE_DOUBT", np.full(4, 0.3)),
        (background, "USUAL", USUAL),
        (background, "NARROWEST", 0.1),
        (columns, "find_drivers", lambda left: np.zeros((2, left.shape[1]))),
        (columns, "find_steps", lambda left: []),
    ]:
        patch.setattr(module, name, value)
    values = np.random.default_rng(0).normal(size=(1 + ROWS, N))
    values[[0, 3, 4], [1, 0, 0]] = np.nan
    rows, phase = np.arange(1, 1 + ROWS), np.arange(1 + ROWS) / 2 % 1
    design = Design(values, 1, rows, rows[:0], np.zeros((1, N)), np.ones(N), period=2, phase=phase)
    options = {"terms": "linear", "coupled_pairs": False, "burn_in": 0}
    sampler = robust.RobustSampler(
        design, resolve_settings(N, model="robust", **options), np.zeros((N, N), np.int8)
    )
    prior = sampler.inputs.prior._replace(
        slab_levels=np.tile(LAGGED_VARIANCES, (6, 1)), noise_shape=NOISE[0], noise_rate=NOISE[1]
    )
    sampler.inputs = sampler.inputs._replace(prior=prior)
    sampler.plan = sampler.plan._replace(
        prior=prior, lean=LEAN, surprise=np.array([1, 0.8, 1.25]), rotation=2
    )
    sampler.plan.row_weights[2] = 0.4
    return sampler


def statistics(sampler, draws):
    """Bounded functions of draws, by part."""
    effect, on, of = draws["effect"], draws["effect"] != 0, sampler.columns.of
    instant, lagged = on[:, :, :N], on[:, :, N : 2 * N]
    both, ring = instant & instant.transpose(0, 2, 1), instant[:, [0, 1, 2], [1, 2, 0]].all(axis=1)

    def sizes(places):
        return [on[:, :, places], np.tanh(4 * effect[:, :, places] ** 2)]

    found = {
        "instant": [
            *sizes(slice(N)),
            np.tanh(effect[:, :, :N]),
            both,
            ring,
            instant[:, 0, 1],
            instant[:, 1, 0],
        ],
        "lagged": [*sizes(slice(N, 2 * N)), lagged & instant, lagged & instant.transpose(0, 2, 1)],
        "drivers": [*sizes(of(extras.DRIVER)), *draws["memory"].T, np.tanh(draws["paths"] ** 2)],
        "slow": [
            *sizes(of(extras.SMOOTH)),
            *sizes(of(extras.STEP)),
            draws["step"],
            draws["step"] ** 2,
        ],
        "seasons": sizes(of(extras.SEASON)),
        "memory": sizes(of(extras.ECHO)),
        "background": [
            *np.tanh(draws["width"].T),
            *(np.tanh(8 * draws["background"][:, :, k : k + N] ** 2) for k in (0, N)),
            draws["background"] != 0,
        ],
        "noise": [
            np.tanh(draws["precision"]),
            *np.tanh(draws["shape"] / 2).transpose(2, 0, 1),
            draws["outlier"],
        ],
    }
    return {
        part: np.column_stack([x.reshape(len(x), -1).mean(axis=1) for x in some])
        for part, some in found.items()
    }


def categorical(rng, prior, count, cases):
    """`cases` draws from each of `count` Dirichlet draws."""
    bounds = rng.dirichlet(prior, count).cumsum(axis=1)
    return (rng.random((count, cases, 1)) > bounds[:, None]).sum(axis=2)


def draw_graphs(rng, count):
    """Same-time and lagged graphs (draw, target, source)."""
    i, j = np.tril_indices(N, -1)
    now, coin = categorical(rng, [N, 2, 0.25], count, len(i)), rng.random((2, count, len(i))) < 0.5
    past = np.where(
        now == 0, *(categorical(rng, prior, count, len(i)) for prior in ([N, 2, 0.25], [2, 2, 0.5]))
    )
    beside = categorical(rng, [2, 1, 0.5, 0.25], count, len(i))
    instant, lagged = np.zeros((2, count, N, N), bool)
    instant[:, i, j], instant[:, j, i] = now + coin[0] > 1, now + ~coin[0] > 1
    for link, side in (((i, j), coin), ((j, i), ~coin)):
        lagged[:, *link] = np.where(now == 1, beside >> ~side[0] & 1, past + side[1] > 1)
    lagged[:, range(N), range(N)] = categorical(rng, [1, 1], count, N)
    return instant, lagged


@cache
def prior_statistics():
    """Draw everything forwards, and keep the draws that the prior's restrictions leave."""
    with pytest.MonkeyPatch.context() as patch:
        sampler = build(patch)
    rng, count, extra, surprise = (
        np.random.default_rng(1),
        PRIOR_DRAWS,
        sampler.columns.extras,
        sampler.plan.surprise,
    )
    (instant, lagged), own, ratio = (
        draw_graphs(rng, count),
        np.eye(N, dtype=int),
        surprise[:, None] / surprise,
    )
    mean, spread, share = INSTANT_SLABS[rng.integers(2, size=count)].T[..., None, None]
    now = (
        instant
        * ratio
        * rng.normal(np.where(rng.random(instant.shape) < share, mean, -mean), spread)
    )
    past = lagged * rng.normal(0, np.sqrt(rng.choice(LAGGED_VARIANCES, (count, 2))[:, own]))
    has_term = rng.random(lagged.shape) < rng.random((count, 2))[:, own]
    rates = rng.beta(*extra.counts[::-1], (count, extra.counts.shape[1]))[:, None, extra.pool]
    on = (rng.random((count, N, len(extra.pool))) < rates) & (
        sampler.plan.rules[:, 2 * N : -1] == 0
    )
    others = (
        on
        * surprise[:, None]
        * rng.normal(size=on.shape)
        * rng.choice(EXTRA_SDS, (count, 9))[:, None, extra.group]
    )

    widths = np.geomspace(0.1, 10, 2000)
    width = rng.choice(
        widths, (count, 2), p=np.exp(-widths / USUAL) / np.exp(-widths / USUAL).sum()
    )
    level = 6 / rng.chisquare(6, (count, N, 2, 1))
    weak = rng.random((count, N, 2, N)) < rng.uniform(0.4, 1, (count, 1, 2, 1))
    small = (
        weak
        * rng.normal(size=weak.shape)
        * width[:, None, :, None]
        * np.sqrt(level)
        * surprise[:, None, None]
        / np.maximum(surprise, 1)
    )
    small[:, range(N), 0, range(N)] = 0
    shape = rng.normal(
        rng.normal(NOISE_CENTRE, 0.3, (count, 1, 4)), hyperpriors.NOISE_SPREAD, (count, N, 4)
    )
    choices = drivers.MEMORIES, drivers.MEMORIES[drivers.MEMORIES >= 0.85]
    draws = {
        "effect": np.concatenate([now, past, others], axis=2),
        "background": small.reshape(count, N, -1),
        "width": width,
        "precision": rng.gamma(NOISE[0], 1 / NOISE[1], (count, N)),
        "shape": shape,
        "outlier": 0.1 * expit(shape[:, :, 2]),
        "memory": np.column_stack([rng.choice(some, count) for some in choices]),
        "paths": rng.normal(size=count),
        "step": rng.integers(1, ROWS, count) / ROWS,
    }
    lean = (LEAN * instant * ~instant.transpose(0, 2, 1)).sum(axis=(1, 2))
    kept = (has_term | ~lagged).all(axis=(1, 2)) & (
        np.linalg.det(np.eye(N) - now - small[:, :, 0]) > 0
    )
    kept &= rng.random(count) < np.exp(lean - 0.5)
    return statistics(sampler, {name: drawn[kept] for name, drawn in draws.items()})


def redraw_data(sampler, chain, rng):
    """Draw the noise's levels and the series, gaps included, given all else."""
    terms, plan, slopes = chain.terms, sampler.plan, chain.linear.effect + chain.linear.background
    spread, stay, outliers, skew = chain.noise.shape.T[..., None]
    levels = rng.binomial(5, 0.5, (N, ROWS))
    for t, stays in enumerate(rng.random((ROWS - 1, N)) < expit(stay.T), 1):
        levels[stays, t] = levels[stays, t - 1]
    sizes = np.exp(3 * expit(spread) * (np.arange(6) - 2.5) / 2)
    usual, size = (sizes @ [1, 5, 10, 10, 5, 1])[:, None] / 32, np.take_along_axis(sizes, levels, 1)
    wild = rng.random(size.shape) < 0.1 * expit(outliers)
    unit = (terms.precision[:, None] * plan.row_weights) ** -0.5
    chain.noise.shift[:] = ~wild * skew * (size - usual) * unit
    size = np.where(wild, 3 * usual / np.sqrt(rng.exponential(size=size.shape)), size)
    terms.row_weight[:] = plan.row_weights / size**2
    terms.residual[:] = rng.normal(0, size * unit)
    series, reach = terms.series, np.linalg.inv(np.eye(N) - slopes[:, :N])
    series[2, 0] = rng.normal()
    for t in range(1, 1 + ROWS):
        known = slopes[:, N:] @ series[plan.series[N:], t - plan.lag[N:]]
        series[1 : 1 + N, t] = reach @ (
            known + terms.residual[:, t - 1] + chain.noise.shift[:, t - 1]
        )


def largest_z(patch, spoil=lambda patch, sampler: None, steps=STEPS):
    sampler, rng = build(patch), np.random.default_rng(2)
    spoil(patch, sampler)
    chain, sums = sampler.start(np.random.SeedSequence(3)), empty_sums(sampler, 1)
    chain.memory[:], chain.background.width[:] = 0.9, 0.3
    trace, draws, series = np.zeros((1, len(sampler.traced))), [], chain.terms.series
    step = sampler.plan.series[sampler.columns.of(extras.STEP)[0]]
    for sweep in range((1 + BATCHES) * steps):
        redraw_data(sampler, chain, rng)
        sampler.advance(chain, sweep, trace, sums)
        found = {"effect": chain.linear.effect, "background": chain.linear.background[:, : 2 * N]}
        found |= {"width": chain.background.width, "precision": chain.terms.precision}
        found |= {
            "shape": chain.noise.shape,
            "outlier": chain.noise.outlier,
            "memory": chain.memory,
        }
        found |= {"paths": series[1 + N : 3 + N], "step": np.argmax(series[step, 1:]) / ROWS}
        draws.append({name: np.array(value) for name, value in found.items()})
    stacked = {name: np.array([draw[name] for draw in draws[steps:]]) for name in draws[0]}
    z = {}
    for part, found in statistics(sampler, stacked).items():
        means, expected = found.reshape(BATCHES, steps, -1).mean(axis=1), prior_statistics()[part]
        variance = means.var(axis=0, ddof=1) / BATCHES + expected.var(axis=0) / len(expected)
        z[part] = np.max(np.abs(means.mean(axis=0) - expected.mean(axis=0)) / np.sqrt(variance))
    return z


def test_sweeps_keep_the_prior(monkeypatch):
    z = largest_z(monkeypatch)
    assert max(z.values()) < MOST_Z, z


def lean_the_other_way(patch, sampler):
    sampler.plan = sampler.plan._replace(lean=2 * LEAN.T)


def ignore_the_data_in_paths(patch, sampler):
    def without_loadings(state, paths, loadings, memory, fresh):
        drivers.draw_paths(state, paths, 0 * loadings, memory**3, fresh)

    patch.setattr(robust, "draw_paths", without_loadings)


def freeze_steps(patch, sampler):
    patch.setattr(robust, "move_step", lambda *_: None)


def overrate(sort):
    def spoil(patch, sampler):
        extra = sampler.columns.extras
        extra.counts[1, extra.pool[extra.sort == sort]] *= 4

    return spoil


def narrow_the_background(patch, sampler):
    patch.setattr(background, "USUAL", USUAL / 4)


def miscount_rows(patch, sampler):
    sampler.plan = sampler.plan._replace(rows=ROWS + 3)


@pytest.mark.parametrize(
    "spoiled",
    [
        {
            "instant": lean_the_other_way,
            "slow": freeze_steps,
            "memory": overrate(extras.ECHO),
            "noise": miscount_rows,
        },
        {
            "drivers": ignore_the_data_in_paths,
            "seasons": overrate(extras.SEASON),
            "background": narrow_the_background,
        },
    ],
)
def test_each_wrong_part_is_caught_by_its_own_statistics(spoiled, monkeypatch):
    z = largest_z(monkeypatch, lambda *given: [spoil(*given) for spoil in spoiled.values()], 80)
    assert {part for part in z if z[part] > MOST_Z} >= spoiled.keys(), z
