"""What `pfgcg fit` and `pfgcg summary` print of a posterior, and checking the flags for that."""

from argparse import Namespace
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from pfgcg._util.arguments import fraction, positive, unknown, whole_number
from pfgcg.errors import InputError
from pfgcg.models import DEFAULT_MODEL, MODELS

if TYPE_CHECKING:
    from pfgcg.data.recordings import Recordings
    from pfgcg.results.posterior import Posterior

_FROM_DRAWS = ("forecast", "responses", "variance", "effect")
_NEEDS = {
    "source": ("responses",),
    "through": ("effect",),
    "future": ("forecast",),
    "at": ("effect",),
    "units": _FROM_DRAWS,
}


def given(arguments: Namespace, *names: str) -> dict[str, Any]:
    """Those of the options that the user gave."""
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}


def split_names(texts: Sequence[str] | None, variables: Sequence[str]) -> list[str]:
    """Commas separate names, unless they are part of one."""
    parts = ([t] if t in variables else map(str.strip, t.split(",")) for t in texts or ())
    return [name for names in parts for name in names]


def future_of(arguments: Namespace) -> dict[str, Any] | None:
    """The future of inputs and controls, as text, since a control's may be labels."""
    future: dict[str, Any] = {}
    for name, text in arguments.future or ():
        values = text.split(",")
        future[name] = values if len(values) > 1 else values[0]
    return future or None


def check_listing(arguments: Namespace) -> None:
    """Refuse flags that are wrong, or that would have no effect, whatever the posterior."""
    for name in given(arguments, "top", "forecast", "responses", "variance"):
        whole_number(f"--{name}", getattr(arguments, name), 1)
    for name in given(arguments, "fdr", "level"):
        fraction(f"--{name}", getattr(arguments, name))
    if arguments.min_effect is not None:
        positive("--min-effect", arguments.min_effect)
    if arguments.effect and not arguments.effect[2].isdecimal():
        raise InputError(f"--effect ends with a number of steps, not {arguments.effect[2]!r}.")
    for name in given(arguments, *_NEEDS):
        if not given(arguments, *_NEEDS[name]):
            others = " or ".join(f"--{other}" for other in _NEEDS[name])
            raise InputError(f"--{name} has an effect only with {others}. Leave it out.")


def check_report(arguments: Namespace, recordings: "Recordings") -> None:
    """Refuse before the fit what could not be reported after it."""
    from pfgcg.inference.known import numbers_ahead

    variables = recordings.variables
    controls = recordings.controls.names if recordings.controls else ()
    for name in given(arguments, *_FROM_DRAWS, "curve", "min_effect"):
        if arguments.keep == "summary":
            raise InputError(
                f"--{name.replace('_', '-')} needs the draws. Leave out --keep summary."
            )
    for name in given(arguments, "group", "differences_csv"):
        if arguments.groups is None:
            raise InputError(f"--{name.replace('_', '-')} needs a fit with --groups.")
    if arguments.forecast and len(recordings.arrays) > 1:
        raise InputError("--forecast needs a single recording. In Python, pass one as data.")
    if arguments.timing == "instant" and not MODELS[arguments.model or DEFAULT_MODEL].inputs:
        raise InputError("--timing instant needs same-time links. Use --model robust.")
    named = {
        "--source": split_names(arguments.source, variables),
        "--through": split_names(arguments.through, variables),
        "--effect": (arguments.effect or [])[:2],
        "--curve": arguments.curve or [],
        "--future": [name for name in future_of(arguments) or () if name not in controls],
    }
    for flag, names in named.items():
        for name in names:
            if name not in variables:
                raise InputError(unknown(flag, name, variables))
    for name, values in (future_of(arguments) or {}).items():
        if name in variables:
            numbers_ahead(name, values, arguments.forecast)


def report(posterior: "Posterior", arguments: Namespace, already_said: Sequence[str] = ()) -> str:
    """Write the files that were asked for, and return the text to print."""
    from pfgcg.results.display import links_text, table_text
    from pfgcg.results.export import flagged, write_table

    choices = given(arguments, "fdr", "level", "timing", "min_effect", "group", "self_links")
    parts = [links_text(posterior, arguments.top, **choices)]
    parts += [f"{title}:\n{table_text(table)}" for title, table in _tables(posterior, arguments)]
    if arguments.differences_csv:
        differences = posterior.differences(**given(arguments, "fdr", "level", "self_links"))
        write_table(flagged(posterior, differences), arguments.differences_csv)
    if arguments.csv:
        posterior.to_csv(arguments.csv, **choices)
    about = posterior.summary().removesuffix(posterior.verdict).splitlines()
    lines = [line for line in about if line not in already_said]
    lines += ["".join(f"\n{part}\n" for part in parts), posterior.verdict]
    lines += [f"Wrote {path}." for path in given(arguments, "csv", "differences_csv").values()]
    return "\n".join(lines)


def _tables(posterior: "Posterior", arguments: Namespace) -> Iterator[tuple[str, Any]]:
    variables, mass = posterior.dataset["source"].values.tolist(), f"{100 * arguments.level:g}%"
    common = given(arguments, "level", "units", "group")
    if arguments.forecast:
        table = posterior.forecast(arguments.forecast, inputs=future_of(arguments), **common)
        yield f"Forecasts, with {mass} intervals", table
    if arguments.responses:
        shocked = split_names(arguments.source, variables) or None
        table = posterior.impulse_response(arguments.responses, source=shocked, **common)
        yield f"Responses to a shock of one SD, with {mass} bands", table
    if arguments.effect:
        (source, target, steps), through = (
            arguments.effect,
            split_names(arguments.through, variables),
        )
        at = given(arguments, "at")
        table = posterior.effect(source, target, int(steps), through or None, **at, **common)
        yield f"The effect of one unit of {source!r} on {target!r}, with {mass} intervals", table
    if arguments.curve:
        source, target = arguments.curve
        table = posterior.curve(source, target, **given(arguments, "level", "group"))
        yield f"The curve of {target!r} against {source!r}, with {mass} bands", table
    if arguments.variance:
        table = posterior.variance_decomposition(arguments.variance, **common)
        last = table[table["step"] == arguments.variance]
        yield f"Shares of the forecast error's variance, with {mass} intervals", last
