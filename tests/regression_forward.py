"""Draws from the prior of docs/equations.md, and of data given those, for a tiny model.

It shares no kernel with the sampler.
"""

import numpy as np
from scipy.special import expit

from pfgcg.data.groups import Grouping
from pfgcg.models.base import FORBIDDEN, REQUIRED
from pfgcg.models.hyperparameters import Hyperparameters, Rate, Slab

N, ROWS, DRIVERS = 3, 5, 2
PRIOR_DRAWS = 200_000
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
    departure_sd=0.5,
    departure_rate=Rate(1.0, 2.0),
    variation_sds=(0.0, 0.2, 0.5),
    variation_counts=(2.0, 1.0, 1.0),
    level_prior_mean=(-0.7, 0.5, 1.0, 0.6),
    level_prior_sd=(0.5, 1.0, 1.0, 0.5),
)
INNOVATION_SD, ROW_WEIGHTS = np.array([1, 0.8, 1.25]), np.array([1, 1, 0.4, 1, 1])
DIRECTION = np.array([[0.5, 0.8, 0.5], [0.2, 0.5, 0.35], [0.5, 0.65, 0.5]])
COUPLED = np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]], bool)
BOUND, IS_GAP = 6.0, np.zeros((1 + ROWS, N), bool)
IS_GAP[[0, 2, 3, 4], [1, 0, 0, 2]] = True
MIXING = np.array([[0, 1, 0, 0, 0], [-1, 0, 0, 1, 2], [0, 0, 0, 1.5, 0], [-1.5, 0, 0, 0, 3.0]])
# Three groups, of which the first has two subjects.
GROUPING = Grouping(
    ("a", "b", "c"), ("0",), np.array([0, 0, 0, 1, 2, 3]), np.array([0, 0, 1, 2]), np.zeros(4, int)
)
UNIT_VARIANCE = np.array([[1, 2, 1, 0.5], [1, 1, 1, 1], [0.6, 1, 1.5, 1]])


def fixed_weights(is_grouped):
    return ROW_WEIGHTS / (UNIT_VARIANCE[:, GROUPING.unit[1:]] if is_grouped else 1)


def draw_pairs(rng, weights_of):
    """Graphs (draw, target, source) from the weights of none, j -> i, i -> j and both."""
    graph = np.zeros((PRIOR_DRAWS, N, N), bool)
    for i, j in zip(*np.tril_indices(N, -1), strict=True):
        total = np.cumsum(weights_of(i, j), axis=0)
        state = (rng.uniform(size=PRIOR_DRAWS) * total[-1] > total).sum(axis=0)
        graph[:, i, j], graph[:, j, i] = state & 1, state & 2
    return graph


