"""What pooling gains: ten NetSim subjects fitted together, against each fitted alone.

Run: python benchmarks/pooling.py FOLDER, where FOLDER holds sim3_subject_0.npz to _9.npz.
"""

import argparse
import warnings
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

import pfgcg
from pfgcg_study.datasets.netsim import read_subject
from pfgcg_study.scoring.metrics import graph_metrics

SUBJECTS = 10
METRICS = ["auroc_offdiag", "auprc_offdiag", "shd_median_graph"]


def score(series: list[np.ndarray], truth: np.ndarray, model: str, lags: int) -> dict[str, float]:
    posterior = pfgcg.fit(series, lags, model=model, seed=0, threads=1, keep="summary")
    metrics = graph_metrics(truth, posterior.edge_probability.values, probabilistic=True)
    # Slow sampling blurs direction, so a pair is also scored without it.
    either = np.maximum(posterior.edge_probability.values, posterior.edge_probability.values.T)
    undirected = graph_metrics(truth | truth.T, either)["auroc_offdiag"]
    return {name: metrics[name] for name in METRICS} | {
        "auroc_undirected": undirected,
        "converged": float(posterior.converged),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--models", nargs="+", default=["pfgcg", "gated"])
    parser.add_argument("--lags", type=int, nargs="+", default=[1, 3])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", pfgcg.ConvergenceWarning)

    subjects = [read_subject(arguments.folder / f"sim3_subject_{k}.npz") for k in range(SUBJECTS)]
    series, truth = [values for values, _ in subjects], subjects[0][1]
    if any((graph != truth).any() for _, graph in subjects):
        raise SystemExit("These subjects do not share one graph.")
    for model, lags in product(arguments.models, arguments.lags):
        alone = pd.DataFrame([score([one], truth, model, lags) for one in series])
        table = alone.agg(["mean", "std", "min", "max"]).rename(index="one subject, {}".format)
        table.loc["ten pooled"] = score(series, truth, model, lags)
        print(f"{model}, lags={lags}\n{table.round(3).to_string()}\n", flush=True)


if __name__ == "__main__":
    main()
