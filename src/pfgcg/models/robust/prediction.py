"""The robust model on new rows: its mean given the past, and simulated paths."""

import numpy as np
import xarray as xr
from scipy.special import expit

from pfgcg.data.design import Design, windows
from pfgcg.models.gated.prediction import Step, drawn_mean, drawn_noise, posterior_mean
from pfgcg.models.robust.extras import harmonics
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
    """Drivers and slow terms are not known on new rows, but the past says something of them.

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


def simulator(summary: xr.Dataset, draws: xr.Dataset, rng: np.random.Generator) -> Step:
    """Slow terms keep their last level. Drivers go on from theirs, if the path follows the fit."""
    mean, memory = drawn_mean(summary, draws), draws["driver_memory"].values[:, None]
    reach = np.linalg.inv(np.eye(summary.sizes["target"]) - draws["instant_weight"].values)
    loading, seasons = draws["loading"].values, draws["season_weight"].values
    has_levels = "volatility" not in summary.attrs["without"]
    drivers: list[np.ndarray] = []  # (draw, path, driver), the latest first

    def advance_drivers() -> None:
        push = np.sqrt(1 - memory**2) * rng.standard_normal(drivers[0].shape)
        drivers[:] = [memory * drivers[0] + push, *drivers][: loading.shape[3]]

    def step(past: np.ndarray, phase: float | None = None) -> np.ndarray:
        paths = past.shape[1]
        if not drivers:
            drivers.append(rng.standard_normal((len(memory), paths, memory.shape[2])))
            for _ in range(loading.shape[3]):
                advance_drivers()
            if np.allclose(past[0, 0], summary["last_window"].values, atol=1e-6):
                drivers[:] = np.repeat(
                    draws["driver_end"].values.transpose(2, 0, 1)[:, :, None], paths, 2
                )
        advance_drivers()
        total = mean(past) + np.einsum("ldpk,dikl->dpi", drivers, loading, optimize=True)
        if phase is not None:
            total += harmonics(np.array([phase]), seasons.shape[1]).T @ seasons
        total += (
            _noise_at_levels(draws, rng, paths)
            if has_levels
            else drawn_noise(summary, draws, rng, paths)
        )
        return total @ reach.transpose(0, 2, 1)

    return step


def _noise_at_levels(draws: xr.Dataset, rng: np.random.Generator, paths: int) -> np.ndarray:
    """As in noise.py, but with a fresh level for each row."""
    spread, _, outliers, skew = draws["noise_shape"].values.transpose(2, 0, 1)[:, :, None]
    spread, shape = MOST_SPREAD * expit(spread), (len(spread), paths, spread.shape[2])
    size, usual = np.exp(spread * rng.choice(NODES, shape, p=SHARES) / 2), np.cosh(spread / 4) ** 5
    tame = skew * (size - usual) + size * rng.standard_normal(shape)
    wild = OUTLIER_SCALE * usual * rng.standard_t(2, shape)
    is_wild = rng.random(shape) < MOST_OUTLIERS * expit(outliers)
    return draws["noise_scale"].values[:, None] * np.where(is_wild, wild, tame)
