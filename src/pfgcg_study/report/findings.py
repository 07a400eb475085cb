"""The sentences that open the report. Each is worked out from the tables."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd
from scipy import stats

from pfgcg._util.arguments import listed
from pfgcg_study.files.status import FAILURES, MISSING, NOT_APPLICABLE, OK, outcome
from pfgcg_study.report.comparing import leader
from pfgcg_study.report.detection import detection_findings
from pfgcg_study.report.differences import interval
from pfgcg_study.report.grids import with_error
from pfgcg_study.report.groups import group_findings
from pfgcg_study.report.networks import strongest_links
from pfgcg_study.report.precision import precision_finding
from pfgcg_study.report.problems import distinct_fits
from pfgcg_study.report.published import AGREES, HIGHER, LOWER
from pfgcg_study.report.results import Results
from pfgcg_study.report.stability import stability_findings
from pfgcg_study.report.style import HEADLINE
from pfgcg_study.report.survival import survival_finding
from pfgcg_study.report.tested import tested_links
from pfgcg_study.scoring.errors import difference_of

MOST_ENTRIES = 10  # that get sentences of their own

Finding = tuple[str, str]  # a subject, and what is said of it


def findings(results: Results, compared: pd.DataFrame) -> Iterator[Finding]:
    for entry in list(results.entries)[: MOST_ENTRIES * 2]:
        for text in chain(stability_findings(results, entry), detection_findings(results, entry)):
            yield results.entry_title(entry), text
    scored = {
        entry: ranked
        for entry, cells in results.entries.items()
        if (ranked := [cell for cell in cells if results.samples.get((cell, HEADLINE))])
    }
    if len(scored) > MOST_ENTRIES:
        yield "Ranking links", _tally(results, list(chain(*scored.values())), "data sets")
    else:
        for entry, cells in scored.items():
            if cells[1:]:
                yield results.entry_title(entry), _tally(results, cells, "cells")
            else:
                yield results.title(cells[0]), _ranking(results, cells[0])
    # The links of one file are not those of a data set that has several.
    single = [name for name in results.shown if len(results.study.replicates_of(name)) == 1]
    for dataset in [name for name in single if name in results.unscored][:MOST_ENTRIES]:
        if links := " ".join(strongest_links(results, dataset)):
            yield results.title(dataset), links
        for finding in chain(tested_links(results, dataset), survival_finding(results, dataset)):
            yield results.title(dataset), finding
    for dataset in single[:MOST_ENTRIES]:
        for finding in group_findings(results, dataset):
            yield results.title(dataset), finding
    yield from _agreement(compared)
    for finding in precision_finding(results):
        yield "Monte Carlo error", finding


def _tally(results: Results, datasets: list[str], noun: str) -> str:
    samples = [results.samples[dataset, HEADLINE] for dataset in datasets]
    if all(len(found) < 2 for found in samples):
        means = results.means
        values = means[means.dataset.isin(datasets) & (means.score == HEADLINE)].value
        return f"The off-diagonal AUROC runs from {values.min():.3f} to {values.max():.3f}."
    wins = Counter(leader(found, higher_is_better=True) for found in samples)
    undecided = wins.pop(None, 0)
    if not wins:
        return (
            f"No method leads in off-diagonal AUROC beyond chance in any of the {undecided} {noun}."
        )
    tally = ", ".join(f"{results.label(str(method))} in {n}" for method, n in wins.most_common())
    text = (
        f"Of {len(datasets)} {noun}, the off-diagonal AUROC is highest beyond chance for {tally}."
    )
    if undecided:
        text += f" No method leads in the other {undecided}."
    if wins.total() <= stats.binom.ppf(0.95, len(datasets), 0.05):
        text += f" Among so many {noun}, that many leads could still be chance."
    return text


def _ranking(results: Results, dataset: str) -> str:
    found, means = results.samples[dataset, HEADLINE], results.means
    own = means[(means.dataset == dataset) & (means.score == HEADLINE)].set_index("method")
    best = leader(found, higher_is_better=True)
    ranked = sorted(found, key=lambda method: (method != best, -own.value[method]))

    def score(method: str) -> str:
        return with_error(own.value[method], own.error[method], ".3f")

    first, *others = map(results.label, ranked)
    if not others:
        return f"{first} has an off-diagonal AUROC of {score(ranked[0])}."
    gap = difference_of(found[ranked[0]], found[ranked[1]])
    within = interval(gap.value - gap.margin, gap.value + gap.margin)
    if best:
        return (
            f"{first} has the highest off-diagonal AUROC, {score(best)}; next is {others[0]} with "
            f"{score(ranked[1])}. The lead is beyond chance (95% interval {within})."
        )
    text = (
        f"In off-diagonal AUROC, {first} has {score(ranked[0])} and {others[0]} {score(ranked[1])}."
    )
    if np.isnan(gap.margin):
        return f"{text} There are too few replicates to judge the gap."
    return f"{text} No method leads all others beyond chance."


def _agreement(compared: pd.DataFrame) -> Iterator[Finding]:
    counts = Counter(compared.verdict)
    if judged := counts[AGREES] + counts[LOWER] + counts[HIGHER]:
        yield (
            "The paper",
            f"Of {judged} published SHDs and calibration errors that can be compared, ours agree "
            f"with {counts[AGREES]}, are lower (better) than {counts[LOWER]} and higher than "
            f"{counts[HIGHER]}.",
        )


def cautions(results: Results) -> Iterator[tuple[str, str]]:
    """Each with the anchor of its details."""
    fits = distinct_fits(results)
    outcomes = fits.status.map(outcome)
    if missing := (outcomes == MISSING).sum():
        text = f"This report is partial: {missing:,} of {len(fits):,} fits are missing."
        yield f"{text} Lags and settings are chosen among those that exist.", "failures"
    if failed := Counter(fits.method[outcomes.isin(FAILURES)]):
        by_method = listed(f"{results.label(m)}: {count:,}" for m, count in failed.most_common())
        text = f"{failed.total():,} of {len(fits):,} fits crashed, timed out or gave a bad result"
        yield f"{text} ({by_method}). Means leave them out, which can flatter a method.", "failures"
    if refused := (outcomes == NOT_APPLICABLE).sum():
        yield (
            f"In {refused:,} of {len(fits):,} fits the method does not apply to the data.",
            "failures",
        )
    if unmixed := fits.unmixed.sum():
        sampled = (fits.method.isin(results.samplers) & (fits.status == OK)).sum()
        chosen = (fits.unmixed & fits.selected).sum()
        effect = f"{chosen:,} selected, marked † in the tables" if chosen else "none was selected"
        yield f"{unmixed:,} of {sampled:,} sampled fits have not mixed ({effect}).", "problems"
    versions = results.versions
    if len(mixed := versions[versions.duplicated(["method", "library"])]):
        libraries = listed(mixed.library.unique())
        yield f"Fits of one method were made with different versions of {libraries}.", "record"
    most = max(entry.replicates for entry in results.study.datasets.values())
    for entry in results.study.methods.values():
        if entry.replicates and entry.replicates < most:
            text = f"{entry.label} is fitted to only the first {entry.replicates} of the replicates"
            yield f"{text}, and compared with the others on those.", "record"
    if chosen_range := results.study.replicate_range:
        yield "This folder has only the replicates {} to {}.".format(*chosen_range), "record"
