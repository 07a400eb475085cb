"""The model of docs/equations.md written out again, and summed over every set of terms.

It shares no kernel with the sampler. The slabs' variances are fixed, to keep the sum small.
"""

import itertools
from collections import namedtuple

import numpy as np
from scipy.special import betaln, gammaln, logsumexp
from scipy.stats import gamma, norm, qmc

from pfgcg.data.design import Design
from pfgcg.models import MODELS
from pfgcg.models.base import FORBIDDEN, REQUIRED
from pfgcg.models.hyperparameters import Hyperparameters, Slab
from pfgcg.models.prefit import Rules
from pfgcg.models.settings import resolve_settings

LINEAR_SD, CURVED_SD, SAME_TIME_SD, AUXILIARY_SD = 0.5, 0.35, 0.6, 0.4
FIXED_SLABS = Hyperparameters(
    linear_slab=Slab(LINEAR_SD, LINEAR_SD),
    curved_slab=Slab(CURVED_SD, CURVED_SD),
    same_time_slab=Slab(SAME_TIME_SD, SAME_TIME_SD, in_innovations=True),
    auxiliary_slab=Slab(AUXILIARY_SD, AUXILIARY_SD, in_innovations=True),
    hub_shapes=(1e4, 0.5),
    hub_shape_prior=(0.4, 0.6),
)

Term = namedtuple("Term", "sources shape lag kind values")
TermSet = namedtuple("TermSet", "terms used offered marks")


def design_of(values, lags, **fields):
    """Unscaled `values`, with all rows fitted."""
    rows, count = np.arange(lags, len(values)), values.shape[1]
    return Design(values, lags, rows, rows[:0], np.zeros((1, count)), np.ones(count), **fields)


def sampler_for(
    design,
    knowledge=None,
    lag_rules=None,
    model="gated",
    hyper=Hyperparameters(),
    change=lambda prefit: prefit,
    **options,
):
    """With no pilots. `change` alters what the screens have found."""
    count, kind = design.values.shape[1], MODELS[model].sampler()
    settings = resolve_settings(count, model=model, lags=design.lags, **{"burn_in": 200} | options)
    knowledge = np.array(np.zeros((count, count)) if knowledge is None else knowledge, np.int8)
    rules = Rules.of(design, knowledge, lag_rules)
    return kind.of(change(kind.screen(design, settings, rules, hyper)))


def standardised(values):
    return (values - values.mean(axis=0)) / values.std(axis=0)


def list_terms(values, lags, is_linear):
    """Every lagged term that is not zero."""
    x, shapes, terms = standardised(values), 1 if is_linear else 4, []
    for j, v in enumerate(x.T):
        q, r = np.linalg.qr(np.column_stack([v**0, v, v**2, np.tanh(2 * v), np.exp(-(v**2))]))
        curves = q * np.sign(np.diag(r)) * np.sqrt(len(v))
        for shape, lag in itertools.product(range(shapes), range(1, lags + 1)):
            if abs(r[1 + shape, 1 + shape]) > 1e-8:
                column = curves[lags - lag : -lag, 1 + shape]
                terms.append(Term({j}, shape, lag, shape * lags + lag - 1, column))
    for j, k in [] if is_linear else itertools.combinations(range(x.shape[1]), 2):
        terms.append(Term({j, k}, shapes, 1, shapes * lags, (x[:, j] * x[:, k])[lags - 1 : -1]))
    return terms


def term_sets(terms, target, known, lag_rules, max_parents, is_linear):
    """Each set of lagged terms that the rules allow one target. `lag_rules` is (lag, source)."""
    (lags, variables), shapes = lag_rules.shape, 1 if is_linear else 4
    allowed = [
        term
        for term in terms
        if all(FORBIDDEN not in (known[j], lag_rules[term.lag - 1, j]) for j in term.sources)
    ]
    required_lags = set(map(tuple, np.argwhere(lag_rules == REQUIRED)))
    for mask in itertools.product([False, True], repeat=len(allowed)):
        chosen = list(itertools.compress(allowed, mask))
        parents = set().union(*(term.sources for term in chosen))
        linear = {(term.lag - 1, *term.sources) for term in chosen if term.shape == 0}
        if set(np.flatnonzero(known == REQUIRED)) - parents or required_lags - linear:
            continue
        if len(parents) > max_parents:
            continue
        used, offered = np.zeros((2, shapes * lags + 1, 2))  # by kind, and by cross or own
        marks = np.zeros((1 + lags + shapes + (not is_linear), variables))
        for term in chosen:
            used[term.kind, int(target in term.sources)] += 1
            marks[np.ix_([0, term.lag, 1 + lags + term.shape], list(term.sources))] = 1
        for kind, j in itertools.product(range(shapes * lags), parents):
            offered[kind, int(j == target)] += lag_rules[kind % lags, j] != FORBIDDEN
        for pair in [] if is_linear else itertools.combinations(parents, 2):
            offered[-1, int(target in pair)] += 1
        yield TermSet(chosen, used, offered, marks)


