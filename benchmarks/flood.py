"""The flood's published protocol on all its connected sets of five gauges: a VAR with 5 lags.

python benchmarks/flood.py data/downloads/flood
"""

import sys
from pathlib import Path

import numpy as np

from pfgcg.data.design import windows
from pfgcg_study.datasets.flood import KIND, connected_sets
from pfgcg_study.methods.var_f import wald_tests
from pfgcg_study.plugins import Request
from pfgcg_study.scoring.metrics import auroc

LAGS = 5

if __name__ == "__main__":
    options = {name: key["default"] for name, key in KIND.options.items()}
    files = tuple(Path(sys.argv[1], Path(file).name) for file in KIND.inputs(options, 0))
    data = KIND.build(Request(options, 0, 0, files))
    flows, truth = data["value"].to_numpy(), data["truth"].to_numpy().astype(bool)
    cross, scores = ~np.eye(5, dtype=bool), []
    for gauges in connected_sets(truth, 5):
        scale = flows[:, gauges].std(axis=0)
        values = flows[:, gauges] / scale
        tests = wald_tests(windows(values, np.arange(LAGS, len(values)), LAGS), values[LAGS:])
        unscaled = tests.coefficient * scale[:, None] / scale
        links = truth[np.ix_(gauges, gauges)][cross]
        scores.append([auroc(links, x.max(axis=0)[cross]) for x in (unscaled, tests.coefficient)])
    print(
        "{} sets: AUROC {:.3f}, and {:.3f} once standardised".format(
            len(scores), *np.mean(scores, 0)
        )
    )
