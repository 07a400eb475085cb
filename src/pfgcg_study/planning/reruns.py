"""The inputs that make Snakemake run just those jobs whose files are not current.

Every job has one more input, the study's alarm. For most it is `ancient`, and so never counts. For
a job whose file is outdated it is not, and it is rewritten, which makes it newer than that file.
"""

import time
from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from pfgcg._util.atomic import replacing
from pfgcg_study._util.handover import FOLDER
from pfgcg_study._util.libraries import installed_version
from pfgcg_study._util.session import Session
from pfgcg_study.files.pins import pin_at
from pfgcg_study.files.record import read_attrs, versions_of
from pfgcg_study.planning.ledger import ABSENT, Ledger
from pfgcg_study.planning.plan import Fit, Plan
from pfgcg_study.planning.sources import Code


class Reruns:
    """Only the controlling process judges. A cluster's job has been told to run."""

    def __init__(self, plan: Plan, code: Code, session: Session, ancient: Callable) -> None:
        self._plan, self._code, self._session, self._ancient = plan, code, session, ancient
        self._alarm = str(FOLDER / f"{plan.study.study}.outdated")
        self._silent, self._has_rung = ancient(self._alarm), False
        if not Path(self._alarm).exists():
            self._write_alarm()

    @cached_property
    def _ledger(self) -> Ledger:
        return Ledger(self._plan, self._code if self._session.reruns_edits else None)

    def data(self, dataset: str, replicate: int) -> Any:
        fault = self._session.is_main and self._ledger.data_fault(dataset, replicate)
        return self._ringing(fault and fault != ABSENT)

    def fit(self, fit: Fit, inputs: list[str]) -> list[Any]:
        """Nor may a current fit run because copying has left its data with a later time."""
        fault = self._ledger.fit_fault(fit) if self._session.is_main else ABSENT
        if not fault and self._is_settled(fit.dataset, fit.replicate):
            inputs = list(map(self._ancient, inputs))
        return [*inputs, self._ringing(fault and fault != ABSENT)]

    def piece(self, dataset: str, replicate: int) -> Any:
        is_main = self._session.is_main
        return self._ringing(is_main and not self._piece_is_current(dataset, replicate))

    def tables(self, key_file: str, key: str) -> Any:
        pieces = (self._piece_is_current(*piece) for piece in self._plan.pieces)
        return self._ringing(self._session.is_main and not (_holds(key_file, key) and all(pieces)))

    def keyed(self, key_file: str, key: str) -> Any:
        """For a job that leaves `key` in `key_file` as it ends."""
        return self._ringing(self._session.is_main and not _holds(key_file, key))

    def _piece_is_current(self, dataset: str, replicate: int) -> bool:
        return self._ledger.piece_is_current(dataset, replicate, self._code.scoring)

    def _is_settled(self, dataset: str, replicate: int) -> bool:
        """Not if another rule could make an input file anew during this run."""
        return all(pin_at(Path(path)) for path in self._plan.data_inputs(dataset, replicate))

    def _ringing(self, is_outdated: object) -> Any:
        if not is_outdated:
            return self._silent
        if not self._has_rung:
            self._write_alarm()
            self._has_rung = True
        return self._alarm

    def _write_alarm(self) -> None:
        with replacing(self._alarm) as file:
            file.write_text(f"Files were last found outdated at {time.time_ns()}.\n")


def _holds(file: str, key: str) -> bool:
    return Path(file).is_file() and Path(file).read_text().strip() == key


def changed_libraries(plan: Plan) -> Iterator[str]:
    """A note for each library that has changed since a method's first fit. Nothing reruns."""
    changed: dict[tuple[str, str, str], list[str]] = defaultdict(list)
    for method, entry in plan.study.methods.items():
        first = next(Path(plan.results).glob(f"fits/*/{method}/r*.nc"), None)
        if first and not entry.options.get("conda"):
            for name, then in versions_of(read_attrs(first) or {}).items():
                if (now := installed_version(name)) and not now.startswith(then):
                    changed[name, then, now].append(method)
    for (name, then, now), methods in changed.items():
        yield (
            f"Note: fits of {', '.join(methods)} were made with {name} at {then}, and it is now at "
            f"{now}. They are kept. To make them again, delete {plan.results}/fits/*/{methods[0]}"
            f"{' and the others' if methods[1:] else ''}."
        )
