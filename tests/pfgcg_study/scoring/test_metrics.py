import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from pfgcg_study.scoring.metrics import calibration_error, graph_metrics, shd


def test_shd_counts_a_pair_once_and_counts_self_links():
    truth = np.array([[1, 1], [0, 0]], bool)
    assert shd(truth, truth) == 0
    assert shd(truth, truth.T) == 1
    assert shd(truth, ~truth) == 3


@settings(derandomize=True, max_examples=15, deadline=None)
@given(arrays(bool, (3, 3)), arrays(float, (3, 3), elements=st.floats(0, 1)))
def test_expected_shd_is_the_mean_over_all_graphs(truth, probability):
    expected = 0.0
    for links in itertools.product([False, True], repeat=9):
        graph = np.reshape(links, (3, 3))
        wrong = graph != truth
        expected += (
            np.where(graph, probability, 1 - probability).prod() * np.triu(wrong | wrong.T).sum()
        )
    assert shd(truth, probability) == pytest.approx(expected)


def test_calibration_error_by_hand():
    truth, probability = np.array([1, 0, 0, 0, 1], bool), np.array([0.9, 0.9, 0.9, 0.9, 0.1])
    square = 4 / 5 * ((0.9 - 0.25) ** 2 - 0.25 * 0.75 / 3)  # a bin of one is left out
    assert calibration_error(truth, probability) == pytest.approx(np.sqrt(square))


def test_calibration_error_finds_a_known_shift():
    rng = np.random.default_rng(0)
    probability = rng.uniform(0.2, 1, 40_000)
    error = 4 * 0.5 / np.sqrt(len(probability))
    shifted = rng.random(len(probability)) < probability - 0.2
    assert calibration_error(shifted, probability) == pytest.approx(0.2, abs=error)


def test_self_links_inflate_only_the_full_auroc():
    truth = np.eye(4, dtype=bool) | np.eye(4, k=1, dtype=bool)
    found = graph_metrics(truth, np.eye(4), np.eye(4, dtype=bool))
    assert found["auroc"] == pytest.approx(0.5 + 4 / 7 / 2)
    assert found["auroc_offdiag"] == 0.5
    assert found["auprc_offdiag"] == 3 / 12
    assert found["brier"] == 3 / 16
    assert found["shd"] == found["shd_median_graph"] == 3


def test_metrics_that_are_not_defined_are_nan():
    found = graph_metrics(np.eye(3), np.full((3, 3), 2.0))
    assert np.isnan([found[name] for name in ("shd", "auroc_offdiag", "auprc_offdiag")]).all()


def test_the_median_graph_cuts_at_a_half():
    found = graph_metrics(np.eye(2), np.array([[0.6, 0.4], [0.0, 0.4]]), probabilistic=True)
    assert found["shd_median_graph"] == 1
    assert found["shd"] == pytest.approx(0.4 + 0.4 + 0.6)
