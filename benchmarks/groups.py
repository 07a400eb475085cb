"""Whether a fit with groups finds a difference, invents none, and is affordable.

    python benchmarks/groups.py [--fits N] [CASE...]

Simulated subjects have a chain of 10 series and 150 rows, with effects near 0.3 that vary between
subjects with an SD of 0.1. There are two groups of 10. Differences are kept at a false discovery
rate of 5%. "netsim" splits 20 of NetSim 2's subjects at random. "cost" gives CPU time beside the
pooled fit of the same data.
"""

import argparse
import time
import warnings
from typing import Any

import numpy as np
import tables

import pfgcg

SERIES, ROWS, EACH = 10, 150, 10
GROUPS = ["control"] * EACH + ["patient"] * EACH
SETTINGS = [("gated", 1), ("robust", 1), ("robust", 0)]  # the model, and the lag of the links


def subjects(seed: int, difference: float, lag: int) -> list[np.ndarray]:
    """The second group's link from x0 to x1 is larger by `difference`."""
    rng, found = np.random.default_rng(seed), []
    for group in GROUPS:
        links = np.diag(rng.normal(0.3 * (-1) ** np.arange(SERIES - 1), 0.1), -1)
        links[1, 0] += difference * (group == "patient")
        impact = np.linalg.inv(np.eye(SERIES) - links * (lag == 0))
        step = impact @ (np.diag(rng.normal(0.3, 0.1, SERIES)) + links * (lag == 1))
        x = rng.normal(size=(ROWS + 20, SERIES)) @ impact.T
        for t in range(1, len(x)):
            x[t] += step @ x[t - 1]
        found.append(x[20:])
    return found


def fit(data: list[np.ndarray], **options: Any) -> tuple[pfgcg.Posterior, float]:
    began = time.process_time()
    post = pfgcg.fit(data, **{"groups": GROUPS, "seed": 1, "threads": 1} | options)
    return post, time.process_time() - began


def report(label: str, fits: list[tuple[pfgcg.Posterior, float]], is_planted: bool) -> None:
    found = others = 0
    for post, _ in fits:
        kept = post.differences(fdr=0.05)
        is_true = kept["source"].isin(["x0", "x1"]) & kept["target"].isin(["x0", "x1"])
        is_true &= is_planted & (kept["source"] != kept["target"])
        found, others = found + is_true.any(), others + (~is_true).any()
    converged, seconds = sum(post.converged for post, _ in fits), np.mean([s for _, s in fits])
    print(
        f"{label}: of {len(fits)} fits, {found} find the planted difference, {others} keep a false "
        f"one and {converged} converge, in {seconds:.1f} CPU s each.",
        flush=True,
    )


def simulated(count: int, difference: float) -> None:
    for model, lag in SETTINGS:
        fits = [fit(subjects(seed, difference, lag), model=model) for seed in range(count)]
        report(f"{model}, links at lag {lag}, difference {difference}", fits, difference > 0)


def netsim(count: int) -> None:
    people = [tables.data_set("netsim", 1, n, simulation=2)["data"].arrays[0] for n in range(50)]
    chosen = [np.random.default_rng(seed).permutation(50)[: 2 * EACH] for seed in range(count)]
    for model in ("gated", "robust"):
        fits = [fit([people[n] for n in some], model=model) for some in chosen]
        report(f"{model}, random halves of NetSim 2", fits, False)


def cost(count: int) -> None:
    for model, lag in SETTINGS:
        data = [subjects(seed, 0.4, lag) for seed in range(count)]
        grouped = sum(fit(one, model=model)[1] for one in data)
        pooled = sum(fit(one, model=model, groups=None)[1] for one in data)
        print(
            f"{model}, links at lag {lag}: {grouped / count:.1f} CPU s with groups, "
            f"{grouped / pooled:.1f} times the pooled fit.",
            flush=True,
        )


CASES = {
    "planted": lambda count: simulated(count, 0.4),
    "equal": lambda count: simulated(count, 0.0),
    "netsim": netsim,
    "cost": cost,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", metavar="CASE", help=", ".join(CASES))
    parser.add_argument("--fits", type=int, default=10)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in ("gated", "robust"):
        fit(subjects(0, 0.0, 1), model=name, iterations=2)  # loads the kernels
    for name in arguments.cases or CASES:
        CASES[name](arguments.fits)
