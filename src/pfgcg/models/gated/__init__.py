"""The gated model: links that are carried by a few linear, curved or product terms."""

from typing import Any

from pfgcg.models.base import Model, Option

__all__ = ["MODEL", "GatedSampler"]

MODEL = Model(
    help="also finds nonlinear links",
    sampler_path="pfgcg.models.gated.sampler:GatedSampler",
    options={
        "terms": Option(str, "all", "The terms that a link switches.", ("all", "linear")),
        "max_parents": Option(int, None, "A cap on each target's parents."),
        "noise": Option(str, "normal", "The distribution of the noise.", ("normal", "student")),
        "row_weights": Option(bool, True, "Give less weight to rows far from the bulk."),
        "coupled_pairs": Option(bool, True, "Give pairs that move together a prior of their own."),
        "effective_rows": Option(
            int,
            None,
            "Weigh a long record as if it had only this many rows, or with auto as many as its "
            "small effects allow.",
            ("auto",),
            least=10,
        ),
    },
    iterations=480,
    burn_in_share=0.25,
    runs_until_converged=True,
    compiled_with=({"noise": "student"},),
    lag_rules=True,
    allows_for=lambda settings: frozenset(
        {"offset", "outliers"} if settings.noise == "student" else {"offset"}
    ),
    groups=True,
    controls=True,
)


def __getattr__(name: str) -> Any:
    if name == "GatedSampler":
        return MODEL.sampler()
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
