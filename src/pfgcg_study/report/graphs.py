"""Estimated graphs beside the true one, as matrices with a row for each target."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import MaxNLocator

from pfgcg.results.plotting.labels import font, labels
from pfgcg_study.report.grids import KEY, grid_table
from pfgcg_study.report.items import Item, Picture
from pfgcg_study.report.results import Results, Row, read_fit
from pfgcg_study.report.style import MAP, WIDTH, Metric, grid, name_figure, words

MOST_NAMES, LONGEST_NAME = 12, 10  # on an axis; otherwise the variables are numbered
MOST_LAGS = 8


def beside_truth(results: Results, dataset: str) -> Iterator[Picture]:
    methods = [m for m in results.methods if results.method_id(m) != "self_links"]
    if not (fits := results.examples(dataset, methods)):
        return
    replicate = next(iter(fits.values())).replicate
    figure, axes = grid(1 + len(fits), 2.05, columns=4)
    image = draw_matrix(axes[0], results.data(dataset, replicate).truth, "True graph")
    for panel, (method, row) in zip(axes[1:], fits.items(), strict=True):
        score = results.score(row)
        if method not in results.calibrated:
            cross = score.to_numpy()[~np.eye(len(score), dtype=bool)]
            score = score / (np.quantile(cross, 0.99) or 1.0)
        draw_matrix(panel, score, _describe(results, row))
    figure.colorbar(image, ax=axes, label="Probability or scaled score", shrink=0.8, aspect=30)
    name_figure(figure, results.title(dataset))
    caption = (
        f"Replicate {replicate}. {results.chosen} Probabilities are "
        "drawn as they are. Other scores are divided by their 99th "
        "percentile off the diagonal and cut at 1. † the fit has not mixed."
    )
    yield Picture(f"{dataset}/graphs", "True and estimated graphs", caption, figure)


def factor_weights(results: Results, dataset: str) -> Iterator[Picture]:
    """The paper draws this for Lotka-Volterra, whose blocks the factors can describe."""
    methods = [m for m in results.methods if results.method_id(m) == "pfgcg"][:1]
    if results.kind(dataset) != "lotka_volterra":
        return
    for row in results.examples(dataset, methods, longest_lag=True).values():
        fit = read_fit(row.file, "score", "factor_weight")
        figure, axes = grid(3, 2.5)
        draw_matrix(axes[0], results.data(dataset, row.replicate).truth, "True graph")
        image = draw_matrix(axes[1], fit.score, _describe(results, row))
        figure.colorbar(image, ax=axes[1], label="Link probability")
        weights = fit.factor_weight.transpose("factor", "lag")
        image = _draw_numbered(axes[2], weights.to_numpy(), aspect="auto", vmin=0)
        axes[2].set(title="Factor weights", xlabel="Lag", ylabel="Factor")
        figure.colorbar(image, ax=axes[2], label="Posterior mean of r")
        name_figure(figure, results.title(dataset))
        caption = (
            f"Replicate {row.replicate} at the longest lag order: the true graph, the posterior "
            "mean graph, and each lag's factor weights, largest first. The prior shrinks those "
            "of factors that are not needed. † the fit has not mixed."
        )
        yield Picture(f"{dataset}/factors", "Graph and factor weights", caption, figure)


def lag_by_lag(results: Results, dataset: str) -> Iterator[Item]:
    """For data whose true graph is known at each lag."""
    scores = results.link_lags[results.link_lags.dataset == dataset]
    if scores.empty:
        return
    classical = [m for m in results.methods if results.method_id(m) in ("var_f", "bvar_diffuse")]
    if fits := results.examples(dataset, classical[:1] + results.posteriors, longest_lag=True):
        yield _lag_picture(results, dataset, fits)
    summary = results.by_lag[results.by_lag.dataset == dataset]
    for metric in ("auroc", "auprc"):
        label = Metric(f"Mean {metric.upper()} of single lags", 3, higher_is_better=True)
        caption = f"Each lag's links are scored on their own, self-links included. {KEY}"
        name = f"{dataset}/lag_{metric}"
        for table in grid_table(results, summary, f"lag_{metric}", label, name, caption):
            table.folded = True
            yield table


def _lag_picture(results: Results, dataset: str, fits: dict[str, Row]) -> Picture:
    replicate = next(iter(fits.values())).replicate
    truth = results.data(dataset, replicate).lag_truth
    lags = min(max(len(truth), *(row.lag for row in fits.values())), MOST_LAGS)
    truth = truth.reindex(lag=range(1, lags + 1), fill_value=0)
    width = WIDTH * (max(lags, 2) + 1.2) / (max(lags, 6) + 1.2)
    side = WIDTH / (max(lags, 6) + 1.2)
    figure = Figure(figsize=(width, (side + 0.3) * (len(fits) + 1) + 0.3), layout="constrained")
    axes = figure.subplots(1 + len(fits), lags, sharex=True, sharey=True, squeeze=False)
    for panel, matrix in zip(axes[0], truth, strict=True):
        image = _draw_numbered(panel, matrix.to_numpy(), vmin=0, vmax=1)
        panel.set_title(f"Lag {int(matrix.lag)}")
    figure.colorbar(image, ax=axes[0], label="Link", ticks=[0, 1], pad=0.01, aspect=12)
    axes[0, 0].set_ylabel("Truth\nTarget")

    for panels, (method, row) in zip(axes[1:], fits.items(), strict=True):
        fit = read_fit(row.file, "lag_score", "coefficient")
        probable = method in results.posteriors
        matrices = (fit.lag_score if probable else abs(fit.coefficient)).to_numpy()
        same = ["dataset", "replicate", "method", "lag", "setting"]
        own = results.link_lags[
            (results.link_lags[same] == [getattr(row, k) for k in same]).all(axis=1)
        ]
        for panel, matrix in zip(panels, matrices, strict=False):
            image = _draw_numbered(panel, matrix, vmin=0, vmax=1 if probable else matrices.max())
        for panel in panels[len(matrices) :]:
            panel.set_axis_off()
        for panel, score in zip(panels, own.itertuples(), strict=False):
            panel.set_title(f"{score.auroc:.2f} / {score.auprc:.2f}", fontsize=8)
        label = "Probability" if probable else "|Coefficient|"
        figure.colorbar(image, ax=panels, label=label, pad=0.01, aspect=12)
        panels[0].set_ylabel(f"{words(results.label(method) + '†' * row.unmixed, 18)}\nTarget")
    for panel in axes[-1]:
        panel.set_xlabel("Source")
    name_figure(figure, results.title(dataset))
    caption = (
        f"Replicate {replicate} at the longest lag order, up to lag {MOST_LAGS}. Above each "
        "estimate are its AUROC / AUPRC at that lag, self-links included; the F-test's VAR is "
        "ranked by its t statistics. † the fit has not mixed."
    )
    return Picture(f"{dataset}/lags", "The graph at each lag", caption, figure)


def draw_matrix(panel: Axes, matrix: xr.DataArray, title: str) -> AxesImage:
    image = _draw_numbered(panel, matrix.transpose("target", "source").to_numpy(), vmin=0, vmax=1)
    names = labels(matrix.source.to_numpy())
    if len(names) <= MOST_NAMES and max(map(len, names)) <= LONGEST_NAME:
        panel.set_xticks(range(1, len(names) + 1), names, rotation=90, fontsize=7, **font(names))
        panel.set_yticks(range(1, len(names) + 1), names, fontsize=7, **font(names))
    panel.set(title=title, xlabel="Source", ylabel="Target")
    return image


def _draw_numbered(panel: Axes, matrix: np.ndarray, **options: object) -> AxesImage:
    """Rows and columns are counted from 1."""
    rows, columns = matrix.shape
    extent = (0.5, columns + 0.5, rows + 0.5, 0.5)
    image = panel.imshow(matrix, MAP, extent=extent, interpolation="none", **options)  # type: ignore[arg-type]
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    panel.spines[:].set_visible(False)
    return image


def _describe(results: Results, row: Row) -> str:
    lags = f", {row.lag} lag{'s' * (row.lag > 1)}" * results.has_lags(row.method)
    return words(results.label(row.method) + lags + "†" * row.unmixed, 24)
