"""Many short recordings, each with its own mean."""

import numpy as np
import pytest

from pfgcg.data import design
from pfgcg.models import MODELS

EFFECTS = np.diag([0.6, 0.6, 0.8, 0.3])
EFFECTS[1, 0] = 0.4


def panel(subjects=400):
    """Means and noise that are correlated across series, and 4 to 6 visits."""
    rng = np.random.default_rng(0)
    means, state, visits = 2 * rng.standard_normal((subjects, 5)), np.zeros((subjects, 4)), []
    for _ in range(30):
        noise = rng.standard_normal((subjects, 5))
        state = state @ EFFECTS.T + noise[:, :4] + 0.5 * noise[:, 4:]
        visits.append(state + means[:, :4] + means[:, 4:])
    return [np.array(visits)[-4 - n % 3 :, n] for n in range(subjects)]


def is_right(post):
    likely = post.edge_probability.values > 0.5
    # An effect has an error of about 0.04, with the doubt about the means.
    return (likely == (EFFECTS > 0)).all() and abs(post.coefficient[0] - EFFECTS).max() < 0.15


@pytest.mark.filterwarnings("ignore::pfgcg.DataWarning")
@pytest.mark.parametrize("model", MODELS)
def test_their_means_bias_no_link(model, quick_fit):
    post = quick_fit(panel(), 1, model=model)
    assert is_right(post)
    assert "many and short" in post.summary()


@pytest.mark.filterwarnings("ignore::pfgcg.DataWarning")
def test_robust_keeps_no_false_lagged_link_by_default_and_names_the_shared_shock(quick_fit):
    post = quick_fit(panel(), 1, model="robust")
    kept = post.edges(fdr=0.05, timing="lagged").query("source != target")
    assert kept[["source", "target"]].values.tolist() == [["x0", "x1"]]
    assert "Shocks are shared" in post.summary() and "hidden driver" not in post.summary()


@pytest.mark.filterwarnings("ignore::pfgcg.DataWarning")
def test_centring_each_by_its_own_mean_would(quick_fit, monkeypatch):
    monkeypatch.setattr(design, "is_panel", lambda *_: False)
    assert not is_right(quick_fit(panel(), 1))


def test_many_long_recordings_keep_their_own_means(quick_fit):
    parts = list(np.random.default_rng(0).standard_normal((12, 40, 2)))
    post = quick_fit(parts, 1, iterations=20)
    np.testing.assert_allclose(post.dataset["mean"], np.mean(parts, axis=1))
    assert "many and short" not in post.summary()
