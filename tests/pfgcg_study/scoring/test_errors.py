"""Monte Carlo errors, and who leads beyond them."""

import numpy as np
import pytest
from scipy import stats

from pfgcg_study.report.comparing import leader
from pfgcg_study.scoring.errors import difference_of, ratio_of, replicates_for


def means(values):
    return np.array([values, np.ones(len(values))])


def test_paired_intervals_are_scipys_over_the_complete_pairs():
    first, second = np.random.default_rng(0).normal(size=(2, 6))
    first[0] = np.nan
    gap = difference_of(means(first), means(second))
    interval = stats.ttest_rel(first[1:], second[1:]).confidence_interval()
    assert gap.replicates == 5
    assert (gap.value - gap.margin, gap.value + gap.margin) == pytest.approx(interval)
    assert np.isnan(difference_of(means(first[:2]), means(second[:2])).margin)


def test_the_error_of_a_pooled_share_is_its_spread_over_studies():
    rng = np.random.default_rng(0)
    kept = rng.integers(0, 30, (1000, 40))
    false = rng.binomial(kept, rng.beta(2, 3, kept.shape))
    _, shares, errors = np.transpose(list(map(ratio_of, false, kept)))
    assert np.sqrt(np.mean(errors**2)) == pytest.approx(shares.std(), rel=3 / np.sqrt(2000))


def test_half_the_error_takes_four_times_the_replicates():
    found = ratio_of(*means([0.0, 1.0, 0.0, 1.0]))
    assert replicates_for(found, found.error / 2) == 16


def test_a_lead_must_be_beyond_chance_and_a_tie_is_none():
    base, noise = np.random.default_rng(0).normal(0.7, 0.06, (2, 10))
    unpaired = noise - noise.mean() + base.mean()

    def best(rival):
        return leader({"a": means(base), "b": means(rival)}, higher_is_better=True)

    assert best(base) is best(unpaired + 0.002) is None
    assert (best(base + 0.002), best(unpaired - 0.2)) == ("b", "a")
