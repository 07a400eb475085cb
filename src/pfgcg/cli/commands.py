"""What `pfgcg fit`, `pfgcg summary` and `pfgcg plot` do."""

import os
import sys
from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import replace
from inspect import signature
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import pfgcg
from pfgcg._util.arguments import unknown
from pfgcg.cli.init import init as init
from pfgcg.cli.reading import reading_options
from pfgcg.cli.reporting import check_listing, check_report, future_of, given, report, split_names
from pfgcg.data.groups import read_with_groups
from pfgcg.data.recordings import Recordings
from pfgcg.errors import InputError
from pfgcg.models import options_of_all


def fit(arguments: Namespace) -> None:
    """Read, say what was read, fit, save, and report."""
    out = arguments.out
    checkpoint = arguments.checkpoint or Path(f"{out}.checkpoint")
    _check_outputs(arguments.data, {"--out": out, **_tables(arguments), "--checkpoint": checkpoint})
    check_listing(arguments)
    recordings, target_rows = _read(arguments)
    check_report(arguments, recordings)
    _say("\n".join(recordings.notes))

    keywords = {*signature(pfgcg.fit).parameters, *options_of_all()}
    options = {k: v for k, v in vars(arguments).items() if k in keywords and v is not None}
    options |= {"data": recordings, "target_rows": target_rows, "checkpoint": checkpoint}
    options["forbid"] = _links(arguments.forbid, arguments.forbid_lag)
    options["require"] = _links(arguments.require, arguments.require_lag)
    options["controls"] = None  # they were read with the data
    options["transform"] = dict(arguments.transform or ())
    options["inputs"] = split_names(arguments.inputs, recordings.variables)
    options["order"] = split_names(arguments.order, recordings.variables) or None
    if recordings.groups is None and "," in (arguments.groups or ""):
        options["groups"] = split_names([arguments.groups], ())
    if checkpoint.is_file():
        _say(f"Resuming from {checkpoint}, if it is of the same fit.")
    try:
        posterior = pfgcg.fit(**options)
    except KeyboardInterrupt as stop:
        if checkpoint.is_file():
            stop.add_note(f"Run the same command again to resume from {checkpoint}.")
        raise
    posterior.save(out)
    _say(report(posterior, arguments, already_said=recordings.notes))
    _say(f"Wrote {out}.")


def inspect(arguments: Namespace) -> None:
    """Say what a fit would read and warn of, and draw the series on request."""
    from pfgcg.cli.inspect import describe

    _check_outputs(arguments.data, {"--plot": arguments.plot})
    options = reading_options(arguments) | given(arguments, "controls")
    recordings, account = describe(arguments.data, options)
    _say(account)
    if arguments.plot:
        from pfgcg.results.plotting import save_figure
        from pfgcg.results.plotting.series import draw_series

        save_figure(draw_series(recordings), arguments.plot)
        _say(f"Wrote {arguments.plot}.")


def summary(arguments: Namespace) -> None:
    """Report on a saved posterior."""
    _check_outputs([arguments.posterior], _tables(arguments))
    check_listing(arguments)
    _say(report(pfgcg.load(arguments.posterior), arguments))


def plot(arguments: Namespace) -> None:
    """Draw a saved posterior."""
    source = arguments.posterior
    posterior = pfgcg.load(source)
    out = arguments.out or source.with_name(f"{source.stem}-{arguments.kind}.png")
    _check_outputs([source], {"--out": out})
    options = given(arguments, "threshold", "timing", "steps", "level", "units", "width", "group")
    options |= given(arguments, "fdr", "min_effect", "self_links", "split", "target")
    options["inputs"] = future_of(arguments)
    shocked = split_names(arguments.source, posterior.dataset["source"].values.tolist())
    posterior.plot(arguments.kind, path=out, source=shocked or None, **options)
    _say(f"Wrote {out}.")


def _tables(arguments: Namespace) -> dict[str, Path | None]:
    return {"--csv": arguments.csv, "--differences-csv": arguments.differences_csv}


def _say(text: str) -> None:
    """Print at once. A reader that has gone, as `head` does, must not end the fit."""
    try:
        print(text, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _check_outputs(inputs: Sequence[Path], outputs: dict[str, Path | None]) -> None:
    """Refuse now what could otherwise fail, or destroy an input, only after a long fit."""
    taken = dict.fromkeys(inputs, "an input")
    for option, path in outputs.items():
        if path is None:
            continue
        for other, role in taken.items():
            same = path.exists() and other.exists() and path.samefile(other)
            if same or path.resolve() == other.resolve():
                raise InputError(f"{option} {path} would overwrite {role}. Choose another name.")
        taken[path] = f"the file of {option}"
        if path.exists() and not path.is_file():
            raise InputError(f"{option} {path} is a folder or a device. Name a file.")
        folder = next(parent for parent in path.absolute().parents if parent.exists())
        if not (folder.is_dir() and os.access(folder, os.W_OK | os.X_OK)):
            raise InputError(
                f"{option} {path} cannot be written in {folder}. Choose another place."
            )


def _read(arguments: Namespace) -> tuple[Recordings, Any]:
    """The data, and the rows that are to be predicted."""
    options = reading_options(arguments) | given(arguments, "controls")
    column, months = arguments.target_column, arguments.target_months
    if column and months:
        raise InputError("Give --target-months or --target-column, not both.")
    if column and options["variables"]:
        options["variables"] = [*options["variables"], column]
    recordings = read_with_groups(arguments.data, arguments.groups, **options)
    if column:
        return _split_off_mask(recordings, column)
    return recordings, _in_months(months) if months else None


def _in_months(months: list[int]) -> Callable[[pd.Index], np.ndarray]:
    def choose(times: pd.Index) -> np.ndarray:
        if not hasattr(times, "month"):
            raise InputError("--target-months needs dates. Name them with --time.")
        return np.isin(times.month, months)

    return choose


def _split_off_mask(recordings: Recordings, name: str) -> tuple[Recordings, list[np.ndarray]]:
    if name not in recordings.variables:
        raise InputError(f"--target-column: {unknown('column', name, recordings.variables)}")
    position = recordings.variables.index(name)
    flags = [np.nan_to_num(array[:, position]) for array in recordings.arrays]
    if not np.isin(np.concatenate(flags), (0, 1)).all():
        raise InputError(f"--target-column: column {name!r} must hold only 0 and 1.")
    rest = replace(
        recordings,
        arrays=tuple(np.delete(array, position, axis=1) for array in recordings.arrays),
        variables=tuple(other for other in recordings.variables if other != name),
        notes=(*recordings.notes, f"Column {name!r} chooses the target rows, and is not fitted."),
        rearranged=False,  # the flags were moved with their rows
    )
    return rest, [flag == 1 for flag in flags]


def _links(pairs: list[list[str]] | None, triples: list[list[str]] | None) -> list[tuple]:
    lagged = [(a, b, int(lag) if lag.isdecimal() else lag) for a, b, lag in triples or ()]
    return [*map(tuple, pairs or ()), *lagged]
