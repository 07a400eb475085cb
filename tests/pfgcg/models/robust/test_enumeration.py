"""Same-time links against the sum over all graphs, cycles included, written from docs/robust.md."""

import itertools
from functools import cache

import numpy as np
import pytest
from gated_reference import empty_sums, sampler_for
from scipy.special import betaln, gammaln
from scipy.stats import norm

from pfgcg.models.robust import PARTS, hyperpriors

BATCHES, SWEEPS, MOST_Z = 30, 250, 5
GRID, SLAB, LAGGED_VARIANCE = np.linspace(-1.5, 1.5, 25), (0.3, 0.3, 0.7), 0.2
LEVELS = ("edge", "instant", "link", "pair")


def pair(rng):
    return rng.normal(size=(22, 2)) @ [[1, 0.55], [0, 1]], np.zeros((2, 2))


def ring(rng):
    """Only 0 <-> 1, 1 -> 2 and 2 -> 0 are allowed, which leaves a loop of two and one of three."""
    x = rng.normal(size=(22, 3)) @ [[1, 0.6, 0], [0, 1, 0.5], [0, 0, 1]]
    x[1:, 1] += 0.3 * x[:-1, 0]
    return x, np.array([[0, 0, 0], [0, -1, -1], [-1, 0, 0]])


def build(case):
    values, knowledge = case(np.random.default_rng(3))
    without = [part for part in PARTS if part != "instant"]
    options = {"terms": "linear", "row_weights": False, "coupled_pairs": False, "burn_in": 100}
    sampler = sampler_for(values, 1, knowledge, model="robust", without=without, **options)
    sampler.inputs.prior.slab_levels[:] = LAGGED_VARIANCE
    sampler.plan.lean[0, 1], sampler.plan.lean[1, 0] = 0.3, -0.6
    return sampler, (values - values.mean(axis=0)) / values.std(axis=0), knowledge


def log_dirichlet(prior, counts):
    total = np.add(prior, counts)
    return gammaln(total).sum() - gammaln(total.sum())


def log_graph_prior(lagged, instant, free):
    """Both graphs' rates are integrated out, and so are those of the lagged terms."""
    n = len(free)
    plain = [n, 2, 0.25]
    priors = {"pair": plain, "lone": [n, 1], "self": [1, 1], 0: plain, 2: [2, 2, 0.5]}
    priors |= {1: [2, 1, 0.5, 0.25], "lone0": [n, 1], "lone1": [2, 1]}
    counts, total = {name: np.zeros(len(prior)) for name, prior in priors.items()}, 0.0
    for i, j in np.argwhere(free):
        now, past = instant[i, j] + instant[j, i], lagged[i, j] + lagged[j, i]
        if i == j:
            counts["self"][lagged[i, i]] += 1
        elif not free[j, i]:
            counts["lone"][now] += 1
            counts[f"lone{now}"][past] += 1
        elif i < j:
            counts["pair"][now] += 1
            along, against = (lagged[i, j], lagged[j, i])[:: 1 if instant[i, j] else -1]
            counts[now][along + 2 * against if now == 1 else past] += 1
            total -= np.log(2) * (now == 1 or past == 1)
    own = np.trace(lagged)
    total += betaln(1 + own, 1) + betaln(1 + lagged.sum() - own, 1)
    return total + sum(log_dirichlet(priors[name], counts[name]) for name in priors)


def evidence(x, target, parents, row):
    """p(y | the row of same-time coefficients), with the lagged ones and lambda integrated out."""
    y = x[1:, target] - row @ x[1:].T
    past = np.column_stack([np.full(len(x) - 1, 10.0), np.sqrt(LAGGED_VARIANCE) * x[:-1, parents]])
    values, vectors = np.linalg.eigh(past @ past.T)
    precision = np.exp(np.linspace(-3, 4, 60))
    spread = values + 1 / precision[:, None]
    fit = (y @ vectors) ** 2 @ (1 / spread).T + np.log(spread).sum(axis=1)
    return np.exp(-fit / 2) @ precision**0.5


