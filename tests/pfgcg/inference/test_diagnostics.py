"""The Monte Carlo errors are right, and the verdict can fail."""

import numpy as np
import pytest
from arviz_stats.base import array_stats

import pfgcg
from pfgcg.inference.chains import BATCHES
from pfgcg.inference.diagnostics import coefficient_rhat, diagnose, spread_rhat
from pfgcg.inference.verdict import MOST_MCSE, MOST_RHAT

CHAINS, SWEEPS, LINKS = 2, 2000, 400


def sticky_indicators(flip, links=LINKS):
    """Two-state chains of mean 1/2, whose ESS is n flip / (1 - flip)."""
    rng = np.random.default_rng(1)
    flips = rng.random((CHAINS, SWEEPS, links)) < flip
    return (np.cumsum(flips, axis=1) + rng.integers(2, size=(CHAINS, 1, links))) % 2.0


def diagnosed(draws):
    return diagnose(
        list(draws.reshape(CHAINS, BATCHES, -1, draws.shape[2]).mean(axis=2)), CHAINS * SWEEPS
    )


@pytest.mark.parametrize("flip", [0.3, 0.03, 0.005])
def test_the_error_is_the_spread_of_the_estimates(flip):
    draws = sticky_indicators(flip)
    actual, margin = draws.mean(axis=(0, 1)).std(), 4 / np.sqrt(2 * LINKS)
    # The estimate is floored at that of independent batches, so it may err on the safe side.
    assert 1 - margin < np.sqrt(np.mean(diagnosed(draws).mcse ** 2)) / actual < 1.1 + margin
    assert 0.5 / np.sqrt(CHAINS * SWEEPS) / actual < 1 - margin  # ignoring the stickiness fails


def test_rhat_and_ess_agree_with_arviz():
    draws = sticky_indicators(0.01)
    ours, axes = diagnosed(draws), {"chain_axis": 0, "draw_axis": 1}
    np.testing.assert_allclose(
        ours.rhat, array_stats.rhat(draws, method="split", **axes), atol=2e-3
    )
    assert 0.8 < np.median(ours.ess / array_stats.ess(draws, method="mean", **axes)) < 1.25


def test_chains_stuck_apart_are_flagged():
    found = diagnosed(np.arange(CHAINS)[:, None, None] + np.zeros((CHAINS, SWEEPS, LINKS)))
    assert (found.rhat > MOST_RHAT).all()
    assert (found.ess < 5).all()


def passes(found):
    return (found.mcse <= MOST_MCSE) & (found.rhat <= MOST_RHAT)


def test_well_mixed_chains_pass_at_any_number_of_links():
    """Their true error is 0.025."""
    assert passes(diagnosed(sticky_indicators(1 / 11, 4000))).all()


def test_chains_with_twice_the_allowed_error_fail():
    assert passes(diagnosed(sticky_indicators(0.006))).mean() < 0.01


def test_a_slow_part_under_a_fast_one_is_seen():
    """Each chain mixes quickly within a mode of its own, at 0.4 or at 0.6. R-hat misses that."""
    chance = np.array([0.4, 0.6])[:, None, None]
    found = diagnosed(1.0 * (np.random.default_rng(0).random((CHAINS, SWEEPS, LINKS)) < chance))
    assert (found.rhat < MOST_RHAT).all() and not passes(found).any()


@pytest.mark.parametrize("ratio", [1, 5])
def test_chains_whose_spreads_differ_are_judged_as_arviz_does(ratio):
    draws = np.random.default_rng(0).standard_normal((2, SWEEPS, 50)) * [[[1]], [[ratio]]]
    by_half = draws.reshape(CHAINS, 2, -1, 50)
    ours = spread_rhat(list(by_half.mean(axis=2)), list((by_half**2).mean(axis=2)))
    theirs = array_stats.rhat(draws, method="folded", chain_axis=0, draw_axis=1)
    np.testing.assert_allclose(ours, theirs, atol=0.08 if ratio > 1 else 0.005)
    assert ((ours > MOST_RHAT) == (ratio > 1)).all()


def test_the_effects_rhat_agrees_with_arviz():
    draws = sticky_indicators(0.01) + np.random.default_rng(0).standard_normal((2, SWEEPS, 1)) / 4
    halves = list(draws.reshape(CHAINS, 2, -1, LINKS).mean(axis=2))
    theirs = array_stats.rhat(draws, method="split", chain_axis=0, draw_axis=1)
    np.testing.assert_allclose(coefficient_rhat(halves, draws.var(axis=(0, 1))), theirs, atol=2e-3)


def test_effects_that_have_not_mixed_fail_the_verdict(river_table):
    """With every link required, no probability can. One weight at a time hardly moves here."""
    copy = river_table["rain"] + 0.01 * np.random.default_rng(1).standard_normal(len(river_table))
    options = {"require": [("*", "*", 1), ("*", "*", 2)], "link_update": "paper", "seed": 1}
    with pytest.warns(pfgcg.ConvergenceWarning, match="not mixed on the effects of"):
        pfgcg.fit(river_table.assign(copy=copy), 2, iterations=400, **options)


def test_a_good_fit_says_so(river_table):
    post = pfgcg.fit(river_table, 2, V=2, seed=1)
    assert post.converged
    assert "Converged" in post.summary()


@pytest.mark.parametrize("iterations", [1, 2, 9, 60])
def test_a_short_fit_warns(river_table, iterations):
    with pytest.warns(pfgcg.ConvergenceWarning, match="too few"):
        post = pfgcg.fit(river_table, iterations=iterations, seed=1)
    assert not post.converged
    assert "Not converged" in post.summary()
    assert np.isfinite(post.edge_probability).all()


def test_an_unmixed_fit_names_its_worst_link(river_table):
    near_copy = river_table["rain"] + 0.01 * np.random.default_rng(1).standard_normal(
        len(river_table)
    )
    with pytest.warns(pfgcg.ConvergenceWarning, match=r"not mixed.*'(rain|copy)' to 'river'"):
        pfgcg.fit(
            river_table.assign(copy=near_copy), 2, link_update="paper", iterations=400, seed=1
        )
