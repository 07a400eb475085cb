"""The centres of many short recordings.

A short recording's own mean holds its future noise, so centring by it biases every effect
(Nickell 1981). Instead, a sparse linear VAR with a random mean m for each recording is fitted:

    x[t] - m = A (x[past] - m) + noise        m ~ Normal        first rows - d m ~ Normal

and one draw of m from that fit is the centre. Unlike any estimate of m, a draw leaves rows that
are distributed as the VAR itself. The draw's own seed is fixed, so it depends on the data alone.
For each variable, d is 1 if the recordings start in their steady state.
"""

from typing import NamedTuple

import numpy as np

PANEL_NOTE = (
    "The recordings are many and short, so their own means would bias the links. Each is centred "
    "by a draw from a model with random means. The effects' intervals leave that doubt out."
)
_LINK_ODDS = 0.1
_START_SD = 0.15  # of d about 1


class _Fit(NamedTuple):
    slopes: np.ndarray  # A, as (target, lag and source)
    noise: np.ndarray
    mean: np.ndarray  # of m
    spread: np.ndarray
    reached: np.ndarray  # d
    first_mean: np.ndarray
    first_spread: np.ndarray


def is_panel(recordings: int, rows: int) -> bool:
    """Whether the bias of centring, about 1 / T, passes the error, about 1 / sqrt(rows)."""
    return recordings >= 10 and recordings**2 > rows


def draw_centres(windows: np.ndarray, owner: np.ndarray, first: np.ndarray) -> np.ndarray:
    """Draw m (recording, variable), for series of about unit size.

    `windows` is (row, lag from 0, variable), and `owner` is each row's recording. `first` is each
    recording's mean over the rows that are in no window at lag 0.
    """
    rng, (rows, width, variables) = np.random.default_rng(0), windows.shape
    flat, counts = windows.reshape(rows, -1), np.bincount(owner, minlength=len(first))
    sums = np.column_stack([np.bincount(owner, column, len(first)) for column in flat.T])
    products = flat.T @ flat

    def draw(fit: _Fit) -> np.ndarray:
        """Each of a recording's rows observes (I - the sum of A over lags) m, with the noise."""
        to_innovation = np.hstack([np.eye(variables), -fit.slopes])
        level_effect = to_innovation.reshape(variables, width, variables).sum(axis=1)
        by_rows, by_prior = np.linalg.solve(fit.noise, level_effect), np.linalg.inv(fit.spread)
        by_first = np.linalg.inv(fit.first_spread) * fit.reached
        shift = sums @ (to_innovation.T @ by_rows) + fit.mean @ by_prior
        shift += (first - fit.first_mean) @ by_first
        always, each_row = by_prior + fit.reached[:, None] * by_first, level_effect.T @ by_rows
        # One basis makes both diagonal, whatever the number of rows.
        whiten = np.linalg.inv(np.linalg.cholesky(always))
        gains, turn = np.linalg.eigh(whiten @ each_row @ whiten.T)
        basis, precision = whiten.T @ turn, 1 + np.outer(counts, gains.clip(0))
        whitened = rng.standard_normal(first.shape) @ turn
        return (shift @ basis / precision + whitened / np.sqrt(precision)) @ basis.T

    def update(slopes: np.ndarray, noise: np.ndarray, centres: np.ndarray) -> _Fit:
        tiled = np.tile(centres, width)
        cross = (sums - counts[:, None] * tiled / 2).T @ tiled
        moments = products - cross - cross.T
        _draw_slopes(
            slopes,
            moments[variables:, variables:],
            moments[:variables, variables:],
            noise,
            odds,
            rng,
        )
        to_innovation = np.hstack([np.eye(variables), -slopes])
        m, x = centres - centres.mean(axis=0), first - first.mean(axis=0)
        pseudo = (x - m).var(axis=0) / _START_SD**2 + 1e-9
        reached = ((m * x).sum(axis=0) + pseudo) / ((m * m).sum(axis=0) + pseudo)
        noise = _shrunk(to_innovation @ moments @ to_innovation.T, rows)
        start = _normal(first - reached * centres)
        return _Fit(slopes.copy(), noise, *_normal(centres), reached, *start)

    centres = (sums[:, :variables] + first) / (counts[:, None] + 1)
    slopes, noise = np.zeros((variables, (width - 1) * variables)), np.ones(variables)
    odds = np.where(np.eye(variables, slopes.shape[1]) > 0, np.inf, np.log(_LINK_ODDS))
    # Longer recordings tell more of m, so the chain forgets sooner.
    sweeps = int(np.clip(1200 * len(first) / rows, 30, 400))
    for stage in ("burn-in", "choosing links", "estimating"):
        on, totals = np.zeros(slopes.shape), [np.zeros(())] * len(_Fit._fields)
        for _ in range(sweeps):
            fit = update(slopes, noise, centres)
            noise, centres = fit.noise.diagonal(), draw(fit)
            on, totals = on + (slopes != 0), list(map(np.add, totals, fit))
        if stage == "choosing links":
            # A doubtful link in the last draw would come back from the centred rows as a sure one.
            odds = np.where(on > 0.5 * sweeps, np.inf, -np.inf)
    return draw(_Fit(*(total / sweeps for total in totals)))


def _draw_slopes(
    slopes: np.ndarray,
    xx: np.ndarray,
    yx: np.ndarray,
    noise: np.ndarray,
    odds: np.ndarray,
    rng: np.random.Generator,
) -> None:
    """One Gibbs pass for all targets at once. A slope is 0, or else Normal(0, 1/4)."""
    chance, normal = rng.logistic(size=slopes.shape), rng.standard_normal(slopes.shape)
    for j in np.flatnonzero((odds > -np.inf).any(axis=0) | slopes.any(axis=0)):
        slopes[:, j] = 0
        precision = xx[j, j] / noise + 4
        mean = (yx[:, j] - slopes @ xx[j]) / noise / precision
        evidence = (mean**2 * precision - np.log(precision / 4)) / 2
        on = odds[:, j] + evidence > chance[:, j]
        slopes[:, j] = on * (mean + normal[:, j] / np.sqrt(precision))


def _normal(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    mean = values.mean(axis=0)
    return mean, _shrunk((values - mean).T @ (values - mean), len(values))


def _shrunk(products: np.ndarray, rows: int) -> np.ndarray:
    """A covariance, shrunk towards its diagonal as far as the correlations are noise."""
    variance = products.diagonal() / rows + 1e-4
    squares = (products / rows) ** 2 / np.outer(variance, variance)
    apart = squares[~np.eye(len(variance), dtype=bool)]
    share = np.clip(((1 - apart) ** 2).sum() / rows / (apart.sum() + 1e-12), 1e-6, 1)
    covariance = (1 - share) * products / rows
    np.fill_diagonal(covariance, variance)
    return covariance
