"""Which of a study's files are current, going by the records in the files themselves.

Snakemake's own memory is in .snakemake/, which a copy of a folder may lack.
"""

from functools import cache
from pathlib import Path

from pfgcg_study._util.digests import digest
from pfgcg_study.files.piece import Heading, read_heading, stamp
from pfgcg_study.files.pins import input_checksum
from pfgcg_study.files.record import Origin, data_digest, read_attrs
from pfgcg_study.planning.plan import Fit, Plan
from pfgcg_study.planning.sources import Code

ABSENT = "is missing"
DAMAGED = "is damaged"
OTHER_SETTINGS = "was made with other settings"
OTHER_CODE = "was made by other code"
OTHER_INPUTS = "was made from other input files"
OTHER_DATA = "was fitted to other data"


class Ledger:
    """A fault is one of the phrases above, or "" for a file that is current.

    Without `code`, edits to the code are no fault. `root` is the folder in which the study ran.
    """

    def __init__(self, plan: Plan, code: Code | None = None, root: Path | None = None) -> None:
        self.plan, self.code = plan, code
        self._root = f"{root}/" if root else ""
        self.heading = cache(self._heading)
        self.data_origin = cache(self._data_origin)
        self.data_fault = cache(self._data_fault)
        self.fit_fault = cache(self._fit_fault)
        self.piece_is_current = cache(self._piece_is_current)
        self._inputs = cache(self._planned_inputs)
        self._checksum = cache(input_checksum)

    def origin(self, fit: Fit) -> Origin | str:
        """Its record, or the fault for which it has none."""
        return self._origin(self.plan.path(fit), fit.dataset, fit.replicate)

    def judge_data(self, dataset: str, replicate: int, origin: Origin) -> str:
        job = self.plan.data_job(dataset, replicate)
        if origin.job != data_digest(job.kind, job.options, job.seed):
            return OTHER_SETTINGS
        return self._judge_source(dataset, replicate, origin)

    def judge_fit(self, fit: Fit, origin: Origin, data: Origin | str) -> str:
        jobs = [self.plan.fit_job(fit)] if fit.setting else self.plan.refit_jobs(fit)
        if origin.job not in map(digest, jobs):
            return OTHER_SETTINGS
        if self.code and origin.code != self.code.methods[fit.method]:
            return OTHER_CODE
        if isinstance(data, Origin) and origin.values and origin.values != data.values:
            return OTHER_DATA
        return self._judge_source(fit.dataset, fit.replicate, origin)

    def _judge_source(self, dataset: str, replicate: int, origin: Origin) -> str:
        if (
            self.code
            and origin.data_code != self.code.kinds[self.plan.study.datasets[dataset].kind]
        ):
            return OTHER_CODE
        planned = self._inputs(dataset, replicate) if origin.inputs else None
        return OTHER_INPUTS if planned and origin.inputs != planned else ""

    def _heading(self, dataset: str, replicate: int) -> Heading:
        return read_heading(self._root + self.plan.piece_path(dataset, replicate))

    def _origin(self, path: str, dataset: str, replicate: int) -> Origin | str:
        if not (now := stamp(self._root + path)):
            return ABSENT
        then, origin = self.heading(dataset, replicate).files.get(path, (None, None))
        if origin and then == now:
            return origin
        try:
            return Origin.of(read_attrs(self._root + path) or {})
        except (KeyError, ValueError):
            return DAMAGED

    def _data_origin(self, dataset: str, replicate: int) -> Origin | str:
        return self._origin(self.plan.data_path(dataset, replicate), dataset, replicate)

    def _data_fault(self, dataset: str, replicate: int) -> str:
        origin = self.data_origin(dataset, replicate)
        return origin if isinstance(origin, str) else self.judge_data(dataset, replicate, origin)

    def _fit_fault(self, fit: Fit) -> str:
        """A fit can be current though its data set has been deleted."""
        origin = self.origin(fit)
        if isinstance(origin, str):
            return origin
        if fault := self.judge_fit(fit, origin, self.data_origin(fit.dataset, fit.replicate)):
            return fault
        if self.data_fault(fit.dataset, fit.replicate) not in ("", ABSENT):
            return OTHER_DATA
        is_redone = not fit.setting and any(map(self.fit_fault, self.plan.candidates(fit)))
        return OTHER_SETTINGS if is_redone else ""

    def _piece_is_current(self, dataset: str, replicate: int, code: str) -> bool:
        """`code` is the hash of the scoring."""
        heading = self.heading(dataset, replicate)
        if not heading.key or heading.key != self.plan.piece_key(dataset, replicate, code):
            return False
        fits = self.plan.fits_to(dataset, replicate)
        return all(
            stamp(path) == heading.files.get(path, (0,))[0] for path in map(self.plan.path, fits)
        ) and not any(map(self.fit_fault, fits))

    def _planned_inputs(self, dataset: str, replicate: int) -> str | None:
        """None while one of the files has yet to be made."""
        checksums = list(map(self._checksum, self.plan.data_inputs(dataset, replicate)))
        return digest(checksums) if all(checksums) else None
