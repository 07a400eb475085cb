"""Figures of accuracy: by method, by lag, against run time and against the length of the series."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from pfgcg_study._util.digests import as_json
from pfgcg_study.plugins import load_kind
from pfgcg_study.report.items import Picture
from pfgcg_study.report.results import Results
from pfgcg_study.report.style import (
    HEADLINE,
    METRICS,
    grid,
    in_parts,
    key,
    legend_below,
    name_figure,
    name_rows,
    words,
)

LAG_MARKERS = "os^Dv<>PXh"


def by_method(results: Results) -> Iterator[Picture]:
    fits = results.best[results.best.dataset.isin(results.plain)].dropna(subset=HEADLINE)
    if len(fits) < 2:  # a single number, which the tables have
        return
    methods = results.methods_in(fits)
    for name, datasets in in_parts("accuracy", results.datasets_in(fits)):
        figure, axes = grid(len(datasets), row_height(methods), sharex=True, sharey=True)
        for panel, dataset in zip(axes, datasets, strict=True):
            for method, rows in fits[fits.dataset == dataset].groupby("method"):
                place, look = methods.index(method), results.looks[method]
                spread = place + np.linspace(-0.3, 0.3, len(rows) + 2)[1:-1]
                alpha = min(0.4, 1.5 / len(rows) ** 0.5)
                panel.plot(rows[HEADLINE], spread, ".", color=look.color, alpha=alpha, mew=0)
                panel.plot(rows[HEADLINE].mean(), place, **look._asdict(), ms=6, mec="w", mew=0.4)
            panel.axvline(0.5, color="0.5", linestyle=":", linewidth=0.8)
            name_rows(panel, [results.label(method) for method in methods])
            panel.set(title=words(results.title(dataset)), xlabel=METRICS[HEADLINE].label)
        caption = (
            "How well each method ranks links between different series. Large marks are means, "
            f"dots are replicates and the dotted line is chance. {results.chosen}"
        )
        yield Picture(name, "Accuracy by method", caption, figure)


def by_lag(results: Results, dataset: str) -> Iterator[Picture]:
    summary = results.by_lag[results.by_lag.dataset == dataset]
    metrics = ["auroc_offdiag", "auprc_offdiag", "auroc", "auprc", "mse"]
    metrics = [metric for metric in metrics if summary[f"{metric}_mean"].notna().any()]
    if len(summary) == 1 or not metrics:
        return
    methods, lags = results.methods_in(summary), sorted(set(summary.lag))
    offsets = dict(zip(lags, np.linspace(-0.5, 0.5, len(lags) + 2)[1:-1], strict=True))
    markers = {lag: LAG_MARKERS[index % len(LAG_MARKERS)] for index, lag in enumerate(lags)}
    height = 0.7 + len(methods) * (0.17 + 0.06 * len(lags))
    figure, axes = grid(len(metrics), height, columns=5 if metrics[1:] else 2, sharey=True)
    for panel, metric in zip(axes, metrics, strict=True):
        for row in summary.dropna(subset=f"{metric}_mean").itertuples():
            mean, error = (getattr(row, f"{metric}_{part}") for part in ("mean", "se"))
            lagged = results.has_lags(row.method)
            place = methods.index(row.method) + lagged * offsets[row.lag]
            color, marker = results.looks[row.method].color, markers[row.lag] if lagged else "*"
            panel.plot([mean - error, mean + error], [place, place], color=color, linewidth=0.9)
            panel.plot(mean, place, marker, color=color, ms=4 if lagged else 7, mew=0)
        name_rows(panel, [results.label(method) for method in methods])
        panel.locator_params(axis="x", nbins=3)
        panel.set_xlabel(METRICS[metric].label)
        errors = summary.mse_mean.dropna()
        if metric == "mse" and errors.max() > 20 * errors.min() > 0:
            panel.set_xlim(errors.min() / 2, errors.max() * 2)
            log_x(panel)
    keys = [key(f"{lag} lag{'s' * (lag > 1)}", marker=markers[lag]) for lag in lags]
    if not all(map(results.has_lags, methods)):
        keys.append(key("no lag order", marker="*", ms=7))
    legend_below(figure, keys)
    name_figure(figure, results.title(dataset))
    caption = (
        "Mean ± its standard error at each lag order. Where a method has several settings, "
        "held-out MSE chooses. A method has no mark where it has no result."
    )
    yield Picture(f"{dataset}/metrics", "Metrics by method and lag", caption, figure)


def against_seconds(results: Results) -> Iterator[Picture]:
    means = results.by_method.dropna(subset=f"{HEADLINE}_mean")
    means = means[means.method.map(results.method_id) != "self_links"]
    means = means[means.dataset.isin(results.plain) & means.dataset.duplicated(keep=False)]
    for name, datasets in in_parts("accuracy-seconds", results.datasets_in(means)):
        figure, axes = grid(len(datasets), 2.3, sharex=True, sharey=True)
        for panel, dataset in zip(axes, datasets, strict=True):
            for row in means[means.dataset == dataset].itertuples():
                mean, error = (getattr(row, f"{HEADLINE}_{part}") for part in ("mean", "se"))
                look = results.looks[row.method]._asdict()
                panel.errorbar(max(row.seconds_mean, 1e-4), mean, error, **look, elinewidth=0.8)
            panel.grid()
            panel.tick_params(labelleft=True)
            panel.set(
                title=words(results.title(dataset)),
                xlabel="CPU seconds a fit",
                ylabel=METRICS[HEADLINE].label,
            )
        log_x(axes[0])
        legend_below(figure, method_keys(results, results.methods_in(means)))
        caption = (
            "Accuracy (mean ± its standard error) against the chosen fit's mean CPU time. That "
            "covers all its chains, but not the search over settings or starting Python. "
            f"{results.chosen}"
        )
        yield Picture(name, "Accuracy against time", caption, figure)


def against_length(results: Results) -> Iterator[Picture]:
    """One row of panels for each family of data sets that differ in nothing but their length."""
    fits = results.best[results.best.dataset.isin(results.plain)].dropna(subset=HEADLINE)
    families: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
    for dataset in results.datasets_in(fits):
        others = dict(results.options(dataset))
        if length := others.pop("length", None):
            families[results.kind(dataset), as_json(others)][dataset] = length
    varied = [lengths for lengths in families.values() if len(set(lengths.values())) > 1]
    metrics = (HEADLINE, "auprc_offdiag")
    for name, part in in_parts("accuracy-length", varied, 4):
        figure, axes = grid(2 * len(part), 2.4, columns=2)
        for index, panel in enumerate(axes):
            lengths, metric = part[index // 2], metrics[index % 2]
            _draw_curves(results, panel, fits.assign(length=fits.dataset.map(lengths)), metric)
            panel.set_title(words(_family_title(results, lengths, varied), 50))
        drawn = fits[fits.dataset.isin([dataset for lengths in part for dataset in lengths])]
        legend_below(figure, method_keys(results, results.methods_in(drawn)))
        caption = f"Accuracy as the series grow longer: mean ± its standard error. {results.chosen}"
        yield Picture(name, "Accuracy against sample size", caption, figure)


def _draw_curves(results: Results, panel: Axes, fits: pd.DataFrame, metric: str) -> None:
    fits = fits.dropna(subset="length")
    for method in reversed(results.methods_in(fits)):
        sns.lineplot(
            fits[fits.method == method],
            x="length",
            y=metric,
            errorbar="se",
            err_kws={"alpha": 0.12, "linewidth": 0},
            ax=panel,
            mew=0,
            **results.looks[method]._asdict(),
        )
    log_x(panel)
    panel.set_xticks(sorted(set(fits.length)))
    panel.minorticks_off()
    panel.grid()
    panel.set(xlabel="Rows, T", ylabel=METRICS[metric].label)


def _family_title(results: Results, family: dict[str, int], families: list[dict[str, int]]) -> str:
    """The kind, and the options that set this family apart from others of its kind."""
    dataset = next(iter(family))
    kind, options = results.kind(dataset), results.options(dataset)
    kin = [results.options(d) for other in families for d in other if results.kind(d) == kind]
    apart = [name for name in options if any(other.get(name) != options[name] for other in kin)]
    details = [f"{name}={options[name]}" for name in apart if name != "length"]
    return ", ".join([load_kind(kind).label, *details])


def row_height(rows: list) -> float:
    """Inches for a panel with these rows, a title and an axis."""
    return 0.9 + 0.19 * len(rows)


def method_keys(results: Results, methods: Iterable[str]) -> list[Line2D]:
    return [key(results.label(method), **results.looks[method]._asdict()) for method in methods]


def log_x(panel: Axes) -> None:
    panel.set_xscale("log")
    plain = FuncFormatter(lambda x, _: f"{x:g}")
    panel.xaxis.set_major_locator(LogLocator(numticks=6))
    panel.xaxis.set_major_formatter(plain)
    low, high = panel.get_xlim()
    between = (1.5, 2, 3, 5, 7) if high < 8 * low else (2, 5)
    panel.xaxis.set_minor_locator(LogLocator(subs=between, numticks=20))
    panel.xaxis.set_minor_formatter(plain if high < 30 * low else NullFormatter())
