"""The models. Each folder declares its `MODEL`, and imports its kernels only when asked to."""

from collections.abc import Callable

from pfgcg.models import factorised, gated, robust
from pfgcg.models.base import Model, Option

MODELS: dict[str, Model] = {
    "pfgcg": factorised.MODEL,
    "gated": gated.MODEL,
    "robust": robust.MODEL,
}
DEFAULT_MODEL = "pfgcg"


def models_that(can: Callable[[Model], bool]) -> str:
    """The names of the models that pass a test, for a message."""
    return " or ".join(repr(name) for name, model in MODELS.items() if can(model))


def options_of_all() -> dict[str, Option]:
    """Every model's options. Models that share a name must share its type and choices."""
    return {name: option for model in MODELS.values() for name, option in model.options.items()}
