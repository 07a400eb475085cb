"""What the deep baselines share: stacks of independent layers, Adam, and the choice of device."""

import math

import numpy as np
import torch
from torch import Tensor
from torch.optim.adam import adam

from pfgcg.errors import InputError
from pfgcg_study.problem import CannotFit


def find_device(name: str) -> torch.device:
    """The torch device of this name. One that is absent is refused, not replaced by the CPU."""
    try:
        device = torch.device(name)
        torch.zeros(1, device=device)
    except (RuntimeError, AssertionError) as error:
        raise InputError(
            f"PyTorch {torch.__version__} cannot use the device {name!r} here. "
            "Set `device: cpu`, or run where there is a GPU and a PyTorch built for it."
        ) from error
    return device


def use_threads(count: int) -> None:
    """PyTorch would otherwise take every core of the node."""
    torch.set_num_threads(count)


def as_tensor(values: np.ndarray, device: torch.device) -> Tensor:
    return torch.tensor(np.ascontiguousarray(values), dtype=torch.float32, device=device)


def refuse_diverged(score: np.ndarray) -> np.ndarray:
    """A grid may hold a setting that diverges. That is its result, and the others go on."""
    if not np.isfinite(score).all():
        raise CannotFit("training diverged: lower the learning rate")
    return score


class Layers:
    """`count` independent affine maps, applied at once to (count, row, input) tensors."""

    def __init__(
        self, count: int, inputs: int, outputs: int, rng: np.random.Generator, device: torch.device
    ) -> None:
        # The law of torch.nn.Linear, drawn by NumPy so that every device starts from one point.
        bound = 1 / math.sqrt(inputs)
        self.weight = as_tensor(rng.uniform(-bound, bound, (count, inputs, outputs)), device)
        self.bias = as_tensor(rng.uniform(-bound, bound, (count, 1, outputs)), device)
        self.parameters = [self.weight.requires_grad_(), self.bias.requires_grad_()]

    def __call__(self, inputs: Tensor) -> Tensor:
        return torch.baddbmm(self.bias, inputs, self.weight)


class Adam:
    """PyTorch's fused Adam update. `torch.optim.Adam` would import the compiler in every job."""

    def __init__(self, parameters: list[Tensor]) -> None:
        self.parameters = parameters
        self.means = [torch.zeros_like(p) for p in parameters]
        self.squares = [torch.zeros_like(p) for p in parameters]
        self.counts = [torch.zeros((), device=p.device) for p in parameters]

    @torch.no_grad()
    def step(self, gradients: tuple[Tensor, ...], learning_rate: float) -> None:
        adam(
            self.parameters,
            [gradient.contiguous() for gradient in gradients],
            self.means,
            self.squares,
            [],
            self.counts,
            fused=True,
            amsgrad=False,
            beta1=0.9,
            beta2=0.999,
            lr=learning_rate,
            weight_decay=0.0,
            eps=1e-8,
            maximize=False,
        )
