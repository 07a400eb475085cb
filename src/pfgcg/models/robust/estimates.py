"""Each visit's estimates of the probabilities of links, lags and pairs."""

from pfgcg.models.kernels.jit import inner_kernel
from pfgcg.models.robust.prior import (
    lag_and_source,
    linear_uses,
)
from pfgcg.models.robust.state import LISTED, Model


@inner_kernel
def note_chance(model: Model, target: int, column: int, excess: float) -> None:
    """Add a draw's probability less its outcome to each estimate that the draw decides.

    That has mean 0, and takes most of the noise out of the indicators that are added later.
    """
    linear, terms, (lag, source) = model.linear, model.terms, lag_and_source(model, column)
    linear.chance[target, column] += excess
    if lag > model.plan.lags:
        return
    conditional, beside = terms.conditional[target, source], terms.instant[target, source]
    if lag == 0:
        beside = terms.graph[target, source]
    else:
        others = linear_uses(model, target, source) - linear.on[target, column]
        conditional[lag] += excess * (linear.curved[target, lag, source] == 0)
        conditional[1 + model.plan.lags] += excess * (others == 0)
        excess *= others + linear.curved[target, 0, source] == 0
        conditional[0] += excess
    reverse = terms.graph[source, target] | terms.instant[source, target]
    linear.overlap[0, target, source] += excess * beside
    linear.overlap[1, target, source] += excess * (1 - beside) * reverse


@inner_kernel
def note_indicators(model: Model, target: int, free: int, is_start: bool) -> None:
    """Clear the estimates of all that may switch or, at the visit's end, add its indicators."""
    linear, terms, lags, keep = model.linear, model.terms, model.plan.lags, 1.0 - is_start
    for column in model.scratch.block.columns[:free]:
        linear.chance[target, column] = keep * (
            linear.chance[target, column] + linear.on[target, column]
        )
    for source in range(len(terms.size)):
        if not model.scratch.places[LISTED, source]:
            continue
        conditional, overlap = terms.conditional[target, source], linear.overlap
        lagged, instant = terms.graph[target, source], terms.instant[target, source]
        reverse = terms.graph[source, target] | terms.instant[source, target]
        conditional[0] = keep * (conditional[0] + lagged)
        for lag in range(1, lags + 1):
            uses = (
                linear.on[target, lag * len(terms.size) + source]
                + linear.curved[target, lag, source]
            )
            conditional[lag] = keep * (conditional[lag] + (uses > 0))
        conditional[1 + lags] = keep * (
            conditional[1 + lags] + (linear_uses(model, target, source) > 0)
        )
        overlap[0, target, source] = keep * (overlap[0, target, source] + (lagged & instant))
        overlap[1, target, source] = keep * (
            overlap[1, target, source] + ((lagged | instant) & reverse)
        )
