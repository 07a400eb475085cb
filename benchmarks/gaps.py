"""What gaps cost: the synthetic VAR, complete and with 10% of its cells missing at random.

The target is an off-diagonal AUROC within 0.02 of the complete data's.
Run: python benchmarks/gaps.py [--model gated --iterations 400]
"""

import argparse
import warnings

import numpy as np
import pandas as pd

import pfgcg
from pfgcg_study.datasets import var
from pfgcg_study.scoring.metrics import graph_metrics

MISSING = 0.1
TARGET = 0.02


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="pfgcg")
    parser.add_argument("--replicates", type=int, default=5)
    parser.add_argument("--iterations", type=int, default=2000)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    options = {"iterations": arguments.iterations, "chains": 1, "keep": "summary", "seed": 0}

    rows = []
    for replicate in range(arguments.replicates):
        rng = np.random.default_rng(replicate)
        values, weights = var.simulate(rng)
        holed = np.where(rng.random(values.shape) < MISSING, np.nan, values)
        truth, lags = (weights != 0).any(axis=0), len(weights)
        spoilt = pd.Series(np.isnan(holed).any(axis=1)).rolling(lags + 1).max()
        row = {"whole windows": int((spoilt == 0).sum())}
        for name, data in {"complete": values, "with gaps": holed}.items():
            posterior = pfgcg.fit(data, lags, model=arguments.model, **options)
            row[name] = graph_metrics(truth, posterior.edge_probability.values)["auroc_offdiag"]
            row[f"seconds {name}"] = posterior.dataset.attrs["seconds"]
        rows.append(row)
    table = pd.DataFrame(rows).eval("loss = complete - `with gaps`")
    print(pd.concat([table, table.agg(["mean", "std"])]).round(3).to_string())
    loss = table["loss"].mean()
    print(
        f"Mean loss of AUROC {loss:.3f}: target of {TARGET} {'met' if loss <= TARGET else 'MISSED'}"
    )
    raise SystemExit(int(loss > TARGET))


if __name__ == "__main__":
    main()
