"""The posteriors that the report shows one by one, each with the words that introduce it."""

from collections.abc import Iterator
from typing import NamedTuple

import pfgcg
from pfgcg_study.report.results import Results, Row, whole_record_file


class Shown(NamedTuple):
    posterior: pfgcg.Posterior
    row: Row
    name: str  # the start of its figures' and tables' paths
    label: str  # its method's
    basis: str  # for a caption: which fit it is, and whether its chains have mixed

    @property
    def subject(self) -> str:
        """Its method, as the subject of a finding."""
        return self.label + ("" if self.posterior.converged else " (its chains have not mixed)")


def shown_posteriors(results: Results, dataset: str) -> Iterator[Shown]:
    """One for each method. They are loaded in turn, as their draws can be large."""
    for method, row in results.examples(dataset, results.posteriors).items():
        posterior = pfgcg.load(whole_record_file(row))
        basis = results.basis(row) + ("" if posterior.converged else " The chains have not mixed.")
        yield Shown(posterior, row, f"{dataset}/{method}", results.label(method), basis)
