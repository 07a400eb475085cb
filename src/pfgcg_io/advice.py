"""Refusals that offer options. Each is tried on the data, and offered only if it reads them."""

import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from pfgcg_io.errors import InputError
from pfgcg_io.options import spelled
from pfgcg_io.recordings import Recordings
from pfgcg_io.table import counted


class Choice(NamedTuple):
    """Options that may settle a refusal."""

    when: str  # the words before "use ...", such as "If 'site' tells recordings apart"
    options: dict[str, Any]


class Question(InputError):
    """A refusal whose choices are yet to be tried. Users see the InputError that it becomes."""

    def __init__(self, cause: str, choices: Sequence[Choice], otherwise: str = ""):
        super().__init__(cause)
        self.choices, self.otherwise = choices, otherwise

    def with_advice(self, read_with: Callable[[dict[str, Any]], Recordings]) -> InputError:
        """The cause, the choices that work with what each gives, and then the other remedies."""
        sentences = [str(self)]
        for when, options in self.choices:
            try:
                with warnings.catch_warnings(action="ignore"):
                    result = read_with(options)
            except InputError:
                continue
            sentences.append(f"{when}, use {spelled_all(options)}, which gives {_size(result)}.")
        last = self.otherwise
        if len(sentences) == 1 and last.startswith("Or "):
            last = last[3].upper() + last[4:]
        return InputError(" ".join([*sentences, last]).strip())


def spelled_all(options: dict[str, Any]) -> str:
    """Options that belong together, as they are written in Python and on the command line."""
    return " with ".join(spelled(name, value) for name, value in options.items())


def _size(recordings: Recordings) -> str:
    rows, count = sum(map(len, recordings.arrays)), len(recordings.arrays)
    size = f"{counted(rows, 'row')} of {counted(len(recordings.variables), 'variable')}"
    return size if count == 1 else f"{size} in {count:,} recordings"
