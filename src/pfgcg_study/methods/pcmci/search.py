"""PCMCI and PCMCI+ (Runge et al. 2019, Runge 2020), run by tigramite with partial correlation."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg.lapack import dpotrf
from scipy.special import stdtr
from tigramite.data_processing import DataFrame
from tigramite.independence_tests.parcorr import ParCorr
from tigramite.pcmci import PCMCI

from pfgcg.data.design import Design, windows
from pfgcg_study._util.p_values import rejected
from pfgcg_study.methods._runs import place_in_run
from pfgcg_study.problem import CannotFit, Estimate, Links

Node = tuple[int, int]  # a variable and its time, 0 or negative

# Below this share of a regressor's spread left unexplained, the covariances lose too many digits.
SMALLEST_PIVOT = 1e-4
FEWEST_ROWS = 10
FDR = 0.05  # of PCMCI's graph. PCMCI+ keeps the links that pass at pc_alpha.


class CovarianceParCorr(ParCorr):
    """tigramite's ParCorr test, answered from one correlation matrix of all lagged variables.

    Every test of a run uses the same rows, so the thousands of regressions that ParCorr would
    fit are Cholesky factors of small blocks of that matrix. Degenerate blocks go to ParCorr.
    """

    def __init__(self, history: np.ndarray) -> None:
        """`history` is (row, time back from 0 to twice the lags, variable)."""
        super().__init__()
        self.variables = history.shape[2]
        self.columns = history.reshape(len(history), -1).T
        with np.errstate(invalid="ignore", divide="ignore"):
            self.correlation = np.corrcoef(self.columns)

    def run_test(
        self,
        X: Sequence[Node],
        Y: Sequence[Node],
        Z: Sequence[Node] | None = None,
        tau_max: int = 0,
        cut_off: str = "2xtau_max",
        alpha_or_thres: float | None = None,
    ) -> tuple[Any, ...]:
        given = [node for node in dict.fromkeys(Z or ()) if node not in (*X, *Y)]
        index = [variable - time * self.variables for variable, time in (*given, *X, *Y)]
        factor, failed = dpotrf(self.correlation[np.ix_(index, index)], lower=True)
        if not failed and factor.diagonal().min() > SMALLEST_PIVOT:
            # The last row holds y's residual, given Z, along x's residual and across it.
            value = factor[-1, -2] / np.hypot(factor[-1, -2], factor[-1, -1])
        else:
            roles = np.array([0, 1] + [2] * len(given))
            value = self.get_dependence_measure(self.columns[index[-2:] + index[:-2]], roles)
        freedom = self.columns.shape[1] - len(index)
        if freedom < 1 or np.isnan(value):
            value, p_value = 0.0, 1.0  # nothing is left to test with
        else:
            p_value = 2 * stdtr(freedom, -abs(value) * (freedom / max(1 - value**2, 1e-300)) ** 0.5)
        if alpha_or_thres is None:
            return value, p_value
        return value, p_value, p_value <= alpha_or_thres


def discover(
    values: np.ndarray, test: ParCorr, lags: int, *, plus: bool, pc_alpha: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Test statistics, p-values and tigramite's marks of links: (lag from 0, target, source)."""
    search = PCMCI(DataFrame(values), test, verbosity=0)
    if plus:
        found = search.run_pcmciplus(tau_min=0, tau_max=lags, pc_alpha=pc_alpha)
    else:
        found = search.run_pcmci(tau_min=1, tau_max=lags, pc_alpha=pc_alpha, fdr_method="none")
    # tigramite's arrays are (source, target, lag).
    statistic, p_value, marks = (found[name].T for name in ("val_matrix", "p_matrix", "graph"))
    if plus:  # A link that was dropped is never kept, at any rate.
        return statistic, np.where(marks == "", 1, p_value), marks
    marks[1:] = np.where(rejected(p_value[1:], FDR), "-->", "")
    return statistic, p_value, marks


def least_of(p_values: np.ndarray) -> np.ndarray:
    """The p-value of any of the tests along the first axis, by Bonferroni's bound."""
    return np.minimum(len(p_values) * p_values.min(axis=0), 1)


def forecast_from_parents(design: Design, links: np.ndarray) -> np.ndarray:
    """PCMCI has no forecast of its own: regress each target on the parents that it was given."""
    rows = design.complete(design.rows)
    past = windows(design.values, rows, design.lags)
    later = windows(design.filled, design.held_out_rows, design.lags)
    forecast = np.empty((len(later), design.values.shape[1]))
    for target, parents in enumerate(links.swapaxes(0, 1)):
        regressors = np.column_stack([np.ones(len(rows)), past[:, parents]])
        weights = np.linalg.lstsq(regressors, design.values[rows, target])[0]
        forecast[:, target] = weights[0] + later[:, parents] @ weights[1:]
    return forecast


def fit_pcmci(design: Design, *, plus: bool, pc_alpha: float, at_rate: bool = True) -> Estimate:
    """Only `at_rate` does it give p-values, by which links are then kept in place of its graph."""
    # A test conditions on the source's own parents too, so it reaches back twice the lags.
    rows = design.complete(design.rows)
    rows = rows[place_in_run(rows) >= design.lags]
    if len(rows) < FEWEST_ROWS:
        raise CannotFit(f"too few rows: {len(rows)} with {2 * design.lags} complete rows before")
    test = CovarianceParCorr(windows(design.values, rows + 1, 2 * design.lags + 1))
    # tigramite takes only the shape of these values: every number it sees comes from `test`.
    found = discover(design.filled, test, design.lags, plus=plus, pc_alpha=pc_alpha)
    strength, p_value, marks = np.abs(found[0]), *found[1:]
    links = marks == "-->"
    lagged = Estimate(
        score=strength[1:].max(0),
        forecast=forecast_from_parents(design, links[1:]),
        graph=links[1:].max(0),
        lag_score=strength[1:],
        p_value=least_of(p_value[1:]) if at_rate else None,
    )
    if not plus:
        return lagged
    # A same-time link that it cannot orient ranks both ways, but is kept only as a pair.
    strength[0, marks[0] == "<--"] = 0
    link = Links(strength.max(0), links.max(0))
    if not at_rate:
        return replace(lagged, link=link, pair=Links(graph=(marks != "").any(axis=0)))
    return replace(
        lagged,
        link=link._replace(p_value=least_of(np.where(links, p_value, 1))),
        pair=Links(p_value=least_of(np.concatenate([p_value, p_value[1:].swapaxes(1, 2)]))),
    )
