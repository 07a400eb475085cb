"""The sentences that open the report. Each is worked out from the tables."""

from collections import Counter
from collections.abc import Iterator
from itertools import chain

import numpy as np
import pandas as pd

from pfgcg_study.files.fitfile import OK
from pfgcg_study.report.differences import interval
from pfgcg_study.report.groups import group_findings
from pfgcg_study.report.networks import strongest_links
from pfgcg_study.report.problems import distinct_fits
from pfgcg_study.report.published import AGREES, HIGHER, LOWER
from pfgcg_study.report.results import Results
from pfgcg_study.report.style import HEADLINE
from pfgcg_study.report.survival import survival_finding
from pfgcg_study.report.tested import tested_links
from pfgcg_study.scoring.tables import MISSING

MOST_DATASETS = 10  # that get a sentence each

Finding = tuple[str, str]  # a subject, and what is said of it


def findings(
    results: Results, differences: pd.DataFrame, compared: pd.DataFrame
) -> Iterator[Finding]:
    means = results.by_method.dropna(subset=f"{HEADLINE}_mean")
    rankings = {
        dataset: means[means.dataset == dataset]
        .set_index("method")[f"{HEADLINE}_mean"]
        .sort_values(ascending=False, kind="stable")
        for dataset in results.datasets_in(means)
    }
    if len(rankings) > MOST_DATASETS:
        wins = Counter(
            method
            for ranking in rankings.values()
            for method in ranking.index[ranking == ranking.max()]
        )
        tally = ", ".join(f"{results.label(method)} on {n}" for method, n in wins.most_common())
        yield "Highest mean off-diagonal AUROC", f"{tally}, of {len(rankings)} data sets."
    else:
        for dataset, ranking in rankings.items():
            own = differences[(differences.dataset == dataset) & (differences.metric == HEADLINE)]
            yield results.title(dataset), _leader(results, ranking, own)
    for dataset in results.unscored[:MOST_DATASETS]:
        if links := " ".join(strongest_links(results, dataset)):
            yield results.title(dataset), links
        for finding in chain(tested_links(results, dataset), survival_finding(results, dataset)):
            yield results.title(dataset), finding
    for dataset in results.datasets[:MOST_DATASETS]:
        for finding in group_findings(results, dataset):
            yield results.title(dataset), finding
    yield from _agreement(compared)


def _leader(results: Results, ranking: pd.Series, differences: pd.DataFrame) -> str:
    first = f"{results.label(ranking.index[0])} has "
    if len(ranking) == 1:
        return f"{first}an off-diagonal AUROC of {ranking.iloc[0]:.3f}."
    one, other = ranking.index[:2]
    if ranking[one] == ranking[other]:
        tied = " and ".join(map(results.label, ranking.index[ranking == ranking[one]]))
        return f"{tied} tie for the highest off-diagonal AUROC, {ranking[one]:.3f}."
    text = (
        f"{first}the highest off-diagonal AUROC, {ranking[one]:.3f}; next is "
        f"{results.label(other)} with {ranking[other]:.3f}."
    )
    pair = differences[(differences.method == one) & (differences.reference == other)]
    if pair.empty or np.isnan(pair.low.item()):
        return f"{text} There are too few replicates to judge the gap."
    low, high = pair.low.item(), pair.high.item()
    judgement = "is clear" if low > 0 else "may be chance"
    return f"{text} The lead {judgement} (95% interval {interval(low, high)})."


def _agreement(compared: pd.DataFrame) -> Iterator[Finding]:
    counts = Counter(compared.verdict)
    if judged := counts[AGREES] + counts[LOWER] + counts[HIGHER]:
        yield (
            "The paper",
            f"Of {judged} published SHDs and calibration errors that can be compared, ours agree "
            f"with {counts[AGREES]}, are lower (better) than {counts[LOWER]} and higher than "
            f"{counts[HIGHER]}.",
        )


def cautions(results: Results) -> Iterator[str]:
    fits = distinct_fits(results)
    if missing := (fits.status == MISSING).sum():
        yield (
            f"This report is partial: {missing:,} of {len(fits):,} fits are missing. Lags and "
            "settings are chosen among those that exist."
        )
    if unmixed := fits.unmixed.sum():
        sampled = (fits.method.isin(results.samplers) & (fits.status == OK)).sum()
        chosen = (fits.unmixed & fits.selected).sum()
        effect = f"{chosen:,} selected, marked † in the tables" if chosen else "none was selected"
        yield f"{unmixed:,} of {sampled:,} sampled fits have not mixed ({effect})."
    if refused := (~fits.status.isin([OK, MISSING])).sum():
        yield f"{refused:,} of {len(fits):,} fits do not suit the data, or ran out of time."
