"""The command `pfgcg`. Whatever goes wrong with the input ends in one plain message."""

import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import FrameType

from pfgcg.errors import ConvergenceWarning, DataWarning, InputError, MisfitWarning

BAD_INPUT = 2


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # names in any script, in any locale
    try:
        with _plain_warnings(), _clean_stops():
            # Imported here, so that Ctrl-C is clean from the start and --help is quick.
            from pfgcg.cli.arguments import build_parser

            arguments = build_parser().parse_args(argv)
            from pfgcg.cli import commands

            getattr(commands, arguments.command)(arguments)
    except InputError as error:
        return _fail(f"error: {error}", BAD_INPUT)
    except OSError as error:
        return _fail(f"error: {error}", 1)
    except MemoryError:
        return _fail("error: Out of memory. Use fewer variables, lags, chains or draws.", 1)
    except KeyboardInterrupt as stop:
        advice = " ".join(getattr(stop, "__notes__", []))
        return _fail(f"Stopped. {advice}".strip(), 128 + (stop.args or [signal.SIGINT])[0])
    return 0


def _fail(message: str, status: int) -> int:
    print(f"pfgcg: {message}", file=sys.stderr)
    return status


@contextmanager
def _plain_warnings() -> Iterator[None]:
    def show(message: Warning | str, *_: object, **__: object) -> None:
        print(f"pfgcg: warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("default", DataWarning)
        for printed_with_the_result in (ConvergenceWarning, MisfitWarning):
            warnings.simplefilter("ignore", printed_with_the_result)
        warnings.showwarning = show
        yield


@contextmanager
def _clean_stops() -> Iterator[None]:
    """Ctrl-C and a scheduler's SIGTERM both end the fit by way of its checkpoint."""
    before = {}
    if threading.current_thread() is threading.main_thread():
        for number in (signal.SIGINT, signal.SIGTERM):
            if signal.getsignal(number) != signal.SIG_IGN:
                before[number] = signal.signal(number, _stop)
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


def _stop(number: int, frame: FrameType | None) -> None:
    while frame:
        # The compiler's callbacks swallow the interrupt and then crash. Nothing needs saving yet.
        if frame.f_globals.get("__name__", "").startswith(("numba.", "llvmlite.")):
            os.write(2, b"pfgcg: Stopped.\n")
            os._exit(128 + number)
        frame = frame.f_back
    raise KeyboardInterrupt(number)
