"""The gated model written out again from docs/gated.md, without the sampler's kernels."""

import itertools
from collections import namedtuple

import numpy as np
from scipy.special import betaln, gammaln, logsumexp

from pfgcg.data.design import Design
from pfgcg.models import MODELS
from pfgcg.models.base import FORBIDDEN, FREE, REQUIRED
from pfgcg.models.settings import resolve_settings

Term = namedtuple("Term", "sources shape lag kind values")


def sampler_for(values, lags, knowledge=None, lag_rules=None, model="gated", **options):
    """A sampler of unscaled `values`, with all rows fitted."""
    rows, variables = np.arange(lags, len(values)), values.shape[1]
    design = Design(values, lags, rows, rows[:0], np.zeros((1, variables)), np.ones(variables))
    settings = resolve_settings(variables, model=model, lags=lags, **{"burn_in": 200} | options)
    knowledge = np.zeros((variables, variables)) if knowledge is None else knowledge
    return MODELS[model].sampler()(design, settings, np.array(knowledge, np.int8), lag_rules)


def empty_sums(sampler, lags):
    variables = len(sampler.coords["partner"])
    sizes = {"lag": lags, "target": variables, "source": variables}
    sizes |= {axis: len(labels) for axis, labels in sampler.coords.items()}
    return {name: np.zeros([sizes[a] for a in axes]) for name, axes in sampler.summed.items()}


def list_terms(values, lags, linear):
    """Every term that is not zero, and the standardised targets."""
    x = (values - values.mean(axis=0)) / values.std(axis=0)
    shapes, terms = 1 if linear else 4, []
    for j, v in enumerate(x.T):
        q, r = np.linalg.qr(np.column_stack([v**0, v, v**2, np.tanh(2 * v), np.exp(-(v**2))]))
        curves = q * np.sign(np.diag(r)) * np.sqrt(len(v))
        for shape, lag in itertools.product(range(shapes), range(1, lags + 1)):
            if abs(r[1 + shape, 1 + shape]) > 1e-8:
                column = curves[lags - lag : -lag, 1 + shape]
                terms.append(Term({j}, shape, lag, shape * lags + lag - 1, column))
    for j, k in [] if linear else itertools.combinations(range(x.shape[1]), 2):
        terms.append(Term({j, k}, shapes, 1, shapes * lags, (x[:, j] * x[:, k])[lags - 1 : -1]))
    return terms, x[lags:]


