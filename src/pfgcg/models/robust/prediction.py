"""The robust model on new rows: its mean given the past, and simulated paths."""

import numpy as np
import xarray as xr
from scipy.special import expit

from pfgcg.data.design import Design, windows
from pfgcg.models.gated.prediction import drawn_mean, drawn_noise, posterior_mean
from pfgcg.models.robust.extras import ECHOES, harmonics
from pfgcg.models.robust.noise import MOST_OUTLIERS, MOST_SPREAD, NODES, OUTLIER_SCALE, SHARES

_MOST_ROWS = 5_000  # from which the correction is fitted
_RIDGES = np.geomspace(1e-4, 1e4, 17)  # as multiples of the number of rows


def predict(summary: xr.Dataset, past: np.ndarray, phase: np.ndarray | None) -> np.ndarray:
    """The mean (row, target) given `past` (row, lag, source), passed on by same-time links."""
    centre, seasons = summary["basis_centre"].values, summary["season_weight"].values
    mean = posterior_mean(summary, past) - centre
    if phase is not None:
        mean += harmonics(phase, len(seasons)).T @ seasons
    mean = centre + mean @ summary["instant_reach"].values.T
    if "hidden_weight" not in summary:
        return mean
    hidden = np.tensordot(past, summary["hidden_weight"].values, axes=([1, 2], [0, 2]))
    return mean + hidden + summary["hidden_intercept"].values


def correction(summary: xr.Dataset, design: Design) -> dict[str, tuple]:
    """Drivers, slow terms and echoes are not known on new rows, but the past tells of them.

    This is a ridge regression of what the links leave on the past, with each target's penalty
    chosen by generalised cross-validation.
    """
    rows = design.rows[:: -(-len(design.rows) // _MOST_ROWS)]
    past, phase = (
        windows(design.filled, rows, design.lags),
        None if design.phase is None else design.phase[rows],
    )
    left = np.nan_to_num(design.values[rows] - predict(summary, past, phase))
    spread = np.tile(summary["basis_spread"].values, design.lags)
    x = past.reshape(len(rows), -1) / spread
    centre, offset = x.mean(axis=0), left.mean(axis=0)
    directions, lengths, rotation = np.linalg.svd(x - centre, full_matrices=False)
    along = directions.T @ (left - offset)
    kept = lengths**2 / (lengths**2 + len(rows) * _RIDGES[:, None])
    errors = ((left - offset) ** 2).sum(axis=0) - (2 * kept - kept**2) @ along**2
    freedom = np.maximum(len(rows) - 1 - 1.4 * kept.sum(axis=1), 1e-9)  # 1.4 guards against luck
    ridge = len(rows) * _RIDGES[np.argmin(errors / freedom[:, None] ** 2, axis=0)]
    weights = rotation.T @ (along * lengths[:, None] / (lengths[:, None] ** 2 + ridge))
    by_lag = (weights / spread[:, None]).reshape(design.lags, len(offset), -1).transpose(0, 2, 1)
    return {
        "hidden_weight": (("lag", "target", "source"), by_lag),
        "hidden_intercept": ("target", offset - centre @ weights),
    }


class Simulator:
    """Steps every draw on in time. Slow terms keep their last level.

    Drivers, and a cycle that has no calendar, start at random. Once a path is seen to follow on
    from the fitted rows, they go on from where the fit left them.
    """

    def __init__(self, summary: xr.Dataset, draws: xr.Dataset, rng: np.random.Generator) -> None:
        self._summary, self._draws, self._rng = summary, draws, rng
        self._mean, self._memory = (
            drawn_mean(summary, draws),
            draws["driver_memory"].values[:, None],
        )
        reach = np.linalg.inv(np.eye(summary.sizes["target"]) - draws["instant_weight"].values)
        self._reach = reach.transpose(0, 2, 1)
        self._own_phase = rng.random(draws.sizes["draw"])
        # Both are (delay, draw, path, driver or series), the latest first.
        self._drivers, self._older = np.zeros(0), np.zeros(0)

    def __call__(self, past: np.ndarray, phase: float | None = None) -> np.ndarray:
        summary, draws, paths = self._summary, self._draws, past.shape[1]
        period, centre = summary["own_period"].item(), summary["basis_centre"].values
        if not self._drivers.size:
            shape = draws.sizes["delay"], len(past), paths, draws.sizes["driver"]
            self._drivers, self._older = (
                self._rng.standard_normal(shape),
                np.stack([past[:, :, -1]] * ECHOES),
            )
            for _ in range(shape[0]):
                self._move_drivers()
        if np.allclose(past[0, 0], summary["last_window"].values, atol=1e-6):
            self._drivers[:] = draws["driver_end"].values.transpose(2, 0, 1)[:, :, None]
            self._own_phase[:] = summary["row"].values[-1] / period
        self._move_drivers()
        total = self._mean(past) + np.einsum(
            "ldpk,dikl->dpi", self._drivers, draws["loading"].values, optimize=True
        )
        total += np.einsum("ldpi,dli->dpi", self._older - centre, draws["echo_weight"].values)
        self._older = np.concatenate([past[None, :, :, -1], self._older[:-1]])

        self._own_phase += 1 / period
        if phase is not None or np.isfinite(period):
            phases = self._own_phase if phase is None else np.full(len(past), phase)
            waves = harmonics(phases, draws.sizes["harmonic"])
            total += np.einsum("hd,dhi->di", waves, draws["season_weight"].values)[:, None]
        if "volatility" in summary.attrs["without"]:
            return (total + drawn_noise(summary, draws, self._rng, paths)) @ self._reach
        return (total + _noise_at_levels(draws, self._rng, paths)) @ self._reach

    def _move_drivers(self) -> None:
        push = np.sqrt(1 - self._memory**2) * self._rng.standard_normal(self._drivers.shape[1:])
        self._drivers = np.concatenate(
            [[self._memory * self._drivers[0] + push], self._drivers[:-1]]
        )


def _noise_at_levels(draws: xr.Dataset, rng: np.random.Generator, paths: int) -> np.ndarray:
    """As in noise.py, but with a fresh level for each row."""
    spread, _, outliers, skew = draws["noise_shape"].values.transpose(2, 0, 1)[:, :, None]
    spread, shape = MOST_SPREAD * expit(spread), (len(spread), paths, spread.shape[2])
    size, usual = np.exp(spread * rng.choice(NODES, shape, p=SHARES) / 2), np.cosh(spread / 4) ** 5
    tame = skew * (size - usual) + size * rng.standard_normal(shape)
    wild = OUTLIER_SCALE * usual * rng.standard_t(2, shape)
    is_wild = rng.random(shape) < MOST_OUTLIERS * expit(outliers)
    return draws["noise_scale"].values[:, None] * np.where(is_wild, wild, tame)
