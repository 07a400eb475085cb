"""The jobs of a study: their paths, their seeds and what each is told.

All three follow from a job's own identity, so adding or reordering entries moves no other job.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from pfgcg_study._util.digests import digest
from pfgcg_study.config.jobs import DataJob, FitJob
from pfgcg_study.config.study import Study, settings_of
from pfgcg_study.plugins import load_kind, load_method


class Fit(NamedTuple):
    """A fit's wildcards. `setting` is the slug, and `lag` is 0 for a method without lags."""

    dataset: str
    method: str
    replicate: int
    lag: int
    setting: str


def data_path(study: str, dataset: str, replicate: int) -> str:
    return f"data/studies/{study}/{dataset}/r{replicate}.nc"


def derive_seed(*identity: object) -> int:
    """Below 2**48, so that it survives a spreadsheet."""
    return int(digest(identity)[:12], 16)


class Plan:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.results = f"results/{study.study}"
        self.settings = {
            name: {setting.slug: setting for setting in settings_of(entry)}
            for name, entry in study.methods.items()
        }
        self.methods = {name: load_method(e.method) for name, e in study.methods.items()}
        self.kinds = {name: load_kind(e.kind) for name, e in study.datasets.items()}
        self._data_digests: dict[tuple[str, int], str] = {}

    @cached_property
    def fits(self) -> list[Fit]:
        return [fit for choice in self._choices() for fit in self.candidates(choice)]

    @cached_property
    def refits(self) -> list[Fit]:
        """One for each choice among settings, so their own setting is empty."""
        return [
            choice
            for choice in self._choices()
            if self.study.datasets[choice.dataset].refit and self.methods[choice.method].refits
        ]

    @cached_property
    def all_fits(self) -> list[Fit]:
        return self.fits + self.refits

    @cached_property
    def paths(self) -> list[str]:
        return [self.path(fit) for fit in self.all_fits]

    def candidates(self, choice: Fit) -> list[Fit]:
        """The fits among which held-out error chooses."""
        return [Fit(*choice[:4], slug) for slug in self.settings[choice.method]]

    def path(self, fit: Fit) -> str:
        stem = f"{fit.dataset}/{fit.method}/r{fit.replicate}-lag{fit.lag}"
        if fit.setting:
            return f"{self.results}/fits/{stem}-{fit.setting}.nc"
        return f"{self.results}/refits/{stem}.nc"

    def data_path(self, dataset: str, replicate: int) -> str:
        return data_path(self.study.study, dataset, replicate)

    def data_inputs(self, dataset: str, replicate: int) -> list[str]:
        paths = self.kinds[dataset].inputs(self.study.datasets[dataset].options, replicate)
        return [path.replace("{study}", self.study.study) for path in paths]

    def data_job(self, dataset: str, replicate: int) -> DataJob:
        entry = self.study.datasets[dataset]
        is_random = self.kinds[dataset].replicates is None or entry.options.get("flip_signs")
        seed = derive_seed(self.study.seed, dataset, replicate) if is_random else 0
        more = {"holdout": self.study.holdout} if self.kinds[dataset].needs_holdout else {}
        return DataJob(entry.kind, entry.options | more, replicate, seed)

    def fit_job(self, fit: Fit) -> FitJob:
        setting = self.settings[fit.method][fit.setting]
        if (key := (fit.dataset, fit.replicate)) not in self._data_digests:
            self._data_digests[key] = digest(self.data_job(*key))
        return FitJob(
            method=self.study.methods[fit.method].method,
            setting=setting.label,
            options=setting.options,
            lag=fit.lag,
            seed=derive_seed(self.study.seed, *fit),
            holdout=self.study.holdout,
            keep_draws=self.study.keep_draws and self.methods[fit.method].model is not None,
            data=self._data_digests[key],
        )

    def refit_jobs(self, refit: Fit) -> list[FitJob]:
        return [replace(self.fit_job(fit), holdout=0.0) for fit in self.candidates(refit)]

    def _choices(self) -> Iterator[Fit]:
        for dataset, entry in sorted(self.study.datasets.items()):
            for method, lags in sorted(entry.method_lags.items()):
                for replicate in range(entry.replicates):
                    for lag in lags if self.methods[method].uses_lags else [0]:
                        yield Fit(dataset, method, replicate, lag, "")
