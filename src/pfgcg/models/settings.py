"""A fit's settings: checked, with defaults filled in."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from pfgcg._util.arguments import one_of, unknown, whole_number
from pfgcg.errors import InputError
from pfgcg.models import DEFAULT_MODEL, MODELS, models_that

KEEP = ("draws", "summary", "conditionals")
_DRAW_BYTES = 200e6  # what the default thinning lets the stored draws take


@dataclass(frozen=True)
class Settings:
    """All that decides a fit's draws, apart from the data and prior knowledge.

    The model's own options can be read as attributes too, as in `settings.max_parents`.
    """

    model: str
    iterations: int
    burn_in: int
    lags: int = 1
    thin: int = 1
    chains: int = 2
    seed: int = 0
    keep: str = "draws"
    until_converged: bool = False
    adds_chains: bool = False  # while it runs until converged, if they disagree
    lags_are_listed: bool = False  # so that no others may act
    options: Mapping[str, Any] = field(default_factory=dict)

    def __getattr__(self, name: str) -> Any:
        if name not in vars(self).get("options", ()):
            raise AttributeError(name)
        return self.options[name]

    @property
    def draws(self) -> int:
        """How many draws of each chain are stored."""
        return 0 if self.keep == "summary" else (self.iterations - self.burn_in) // self.thin

    def doubled(self) -> "Settings":
        """With twice the sweeps after burn-in, and as many draws."""
        return replace(self, iterations=2 * self.iterations - self.burn_in, thin=2 * self.thin)

    def with_twice_the_chains(self) -> "Settings":
        """And as many draws in all, unless that would leave a chain with none."""
        return replace(self, chains=2 * self.chains, thin=self.thin * (2 if self.draws > 1 else 1))

    def bytes_per_draw(self, variables: int) -> int:
        """One draw of all chains: a byte of graph and a float32 weight for each link."""
        return self.chains * self.lags * variables**2 * (9 if self.keep == "conditionals" else 5)

    def as_attributes(self) -> dict[str, Any]:
        """The settings in types that netCDF can hold."""
        attributes = {}
        for name, value in {**vars(self), **self.options}.items():
            if value is not None and name != "options":
                plain = int(value) if isinstance(value, bool) else value
                attributes[name] = ",".join(value) if isinstance(value, tuple) else plain
        return attributes


def resolve_settings(variables: int, **given: Any) -> Settings:
    """Check the options, of which None means the default, for data with this many variables."""
    given = {name: value for name, value in given.items() if value is not None}
    name = one_of("model", given.pop("model", DEFAULT_MODEL), list(MODELS))
    keep, model = one_of("keep", given.pop("keep", "draws"), KEEP), MODELS[name]
    lags_are_listed = given.pop("lags_are_listed", False)
    automatic = isinstance(given.get("iterations"), str)
    if automatic and (word := given.pop("iterations")) != "auto":
        raise InputError(f"iterations must be a whole number or 'auto', not {word!r}.")
    if model.runs_until_converged and not given.keys() & {"iterations", "thin"}:
        automatic = True
    least = {"lags": 1, "iterations": 1, "burn_in": 0, "thin": 1, "chains": 1, "seed": 0}
    counts = {key: whole_number(key, given.pop(key), least[key]) for key in least if key in given}
    options = model.defaults | {key: _checked(name, key, value) for key, value in given.items()}
    if counts.get("seed", 0) >= 2**63:
        raise InputError(f"seed must be below 2**63, not {counts['seed']}.")
    if keep == "conditionals" and not model.conditionals:
        able = models_that(lambda other: other.conditionals)
        raise InputError(f"keep='conditionals' is for model {able} only. Use 'draws' or 'summary'.")
    if keep == "summary" and "thin" in counts:
        raise InputError("thin has no effect with keep='summary', which stores no draws.")

    if automatic and "thin" in counts:
        raise InputError("iterations='auto' sets thin itself, as the chains grow. Leave it out.")
    if automatic and "burn_in" in counts:
        counts["iterations"] = counts["burn_in"] + int(model.iterations * (1 - model.burn_in_share))
    iterations = counts.setdefault("iterations", model.iterations)
    kept = iterations - counts.setdefault("burn_in", int(iterations * model.burn_in_share))
    if kept < 1:
        raise InputError(
            f"burn_in={counts['burn_in']} leaves none of iterations={iterations}, which "
            "counts all sweeps of a chain. Raise iterations or lower burn_in."
        )
    if counts.get("thin", 1) > kept:
        raise InputError(
            f"thin={counts['thin']} keeps no draw of the {kept} sweeps after burn-in. "
            "Lower thin or raise iterations."
        )
    model.check(options)
    settings = Settings(
        model=name,
        keep=keep,
        until_converged=automatic,
        adds_chains=automatic and model.runs_until_converged and "chains" not in counts,
        lags_are_listed=lags_are_listed,
        options=options,
        **counts,
    )
    affordable = max(int(_DRAW_BYTES // settings.bytes_per_draw(variables)), 1)
    thin = counts.get("thin", max(min(10, kept // 100), -(-kept // affordable)))
    return replace(settings, thin=thin)


def _checked(model: str, name: str, value: Any) -> Any:
    if name in MODELS[model].options:
        return MODELS[model].options[name].check(name, value)
    if owners := models_that(lambda other: name in other.options):
        raise InputError(f"{name} is an option of model {owners}, not {model!r}. Leave it out.")
    raise InputError(unknown(f"option of model {model!r}:", name, list(MODELS[model].options)))
