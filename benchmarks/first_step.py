"""Why pfgcg with one lag keeps hundreds of false links on Lotka-Volterra (docs/model.md)."""

import warnings

import numpy as np

import pfgcg
from pfgcg_study.datasets.lotka_volterra import simulate
from pfgcg_study.scoring.metrics import shd

ROWS, REPLICATES = 500, 5
SHORT = {"holdout": 0.2, "iterations": 2000, "chains": 1, "seed": 1, "keep": "summary"}


def distances(replicate: int) -> dict[str, float]:
    values, truth = simulate(np.random.default_rng(replicate), length=ROWS)
    standard = (values - values.mean(axis=0)) / values.std(axis=0)

    def score(data: np.ndarray = values, **options: object) -> np.ndarray:
        return pfgcg.fit(data, 1, **SHORT, **options).dataset["paper_score"].values

    usual = score()
    scores = {
        "as in the study": usual,
        "cut at 0.5": usual > 0.5,
        "V=5": score(V=5),
        "the paper's link update": score(link_update="paper"),
        "not standardised": score(standardize=False),
        "noise prior 100 times the variance": score(standard / 10, standardize=False),
        "the first step not a target": score(target_rows=np.arange(ROWS) > 1),
    }
    share = {"percent of the variance in row 1": 100 * np.mean(standard[0] ** 2) / ROWS}
    return {name: shd(truth, value) for name, value in scores.items()} | share


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    runs = [distances(replicate) for replicate in range(REPLICATES)]
    for name in runs[0]:
        figures = [run[name] for run in runs]
        print(f"{name}: {np.mean(figures):.0f} ± {np.std(figures):.0f}")
