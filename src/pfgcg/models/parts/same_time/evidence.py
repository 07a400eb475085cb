"""The evidence that a pilot's same-time links are links, and not shared shocks.

    link:   y[i] = b y[j] + terms        shock:   y[i] = b (y[j] - j's terms) + terms

Either can be written as the other, by adding b times j's terms to i's. So the evidence is only in
which way needs fewer terms: a link carries its source's past, and a shock does not. From the first
series of the pilot's graph to the last, each link is turned into a shock, and the terms of its two
ends are chosen again. The evidence is the loss in Schwarz's (1978) score

    -(n / 2) log det(covariance of the shocks) - (log n) / 2 for each term

The coefficients are fitted by generalised least squares (Zellner 1962).
"""

import graphlib

import numpy as np

from pfgcg.models.regression.part import coefficients_of
from pfgcg.models.screens.stepwise import choose_stepwise
from pfgcg.models.selection import Look

_ROUNDS = 2  # of the terms given the covariance, and the covariance given the terms
_RIDGE = 1e-3  # in rows. It keeps copies of a column apart


def link_evidence(look: Look) -> np.ndarray:
    """(target, source), symmetric: the log Bayes factor of each likely link, and else NaN."""
    model = _Model(look)
    probability = look.mean("instant_probability")
    links = look.chain.core.same_time.terms > 0
    evidence = np.full(links.shape, np.nan)
    parents = {i: np.flatnonzero(row).tolist() for i, row in enumerate(links)}
    order = list(graphlib.TopologicalSorter(parents).static_order())
    for i in order:
        for j in sorted(parents[i], key=order.index, reverse=True):
            as_link = model.choose_terms(i, j)
            model.turn_into_shock(i, j)
            gain = as_link - model.choose_terms(i, j)
            if probability[i, j] + probability[j, i] > 0.5:
                evidence[i, j] = evidence[j, i] = gain
    return evidence


class _Model:
    """The shocks are `weights` (target, column) times the columns, which begin with the series."""

    def __init__(self, look: Look) -> None:
        plan, core, variables = look.sampler.plan, look.chain.core, look.sampler.plan.variables
        columns, self.rows = core.columns, len(plan.prefit.rows)
        coefficients = coefficients_of(core, np.arange(len(columns.lag)))
        others = np.setdiff1d(np.flatnonzero(coefficients.any(axis=0)), 1 + np.arange(variables))
        used = np.concatenate([1 + np.arange(variables), others])
        x = look.values_of(used)
        self.gram = (x * plan.prefit.row_weights) @ x.T + _RIDGE * np.eye(len(used))
        self.weights = np.eye(variables, len(used)) - coefficients[:, used]
        self.shares_with: list[list[int]] = [[] for _ in range(variables)]

    def turn_into_shock(self, i: int, j: int) -> None:
        """The link from j to i, with no change in the fit."""
        self.weights[i] -= self.weights[i, j] * self.weights[j]
        self.shares_with[i].append(j)

    def choose_terms(self, i: int, j: int) -> float:
        """Choose those of both among the columns that either has, and return the score."""
        variables = len(self.weights)
        offers = variables + np.flatnonzero(self.weights[[i, j], variables:].any(axis=0))
        links = np.setdiff1d(np.flatnonzero(self.weights[i, :variables]), i)
        target = np.repeat([i, i, j], [len(links), len(offers), len(offers)])
        column = np.concatenate([links, offers, offers])
        for _ in range(_ROUNDS):
            precision, is_on = self._precision()[0], self.weights[target, column] != 0
            self.weights[target, column] = 0
            curvature = precision[np.ix_(target, target)] * self.gram[np.ix_(column, column)]
            gradient = (precision[target] @ self.weights * self.gram[column]).sum(axis=1)
            fitted = choose_stepwise(curvature, gradient, is_on, np.log(self.rows), len(links))
            self.weights[target, column] = -fitted
        terms = np.count_nonzero(self.weights[:, variables:])
        return (self.rows * self._precision()[1] - terms * np.log(self.rows)) / 2

    def _precision(self) -> tuple[np.ndarray, float]:
        """Of the shocks, with its log determinant."""
        covariance = self.weights @ self.gram @ self.weights.T / self.rows
        left = np.eye(len(covariance))
        for i, parents in enumerate(self.shares_with):
            if parents:
                among = covariance[np.ix_(parents, parents)]
                left[i, parents] = -np.linalg.solve(among, covariance[parents, i])
        variance = (left @ covariance * left).sum(axis=1)
        return left.T / variance @ left, -np.log(variance).sum()
