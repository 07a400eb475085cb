"""A fit's settings: checked, with defaults filled in."""

import difflib
import os
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from pfgcg.errors import InputError

# The options that belong to one model, and their defaults.
MODEL_DEFAULTS: dict[str, dict[str, Any]] = {
    "pfgcg": {"iterations": 10_000, "V": 1, "factors": 50, "link_update": "block"},
    "gated": {"iterations": 800, "terms": "all", "max_parents": None, "noise": "normal"},
}
CHOICES = {
    "model": tuple(MODEL_DEFAULTS),
    "link_update": ("block", "single", "paper"),
    "terms": ("all", "linear"),
    "noise": ("normal", "student"),
    "keep": ("draws", "summary", "conditionals"),
}
_BURN_IN_SHARE = {"pfgcg": 0.5, "gated": 0.25}
_DRAW_BYTES = 200e6  # what the default thinning lets the stored draws take


@dataclass(frozen=True)
class Settings:
    """All that decides a fit's draws, apart from the data and prior knowledge."""

    model: str = "pfgcg"
    lags: int = 1
    iterations: int = 10_000
    burn_in: int = 5_000
    thin: int = 10
    chains: int = 2
    seed: int = 0
    keep: str = "draws"
    V: int = 1
    factors: int = 50
    link_update: str = "block"
    terms: str = "all"
    max_parents: int | None = None
    noise: str = "normal"

    @property
    def draws(self) -> int:
        """How many draws of each chain are stored."""
        return 0 if self.keep == "summary" else (self.iterations - self.burn_in) // self.thin

    def bytes_per_draw(self, variables: int) -> int:
        """One draw of all chains: a byte of graph and a float32 weight for each link."""
        return self.chains * self.lags * variables**2 * (9 if self.keep == "conditionals" else 5)

    def as_attributes(self) -> dict[str, Any]:
        """The settings that apply to this model, in types that netCDF can hold."""
        foreign = _model_options() - MODEL_DEFAULTS[self.model].keys()
        return {k: v for k, v in vars(self).items() if k not in foreign and v is not None}


def resolve_settings(variables: int, **given: Any) -> Settings:
    """Check the options, of which None means the default, for data with this many variables."""
    given = {name: value for name, value in given.items() if value is not None}
    for name, choices in CHOICES.items():
        if name in given and not (isinstance(given[name], str) and given[name] in choices):
            raise InputError(unknown(name, given[name], choices))
    model = given.setdefault("model", "pfgcg")
    for name in sorted(given.keys() & (_model_options() - MODEL_DEFAULTS[model].keys())):
        owner = next(other for other, options in MODEL_DEFAULTS.items() if name in options)
        raise InputError(f"{name} is an option of model {owner!r}, not {model!r}. Leave it out.")
    for name in given.keys() - CHOICES.keys():
        given[name] = whole_number(name, given[name], 0 if name in ("burn_in", "seed") else 1)
    if given.get("seed", 0) >= 2**63:
        raise InputError(f"seed must be below 2**63, not {given['seed']}.")
    if given.get("keep") == "conditionals" and model != "pfgcg":
        raise InputError("keep='conditionals' is for model 'pfgcg' only. Use 'draws' or 'summary'.")
    if given.get("keep") == "summary" and "thin" in given:
        raise InputError("thin has no effect with keep='summary', which stores no draws.")

    values = MODEL_DEFAULTS[model] | given
    values.setdefault("burn_in", int(values["iterations"] * _BURN_IN_SHARE[model]))
    kept = values["iterations"] - values["burn_in"]
    if kept < 1:
        raise InputError(
            f"burn_in={values['burn_in']} leaves none of iterations={values['iterations']}, which "
            "counts all sweeps of a chain. Raise iterations or lower burn_in."
        )
    if values.get("thin", 1) > kept:
        raise InputError(
            f"thin={values['thin']} keeps no draw of the {kept} sweeps after burn-in. "
            "Lower thin or raise iterations."
        )
    affordable = max(int(_DRAW_BYTES // Settings(**values).bytes_per_draw(variables)), 1)
    values.setdefault("thin", max(min(10, kept // 100), -(-kept // affordable)))
    return Settings(**values)


def whole_number(name: str, value: Any, least: int) -> int:
    """Return `value` as an int, or refuse it."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def fraction(name: str, value: Any, *, allow_zero: bool = False) -> float:
    """Return `value` as a float between 0 and 1, or refuse it."""
    if isinstance(value, Real) and (0 < float(value) < 1 or (allow_zero and value == 0)):
        return float(value)
    raise InputError(f"{name} must be a fraction between 0 and 1, not {value!r}.")


def flag(name: str, value: Any) -> bool:
    """Return `value` as a bool, or refuse it: the text "false" would count as true."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def from_environment(name: str, default: float) -> float:
    """Return the number in an environment variable, or refuse it."""
    text = os.environ.get(name) or str(default)
    with suppress(ValueError):
        if float(text) >= 0:
            return float(text)
    raise InputError(f"The environment variable {name} must be a number, 0 or more, not {text!r}.")


def unknown(what: str, value: object, choices: Sequence[str]) -> str:
    """The message for a name that is not among the choices."""
    nearest = difflib.get_close_matches(str(value), choices, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    return f"Unknown {what} {value!r}.{hint} Choose from: {listed(map(repr, choices))}."


def listed(items: Iterable[str], most: int = 20) -> str:
    """Join items with commas, cutting a long list short."""
    items = list(items)
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if len(items) > most else "")


def _model_options() -> set[str]:
    return {name for options in MODEL_DEFAULTS.values() for name in options}
