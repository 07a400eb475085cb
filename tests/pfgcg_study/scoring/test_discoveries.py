import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pfgcg_study.scoring.discoveries import (
    direction_counts,
    kept_by_p_value,
    kept_by_probability,
    kept_counts,
    shares,
)

TRUTH = np.array([[1, 0, 0], [1, 1, 1], [0, 1, 1]])  # 0 -> 1, and 1 <-> 2


def test_shares_count_links_and_pairs_but_no_self_link():
    kept = np.array([[1, 1, 1], [0, 1, 1], [0, 0, 1]])  # one reversed, one false, one right
    counts = kept_counts(TRUTH, kept) | kept_counts(TRUTH, kept, pairs=True)
    expected = {"false_share": 2 / 3, "power": 1 / 3, "pair_false_share": 1 / 3, "pair_power": 1}
    assert shares(counts) == expected
    assert np.isnan(shares(kept_counts(TRUTH, np.eye(3)))["false_share"])


def test_direction_goes_by_one_way_links_and_a_tie_counts_half():
    found = [shares(direction_counts(TRUTH, x))["direction"] for x in (TRUTH, TRUTH.T, np.eye(3))]
    assert found == [1, 0, 0.5]


def test_sure_self_links_pay_for_no_other():
    probability = np.array([[1, 0.91, 0], [1, 1, 0.9], [0, 0, 1]])
    assert np.argwhere(kept_by_probability(probability)).tolist() == [[0, 1], [1, 0]]
    p_value = np.array([[0, 0.016, 1], [0.001, 0, 0.03], [1, 1, 0]])
    assert np.argwhere(kept_by_p_value(p_value)).tolist() == [[0, 1], [1, 0]]


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.integers(0, 1000), st.floats(0.01, 0.5), st.booleans())
def test_as_many_are_kept_as_the_rate_allows(seed, rate, pairs):
    probability = np.random.default_rng(seed).beta(0.3, 0.3, (6, 6))
    probability = np.maximum(probability, probability.T) if pairs else probability
    kept = kept_by_probability(probability, rate, pairs=pairs)
    counted = np.tri(6, k=-1, dtype=bool) if pairs else ~np.eye(6, dtype=bool)
    doubts, left = 1 - probability[kept & counted], 1 - probability[~kept & counted]
    assert doubts.sum() <= rate * len(doubts)
    assert not len(left) or doubts.sum() + left.min() > rate * (len(doubts) + 1)
