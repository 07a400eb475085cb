"""The links that a user would keep: how many are false, how many are found, and which way."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pfgcg_study.report.accuracy import method_keys
from pfgcg_study.report.grids import FLAGS, NONE, flags, pivoted
from pfgcg_study.report.items import Picture, Table
from pfgcg_study.report.results import Results, Row
from pfgcg_study.report.style import grid, in_parts, key, legend_below, words
from pfgcg_study.scoring.discoveries import RATE, RATES

TOLERATED = 2 * RATE  # the most false share with which a power is set in bold
FEWEST_KEPT = 5  # behind a share that is drawn
_KEPT = (
    f"at a false discovery rate of {RATE:.0%}: by posterior probability, by Benjamini-Hochberg "
    "where there are p-values, and otherwise the method's own graph. Counts are pooled over "
    f"replicates, without self-links. In bold, the most power with a false share up to {TOLERATED}."
)
NO_RATE = "*"
_NO_RATE = f"{NO_RATE} the method's own graph, which promises no rate;"
_SINGLE = {
    "auroc_offdiag": ("AUROC, off-diagonal", "The mean over replicates."),
    "auprc_offdiag": ("AUPRC, off-diagonal", "The mean over replicates."),
    "direction": ("Direction", "The true one-way links that score above their reverse."),
    "false_share": ("False share", "Kept links that are not true."),
    "power": ("Power", "True links that are kept."),
    "pair_false_share": ("False share of pairs", "Kept pairs that are not linked."),
    "pair_power": ("Power for pairs", "Linked pairs that are kept."),
    "any_kept": ("False alarms", "Where there is no link, the share of fits that keep any."),
}


def kept_tables(results: Results) -> Iterator[Table]:
    for prefix, name in (("", "links"), ("pair_", "pairs")):
        false, power = (_scores(results, prefix + score) for score in ("false_share", "power"))
        honest = power.value.where(false.value <= TOLERATED).astype(float).round(2)
        own = _promising_nothing(results, prefix)
        cells = [
            _pair_of_shares(row, share, NO_RATE * (row.method in own))
            for row, share in zip(false.itertuples(), power.value, strict=True)
        ]
        rows = false.assign(
            text=cells, best=honest == honest.groupby(false.dataset).transform("max")
        )
        rows = rows[rows.dataset.isin(_with_links(results, prefix))]
        if rows.empty:
            continue
        title, values = f"False share / power of the {name} kept", pd.concat([false, power])
        caption = f"The {name} are kept {_KEPT} {_NO_RATE} {FLAGS}"
        yield pivoted(results, rows, f"kept-{name}", title, caption, values)


def interval_tables(results: Results) -> Iterator[Table]:
    for score, (title, meaning) in _SINGLE.items():
        rows = _scores(results, score)
        if score == "any_kept":
            rows = rows[~rows.dataset.isin(_with_links(results, ""))]
        if rows.value.notna().any():
            shown = rows.assign(text=list(map(_with_interval, rows.itertuples())), best=False)
            caption = f"{meaning} In brackets, a 95% interval over replicates. {FLAGS}"
            table = pivoted(results, shown, f"pooled-{score}", title, caption, rows)
            table.folded = score not in ("direction", "any_kept")
            yield table


def promised_against_actual(results: Results) -> Iterator[Picture]:
    for prefix, noun in (("", "links"), ("pair_", "pairs")):
        rows = results.pooled[results.pooled.score == f"{prefix}false_share"]
        rows = rows[rows.dataset.isin(_with_links(results, prefix))]
        promising = ~rows.method.isin(_promising_nothing(results, prefix))
        rows = rows.assign(promising=promising)[rows.out_of >= FEWEST_KEPT]
        for name, datasets in in_parts(f"promised-{noun}", results.datasets_in(rows), 16):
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
                panel.set(title=words(results.title(dataset), 24), ylim=(-0.03, 1.03))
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


def _scores(results: Results, score: str) -> pd.DataFrame:
    """A row for each data set and method that has this score anywhere, also where it failed."""
    rows = results.pooled[(results.pooled.score == score) & (results.pooled.rate == RATE)]
    tried = results.by_method[["dataset", "method", "replicates", "failed", "unmixed"]]
    tried = tried[tried.dataset.isin(rows.dataset) & tried.method.isin(rows.method)]
    return tried.merge(rows[["dataset", "method", "score", "value", "low", "high"]], how="left")


def _with_links(results: Results, prefix: str) -> set[str]:
    """Where nothing is linked, the false share is 1 however seldom a link is kept."""
    power = results.pooled[results.pooled.score == f"{prefix}power"]
    return set(power.dataset[power.out_of > 0])


def _promising_nothing(results: Results, prefix: str) -> set[str]:
    """The methods that keep their own graph. Only they are scored at a single rate."""
    rows = results.pooled[results.pooled.score == f"{prefix}false_share"]
    rates = rows.groupby("method").rate.nunique()
    return set(rates.index[rates == 1])


def _pair_of_shares(false: Row, power: float, mark: str) -> str:
    shares = f"{_number(false.value)} / {_number(power)}{mark}{flags(false)}"
    return shares if false.replicates else NONE


def _number(value: float) -> str:
    return NONE if np.isnan(value) else f"{value:.2f}"


def _with_interval(row: Row) -> str:
    interval = "" if np.isnan(row.low) else f" [{row.low:.2f}, {row.high:.2f}]"
    return NONE if np.isnan(row.value) else f"{row.value:.2f}{interval}{flags(row)}"
