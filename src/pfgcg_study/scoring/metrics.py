"""How well a matrix of scores (target, source) matches a true graph."""

import numpy as np

CALIBRATION_BINS = 15


def graph_metrics(
    truth: np.ndarray,
    score: np.ndarray,
    graph: np.ndarray | None = None,
    *,
    probabilistic: bool = False,
    probability: np.ndarray | None = None,
) -> dict[str, float]:
    """Every metric of the protocol. SHD needs probabilities or a graph, and is NaN otherwise.

    With `probabilistic` the scores are probabilities. A method may also give those apart.
    """
    truth = truth.astype(bool)
    cross = ~np.eye(len(truth), dtype=bool)
    clipped = np.clip(score if probability is None else np.nan_to_num(probability), 0, 1)
    if probabilistic or probability is not None:
        distances = shd(truth, clipped), shd(truth, clipped > 0.5)
    else:
        distances = (np.nan, np.nan) if graph is None else (shd(truth, graph),) * 2
    return {
        "auroc": auroc(truth, score),
        "auprc": auprc(truth, score),
        "auroc_offdiag": auroc(truth[cross], score[cross]),
        "auprc_offdiag": auprc(truth[cross], score[cross]),
        "shd": distances[0],
        "shd_median_graph": distances[1],
        "ce": calibration_error(truth, clipped),
        "brier": float(np.mean((clipped - truth) ** 2)),
    }


def auroc(truth: np.ndarray, score: np.ndarray) -> float:
    """NaN unless there are both links and absent links."""
    if truth.all() or not truth.any():
        return np.nan
    hits, misses = _counts_by_threshold(truth, score)
    return float(np.trapezoid(hits, misses) / (hits[-1] * misses[-1]))


def auprc(truth: np.ndarray, score: np.ndarray) -> float:
    """Average precision. NaN if there are no links."""
    if not truth.any():
        return np.nan
    hits, misses = _counts_by_threshold(truth, score)
    return float(np.diff(hits) @ (hits[1:] / (hits + misses)[1:]) / hits[-1])


def _counts_by_threshold(truth: np.ndarray, score: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The true and the false links above each distinct score, from none to all.

    scikit-learn gives the same curves, but its import and checks would take most of the scoring.
    """
    order = np.argsort(score, axis=None)[::-1]
    ranked = score.ravel()[order]
    passed = np.flatnonzero(np.concatenate([[True], ranked[1:] != ranked[:-1], [True]]))
    hits = np.concatenate([[0], np.cumsum(truth.ravel()[order] != 0)])[passed]
    return hits, passed - hits


def shd(truth: np.ndarray, probability: np.ndarray) -> float:
    """The expected structural Hamming distance of a graph drawn link by link.

    A self-link counts if it is wrong, and a pair counts once if either direction is.
    A binary graph gives its own distance.
    """
    probability = probability.astype(float)
    right = np.where(truth, probability, 1 - probability)
    return float(np.sum(1 - right.diagonal()) + np.triu(1 - right * right.T, 1).sum())


def calibration_error(truth: np.ndarray, probability: np.ndarray) -> float:
    """The debiased l2 calibration error of Kumar et al. 2019, over bins of equal width.

    Its square is the sum over bins of (n_b / n) ((p_b - y_b)^2 - y_b (1 - y_b) / (n_b - 1)),
    where p_b is the bin's mean probability and y_b its share of true links.
    """
    bins = np.minimum(probability.ravel() * CALIBRATION_BINS, CALIBRATION_BINS - 1).astype(int)
    counts = np.bincount(bins)
    used = counts > 1
    sizes = counts[used]
    stated, seen = (np.bincount(bins, x.ravel())[used] / sizes for x in (probability, truth))
    squares = (stated - seen) ** 2 - seen * (1 - seen) / (sizes - 1)
    return float(np.sqrt(max(float(sizes @ squares) / len(bins), 0.0)))
