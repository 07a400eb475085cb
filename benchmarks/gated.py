"""The speed and memory of the gated and robust models, each beside a yardstick of the same run.

    python benchmarks/gated.py [--iterations N] CASE...

Fits use the defaults on one thread, with the kernels compiled. Each runs in a process of its own.
The case `danube` reads the files that `make mirror` fetches, or those in PFGCG_DATA_MIRROR.
"""

import argparse
import contextlib
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np

import pfgcg
from pfgcg_study.datasets import danube as rivers
from pfgcg_study.datasets import lorenz96, sparse_var
from pfgcg_study.files.datafile import recordings_of
from pfgcg_study.plugins import Request
from pfgcg_study.scoring.metrics import graph_metrics

Data = tuple[Any, np.ndarray]  # series and their true graph


def lorenz(variables: int = 40, length: int = 500) -> Data:
    return lorenz96.simulate(np.random.default_rng(0), variables=variables, length=length)


def sparse(variables: int, length: int) -> Data:
    options = {name: key["default"] for name, key in sparse_var.KIND.options.items()}
    sizes = {"variables": variables, "length": length}
    return sparse_var.simulate(np.random.default_rng(0), **options | sizes)


def _fit(data: Data, lags: int, options: dict[str, Any]) -> tuple[float, str]:
    warnings.simplefilter("ignore")
    pfgcg.fit(sparse(4, 50)[0], model=options["model"], iterations=2)
    cpu, wall = time.process_time(), time.perf_counter()
    post = pfgcg.fit(data[0], lags, **{"seed": 0, "threads": 1} | options)
    cpu, wall = time.process_time() - cpu, time.perf_counter() - wall
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9  # Linux counts KiB
    auroc = graph_metrics(data[1], post.edge_probability.values)["auroc_offdiag"]
    line = f"{cpu:.1f} CPU s, {wall:.1f} s, {peak:.2f} GB, AUROC {auroc:.3f}, {post.verdict[:13]}"
    return cpu, line


def timed(data: Data, lags: int, **options: Any) -> float:
    """Print a fit's figures. Return its CPU seconds."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        seconds, line = pool.submit(_fit, data, lags, {"model": "gated"} | options).result()
    print(f"  {len(data[1])} series, {lags} lags, {options}: {line}", flush=True)
    return seconds


def tigramite(data: Data, lags: int, method: str, pc_alpha: float) -> float:
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.pcmci import PCMCI

    began = time.process_time()
    getattr(PCMCI(DataFrame(data[0]), ParCorr()), f"run_{method}")(tau_max=lags, pc_alpha=pc_alpha)
    seconds = time.process_time() - began
    print(f"  tigramite's {method}, pc_alpha={pc_alpha}: {seconds:.1f} CPU s", flush=True)
    return seconds


def pcmci(**options: Any) -> float:
    """PCMCI is far slower at 0.2 than at 0.05, so both are given. Return gated's seconds."""
    data = lorenz()
    gated = timed(data, 5, **options)
    for level in (0.2, 0.05):
        print(
            f"gated / PCMCI at pc_alpha={level}: {gated / tigramite(data, 5, 'pcmci', level):.2f}"
        )
    return gated


def rivals(**options: Any) -> None:
    data, gated = lorenz(), pcmci(**options)
    print(f"Student-t / normal {timed(data, 5, noise='student', **options) / gated:.1f}")
    robust = timed(data, 5, model="robust", **options)
    print(f"robust / gated {robust / gated:.1f}")
    for level in (0.01, 0.05):
        plus = tigramite(data, 5, "pcmciplus", level)
        print(f"robust / PCMCI+ at pc_alpha={level}: {robust / plus:.2f}")


def rows(**options: Any) -> None:
    for model in ("gated", "robust"):
        short, long = (timed(sparse(10, n), 3, model=model, **options) for n in (500, 5000))
        print(f"{model}, ten times the rows {long / short:.1f}")


def command(iterations: int | None) -> None:
    """The whole process of `pfgcg fit` on all cores, beside one that only starts."""

    def seconds(*arguments: str) -> float:
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "pfgcg", *arguments], check=True, capture_output=True)
        return time.perf_counter() - began

    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        np.savetxt("data.csv", sparse(10, 500)[0], delimiter=",")
        start = seconds("inspect", "data.csv")
        length = ["--iterations", str(iterations)] if iterations else []
        for model in ("gated", "robust"):
            fit = ["fit", "data.csv", "--lags", "3", "--model", model, *length]
            _, warm = (seconds(*fit, "--out", f"{model}{run}.nc") for run in range(2))
            print(f"pfgcg fit, {model}: {warm:.1f} s, {warm / start:.1f} times pfgcg inspect")


def danube(**options: Any) -> None:
    folder = Path(os.environ.get("PFGCG_DATA_MIRROR", "data/downloads"), "danube")
    data = rivers.build(Request({}, 0, 0, (folder / "ComTSs.RData", folder / "danube.rda")))
    river = timed((recordings_of(data), data["truth"].to_numpy()), 2, **options)
    print(f"The Danube / Lorenz-96 {river / timed(lorenz(), 5, **options):.1f}")


CASES: list[Callable[..., object]] = [
    pcmci,
    rivals,
    rows,
    command,
    danube,
]

if __name__ == "__main__":
    by_name = {case.__name__: case for case in CASES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", choices=by_name)
    parser.add_argument("--iterations", type=int)
    arguments = parser.parse_args()
    for name in arguments.cases:
        by_name[name](iterations=arguments.iterations)
