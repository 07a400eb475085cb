"""Turns a function `simulate(rng, **options) -> (values, truth)` into a kind of data set."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from pfgcg.errors import InputError
from pfgcg_study.options import Schema
from pfgcg_study.plugins import Kind, Request, Size

if TYPE_CHECKING:
    import xarray as xr


def simulator(
    label: str,
    simulate: Callable[..., tuple[np.ndarray, np.ndarray]],
    options: dict[str, Schema],
    sources: tuple[str, ...] = (),
    **more: Callable,
) -> Kind:
    """The options include `variables` and `length`.

    The truth is a graph (target, source), or a VAR's weights (lag, target, source).
    """
    if not {"variables", "length"} <= options.keys():
        raise InputError(f"The simulator {label} needs the options `variables` and `length`.")

    def build(request: Request) -> xr.Dataset:
        from pfgcg_study.files.datafile import dataset

        with np.errstate(over="ignore", invalid="ignore"):
            values, truth = simulate(np.random.default_rng(request.seed), **request.options)
        if not np.isfinite(values).all():
            raise InputError(
                f"The {label} simulation diverged with {request.options}. "
                "Use a smaller step or weaker parameters."
            )
        if truth.ndim == 3:
            return dataset(values, np.asarray(truth.any(axis=0)), coefficient=truth)
        return dataset(values, truth)

    return Kind(
        label=label,
        build=build,
        size=lambda options: Size(options["variables"], options["length"]),
        options=options,
        sources=sources,
        **more,  # type: ignore[arg-type]
    )
