"""SRU and economy SRU (Khanna and Tan 2020): a small recurrent network for each target.

    feedback  r = f(u)                 one layer (SRU), or a fixed sketch and two layers (eSRU)
    features  p = elu(W x + F r + b)
    state     u = a u + (1 - a) p      for each rate a
    forecast  y = v . elu(O u + c) + d

A source's score is the norm of its weights in W. All targets train as one batched model.
"""

import math
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import elu, softshrink

from pfgcg.data.design import Design
from pfgcg_study.methods._networks import Adam, Layers, as_tensor, find_device, refuse_diverged
from pfgcg_study.methods._runs import place_in_run
from pfgcg_study.problem import CannotFit, Estimate

RATES = (0.0, 0.01, 0.1, 0.99)


@dataclass(frozen=True)
class Training:
    #: Penalties: mu1 on single weights, mu2 on sources, mu3 (eSRU only) on output features.
    mu1: float
    mu2: float
    #: An epoch is one Adam step on `windows` stretches of `window` rows, each from a zero state.
    epochs: int
    learning_rate: float
    #: The learning rate falls geometrically to this fraction of itself.
    decay: float
    mu3: float = 0.0
    window: int = 50
    windows: int = 1
    width: int = 10
    device: str = "cpu"


class Network:
    """Tensors are (target, row, feature)."""

    def __init__(
        self,
        targets: int,
        width: int,
        economy: bool,
        rng: np.random.Generator,
        device: torch.device,
    ) -> None:
        def layers(inputs: int, outputs: int) -> Layers:
            return Layers(targets, inputs, outputs, rng, device)

        self.targets, self.width, self.economy = targets, width, economy
        states = len(RATES) * width
        self.rates = as_tensor(np.array(RATES)[:, None], device)
        if economy:
            sketch = rng.normal(size=(targets, states, width)) / math.sqrt(width)
            self.sketch = as_tensor(sketch, device)
            self.feedback = [layers(width, width), layers(width, width)]
        else:
            self.feedback = [layers(states, width)]
        self.input = layers(targets + width, width)
        self.output = layers(states, width)
        self.readout = layers(width, 1)
        every = [*self.feedback, self.input, self.output, self.readout]
        self.parameters = [parameter for layer in every for parameter in layer.parameters]

    @property
    def source_weight(self) -> Tensor:
        """(target, source, feature)"""
        return self.input.weight[:, : self.targets]

    def drive(self, inputs: Tensor) -> Tensor:
        """W x + b, for inputs (row, source)."""
        return torch.baddbmm(
            self.input.bias, inputs.expand(self.targets, -1, -1), self.source_weight
        )

    def advance(self, state: Tensor, drive: Tensor) -> Tensor:
        feedback = torch.bmm(state, self.sketch) if self.economy else state
        for layer in self.feedback:
            feedback = elu(layer(feedback))
        features = elu(torch.baddbmm(drive, feedback, self.input.weight[:, self.targets :]))
        by_rate = state.unflatten(2, (len(RATES), self.width))
        return torch.lerp(features.unsqueeze(2), by_rate, self.rates).flatten(2)

    def forecast(self, inputs: Tensor) -> Tensor:
        """The next value after each of `inputs`, both (step, window, variable).

        No gradient flows from one step to the next. So the states are found first, without
        autograd, and all steps are then differentiated at once.
        """
        drive = self.drive(inputs.flatten(0, 1))
        with torch.no_grad():
            states = [drive.new_zeros(self.targets, inputs.shape[1], len(RATES) * self.width)]
            for step in drive.split(inputs.shape[1], 1)[:-1]:
                states.append(self.advance(states[-1], step))
        state = self.advance(torch.cat(states, 1), drive)
        return self.readout(elu(self.output(state))).squeeze(2).T.reshape(inputs.shape)

    @torch.no_grad()
    def shrink(self, single: float, source: float, feature: float) -> None:
        """Soft-threshold every weight, alone or with its group."""
        grouped = [self.input.weight]
        shrink_groups(self.source_weight, source, 2)
        singles = [self.input.weight[:, self.targets :]]
        if self.economy:
            grouped.append(self.output.weight)
            shrink_groups(self.output.weight.unflatten(1, (len(RATES), self.width)), feature, 1)
        singles += [p for p in self.parameters if not any(p is other for other in grouped)]
        for weight in singles:
            weight.copy_(softshrink(weight, single))


def shrink_groups(weight: Tensor, threshold: float, axis: int) -> None:
    norm = weight.square().sum(axis, keepdim=True).sqrt()
    weight.mul_((1 - threshold / norm.clamp(min=1e-12)).clamp(min=0))


def fit_sru(design: Design, training: Training, seed: int, *, economy: bool) -> Estimate:
    rng = np.random.default_rng(seed)
    device = find_device(training.device)
    fitted = design.complete(design.rows)
    if len(fitted) < 2:
        raise CannotFit(f"too few rows: {len(fitted)} without gaps")
    place = place_in_run(fitted)
    # Short recordings and gaps shorten the window, so that at least half of the rows can end one.
    window = min(training.window, int(np.median(place)) + 1)
    ends, back = fitted[place >= window - 1], np.arange(-window, 0)[:, None]

    series = as_tensor(design.filled, device)
    network = Network(series.shape[1], training.width, economy, rng, device)
    optimiser = Adam(network.parameters)
    # As in the authors' training, the thresholds stay put while the learning rate falls.
    thresholds = [training.learning_rate * mu for mu in (training.mu1, training.mu2, training.mu3)]
    for epoch in range(training.epochs):
        rows = torch.as_tensor(rng.choice(ends, training.windows) + back, device=device)
        # Summed over targets, so that each network sees its own mean squared error.
        loss = (network.forecast(series[rows]) - series[rows + 1]).square().mean((0, 1)).sum()
        rate = training.learning_rate * training.decay ** (epoch / training.epochs)
        optimiser.step(torch.autograd.grad(loss, network.parameters), rate)
        network.shrink(*thresholds)

    # Each forecast has a window of history, as in training, but none from another recording.
    every = np.union1d(design.rows, design.held_out_rows)
    first = (every - place_in_run(every) - design.lags)[np.isin(every, design.held_out_rows)]
    history = torch.as_tensor(np.maximum(design.held_out_rows + back, first), device=device)
    with torch.no_grad():
        forecasts = [network.forecast(series[part])[-1] for part in history.split(64, 1)]
        score = network.source_weight.norm(dim=2).cpu().numpy().astype(float)
    return Estimate(refuse_diverged(score), torch.cat(forecasts).cpu().numpy().astype(float))
