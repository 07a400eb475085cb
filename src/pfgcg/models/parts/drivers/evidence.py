"""How well a VAR with some hidden drivers explains a pilot's data.

    y[t] = A x[t] + loading (f[t - L], ..., f[t]) + e[t],      e[t] ~ Normal(0, R / w[t])

R is unrestricted, so a driver gains nothing from what series share within a step. The evidence is
Schwarz's (1978) score: the greatest log likelihood, with the paths f integrated out, less
(log n) / 2 for each term, loading and autocorrelation.

It is climbed by ECME (Liu and Rubin 1994). The paths' precision is banded, so the likelihood is an
exact quadratic in A, whose terms are chosen stepwise. The rest is fitted to a few draws of f.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import cholesky_banded
from scipy.linalg.lapack import dtbtrs

from pfgcg.models.regression.part import coefficients_of
from pfgcg.models.screens.stepwise import choose_stepwise
from pfgcg.models.selection import Look

# Terms are dear at first, or the false links that stand in for a driver would keep its place.
_PRICES = (12, 8, 5, 3, 2, *[1] * 12)
_LOADING_PRICE = 2  # in terms: draws of the paths make a loading look surer than it is
_STRIDE = 1.8  # EM's steps are short, and can be almost doubled (Salakhutdinov and Roweis 2003)
_DRAWS = 4  # of the paths, each with its mirror image
_NEW_TERMS = 3  # for each target, that a round tries beside those in use
_RIDGE = 1e-3  # in rows. It keeps copies of a column apart


class Fitted(NamedTuple):
    """The model at one stage of the climb."""

    coefficients: np.ndarray  # A: (target, column)
    covariance: np.ndarray  # R
    loadings: np.ndarray  # (target, delay, driver), the longest delay first
    autocorrelation: np.ndarray  # (driver,)
    paths: np.ndarray  # (time, driver): their means
    evidence: float = -np.inf


class DriverModel:
    """Of some targets, with any linear term and any other that the pilot has in use.

    Forbidden links are among them. Else a driver would copy a source, and carry its link after all.
    """

    def __init__(self, look: Look, targets: np.ndarray) -> None:
        plan, core = look.sampler.plan, look.chain.core
        columns, prefit = core.columns, plan.prefit
        drawn = coefficients_of(core, np.arange(len(columns.lag)))[targets]
        is_linear = (columns.source >= 0) & (columns.sort == 0) & (columns.lag > 0)
        is_allowed = (drawn != 0) | is_linear
        used = np.flatnonzero(is_allowed.any(axis=0))
        self.is_allowed, self.sources = is_allowed[:, used], columns.source[used]
        self.x, self.y = look.values_of(used), look.values_of(1 + targets)
        self.weights, self.times, self.lags = prefit.row_weights, plan.times, plan.lags
        self.first_times = np.searchsorted(plan.times, prefit.rows) - plan.lags
        self.gram = self.x * self.weights @ self.x.T + _RIDGE * np.eye(len(used))
        self.by_time = np.zeros((len(used), len(plan.times) - plan.lags))
        self.by_time[:, self.first_times] = self.x * self.weights
        self.goes_on = (np.diff(plan.times) == 1) & ~np.isin(plan.times[1:], plan.design.starts)
        self.memory_range = np.tanh(plan.hyper.driver_z_range)
        self.price = np.log(len(self.weights))
        left = self.y - drawn[:, used] @ self.x
        loadings, paths = np.zeros((len(targets), plan.lags + 1, 0)), np.zeros((len(plan.times), 0))
        self.start = Fitted(drawn[:, used], self._covariance(left), loadings, np.zeros(0), paths)

    def without_drivers(self) -> Fitted:
        """The best such model, from the pilot's terms or from fewer."""
        climbs = [self.climb(self.start, prices) for prices in [(1,) * 3, (12, 5, 2, 1, 1)]]
        return max(climbs, key=lambda fitted: fitted.evidence)

    def climb(self, fitted: Fitted, prices: tuple[int, ...] = _PRICES) -> Fitted:
        """The best model of as many rounds as there are factors on the price of a term."""
        found = []
        for turn, factor in enumerate(prices):
            fitted, draws = self._choose_terms(fitted, factor * self.price)
            found.append(fitted)
            fitted = self._fit_drivers(fitted, draws, _STRIDE if turn > 1 else 1)
        return max(found, key=lambda fitted: fitted.evidence)

    def _choose_terms(self, fitted: Fitted, price: float) -> tuple[Fitted, np.ndarray]:
        """Also returns draws (draw, time, driver) of the paths, given the new terms."""
        precision = np.linalg.inv(fitted.covariance)
        loadings = fitted.loadings.reshape(len(self.y), -1)
        target, column = np.nonzero(self._candidates(fitted, precision))
        reach, precise = precision @ loadings, precision @ self.y * self.weights
        factor, log_prior_determinant = self._path_factor(fitted, loadings.T @ reach)
        # The paths' natural parameters that each term brings, and then those that y does.
        natural, weighted = np.zeros((len(column) + 1, *fitted.paths.shape)), self.by_time[column]
        for place in np.flatnonzero(loadings.any(axis=0)):
            first, driver = divmod(place, fitted.paths.shape[1])
            own = natural[:, first : first + weighted.shape[1], driver]
            own[:-1] += reach[target, place, None] * weighted
            own[-1, self.first_times] += loadings[:, place] @ precise
        whitened = _solve(factor, natural.reshape(len(natural), -1).T, "N")
        through_paths = whitened.T @ whitened

        gram = self.gram[np.ix_(column, column)]
        curvature = precision[np.ix_(target, target)] * gram - through_paths[:-1, :-1]
        gradient = (precise @ self.x.T)[target, column] - through_paths[-1, :-1]
        is_on = fitted.coefficients[target, column] != 0
        chosen = choose_stepwise(curvature, gradient, is_on, price)
        coefficients = np.zeros_like(fitted.coefficients)
        coefficients[target, column] = chosen

        squares = np.sum(precise * self.y) - through_paths[-1, -1] - gradient @ chosen
        volume = len(self.weights) * np.linalg.slogdet(precision)[1] + log_prior_determinant
        count = sum(map(np.count_nonzero, (chosen, loadings, fitted.autocorrelation)))
        evidence = (volume - squares - self.price * count) / 2 - np.log(factor[0]).sum()
        noise = np.random.default_rng(0).standard_normal((len(whitened), _DRAWS))
        centre = whitened @ np.append(-chosen, 1)
        draws = _solve(factor, centre[:, None] + np.hstack([noise, -noise]), "T")
        draws = draws.T.reshape(2 * _DRAWS, *fitted.paths.shape)
        found = {"coefficients": coefficients, "paths": draws.mean(axis=0), "evidence": evidence}
        return fitted._replace(**found), draws

    def _candidates(self, fitted: Fitted, precision: np.ndarray) -> np.ndarray:
        """(target, column): the terms in use, the pilot's, and those that the errors favour."""
        pushes = (
            fitted.loadings.reshape(len(self.y), -1) @ fitted.paths.ravel()[self._cells(fitted)].T
        )
        errors = precision @ (self.y - fitted.coefficients @ self.x - pushes) * self.weights
        size = np.outer(precision.diagonal(), self.gram.diagonal())
        is_known = (fitted.coefficients != 0) | (self.start.coefficients != 0)
        score = (errors @ self.x.T) ** 2 / size * (self.is_allowed & ~is_known)
        least = np.sort(score, axis=None)[::-1][min(_NEW_TERMS * len(score), score.size - 1)]
        return is_known | (score > least)

    def _cells(self, fitted: Fitted) -> np.ndarray:
        """(row, loading): where in the flattened paths each loading's value lies."""
        count = len(fitted.autocorrelation)
        return self.first_times[:, None] * count + np.arange((self.lags + 1) * count)

    def _path_factor(self, fitted: Fitted, information: np.ndarray) -> tuple[np.ndarray, float]:
        """The banded Cholesky factor of the paths' precision, and the prior's log determinant."""
        count, cells = len(fitted.autocorrelation), self._cells(fitted)
        if not count:
            return np.ones((1, 0)), 0.0
        rho = np.append(False, self.goes_on)[:, None] * fitted.autocorrelation
        step = (1 / (1 - rho**2)).ravel()
        band = np.zeros((len(information), len(step)))
        band[0] = step
        band[0, :-count] += (rho.ravel() ** 2 * step)[count:]
        band[count, :-count] = -(rho.ravel() * step)[count:]
        for later, earlier in zip(*np.tril_indices(len(information)), strict=True):
            band[later - earlier, cells[:, earlier]] += self.weights * information[later, earlier]
        return cholesky_banded(band, lower=True), float(np.log(step).sum())

    def _fit_drivers(self, fitted: Fitted, draws: np.ndarray, stride: float) -> Fitted:
        """The loadings, R and the autocorrelations that suit these draws of the paths."""
        left = self.y - fitted.coefficients @ self.x
        if not draws.size:
            return fitted._replace(covariance=self._covariance(left))
        size = np.sqrt(np.mean(draws**2, axis=(0, 1)))
        draws = draws / size
        lagged = draws.reshape(len(draws), -1)[:, self._cells(fitted)]
        gram = np.mean(lagged.mT * self.weights @ lagged, axis=0)
        precision = np.linalg.inv(fitted.covariance)
        gradient = precision @ (left * self.weights) @ lagged.mean(axis=0)
        curvature, is_on = np.kron(precision, gram), fitted.loadings.ravel() != 0
        chosen = choose_stepwise(curvature, gradient.ravel(), is_on, _LOADING_PRICE * self.price)
        loadings = chosen.reshape(gradient.shape)
        rho = np.mean((draws[:, 1:] * draws[:, :-1])[:, self.goes_on], axis=(0, 1))
        further = (stride - 1) * (is_on & (chosen != 0)) * (chosen - fitted.loadings.ravel())
        rho += (stride - 1) * (rho - fitted.autocorrelation)
        return fitted._replace(
            loadings=(chosen + further).reshape(fitted.loadings.shape),
            covariance=self._covariance(left - loadings @ lagged.mT).mean(axis=0),
            autocorrelation=rho.clip(*self.memory_range),
            paths=fitted.paths / size,
        )

    def _covariance(self, errors: np.ndarray) -> np.ndarray:
        total = errors * self.weights @ errors.mT + _RIDGE * np.eye(len(self.y))
        return total / len(self.weights)


def _solve(factor: np.ndarray, values: np.ndarray, transposed: str) -> np.ndarray:
    return dtbtrs(factor, values, uplo="L", trans=transposed)[0] if values.size else values
