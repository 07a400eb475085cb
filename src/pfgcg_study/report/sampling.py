"""How the samplers ran: error against sweeps, and the time of a sweep."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pfgcg.results.storage import trace_group
from pfgcg_study.report.accuracy import log_x
from pfgcg_study.report.grids import grid_table
from pfgcg_study.report.items import Picture, Table
from pfgcg_study.report.results import Results, read_fit
from pfgcg_study.report.style import Metric, grid, in_parts, key, legend_below, words

TRACES = {"held_out_mse": ("held out", "-"), "train_mse": ("training", ":")}
POINTS = 60  # of a curve


def error_by_sweep(results: Results) -> Iterator[Picture]:
    fits = results.best[results.best.method.isin(results.posteriors)]
    fits = fits[fits.dataset.isin(results.shown)]
    for name, datasets in in_parts("sweeps", results.datasets_in(fits)):
        figure, axes = grid(len(datasets), 2.3)
        for panel, dataset in zip(axes, datasets, strict=True):
            for method, row in results.examples(dataset, results.posteriors).items():
                group = trace_group(read_fit(row.file).attrs["format_version"])
                trace = read_fit(row.file, *TRACES, group=group)
                for variable in trace.data_vars:
                    curves = _condensed(pd.DataFrame(trace[variable].transpose("sweep", "chain")))
                    style = TRACES[str(variable)][1]
                    panel.plot(curves, style, color=results.looks[method].color, linewidth=0.9)
            log_x(panel)
            low, high = panel.dataLim.intervaly
            if high > 20 * low > 0:
                panel.set_yscale("log")
            panel.grid()
            panel.set(title=words(results.title(dataset)), xlabel="Sweep", ylabel="MSE of a draw")
        keys = [
            key(f"{results.label(m)}, {rows}", color=results.looks[m].color, linestyle=style)
            for m in results.methods_in(fits)
            for rows, style in TRACES.values()
            if results.study.holdout or rows == "training"
        ]
        legend_below(figure, keys)
        caption = (
            "One-step error of the current draw in each chain, on one replicate. Later sweeps are "
            "averaged in blocks. The error can settle long before the graph has mixed. "
            f"{results.chosen}"
        )
        yield Picture(name, "Error against sweeps", caption, figure)


def _condensed(trace: pd.DataFrame) -> pd.DataFrame:
    """Means over blocks of sweeps that are equally wide on a logarithmic axis."""
    sweeps = pd.Series(range(1, len(trace) + 1))
    blocks = (POINTS * np.log(sweeps) / np.log(len(trace) + 1)).astype(int)
    return trace.groupby(blocks).mean().set_axis(sweeps.groupby(blocks).mean())


def time_a_sweep(results: Results) -> Iterator[Table]:
    fits = results.selected[results.selected.method.isin(results.samplers)]
    sweeps = fits.iterations * fits.chains
    keys = ["dataset", "method", "lag"]
    times = fits.assign(ms=1000 * fits.get("sweep_seconds", fits.seconds) / sweeps).groupby(keys).ms
    measured = pd.DataFrame({"ms_mean": times.mean(), "ms_sd": times.std(ddof=0)})
    measured["ms_se"] = times.sem()
    summary = results.by_lag.join(measured, on=keys)
    caption = (
        "CPU milliseconds of one sweep of one chain. For PFGCG on Lorenz-96 (N=40, 3 lags, T=100 "
        "or 500) the paper publishes 230, on an Apple M1 Pro. Mean ± its standard error."
    )
    yield from grid_table(results, summary, "ms", Metric("Time a sweep", 3), "sweep-time", caption)
