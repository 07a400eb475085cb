"""GVAR's threshold: the cut at which a series and its time reversal give the same graph."""

import numpy as np

CUTS = 20


def balanced_accuracy(truth: np.ndarray, guess: np.ndarray) -> float:
    """The mean recall of the classes that occur in `truth`."""
    return float(np.mean([np.mean(guess[truth == kind] == kind) for kind in np.unique(truth)]))


def stable_graph(score: np.ndarray, reverse_score: np.ndarray) -> np.ndarray:
    """Cut `score` at the quantile where the two graphs agree best off the diagonal.

    `reverse_score` comes from the reversed series and is already transposed. Full graphs, and
    graphs no larger than the diagonal, agree trivially and are passed over. If nothing else is
    left, the graph is the top cut.
    """
    variables = len(score)
    cross = ~np.eye(variables, dtype=bool)
    best, best_agreement = score >= score.max(), -1.0
    for quantile in np.linspace(0, 1, CUTS):
        one, other = (s >= np.quantile(s, quantile) for s in (score, reverse_score))
        if any(graph.all() or graph.sum() <= variables for graph in (one, other)):
            continue
        agreement = (
            balanced_accuracy(one[cross], other[cross])
            + balanced_accuracy(other[cross], one[cross])
        ) / 2
        if agreement > best_agreement:
            best, best_agreement = one, agreement
    return best