def offered_terms(parents, target, groups, barred):
    """How many terms of each group a parent set offers."""
    own = int(target in parents)
    others = len(parents) - own
    offered = np.array(
        [others, own] * (groups // 2 - 1) + [others * (others - 1) // 2, others * own]
    )
    for kind, j in itertools.product(range(groups // 2 - 1), parents):
        offered[2 * kind + (j == target)] -= barred[kind % len(barred), j]
    return offered


def log_graph_prior(graph, knowledge, coupled, pair_counts=None):
    """With the Dirichlet and Beta rates integrated out. `pair_counts` replace the stated ones."""
    counts = np.zeros((2, 7))
    for i, j in np.argwhere(knowledge == FREE):
        if i == j:
            counts[0, 5 + graph[i, j]] += 1
        elif knowledge[j, i] != FREE:
            counts[coupled[i, j], 3 + graph[i, j]] += 1
        elif i < j:
            counts[coupled[i, j], graph[i, j] + graph[j, i]] += 1
    total = -np.log(2) * counts[:, 1].sum()
    n = len(graph)
    counts += [[n, 2, 0.25, n, 1, 1, 1], [2, 2, 0.5, 2, 1, 1, 1]]
    if pair_counts:
        counts[:, :3] += np.subtract(pair_counts, [[n, 2, 0.25], [2, 2, 0.5]])
    for cases in np.split(counts, [3, 5], axis=1):
        total += gammaln(cases).sum() - gammaln(cases.sum(axis=1)).sum()
    return total


def log_evidence(columns, variances, y, weights, prior):
    """log p(y) for each row of `variances`, with log lambda integrated on a grid."""
    root = np.sqrt(weights)
    scaled = root[:, None] * columns * np.sqrt(variances)[:, None, :]
    directions, lengths, _ = np.linalg.svd(scaled, full_matrices=False)
    along = ((root * y) @ directions) ** 2
    across = weights @ y**2 - along.sum(axis=1)
    precision = np.exp(np.linspace(-3, 6, 120))[:, None]
    spread = 1 + precision[..., None] * lengths**2
    fit = np.log(spread).sum(axis=2) + precision * (across + (along / spread).sum(axis=2))
    power = prior.noise_shape + len(y) / 2
    return logsumexp(power * np.log(precision) - prior.noise_rate * precision - fit / 2, axis=0)


def enumerate_posterior(values, lags, linear, sampler, weights, pair_counts=None):
    """The exact edge, lag and term probabilities, stacked as (1 + lag + term, target, source)."""
    terms, targets = list_terms(values, lags, linear)
    knowledge, prior, rules = sampler.knowledge, sampler.inputs.prior, sampler.inputs.lag_rules
    rules = rules if len(rules) else np.zeros((lags, *knowledge.shape))
    variables, groups = len(knowledge), len(prior.slab_of)
    slabs = np.array(list(itertools.product(*prior.slab_levels)))
    tables = []
    for i, known in enumerate(knowledge):
        allowed = [term for term in terms if all(known[j] != FORBIDDEN for j in term.sources)]
        allowed = [t for t in allowed if FORBIDDEN not in rules[t.lag - 1, i, list(t.sources)]]
        table = []
        for mask in itertools.product([False, True], repeat=len(allowed)):
            chosen = list(itertools.compress(allowed, mask))
            parents = set().union(*(term.sources for term in chosen))
            if set(np.flatnonzero(known == REQUIRED)) - parents:
                continue
            if len(parents) > sampler.max_parents:
                continue
            linear_terms = {(t.lag - 1, *t.sources) for t in chosen if t.shape == 0}
            if set(map(tuple, np.argwhere(rules[:, i] == REQUIRED))) - linear_terms:
                continue
            group = np.array([2 * term.kind + (i in term.sources) for term in chosen], int)
            columns = np.column_stack([np.ones(len(targets)), *(term.values for term in chosen)])
            variances = np.insert(slabs[:, prior.slab_of[group]], 0, 100.0, axis=1)
            marks = np.zeros((1 + lags + (1 if linear else 5), variables))
            for term in chosen:
                marks[np.ix_([0, term.lag, 1 + lags + term.shape], list(term.sources))] = 1
            evidence = log_evidence(columns, variances, targets[:, i], weights, prior)
            used, offered = (
                np.bincount(group, minlength=groups),
                offered_terms(parents, i, groups, rules[:, i] == FORBIDDEN),
            )
            table.append((evidence, used, offered, marks))
        tables.append([np.array(field) for field in zip(*table, strict=True)])

    picks = np.indices([len(table[0]) for table in tables]).reshape(variables, -1)
    evidence, used, offered = (
        sum(table[field][pick] for table, pick in zip(tables, picks, strict=True))
        for field in range(3)
    )
    off, on = prior.term_counts.T
    score = logsumexp(evidence, axis=1) + betaln(on + used, off + offered - used).sum(axis=1)
    score -= used @ prior.term_price
    graphs = np.hstack([table[3][pick, 0] for table, pick in zip(tables, picks, strict=True)])
    _, first, which = np.unique(
        graphs @ 2.0 ** np.arange(variables**2), return_index=True, return_inverse=True
    )
    distinct = graphs[first].reshape(-1, variables, variables).astype(int)
    score += np.array(
        [
            log_graph_prior(graph, knowledge, sampler.observed.coupled, pair_counts)
            for graph in distinct
        ]
    )[which]
    chance = np.exp(score - logsumexp(score))
    margins = [np.bincount(pick, chance) for pick in picks]
    return np.stack([np.tensordot(m, t[3], 1) for m, t in zip(margins, tables, strict=True)], 1)
