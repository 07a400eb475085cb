"""A default fit of gated or robust runs until it has converged, or says why it has not."""

import numpy as np
import pytest
import xarray as xr

import pfgcg
from pfgcg.inference import stopping
from pfgcg.inference.checkpoint import Checkpoint
from pfgcg.inference.verdict import judge
from pfgcg.models.settings import resolve_settings

pytestmark = pytest.mark.filterwarnings("ignore::pfgcg.DataWarning", "ignore:A target reached")


@pytest.fixture(scope="module")
def two_stories():
    """The last six series follow a + b, and as well c + d. No move trades both links at once."""
    x = np.random.default_rng(0).normal(size=(400, 10))
    total, other = x[:, 0] + x[:, 1], np.sqrt(2) * x[:, 2]
    x[:, 2], x[:, 3] = (total + other) / 2, (total - other) / 2
    x[1:, 4:] = 0.02 * x[1:, 4:] + total[:-1, None]
    return {"data": x, "model": "gated", "terms": "linear", "max_parents": 2, "seed": 1}


@pytest.fixture
def small_budget(monkeypatch):
    monkeypatch.setattr(stopping, "WORK", 2e10)


@pytest.mark.parametrize("model", ["gated", "robust"])
def test_a_default_fit_converges_and_a_given_length_is_kept(river_table, model):
    assert pfgcg.fit(river_table, 2, model=model, seed=1).converged
    assert resolve_settings(3, model=model).until_converged
    for fixed in ({"iterations": 800}, {"thin": 3}):
        assert not resolve_settings(3, model=model, **fixed).until_converged


def test_chains_that_differ_are_added_to_and_the_verdict_says_what_they_share(
    two_stories, small_budget
):
    with pytest.warns(
        pfgcg.ConvergenceWarning, match="different explanations, which involve 'x0', 'x1'"
    ):
        post = pfgcg.fit(**two_stories)
    assert post.dataset.attrs["chains"] == post.draws.sizes["chain"] > 2
    assert (post.dataset["chain_high"] - post.dataset["chain_low"])[4:, 0].max() > 0.9
    assert "All of them share" in post.verdict


@pytest.mark.filterwarnings("ignore::pfgcg.ConvergenceWarning")
def test_a_number_of_chains_that_is_given_stays(two_stories, small_budget):
    assert pfgcg.fit(**two_stories, chains=3).dataset.attrs["chains"] == 3


@pytest.mark.filterwarnings("ignore::pfgcg.ConvergenceWarning")
def test_added_chains_resume_to_the_same_draws_on_any_number_of_threads(
    two_stories, small_budget, tmp_path, monkeypatch
):
    def press(checkpoint, running):
        if len(running) > 2:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoint, "save_if_due", press)
        pfgcg.fit(**two_stories, checkpoint=tmp_path / "saved")
    resumed = pfgcg.fit(**two_stories, checkpoint=tmp_path / "saved", threads=2)
    whole = pfgcg.fit(**two_stories, threads=1)
    xr.testing.assert_equal(resumed.draws, whole.draws)
    xr.testing.assert_equal(resumed.dataset, whole.dataset)


def test_the_verdict_counts_the_links_that_fail_at_any_level(river_table):
    found = pfgcg.fit(river_table, 2, model="robust", seed=1).dataset
    found["edge_mcse"][1, 1] = 0.06
    found["link_mcse"][0, 2] = found["instant_mcse"][0, 2] = 0.25
    found["instant_coefficient_rhat"][2, 1] = 1.2
    verdict = judge(found, resolve_settings(3, model="robust"))["verdict"]
    assert "probabilities of 2 of the 9 links, and on the effects of 1 more" in verdict
    assert "worst from 'wind' to 'rain'" in verdict
