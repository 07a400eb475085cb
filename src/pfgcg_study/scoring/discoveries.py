"""What a user acts on: the links that are kept at a false discovery rate, and their direction.

Matrices are (target, source), and self-links never count. Shares are ratios of counts, so that
they can be pooled over replicates.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pfgcg.results.edges import at_false_discovery_rate

RATE = 0.05

#: Each share, as the counts above and below its line.
SHARES = {
    "false_share": ("kept_false", "kept"),
    "power": ("kept_true", "true"),
    "pair_false_share": ("pair_kept_false", "pair_kept"),
    "pair_power": ("pair_kept_true", "pair_true"),
    "direction": ("one_way_right", "one_way"),
}


def kept_by_probability(
    probability: np.ndarray, rate: float = RATE, *, pairs: bool = False
) -> np.ndarray:
    """The links that `Posterior.edges(fdr=rate)` lists. With `pairs`, each pair is there once."""
    target, source = np.nonzero(_candidates(len(probability), pairs))
    table = pd.DataFrame(
        {"target": target, "source": source, "probability": probability[target, source]}
    )
    table = table.sort_values("probability", ascending=False, kind="stable", ignore_index=True)
    chosen = at_false_discovery_rate(table, rate)
    kept = np.zeros(probability.shape, dtype=bool)
    kept[chosen["target"], chosen["source"]] = True
    return kept | kept.T if pairs else kept


def kept_by_p_value(p_value: np.ndarray, rate: float = RATE, *, pairs: bool = False) -> np.ndarray:
    """The links that Benjamini and Hochberg's procedure keeps."""
    from scipy.stats import false_discovery_control

    tested = _candidates(len(p_value), pairs)
    kept = np.zeros(p_value.shape, dtype=bool)
    kept[tested] = false_discovery_control(p_value[tested]) <= rate
    return kept | kept.T if pairs else kept


def kept_counts(truth: np.ndarray, kept: np.ndarray, *, pairs: bool = False) -> dict[str, int]:
    """A pair is true, or kept, if either of its directions is."""
    truth, kept = truth.astype(bool), kept.astype(bool)
    if pairs:
        truth, kept = truth | truth.T, kept | kept.T
    counted = _candidates(len(truth), pairs)
    counts = {"true": truth, "kept": kept, "kept_true": kept & truth, "kept_false": kept & ~truth}
    return {"pair_" * pairs + name: int(links[counted].sum()) for name, links in counts.items()}


def direction_counts(truth: np.ndarray, score: np.ndarray) -> dict[str, float]:
    """How many of the true one-way links score above their reverse. A tie counts half."""
    truth = truth.astype(bool)
    lead = np.sign(score - score.T)[truth & ~truth.T]
    return {"one_way": len(lead), "one_way_right": float(np.sum(lead + 1) / 2)}


def shares(counts: Mapping[str, Any]) -> dict[str, float]:
    """The shares that these counts give. A share of nothing is NaN."""
    return {
        name: counts[above] / counts[below] if counts[below] else np.nan
        for name, (above, below) in SHARES.items()
        if below in counts
    }


def _candidates(variables: int, pairs: bool) -> np.ndarray:
    return np.tri(variables, k=-1, dtype=bool) if pairs else ~np.eye(variables, dtype=bool)