def log_term_prior(used, offered, lags):
    """With the Beta rates integrated out. The arrays are (..., kind, cross or own)."""
    steps = np.arange(1, lags + 1)
    counts = [(1, lag) for lag in steps]
    counts += [(0.25, 4 * lag) for lag in steps] * (used.shape[-2] // lags - 1)
    on, off = np.array([*counts[: used.shape[-2] - 1], (0.5, 2)]).T[..., None]
    return betaln(on + used, off + offered - used).sum(axis=(-2, -1))


def log_evidence(columns, variances, y, weights, power=1.0, held=None):
    """log p(y), with kappa and lambda integrated on a grid.

    With `held`, a column and its variance and a grid of its coefficient, it is for each of those.
    """
    root = np.sqrt(power * weights)
    directions, lengths, _ = np.linalg.svd(root[:, None] * columns * np.sqrt(variances), False)
    column, variance, grid = held or (0 * y, 1.0, np.zeros(1))
    responses = root * (y - grid[:, None] * column)
    along = (responses @ directions) ** 2
    across = (responses**2).sum(axis=1) - along.sum(axis=1)
    precision = np.exp(np.linspace(-2.5, 3.5, 40))[:, None, None]
    kappa = np.exp(np.linspace(-2, 2.6, 16))[:, None]
    spread = 1 + precision * kappa * lengths**2
    fit = np.log(spread).sum(axis=2)[..., None] + precision * (across + (1 / spread) @ along.T)
    total = (
        (0.5 + power * len(y) / 2) * np.log(precision) - fit / 2 - 5 * (np.log(kappa) + 1 / kappa)
    )
    if held:
        total += norm.logpdf(grid, 0, np.sqrt(kappa * variance))
    top = total.max()
    found = top + np.log(np.exp(total - top).sum(axis=(0, 1)) + 1e-300)
    return found if held else found[0]


def log_graph_prior(graphs, knowledge, coupled, hyper, beside=None, direction=None):
    """Of lagged graphs (graph, target, source). Rates and hubs are integrated by Sobol points.

    `beside` is a same-time graph, and `direction` the prior probability of each one-way link.
    """
    count = len(knowledge)
    points = iter(qmc.Sobol(14 + count, seed=0).random(2**14).T)

    def gammas(shapes):
        return np.array([gamma.ppf(next(points), shape) + 1e-300 for shape in shapes])

    plain, close, one_way = map(
        gammas, [(count, *hyper.plain_pair), hyper.coupled_pair, hyper.beside_same_time]
    )
    which = np.searchsorted(np.cumsum(hyper.hub_shape_prior), next(points))
    shape = np.array(hyper.hub_shapes)[which]
    propensity = gammas([shape] * count) / shape
    beside = np.zeros_like(knowledge) if beside is None else beside
    cross, index = np.unique(graphs * ~np.eye(count, dtype=bool), axis=0, return_inverse=True)
    chance = np.ones((len(cross), len(shape)))
    for i, j in zip(*np.tril_indices(count, -1), strict=True):
        if beside[i, j] != beside[j, i]:
            none, along, against, both = one_way
            forward, backward = (along, against) if beside[i, j] else (against, along)
        else:
            none, either, both = close if coupled[i, j] or beside[i, j] else plain
            forward = backward = either / 2
        if direction is not None and not (beside[i, j] or beside[j, i]):
            forward, backward = 2 * direction[i, j] * forward, 2 * direction[j, i] * backward
        mean = (propensity[i] + propensity[j]) / 2
        weights = np.array(
            [[none, backward * propensity[i]], [forward * propensity[j], both * mean]]
        )
        for state in (0, 1):
            weights[state] *= knowledge[i, j] != (FORBIDDEN if state else REQUIRED)
            weights[:, state] *= knowledge[j, i] != (FORBIDDEN if state else REQUIRED)
        chance *= weights[cross[:, i, j], cross[:, j, i]] / weights.sum(axis=(0, 1))
    own = graphs.diagonal(axis1=1, axis2=2)[:, knowledge.diagonal() == 0]
    self_links = gammaln(1 + own.sum(axis=1)) + gammaln(1 + (1 - own).sum(axis=1))
    return np.log(chance.mean(axis=1))[index.ravel()] + self_links


def log_lagged_prior(sets, knowledge, coupled, hyper, lags, **others):
    """For every choice of one set for each target, as an array with an axis for each target."""
    picks = np.indices([len(own) for own in sets]).reshape(len(sets), -1)

    def chosen(field):
        return [
            np.array([field(s) for s in own])[pick] for own, pick in zip(sets, picks, strict=True)
        ]

    used, offered = sum(chosen(lambda s: s.used)), sum(chosen(lambda s: s.offered))
    graphs = np.stack(chosen(lambda s: s.marks[0].astype(np.int8)), axis=1)
    codes = graphs.reshape(len(graphs), -1) @ 2.0 ** np.arange(len(sets) ** 2)
    _, first, index = np.unique(codes, return_index=True, return_inverse=True)
    score = log_graph_prior(graphs[first], knowledge, coupled, hyper, **others)[index]
    return (score + log_term_prior(used, offered, lags)).reshape([len(s) for s in sets])


def regression_of(terms, rows):
    """The columns of an intercept and these terms, and their prior variances."""
    variances = [(CURVED_SD if term.shape else LINEAR_SD) ** 2 for term in terms]
    return np.column_stack([np.ones(rows), *(t.values for t in terms)]), np.array([100, *variances])


def marginals(sets, score):
    """The edge, lag and term probabilities, stacked as (1 + lag + sort, target, source)."""
    chance, axes = np.exp(score - logsumexp(score)), set(range(score.ndim))
    margins = [chance.sum(axis=tuple(axes - {i})) for i in range(len(sets))]
    marks = [np.array([s.marks for s in own]) for own in sets]
    return np.stack([np.tensordot(*both, 1) for both in zip(margins, marks, strict=True)], axis=1)
