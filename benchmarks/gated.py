"""The gated model's speed and memory, and what its two screens of the data are worth.

    python benchmarks/gated.py [speed] [memory] [screens NETSIM_FOLDER]

Times are CPU seconds of a whole fit at the default settings, with the kernels already compiled.
The yardstick Y is the time that NumPy takes, in the same run, to draw 100 million normal variates.
"""

import resource
import sys
import time
import warnings
from contextlib import nullcontext
from pathlib import Path
from unittest import mock

import numpy as np

import pfgcg
from pfgcg.inference.sampling import compile_kernels
from pfgcg.models.gated import sampler, screening
from pfgcg_study.datasets import lorenz96, lotka_volterra
from pfgcg_study.datasets.netsim import read_subject
from pfgcg_study.scoring.metrics import graph_metrics

SEEDS = range(5)


def yardstick() -> float:
    rng, room, began = np.random.default_rng(0), np.empty(100_000), time.process_time()
    for _ in range(1000):
        rng.standard_normal(out=room)
    return time.process_time() - began


def timed_fit(values: np.ndarray, lags: int, **options: object) -> tuple[pfgcg.Posterior, float]:
    began = time.process_time()
    posterior = pfgcg.fit(values, lags, model="gated", seed=0, threads=1, **options)
    return posterior, time.process_time() - began


def speed() -> None:
    print("Lorenz-96, N=40, T=500, 5 lags, 20% held out. Target: converged within 10 s.")
    for seed in SEEDS:
        values, _ = lorenz96.simulate(np.random.default_rng(seed))
        posterior, seconds = timed_fit(values, 5, holdout=0.2)
        print(f"{seconds:5.1f} s = {seconds / yardstick():4.1f} Y  {posterior.verdict}", flush=True)


def memory() -> None:
    values, truth = lorenz96.simulate(np.random.default_rng(0), variables=128)
    posterior, seconds = timed_fit(values, 5)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9  # Linux counts KiB
    auroc = graph_metrics(truth, posterior.edge_probability.values)["auroc_offdiag"]
    print(f"N=128, T=500, 5 lags: {peak:.2f} GB (target 2), {seconds:.0f} s, AUROC {auroc:.3f}")


def screens(folder: Path) -> None:
    def uncoupled(*arguments):
        coupled, promising = screening.screen_pairs(*arguments)
        return 0 * coupled, promising

    netsim = [read_subject(folder / f"sim3_subject_{subject}.npz") for subject in SEEDS]
    species = [lotka_volterra.simulate(np.random.default_rng(seed)) for seed in SEEDS]
    for label, data, lags, name, stand_in in [
        ("NetSim", netsim, 3, "screen_pairs", uncoupled),
        ("Lotka-Volterra", species, 1, "row_weights", lambda _, rows, *__: np.ones(len(rows))),
    ]:
        for how in ("with", "without"):
            with nullcontext() if how == "with" else mock.patch.object(sampler, name, stand_in):
                scores = []
                for values, truth in data:
                    posterior, _ = timed_fit(values, lags, holdout=0.2, iterations=300)
                    score = posterior.edge_probability.values
                    metrics = graph_metrics(truth, score, score > 0.5)
                    scores.append([metrics["auroc_offdiag"], metrics["shd_median_graph"]])
            auroc, shd = np.mean(scores, axis=0)
            print(
                f"{label} {how} {name}: off-diagonal AUROC {auroc:.3f}, SHD {shd:.1f}", flush=True
            )


def main() -> None:
    warnings.simplefilter("ignore")
    compile_kernels("gated")
    words = iter(sys.argv[1:] or ["speed", "memory"])
    for word in words:
        if word == "screens":
            screens(Path(next(words)))
        else:
            {"speed": speed, "memory": memory}[word]()


if __name__ == "__main__":
    main()