@cache
def exact(case):
    sampler, x, knowledge = build(case)
    n, free, surprise = len(knowledge), knowledge == 0, sampler.plan.surprise
    points = np.append(0, GRID)  # the first stands for no link
    slab = SLAB[2] * norm.pdf(GRID, SLAB[0], SLAB[1]) + (1 - SLAB[2]) * norm.pdf(
        GRID, -SLAB[0], SLAB[1]
    )
    masses = np.append(1, slab * (GRID[1] - GRID[0]))
    rows, tables = [], []
    for i in range(n):
        sources = [j for j in range(n) if free[i, j] and j != i]
        picks = np.array(list(itertools.product(range(len(points)), repeat=len(sources))))
        row, on = np.zeros((2, len(picks), n))
        row[:, sources], on[:, sources] = points[picks] * surprise[i] / surprise[sources], picks > 0
        sets = [s for s in itertools.product([0, 1], repeat=n) if not (s & ~free[i]).any()]
        states = list(itertools.product(sets, np.unique(on, axis=0).astype(int)))
        weight = masses[picks].prod(axis=1)
        table = [
            evidence(x, i, np.flatnonzero(s), row) * weight * (on == now).all(1)
            for s, now in states
        ]
        rows.append(np.eye(n)[i] - row)
        tables.append((states, np.array(table)))
    signs = np.zeros((n,) * n)
    for order in itertools.permutations(range(n)):
        signs[order] = np.linalg.det(np.eye(n)[list(order)])
    for row in rows:
        signs = np.tensordot(signs, row, (0, 1))
    joint = signs.clip(0) ** (len(x) - 1)
    for _, table in tables:
        joint = np.tensordot(joint, table, (0, 1))

    marks, total = np.zeros((len(LEVELS), n, n)), 0.0
    for picks in np.ndindex(joint.shape):
        lagged, instant = np.array([t[0][p] for t, p in zip(tables, picks, strict=True)]).transpose(
            1, 0, 2
        )
        lean = (sampler.plan.lean * instant * (1 - instant.T)).sum()
        weight, link = (
            joint[picks] * np.exp(log_graph_prior(lagged, instant, free) + lean),
            lagged | instant,
        )
        marks += weight * np.array([lagged, instant, link, link | link.T])
        total += weight
    return marks / total


def largest_z(case, monkeypatch, spoil=lambda sampler: None):
    monkeypatch.setattr(hyperpriors, "INSTANT_SLABS", np.array([SLAB]))
    sampler, means = build(case)[0], []
    spoil(sampler)
    state = sampler.start(np.random.SeedSequence(2))
    for batch in range(1 + BATCHES):
        sums = empty_sums(sampler, 1)
        sampler.advance(state, batch * SWEEPS, np.zeros((SWEEPS, len(sampler.traced))), sums)
        means.append([sums[f"{level}_probability"] / SWEEPS for level in LEVELS])
    error = np.std(means[1:], axis=0, ddof=1) / np.sqrt(BATCHES) + 1 / (BATCHES * SWEEPS)
    z = np.abs(np.mean(means[1:], axis=0) - exact(case)) / error
    return z[:, ~np.eye(z.shape[1], dtype=bool)].max()


@pytest.mark.parametrize("case", [pair, ring])
def test_probabilities_are_exact(case, monkeypatch):
    instant = exact(case)[1]
    assert 0.1 < instant[0, 1] < 0.9 and 0.1 < instant[1, 0] < 0.9
    assert largest_z(case, monkeypatch) < MOST_Z


def test_a_wrong_sampler_is_caught(monkeypatch):
    def forget_the_lean(sampler):
        sampler.plan.lean[:] = 0

    assert largest_z(pair, monkeypatch, forget_the_lean) > MOST_Z
