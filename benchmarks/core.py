"""The cost of the gated and robust models, beside that of an earlier commit in the same run.

    python benchmarks/core.py [--against COMMIT] CASE...

Each fit runs on one thread, in a process of its own. Seconds are CPU time. Effective draws are
those of the link whose probability mixes worst.
"""

import argparse
import json
import os
import pickle
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import tables

PROJECT = Path(__file__).parents[1]
# It runs under either commit, so it uses nothing but the public interface.
WORKER = """
import json, pickle, resource, sys, time, warnings
import numpy, pfgcg
from pfgcg.fitting import compile_kernels

warnings.simplefilter("ignore")
fit = pickle.load(sys.stdin.buffer)
began = time.process_time()
compile_kernels(fit["model"])
found = {"compiling": time.process_time() - began}
if "data" in fit:
    pfgcg.fit(numpy.random.rand(40, 3), model=fit["model"], iterations=2)
    began = time.process_time()
    attrs = pfgcg.fit(**fit, seed=1, threads=1).dataset.attrs
    found |= {
        "seconds": time.process_time() - began,
        "sweep": attrs["seconds"] / (attrs["chains"] * attrs["iterations"]),
        "rate": attrs["min_ess"] / attrs["seconds"],
        "converged": attrs["converged"],
        "gb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9,
    }
print(json.dumps(found))
"""


class Versions:
    """The source of the earlier commit and of this folder, each with an empty cache of kernels."""

    def __init__(self, commit: str, folder: Path) -> None:
        archive = subprocess.check_output(["git", "archive", commit, "src"], cwd=PROJECT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        self.sources, self.folder = {commit: folder / "src", "now": PROJECT / "src"}, folder

    def run(self, version: str, **fit: Any) -> dict[str, float]:
        where = {"PYTHONPATH": self.sources[version], "PFGCG_CACHE_DIR": self.folder / version}
        printed = subprocess.check_output(
            [sys.executable, "-c", WORKER],
            input=pickle.dumps(fit),
            env=os.environ | {name: str(path) for name, path in where.items()},
        )
        return json.loads(printed)

    def both(self, **fit: Any) -> list[dict[str, float]]:
        return [self.run(version, **fit) for version in self.sources]


def report(label: str, unit: str, before: float, now: float) -> None:
    print(f"{label}: {before:.3g} {unit}, now {now:.3g}, a ratio of {now / before:.2f}", flush=True)


def compiling(versions: Versions) -> None:
    """It must come first, while the caches are empty."""
    for version in versions.sources:
        paper, robust = (versions.run(version, model=m)["compiling"] for m in ("pfgcg", "robust"))
        print(f"{version}: pfgcg {paper:.0f} s, robust {robust:.0f} s, {robust / paper:.2f} times")


def sweeps(versions: Versions) -> None:
    for label, fit in {
        "3 x 200, the tutorial": tables.tutorial(),
        "10 x 200, NetSim 2": tables.data_set("netsim", 1, simulation=2),
        "12 x 1,000, clean": tables.data_set("stress", 2),
        "12 x 1,000, a hidden driver": tables.data_set("stress", 2, hidden_driver=1),
        "12 x 1,000, heavy tails": tables.data_set("stress", 2, heavy_tails=1),
    }.items():
        before, now = versions.both(**fit, model="robust", iterations=1400, burn_in=200)
        report(f"robust, {label}", "ms a sweep", 1000 * before["sweep"], 1000 * now["sweep"])
        report("  effective draws", "a second", before["rate"], now["rate"])


def size(versions: Versions) -> None:
    for model, sweeps, fit in [
        ("gated", 400, tables.data_set("lorenz96", 5, variables=40, length=500)),
        ("gated", 160, tables.data_set("lorenz96", 5, variables=128, length=500)),
        ("robust", 80, tables.data_set("sparse_var", 3, variables=200, length=1000)),
    ]:
        label = f"{model}, {len(fit['data'].variables)} series, one chain of {sweeps} sweeps"
        before, now = versions.both(**fit, model=model, iterations=sweeps, chains=1)
        report(label, "ms a sweep", 1000 * before["sweep"], 1000 * now["sweep"])
        report("  effective draws", "a second", before["rate"], now["rate"])
        report("  the whole fit", "s", before["seconds"], now["seconds"])
        report("  memory", "GB", before["gb"], now["gb"])


def converged(versions: Versions) -> None:
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.pcmci import PCMCI

    for label, fit in {"Tutorial": tables.tutorial(), "Indices": tables.climate_indices(3)}.items():
        before, now = versions.both(**fit, model="robust", iterations="auto")
        report(label, "s", before["seconds"], now["seconds"])
        print(f"  converged: {bool(before['converged'])}, now {bool(now['converged'])}")
    for departure in ("clean", "coupled_shocks", "hidden_driver", "instant_links", "heavy_tails"):
        fit = tables.data_set("stress", 2, **({} if departure == "clean" else {departure: 1}))
        began = time.process_time()
        PCMCI(DataFrame(fit["data"].arrays[0]), ParCorr()).run_pcmciplus(tau_max=2)
        rival, ours = time.process_time() - began, versions.run("now", **fit, model="robust")
        print(
            f"12 x 1,000, {departure}: PCMCI+ {rival:.1f} s, robust {ours['seconds']:.1f} s, "
            f"{ours['seconds'] / rival:.2f} times, converged: {bool(ours['converged'])}",
            flush=True,
        )


if __name__ == "__main__":
    cases = {case.__name__: case for case in (compiling, sweeps, size, converged)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="+", choices=cases)
    parser.add_argument("--against", default="7fadfea")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        compared = Versions(arguments.against, Path(temporary))
        for name, case in cases.items():
            if name in arguments.cases:
                case(compared)
