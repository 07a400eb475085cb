"""GVAR (Marcinkevics and Vogt 2021): a VAR whose matrices are functions of the lagged values.

x[t] = sum over lags l of C_l(x[t - l]) x[t - l],   each C_l a ReLU network

loss = MSE + sparsity * mean over t and pairs of (|C|_1 + |C|_2) / 2, norms across lags
           + smoothness * |C(t + 1) - C(t)|_2 over the whole batch
"""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from pfgcg.data.design import Design, windows
from pfgcg_study.methods._networks import Adam, Layers, as_tensor, find_device, refuse_diverged
from pfgcg_study.methods.gvar.reversal import stable_graph
from pfgcg_study.problem import CannotFit, Estimate

TINY = 1e-20


@dataclass(frozen=True)
class Training:
    sparsity: float
    smoothness: float
    epochs: int
    learning_rate: float
    batch_size: int = 64
    width: int = 50
    device: str = "cpu"


class Network:
    """One network a lag. Inputs are (lag, row, source); matrices are (lag, row, target, source)."""

    def __init__(
        self, lags: int, variables: int, width: int, rng: np.random.Generator, device: torch.device
    ) -> None:
        self.first = Layers(lags, variables, width, rng, device)
        self.second = Layers(lags, width, width, rng, device)
        self.last = Layers(lags, width, variables**2, rng, device)
        self.parameters = self.first.parameters + self.second.parameters + self.last.parameters

    def features(self, past: Tensor) -> Tensor:
        return self.second(self.first(past).relu()).relu()

    def matrices(self, features: Tensor) -> Tensor:
        variables = self.first.weight.shape[1]
        return self.last(features).unflatten(2, (variables, variables))


def forecast(matrices: Tensor, past: Tensor) -> Tensor:
    return (matrices * past.unsqueeze(2)).sum(3).sum(0)


def gradients(
    network: Network, past: Tensor, following: Tensor, present: Tensor, training: Training
) -> tuple[Tensor, ...]:
    """The gradient of the loss on one batch; `following` holds the inputs one step later.

    The N x N matrices dominate the cost, so the loss is never formed from them: their slope is
    written down directly, and their change over time is measured in the last hidden layer.
    """
    lags, rows, _ = past.shape
    features = network.features(torch.cat([past, following], 1) if training.smoothness else past)
    matrices = network.matrices(features[:, :rows])
    with torch.no_grad():
        slope = matrices.sign()
        if lags > 1:
            slope.addcmul_(matrices, matrices.square().sum(0).add_(TINY).rsqrt_())
        slope.mul_(training.sparsity / matrices[0].numel() / (2 if lags > 1 else 1))
        error = (forecast(matrices, past) - present) * (2 / present.numel())
        slope.addcmul_(error.unsqueeze(2), past.unsqueeze(2))
    if not training.smoothness:
        return torch.autograd.grad(matrices, network.parameters, slope)
    # The roughness is |D W|, for the change D in the features and the last layer's weights W.
    change = features[:, rows:] - features[:, :rows]
    with torch.no_grad():
        weight = network.last.weight
        pull = change @ (weight @ weight.mT)
        scale = training.smoothness * (pull * change).sum().clamp(min=TINY).rsqrt()
    *earlier, last_weight, last_bias = torch.autograd.grad(
        [matrices, change], network.parameters, [slope, scale * pull]
    )
    with torch.no_grad():
        return (*earlier, last_weight.baddbmm_(scale * change.mT @ change, weight), last_bias)


def lagged(values: np.ndarray, rows: np.ndarray, lags: int, device: torch.device) -> Tensor:
    """The inputs (lag, row, source) that predict `rows`."""
    return as_tensor(windows(values, rows, lags).swapaxes(0, 1), device)


def train(
    values: np.ndarray, rows: np.ndarray, lags: int, training: Training, rng: np.random.Generator
) -> Network:
    device = find_device(training.device)
    past, present = lagged(values, rows, lags, device), as_tensor(values[rows], device)
    # A row with no successor is paired with itself, which adds no roughness.
    successor = np.arange(len(rows)) + (np.diff(rows, append=-1) == 1)
    following = lagged(values, rows[successor], lags, device)
    network = Network(lags, values.shape[1], training.width, rng, device)
    optimiser = Adam(network.parameters)
    batches = max(1, round(len(rows) / training.batch_size))
    for _ in range(training.epochs):
        order = torch.as_tensor(rng.permutation(len(rows)), device=device)
        for batch in order.tensor_split(batches):
            slopes = gradients(
                network, past[:, batch], following[:, batch], present[batch], training
            )
            optimiser.step(slopes, training.learning_rate)
    return network


@torch.no_grad()
def strengths(network: Network, values: np.ndarray, rows: np.ndarray, lags: int) -> np.ndarray:
    """The median over time of each absolute coefficient, as (lag, target, source)."""
    features = network.features(lagged(values, rows, lags, network.last.weight.device))
    weights = network.last.weight.tensor_split(values.shape[1], 2)
    biases = network.last.bias.tensor_split(values.shape[1], 2)
    # A target at a time, as all rows of all matrices together may not fit in memory.
    targets = (torch.baddbmm(b, features, w).abs() for w, b in zip(weights, biases, strict=True))
    return np.stack([np.median(row.cpu().numpy(), axis=1) for row in targets], 1).astype(float)


def fit_gvar(design: Design, training: Training, seed: int) -> Estimate:
    rng = np.random.default_rng(seed)
    values, rows, lags = design.values, design.complete(design.rows), design.lags
    if len(rows) < 2:
        raise CannotFit(f"too few rows: {len(rows)} without gaps")
    network = train(values, rows, lags, training, rng)
    lag_score = strengths(network, values, rows, lags)
    # The same windows read backwards: the oldest row of each becomes its target.
    backwards = values[::-1], len(values) - 1 - (rows[::-1] - lags), lags
    reverse_score = strengths(train(*backwards, training, rng), *backwards).max(0).T
    with torch.no_grad():
        held_out = lagged(design.filled, design.held_out_rows, lags, network.last.weight.device)
        forecasts = [
            forecast(network.matrices(network.features(past)), past)
            for past in held_out.split(training.batch_size, 1)
        ]
    score = refuse_diverged(lag_score).max(0)
    return Estimate(
        score=score,
        forecast=torch.cat(forecasts).cpu().numpy().astype(float),
        graph=stable_graph(score, reverse_score),
        lag_score=lag_score,
    )
