"""The jobs of a study: their paths, their seeds and what each is told.

All three follow from a job's own identity, so adding or reordering entries moves no other job.
The cells of an entry share its seeds, so that their levels can be compared in pairs.
"""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from pfgcg_study._util.digests import digest
from pfgcg_study.config.jobs import DataJob, FitJob
from pfgcg_study.config.study import Study, settings_of
from pfgcg_study.plugins import load_kind


class Fit(NamedTuple):
    """A fit's wildcards. `setting` is the slug, and `lag` is 0 for a method without lags."""

    dataset: str
    method: str
    replicate: int
    lag: int
    setting: str
    repeat: int = 0  # counts the further seeds of a data set with `seeds`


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
        self.methods = {name: entry.plugin for name, entry in study.methods.items()}
        self.kinds = {name: load_kind(e.kind) for name, e in study.datasets.items()}
        self._data_digests: dict[tuple[str, int], str] = {}

    @cached_property
    def pieces(self) -> list[tuple[str, int]]:
        """Each replicate of each data set. The fits to one are scored together."""
        study = self.study
        return [(name, r) for name in sorted(study.datasets) for r in study.replicates_of(name)]

    @cached_property
    def fits(self) -> list[Fit]:
        return [fit for piece in self.pieces for fit in self.fits_to(*piece) if fit.setting]

    @cached_property
    def refits(self) -> list[Fit]:
        """One for each choice among settings, so their own setting is empty."""
        pieces = (piece for piece in self.pieces if self.study.datasets[piece[0]].refit)
        return [fit for piece in pieces for fit in self.fits_to(*piece) if not fit.setting]

    @cached_property
    def all_fits(self) -> list[Fit]:
        return self.fits + self.refits

    @cached_property
    def paths(self) -> list[str]:
        return [self.path(fit) for fit in self.all_fits]

    def fits_to(self, dataset: str, replicate: int) -> list[Fit]:
        """With the refits."""
        entry, fits = self.study.datasets[dataset], []
        for method, lags in sorted(entry.method_lags.items()):
            plugin, most = self.methods[method], self.study.methods[method].replicates
            if most and replicate >= most:
                continue
            for lag in lags if plugin.uses_lags else [0]:
                fits += [
                    Fit(dataset, method, replicate, lag, slug, repeat)
                    for slug in self.settings[method]
                    for repeat in range(entry.seeds)
                ]
                if entry.refit and plugin.refits and self.study.methods[method].select:
                    fits.append(Fit(dataset, method, replicate, lag, ""))
        return fits

    def candidates(self, choice: Fit) -> list[Fit]:
        """The fits among which held-out error chooses."""
        return [Fit(*choice[:4], slug) for slug in self.settings[choice.method]]

    def path(self, fit: Fit) -> str:
        stem = f"{fit.dataset}/{fit.method}/r{fit.replicate}-lag{fit.lag}"
        if fit.setting:
            again = f"@{fit.repeat}" if fit.repeat else ""
            return f"{self.results}/fits/{stem}-{fit.setting}{again}.nc"
        return f"{self.results}/refits/{stem}.nc"

    def data_path(self, dataset: str, replicate: int) -> str:
        return data_path(self.study.study, dataset, replicate)

    def data_inputs(self, dataset: str, replicate: int) -> list[str]:
        paths = self.kinds[dataset].inputs(self.study.datasets[dataset].options, replicate)
        return [path.replace("{study}", self.study.study) for path in paths]

    def data_job(self, dataset: str, replicate: int) -> DataJob:
        entry = self.study.datasets[dataset]
        is_random = self.kinds[dataset].replicates is None or entry.options.get("flip_signs")
        seed = derive_seed(self.study.seed, entry.entry or dataset, replicate) if is_random else 0
        more = {"holdout": self.study.holdout} if self.kinds[dataset].needs_holdout else {}
        return DataJob(entry.kind, entry.options | more, replicate, seed)

    def fit_job(self, fit: Fit) -> FitJob:
        setting = self.settings[fit.method][fit.setting]
        if (key := (fit.dataset, fit.replicate)) not in self._data_digests:
            self._data_digests[key] = digest(self.data_job(*key))
        entry = self.study.datasets[fit.dataset].entry or fit.dataset
        identity = fit[1:] if fit.repeat else fit[1:5]
        return FitJob(
            method=self.study.methods[fit.method].method,
            setting=setting.label,
            options=setting.options,
            lag=fit.lag,
            seed=derive_seed(self.study.seed, entry, *identity),
            holdout=self.study.holdout,
            keep_draws=self.study.keep_draws and self.methods[fit.method].model is not None,
            data=self._data_digests[key],
        )

    def refit_jobs(self, refit: Fit) -> list[FitJob]:
        return [replace(self.fit_job(fit), holdout=0.0) for fit in self.candidates(refit)]

    def piece_path(self, dataset: str, replicate: int) -> str:
        return f"{self.results}/scores/{dataset}/r{replicate}.jsonl"

    def piece_key(self, dataset: str, replicate: int, code: str) -> str:
        """All that decides a piece's scores, but for the files that it reads."""
        entry, methods = self.study.datasets[dataset], self.study.methods
        fits = [(self.path(fit), self.variant(fit)) for fit in self.fits_to(dataset, replicate)]
        selects = {method: methods[method].select for method in entry.methods}
        return digest([fits, entry.method_lags, selects, self.study.metrics, code])

    def variant(self, fit: Fit) -> str:
        """What tells a fit of a method with `select: false` from its others, or else ""."""
        if self.study.methods[fit.method].select:
            return ""
        settings = self.settings[fit.method]
        parts = [settings[fit.setting].label] if len(settings) > 1 else []
        if fit.lag and len(self.study.datasets[fit.dataset].method_lags[fit.method]) > 1:
            parts.append(f"lags={fit.lag}")
        return ", ".join(parts)

    def lists_links(self, dataset: str, *, has_truth: bool) -> bool:
        """Whether it is in links.csv. A simulator's many fits would make that file huge."""
        return self.study.datasets[dataset].kind == "file" or not has_truth