def draw_graphs(rng, is_ordered):
    def gammas(shapes):
        return rng.gamma(np.array(shapes)[:, None], size=(len(shapes), PRIOR_DRAWS))

    none, one_way, both = gammas([N, *HYPER.plain_pair])
    back = 0 if is_ordered else 1
    same_time = draw_pairs(
        rng,
        lambda i, j: [
            none,
            one_way * DIRECTION[i, j],
            back * one_way * DIRECTION[j, i],
            back * both,
        ],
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
        odds = np.where(forward | backward, 0.5, [[DIRECTION[i, j]], [DIRECTION[j, i]]])
        one_way = 2 * odds * a[[j, i]]
        return rates * [np.ones(PRIOR_DRAWS), *one_way, (a[i] + a[j]) / 2]

    lagged = draw_pairs(rng, lagged_weights)
    self_rate = rng.uniform(size=(PRIOR_DRAWS, 1))
    lagged[:, range(N), range(N)] = rng.uniform(size=(PRIOR_DRAWS, N)) < self_rate
    return lagged, same_time


def draw_coefficients(rng, sampler, lagged, same_time, kappa):
    """Also returns which draws the prior admits."""
    plan, columns, count = sampler.plan, sampler.builder.columns, PRIOR_DRAWS
    rates = [rng.beta(*g.rate, count) if g.rate.on else np.ones(count) for g in plan.groups]
    sds = [np.exp(rng.uniform(np.log(s.lowest), np.log(s.highest), count)) for s in plan.slabs]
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


def draw_levels(rng, fixed):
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
    shift = ~is_outlier * skew * INNOVATION_SD[:, None] * (sd - usual) / np.sqrt(fixed)
    weights[:, 2], shift[:, 2] = 1, 0
    return {"parameters": parameters, "is_outlier": is_outlier, "weights": weights, "shift": shift}


def shapes_of(x):
    """From (draw, variable) to (draw, series)."""
    ingredients = np.stack([x**0, x, x**2, np.tanh(2 * x), np.exp(-(x**2))], axis=1)
    return (MIXING @ ingredients).reshape(len(x), -1)


def draw_data(rng, columns, series, draws):
    """Fill in `series` (draw, series, time), row by row. Returns which draws stay in bounds."""
    beta = draws["beta"].astype(float)
    shared = np.eye(N) - beta[..., 1 : 1 + N]
    impact, is_grouped = np.linalg.inv(shared), "departure" in draws
    beta[..., 1 : 1 + N] = 0
    noise = rng.normal(size=draws["shift"].shape)
    draws["squared_noise"] = noise[:, IS_GAP[1:].T] ** 2
    noise /= np.sqrt(draws["precision"][..., None] * draws["weights"] * fixed_weights(is_grouped))
    noise += draws["shift"]
    for t in range(1, 1 + ROWS):
        times = t - columns.lag
        terms = series[:, columns.first, times] * series[:, columns.second, times]
        pushed = beta @ terms[..., None] + noise[..., t - 1 : t]
        if is_grouped:
            at_once, others = departures_at(series, draws["departure"], t)
            impact, pushed = np.linalg.inv(shared - at_once), pushed + others
        x = impact @ pushed
        series[:, 1 : 1 + 4 * N, t] = shapes_of(x[..., 0].clip(-1e9, 1e9))
    return (np.abs(series[:, 1 : 1 + N][:, ~IS_GAP.T]) < BOUND).all(axis=1)


def draw_gates(rng, is_any, gates, decay):
    """(draw, gate): where `is_any`, k of them at random, with odds k^-decay for 0 < k < gates."""
    odds = np.arange(1.0, gates) ** -decay
    count = is_any * rng.choice(np.arange(1, gates), len(is_any), p=odds / odds.sum())
    return rng.uniform(size=(len(is_any), gates)).argsort(axis=1) < count[:, None]


def draw_departures(rng):
    """By (draw, target, cell): each source at lag 0, each at lag 1, and the intercept."""
    count, cells, (groups, units) = PRIOR_DRAWS, 2 * N + 1, (3, 4)
    group_rate, lone_rate = rng.beta(*HYPER.departure_rate, (2, 4, count))
    shares = rng.dirichlet(HYPER.variation_counts, (4, count)).cumsum(axis=2)
    found = {
        "group_departure": np.zeros((count, N, cells, groups), np.float32),
        "departure": np.zeros((count, N, cells, units), np.float32),
        "is_lone": np.zeros((count, N, cells, units), np.int8),
        "variation": np.zeros((count, N, cells), np.int8),
    }
    for i, cell in np.ndindex(N, cells):
        lag, j = divmod(cell, N)
        if lag == 0 and j >= i:
            continue
        kind = [2, int(i == j), 3][lag]
        size = [INNOVATION_SD[i] / INNOVATION_SD[j], INNOVATION_SD[i], 1 / HYPER.departure_sd][lag]
        gates = draw_gates(rng, rng.uniform(size=count) < group_rate[kind], groups, 1)
        is_lone = draw_gates(rng, rng.uniform(size=count) < lone_rate[kind], units, 2)
        choice = (rng.uniform(size=(count, 1)) > shares[kind]).sum(axis=1)
        usual = np.array(HYPER.variation_sds)[choice, None]
        by_group = gates * HYPER.departure_sd * size * rng.normal(size=gates.shape)
        own = np.hypot(usual, is_lone * HYPER.departure_sd) * size * rng.normal(size=is_lone.shape)
        values = by_group, by_group[:, GROUPING.group_of_unit] + own, is_lone, choice
        for array, value in zip(found.values(), values, strict=True):
            array[:, i, cell] = value
    return found


def departures_at(series, departure, t):
    """In row t: the same-time departures (draw, target, source), and the sum of all others."""
    own = departure[..., GROUPING.unit[t]].astype(float)
    return own[..., :N], own[..., N:-1] @ series[:, 1 : 1 + N, t - 1, None] + own[..., -1:]
