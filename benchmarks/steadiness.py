"""Whether a default fit of the robust model gives one answer: the same data on two seeds.

    python benchmarks/steadiness.py [GROUP...]

For each group it prints how many fits converged, the largest difference between the seeds in any
link's or pair's probability, and the least share that both keep of the links that either keeps at
a false discovery rate of 5%.
"""

import argparse
import time
import warnings
from collections.abc import Callable

import numpy as np
import tables

import pfgcg
from pfgcg_study.datasets.stress import STRENGTHS
from pfgcg_study.scoring.discoveries import kept_by_probability

FOUR_AT_ONCE = dict.fromkeys(["hidden_driver", "instant_links", "volatility", "seasons"], 1)
DEPARTURES = [{}, *({name: 1} for name in STRENGTHS), FOUR_AT_ONCE]

GROUPS: dict[str, Callable[[], list[tables.Fit]]] = {
    "tutorial": lambda: [tables.tutorial()],
    "indices": lambda: [tables.climate_indices(3)],
    "seasons": lambda: [tables.climate_indices(1) | {"groups": "season"}],
    "fmri": lambda: [tables.three_subjects()],
    "economy": lambda: [tables.economy()],
    "stress": lambda: [tables.data_set("stress", 2, n, **d) for n, d in enumerate(DEPARTURES)],
    "netsim": lambda: [
        tables.data_set("netsim", 1, subject, simulation=number)
        for number in (1, 2, 3)
        for subject in range(2)
    ],
    "feedback": lambda: [tables.data_set("feedback", 1, network) for network in range(3)],
    "danube": lambda: [tables.data_set("danube", 2)],
    "dream": lambda: [tables.data_set("dream3", 1, genes=50)],
    "finance": lambda: [tables.data_set("finance", 3)],
}


def measure(group: str) -> None:
    fits, began = GROUPS[group](), time.process_time()
    converged, differences, shared = 0, [], []
    for fit in fits:
        both = [pfgcg.fit(**fit, model="robust", seed=s, threads=1, keep="summary") for s in (1, 2)]
        one, other = (post.link_probability.values for post in both)
        converged += sum(post.converged for post in both)
        pairs = both[0].pair_probability.values - both[1].pair_probability.values
        differences.append(np.abs([one - other, pairs]).max())
        kept = kept_by_probability(one), kept_by_probability(other)
        shared.append(1 - np.logical_xor(*kept).sum() / max(np.logical_or(*kept).sum(), 1))
    seconds = (time.process_time() - began) / (2 * len(fits))
    print(
        f"{group}: {converged} of {2 * len(fits)} converged, in {seconds:.1f} CPU s each. Largest "
        f"difference {max(differences):.2f}, above 0.2 in {np.sum(np.array(differences) > 0.2)} of "
        f"{len(fits)} tables. Both keep {min(shared):.0%} or more.",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", metavar="GROUP", help=", ".join(GROUPS))
    warnings.simplefilter("ignore")
    pfgcg.fit(**tables.tutorial(), model="robust", iterations=2)  # loads the kernels
    for name in parser.parse_args().groups or GROUPS:
        measure(name)
