"""The one way from a posterior to new rows. It runs the equations that the model's parts state.

A row is expected to be impact (terms + loading s). Once it is seen, Kalman's filter corrects the
hidden states s, and a gap takes what the row's other series say of it. Run without noise, that
gives predictions. Run with noise, the same correction turns each simulated path into a draw given
the rows so far (Durbin and Koopman 2002).
"""

from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg.data.design import in_chunks
from pfgcg.errors import InputError
from pfgcg.inference import older_formats
from pfgcg.inference.units import in_design_units
from pfgcg.models import MODELS
from pfgcg.models.equations import Equations, Rows, opposed_normals
from pfgcg.models.parts.groups.view import of_group

_ONE_RECORDING = np.zeros(1, int)


class Belief(NamedTuple):
    """Of the hidden states at one row."""

    mean: np.ndarray  # (draw, path, state). In a simulation each path has a draw of them
    covariance: np.ndarray  # (draw, state, state)


class System:
    """The equations of one group, with all hidden states in one vector.

    Attributes:
        shocks: (draw, target, source): what one SD of each source's shock adds to the equations.
    """

    def __init__(self, equations: Equations) -> None:
        self.equations, hidden, sd = equations, equations.hidden, equations.shock_sd
        count, variables = sd.shape
        self._transition = _block_diagonal([own.transition for own in hidden], count)
        self._step = _block_diagonal([own.step for own in hidden], count)
        self._step_covariance = self._step @ self._step.mT
        start = _block_diagonal([own.start for own in hidden], count)
        self.start = Belief(np.zeros((count, 1, start.shape[1])), start)
        loadings = [
            np.broadcast_to(own.loading, (*sd.shape, own.start.shape[-1])) for own in hidden
        ]
        self._loading = equations.impact @ np.concatenate([np.zeros((*sd.shape, 0)), *loadings], 2)
        self.shocks = sd[:, :, None] * np.eye(variables)
        if (order := equations.shock_order) is not None:
            places, ordered = np.argsort(order), equations.correlation[:, order][:, :, order]
            factor = np.linalg.cholesky(ordered + 1e-6 * np.eye(variables))
            self.shocks = sd[:, :, None] * factor[:, places][:, :, places]
        self._weights = lru_cache(maxsize=max(2000 // count, 2))(self._weights_of)

    def mean(self, past: np.ndarray, rows: Rows) -> np.ndarray:
        """(draw, case, target), without the hidden states, from (draw, case, lag, source)."""
        total = sum(term(past, rows) for term in self.equations.terms)
        return total @ self.equations.impact.mT

    def move_on(
        self, belief: Belief, rng: np.random.Generator | None = None
    ) -> tuple[Belief, np.ndarray]:
        """The next row's belief, and what its states add to that row. With `rng`, so does noise."""
        mean = belief.mean @ self._transition.mT
        covariance = self._transition @ belief.covariance @ self._transition.mT
        added = np.zeros(1)
        if rng is not None:
            mean += opposed_normals(rng, (*mean.shape[:2], self._step.shape[2])) @ self._step.mT
            added = (
                self.equations.noise(rng, (*mean.shape[:2], self.shocks.shape[1])) @ self._mixing
            )
        return Belief(mean, covariance + self._step_covariance), added + mean @ self._loading.mT

    def observe(
        self, belief: Belief, expected: np.ndarray, observed: np.ndarray
    ) -> tuple[Belief, np.ndarray]:
        """The belief given a row (target,) with NaN for gaps, and that row with its gaps filled."""
        is_seen = ~np.isnan(observed)
        precision, weights, information = self._weights(is_seen.tobytes())
        error = np.where(is_seen, observed - expected, 0.0)
        spread = np.eye(len(information[0])) + belief.covariance @ information
        covariance = np.linalg.solve(spread, belief.covariance)
        change = error @ weights @ covariance
        if is_seen.all():
            return Belief(belief.mean + change, covariance), np.broadcast_to(
                observed, expected.shape
            )
        explained = change @ self._loading.mT
        filled = expected + explained + (error - explained) @ precision @ self._covariance
        return Belief(belief.mean + change, covariance), np.where(is_seen, observed, filled)

    @cached_property
    def _mixing(self) -> np.ndarray:
        """From independent shocks to what they add to the row. The root favours no order."""
        sd, root = self.equations.shock_sd, symmetric_root(self.equations.correlation)
        return (self.equations.impact @ (sd[:, :, None] * root / sd[:, None])).mT

    @cached_property
    def _covariance(self) -> np.ndarray:
        reach = self.equations.impact * self.equations.shock_sd[:, None]
        return reach @ self.equations.correlation @ reach.mT

    def _weights_of(self, is_seen: bytes) -> tuple[np.ndarray, ...]:
        """The precision of the series that are seen, and what they tell of the states."""
        seen, precision = (
            np.flatnonzero(np.frombuffer(is_seen, bool)),
            np.zeros_like(self._covariance),
        )
        block = slice(None), seen[:, None], seen
        precision[block] = np.linalg.inv(self._covariance[block] * (1 + 1e-6 * np.eye(len(seen))))
        weights = precision @ self._loading
        return precision, weights, self._loading.mT @ weights


class Forward:
    """A posterior's equations, in the design's units.

    Args:
        summary: The posterior's.
        draws: From `some_draws`. Without them, the posterior means serve as the only draw.
        is_placed: Whether `Rows.number` goes on from the fitted rows.
    """

    def __init__(
        self, summary: xr.Dataset, draws: xr.Dataset | None = None, is_placed: bool = True
    ) -> None:
        self._summary, self._draws, self._is_placed = summary, draws, is_placed
        self._systems: dict[int, System] = {}
        self.lags = summary.sizes["lag"]

    def system(self, group: int) -> System:
        """That of a group, by its number, or for -1 that which the groups share."""
        if group not in self._systems:
            name = None if group < 0 else self._summary["group"].values[group]
            summary, draws = of_group(self._summary, self._draws, name)
            sampler, arrays = MODELS[summary.attrs["model"]].sampler(), {}
            if draws is not None:
                arrays = {
                    str(k): v.values[0]
                    for k, v in in_design_units(draws, summary).data_vars.items()
                }
            summary = older_formats.for_equations(in_design_units(summary, summary), draws is None)
            if draws is None:
                mean = older_formats.completed(sampler.mean_draw(summary))
                arrays = {k: np.asarray(v)[None] for k, v in mean.items()}
            self._systems[group] = System(sampler.equations(summary, arrays, self._is_placed))
        return self._systems[group]

    def one_step(
        self,
        values: np.ndarray,
        rows: Rows,
        starts: np.ndarray = _ONE_RECORDING,
        centres: np.ndarray | None = None,
    ) -> tuple[np.ndarray, np.ndarray, Belief]:
        """Predict each row from the rows before it.

        Args:
            values: (row, variable), with NaN for gaps.
            rows: What else is known of them.
            starts: The rows at which a recording begins. Before it, its first row is repeated.
            centres: (row, variable): taken from a row and from its past, and added back.

        Returns:
            The predictions (draw, row, target), NaN where the past is too short; the values with
            their gaps filled; and the belief after the last row.
        """
        system, every = self.system(rows.group[0]), np.arange(len(values))
        belief, lags = system.start, np.arange(1, system.equations.memory + 1)
        first = starts[np.searchsorted(starts, every, "right") - 1]
        centres = np.broadcast_to(0.0 if centres is None else centres, values.shape)
        filled = pd.DataFrame(values).groupby(first).ffill().to_numpy()
        filled = np.tile(np.where(np.isnan(filled), centres, filled), (len(belief.mean), 1, 1))
        predicted = np.full(filled.shape, np.nan)

        def window(some: np.ndarray) -> np.ndarray:
            return np.maximum(some[:, None] - lags, first[some, None])

        def predict(some: np.ndarray) -> None:
            past = filled[:, window(some)] - centres[some, None]
            mean = self.system(rows.group[some[0]]).mean(past, rows.at(some))
            predicted[:, some] = mean + centres[some]

        wanted, has_gap = every[every - first >= self.lags], np.isnan(values).any(axis=1)
        for group in np.unique(rows.group[wanted]):
            cells = 4 * filled[:, :1].size * len(lags)
            for some in in_chunks(wanted[rows.group[wanted] == group], cells):
                predict(some)
        # Only hidden states and gaps make a row depend on the predictions before it.
        after_gap = np.convolve(has_gap, [0, *lags])[: len(values)] > 0
        for row in wanted if belief.mean.size else wanted[(has_gap | after_gap)[wanted]]:
            system = self.system(rows.group[row])
            if after_gap[row]:
                predict(every[row : row + 1])
            belief, added = system.move_on(
                system.start if row - first[row] == self.lags else belief
            )
            predicted[:, row : row + 1] += added
            belief, seen = system.observe(belief, predicted[:, row : row + 1], values[row])
            filled[:, row : row + 1] = seen
        return predicted, filled, belief


def some_draws(
    summary: xr.Dataset, draws: xr.Dataset | None, purpose: str, most: int
) -> xr.Dataset:
    """At most `most` draws of all chains, as if they were of one."""
    if draws is None:
        raise InputError(f"{purpose} need the draws. Fit with keep='draws'.")
    older_formats.check_draws(summary, draws, purpose)
    count = draws.sizes["chain"] * draws.sizes["draw"]
    chain, draw = np.divmod(np.arange(0, count, -(-count // most)), draws.sizes["draw"])
    picked = draws.drop_vars(["chain", "draw"]).isel(
        chain=xr.Variable("draw", chain), draw=xr.Variable("draw", draw)
    )
    return picked.expand_dims("chain")


def symmetric_root(covariance: np.ndarray) -> np.ndarray:
    """Of each matrix in a stack."""
    variances, directions = np.linalg.eigh(covariance)
    return directions * np.sqrt(variances.clip(0))[:, None] @ directions.mT


def _block_diagonal(blocks: list[np.ndarray], count: int) -> np.ndarray:
    ends = np.cumsum([(0, 0), *(block.shape[-2:] for block in blocks)], axis=0)
    whole = np.zeros((count, *ends[-1]))
    for block, (top, left), (bottom, right) in zip(blocks, ends, ends[1:], strict=False):
        whole[:, top:bottom, left:right] = block
    return whole
