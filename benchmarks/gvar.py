"""Is our GVAR as strong as its authors'? Lorenz-96, N=40, T=500, 1 lag, on one thread.

Their code reaches an off-diagonal AUROC of 0.91 in 43 s. Ours should reach 0.88 in no more CPU
time, counting both trainings (forwards and reversed).

    python benchmarks/gvar.py [--replicates 3] [--epochs 1000]
"""

import argparse
import sys
import time

import numpy as np

from pfgcg_study.datasets import lorenz96
from pfgcg_study.files.datafile import dataset, recordings_of
from pfgcg_study.plugins import load_method
from pfgcg_study.problem import Problem
from pfgcg_study.scoring.metrics import graph_metrics

LEAST_AUROC, MOST_SECONDS = 0.88, 43.0


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--replicates", type=int, default=3)
    parser.add_argument("--epochs", type=int, help="in place of the default; the step size follows")
    arguments = parser.parse_args()

    method = load_method("gvar")
    options = {name: schema["default"] for name, schema in method.options.items()}
    if arguments.epochs:
        distance = options["epochs"] * options["learning_rate"]
        options |= {"epochs": arguments.epochs, "learning_rate": distance / arguments.epochs}
    print(options)
    results = []
    for seed in range(arguments.replicates):
        values, truth = lorenz96.simulate(np.random.default_rng(seed), length=500)
        started = time.process_time()
        estimate = method.fit(Problem(recordings_of(dataset(values)), lags=1, seed=seed), options)
        seconds = time.process_time() - started
        results.append((graph_metrics(truth, estimate.score)["auroc_offdiag"], seconds))
        print(f"seed {seed}: off-diagonal AUROC {results[-1][0]:.3f} in {seconds:.1f} CPU s")
    auroc, seconds = np.mean(results, axis=0)
    met = auroc >= LEAST_AUROC and seconds <= MOST_SECONDS
    print(
        f"mean: {auroc:.3f} (at least {LEAST_AUROC}) in {seconds:.1f} s "
        f"(at most {MOST_SECONDS:.0f}): {'met' if met else 'MISSED'}"
    )
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
