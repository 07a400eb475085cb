"""What a user acts on: the links that are kept at a false discovery rate, and their direction.

Matrices are (target, source), and self-links never count. Shares are ratios of counts, so that
they can be pooled over replicates.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pfgcg.results.edges import at_false_discovery_rate
from pfgcg_study._util.p_values import rejected
from pfgcg_study.problem import Links

RATE = 0.05
RATES = (0.01, RATE, 0.1, 0.2)

#: Each share, as the counts above and below its line.
SHARES = {
    "false_share": ("kept_false", "kept"),
    "power": ("kept_true", "true"),
    "pair_false_share": ("pair_kept_false", "pair_kept"),
    "pair_power": ("pair_kept_true", "pair_true"),
    "any_kept": ("fits_keeping", "fits"),
    "direction": ("one_way_right", "one_way"),
    "f1": ("twice_kept_true", "kept_plus_true"),
    "false_positive_rate": ("kept_false", "absent"),
}


def discovery_counts(
    truth: np.ndarray, links: Links, pair_truth: np.ndarray, pairs: Links, rate: float
) -> dict[str, float]:
    """All the counts of one fit that its method allows."""
    counts = {} if links.score is None else direction_counts(truth, links.score)
    if (kept := kept_of(links, rate)) is not None:
        counts |= kept_counts(truth, kept)
        counts["absent"] = truth.size - len(truth) - counts["true"]
        counts |= {"fits": 1, "fits_keeping": int(counts["kept"] > 0)} | derived_counts(counts)
    if (kept := kept_of(pairs, rate, pairs=True)) is not None:
        counts |= kept_counts(pair_truth, kept, pairs=True)
    return counts


def derived_counts(counts: Mapping[str, Any]) -> dict[str, Any]:
    """What `SHARES` needs besides the links that are kept, true, and both."""
    return {
        "kept_false": counts["kept"] - counts["kept_true"],
        "twice_kept_true": 2 * counts["kept_true"],
        "kept_plus_true": counts["kept"] + counts["true"],
    }


def pairs_of(links: Links) -> Links:
    """For a method that says nothing of pairs: each direction is a separate chance."""
    p_value, probability = links.p_value, links.probability
    return Links(
        graph=links.graph,
        p_value=None if p_value is None else np.minimum(2 * np.minimum(p_value, p_value.T), 1),
        probability=None if probability is None else 1 - (1 - probability) * (1 - probability.T),
    )


def kept_of(links: Links, rate: float, *, pairs: bool = False) -> np.ndarray | None:
    if links.probability is not None:
        return kept_by_probability(links.probability, rate, pairs=pairs)
    if links.p_value is not None:
        return kept_by_p_value(links.p_value, rate, pairs=pairs)
    return links.graph if rate == RATE else None  # A method's own graph promises no rate.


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
    tested = _candidates(len(p_value), pairs)
    kept = np.zeros(p_value.shape, dtype=bool)
    kept[tested] = rejected(p_value[tested], rate)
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
