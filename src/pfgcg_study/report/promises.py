"""The links that a user would keep: how many are false, how many are found, and which way."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from pfgcg_study.config.factors import described
from pfgcg_study.report.accuracy import method_keys
from pfgcg_study.report.comparing import leader
from pfgcg_study.report.grids import NONE, flags, pivoted, with_error
from pfgcg_study.report.items import Picture, Table
from pfgcg_study.report.results import Results, Row
from pfgcg_study.report.style import grid, in_parts, key, legend_below, words
from pfgcg_study.scoring.discoveries import RATE, RATES

TOLERATED = 2 * RATE  # the most false share with which a power is set in bold
MOST_PANELS = 20
FEWEST_KEPT = 5  # behind a share that is drawn
_KEPT = (
    f"at a false discovery rate of {RATE:.0%}: by posterior probability, by Benjamini-Hochberg "
    "where there are p-values, and otherwise the method's own graph. Counts are pooled over "
    "replicates, without self-links, ± the Monte Carlo standard error."
)
_BOLD = (
    f"Of the methods with a false share up to {TOLERATED}, bold has more power than each other, by "
    "paired 95% intervals."
)
NO_RATE = "*"
_SINGLE = {
    "auroc_offdiag": ("AUROC, off-diagonal", "The mean over replicates."),
    "auprc_offdiag": ("AUPRC, off-diagonal", "The mean over replicates."),
    "direction": ("Direction", "The true one-way links that score above their reverse."),
    "false_share": ("False share", "Kept links that are not true."),
    "power": ("Power", "True links that are kept."),
    "f1": ("F1", "Twice the true links that are kept, over kept links plus true links."),
    "false_positive_rate": ("False positive rate", "Absent links that are kept."),
    "pair_false_share": ("False share of pairs", "Kept pairs that are not linked."),
    "pair_power": ("Power for pairs", "Linked pairs that are kept."),
    "any_kept": ("False alarms", "Where there is no link, the share of fits that keep any."),
}


def kept_tables(results: Results) -> Iterator[Table]:
    for prefix, name in (("", "links"), ("pair_", "pairs")):
        false, power = (_scores(results, prefix + score) for score in ("false_share", "power"))
        own = _promising_nothing(results, prefix)
        cells = [
            _pair_of_shares(row, found, NO_RATE * (row.method in own))
            for row, found in zip(false.itertuples(), power.itertuples(), strict=True)
        ]
        leaders = {} if prefix else _most_powerful(results, false)
        rows = false.assign(text=cells, best=false.method == false.dataset.map(leaders))
        rows = rows[rows.dataset.isin(_with_links(results, prefix))]
        if rows.empty:
            continue
        title, values = f"False share / power of the {name} kept", pd.concat([false, power])
        caption = f"The {name} are kept {_KEPT}" + ("" if prefix else f" {_BOLD}")
        yield pivoted(results, rows, f"kept-{name}", title, caption, values)


def _most_powerful(results: Results, false: pd.DataFrame) -> dict[str, str | None]:
    leaders = {}
    for dataset, rows in false[false.value <= TOLERATED].groupby("dataset"):
        found = results.samples.get((dataset, "power"), {})
        honest = {method: found[method] for method in rows.method if method in found}
        leaders[dataset] = leader(honest, higher_is_better=True)
    return leaders


def interval_tables(results: Results) -> Iterator[Table]:
    for score, (title, meaning) in _SINGLE.items():
        rows = _scores(results, score)
        if score == "any_kept":
            rows = rows[~rows.dataset.isin(_with_links(results, ""))]
        if rows.value.notna().any():
            shown = rows.assign(text=list(map(_with_interval, rows.itertuples())), best=False)
            caption = f"{meaning} In brackets, a 95% interval over replicates."
            table = pivoted(results, shown, f"pooled-{score}", title, caption, rows)
            table.folded |= score not in ("direction", "any_kept")
            yield table


def promised_against_actual(results: Results) -> Iterator[Picture]:
    for prefix, noun in (("", "links"), ("pair_", "pairs")):
        rows = results.pooled[results.pooled.score == f"{prefix}false_share"]
        rows = rows[rows.dataset.isin(_with_links(results, prefix) & _few_cells(results))]
        promising = ~rows.method.isin(_promising_nothing(results, prefix))
        rows = rows.assign(promising=promising)[rows.out_of >= FEWEST_KEPT]
        if not rows.promising.any():
            continue
        for name, datasets in in_parts(f"promised-{noun}", results.datasets_in(rows), MOST_PANELS):
            figure, axes = grid(len(datasets), 2.1, columns=4, sharex=True, sharey=True)
            for panel, dataset in zip(axes, datasets, strict=True):
                own = rows[rows.dataset == dataset]
                for method in reversed(results.methods_in(own)):
                    curve, look = own[own.method == method], results.looks[method]
                    rates = curve.rate.where(curve.promising, 1.25 * max(RATES))
                    panel.plot(rates, curve.value, **look._asdict(), ms=4, linewidth=0.9)
                    if curve.promising.all() and method in results.posteriors:
                        band = curve.rate, curve.low, curve.high
                        panel.fill_between(*band, color=look.color, alpha=0.1, linewidth=0)
                panel.plot([0, max(RATES)], [0, max(RATES)], ":", color="0.3", linewidth=1.2)
                ticks = [*RATES, 1.25 * max(RATES)]
                panel.set_xticks(ticks, [*(f"{100 * rate:g}" for rate in RATES), "own"])
                panel.set(
                    title=words(_panel_title(results, dataset, datasets), 24), ylim=(-0.03, 1.03)
                )
                panel.set_xlabel("Promised rate, %")
                if panel.get_subplotspec().is_first_col():  # type: ignore[union-attr]
                    panel.set_ylabel(f"False share of {noun}")
            promise = key("The promise", linestyle=":")
            legend_below(figure, [*method_keys(results, results.methods_in(rows)), promise])
            caption = (
                f"The share of the kept {noun} that are false, against the rate asked for. A "
                "method keeps its word on or below the dotted line. Bands are 95% intervals for "
                "the posteriors, and 'own' is the graph of a method that promises no rate. Shares "
                f"of fewer than {FEWEST_KEPT} {noun} are left out."
            )
            title = f"Promised and actual false discovery rate of {noun}"
            yield Picture(name, title, caption, figure)


def _few_cells(results: Results) -> set[str]:
    """Those of the entries with one factor at most, whose levels can each have a panel."""
    entries = (cells for entry, cells in results.entries.items() if len(results.factors(entry)) < 2)
    return {cell for cells in entries for cell in cells}


def _panel_title(results: Results, dataset: str, beside: Sequence[str]) -> str:
    """Its level is enough, unless the figure has the levels of another entry too."""
    cells = results.study.datasets
    crossed = {cells[name].entry for name in beside} - {None}
    levels = described(cells[dataset].levels).replace("=", ": ")
    return levels if levels and len(crossed) == 1 else results.title(dataset)


def _scores(results: Results, score: str) -> pd.DataFrame:
    """A row for each data set and method that has this score anywhere, also where it failed."""
    rows = results.pooled[(results.pooled.score == score) & (results.pooled.rate == RATE)]
    tried = results.by_method[["dataset", "method", "replicates", "failed", "unmixed"]]
    tried = tried[tried.dataset.isin(rows.dataset) & tried.method.isin(rows.method)]
    columns = ["dataset", "method", "score", "value", "low", "high", "se"]
    return tried.merge(rows.reindex(columns=columns), how="left")


def _with_links(results: Results, prefix: str) -> set[str]:
    """Where nothing is linked, the false share is 1 however seldom a link is kept."""
    power = results.pooled[results.pooled.score == f"{prefix}power"]
    return set(power.dataset[power.out_of > 0])


def _promising_nothing(results: Results, prefix: str) -> set[str]:
    """The methods that keep their own graph. Only they are scored at a single rate."""
    rows = results.pooled[results.pooled.score == f"{prefix}false_share"]
    rates = rows.groupby("method").rate.nunique()
    return set(rates.index[rates == 1])


def _pair_of_shares(false: Row, power: Row, mark: str) -> str:
    shares = f"{with_error(false.value, false.se)} /\n{with_error(power.value, power.se)}"
    return f"{shares}{mark}{flags(false)}" if false.replicates else NONE


def _with_interval(row: Row) -> str:
    digits = 3 if row.score == "false_positive_rate" else 2
    interval = "" if np.isnan(row.low) else f" [{row.low:.{digits}f}, {row.high:.{digits}f}]"
    return NONE if np.isnan(row.value) else f"{row.value:.{digits}f}{interval}{flags(row)}"
