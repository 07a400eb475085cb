"""Methods that see links within the step, and the flood's published protocol."""

import numpy as np
import pytest
from known_graphs import load
from scipy import stats

import pfgcg
from pfgcg_study.files.fitfile import read_summary, write_fit
from pfgcg_study.jobs.fit import solve
from pfgcg_study.plugins import load_method
from pfgcg_study.problem import Problem
from pfgcg_study.scoring.discoveries import kept_of
from pfgcg_study.scoring.metrics import graph_metrics

PLUS = {"variant": "plus", "pc_alpha": 0.01}
STRUCTURAL = [
    ("varlingam", {}),
    ("dynotears", {}),
    ("pcmci", PLUS),
    ("pcmci", PLUS | {"keep": "rate"}),
]
NOT_RANDOM = ["var_f", "bvar_diffuse", "pcmci", "varlingam", "dynotears", "partial_correlation"]


def fit(name, data, lags=1, **options):
    method = load_method(name)
    if method.extra:
        pytest.importorskip(method.extra[1])
    defaults = {key: schema["default"] for key, schema in method.options.items()}
    return solve(name, Problem(pfgcg.read(data), lags, holdout=0), defaults | options)


@pytest.mark.parametrize(("name", "options"), STRUCTURAL)
def test_a_same_time_link_is_found_and_is_not_lagged(name, options, tmp_path):
    values = np.random.default_rng(0).laplace(size=(1500, 3))
    for row in range(1, len(values)):
        values[row] += 0.6 * values[row - 1]
        values[row, 0] += 0.8 * values[row, 2]
    write_fit(fit(name, values, **options), tmp_path / "fit.nc")
    summary = read_summary(tmp_path / "fit.nc")
    cross = ~np.eye(3, dtype=bool)
    found = np.argwhere(kept_of(summary.any_link(), 0.05) & cross).tolist()
    if name == "dynotears":  # It tells direction by the series' sizes, which are standardised away.
        assert found and all(sorted(link) == [0, 2] for link in found)
        assert summary.link.score.max(where=cross, initial=0) > 0.5 > summary.score[cross].max()
    else:
        assert found == [[0, 2]] and not kept_of(summary.lagged, 0.05)[0, 2]


def test_pcmci_plus_keeps_its_own_graph_unless_it_is_asked_for_a_rate(tmp_path):
    """On noise, its graph has what passes at pc_alpha by chance, and a rate leaves none of that."""
    noise, kept = np.random.default_rng(0).normal(size=(200, 6)), {}
    for keep in (None, "rate"):
        write_fit(fit("pcmci", noise, variant="plus", pc_alpha=0.2, keep=keep), tmp_path / "fit.nc")
        summary = read_summary(tmp_path / "fit.nc")
        kept[keep] = kept_of(summary.pair, 0.05, pairs=True).sum()
        promises_a_rate = kept_of(summary.any_link(), 0.1) is not None
        assert promises_a_rate == (keep == "rate")
    assert kept[None] > 3 and kept["rate"] == 0


@pytest.mark.parametrize("measure", ["robust", "cumulant"])
def test_the_skew_rule_points_a_pair_and_is_misled_only_by_a_wrong_sign(measure):
    values = np.random.default_rng(0).gamma(2, size=(2000, 3))
    values[:, 0] += 0.7 * values[:, 2]

    def links(values, bursts):
        found = fit("pairwise_skew", values, measure=measure, bursts=bursts, fdr=0.001)
        assert (found["score"][0, 2] > found["score"][2, 0]) == found["graph"][0, 2]
        return np.argwhere(found["graph"].to_numpy() > np.eye(3)).tolist()

    assert links(values, "up") == links(-values, "down") == [[0, 2]]
    assert links(values * [-1, 1, 1], "estimated") == links(-values, "estimated") == [[0, 2]]
    assert links(-values, "up") == [[2, 0]]


def test_correlations_have_the_tests_of_scipy_and_partial_ones_skip_a_mediator():
    values = np.random.default_rng(0).normal(size=(200, 3)).cumsum(axis=1)
    plain, partial = (fit(name, values) for name in ("correlation", "partial_correlation"))
    expected = stats.pearsonr(values[1:, 0], values[1:, 2])
    assert plain["score"][0, 2] == pytest.approx(expected.statistic)
    assert plain["pair_p_value"][0, 2] == pytest.approx(expected.pvalue, rel=1e-6, abs=0)
    assert partial["pair_p_value"][0, 2] > 0.05 > partial["pair_p_value"][0, 1]


@pytest.mark.parametrize("name", NOT_RANDOM)
def test_no_lag_crosses_from_one_recording_to_the_next(name):
    """Such a lag would make the scores depend on the order of the recordings."""
    arrays = list(np.random.default_rng(0).normal(size=(12, 15, 3)).cumsum(axis=1))
    forwards, backwards = (fit(name, order, lags=2)["score"] for order in (arrays, arrays[::-1]))
    np.testing.assert_allclose(forwards, backwards, atol=2e-3)


def test_the_floods_published_protocol_gives_its_published_auroc(mirror):
    """CausalRivers has 0.835 over all sets of five, for a VAR ranked by its coefficients."""
    scores = []
    for replicate in range(60):
        recordings, truth = load("flood", replicate, stations=5)
        score = fit("var_f", recordings, lags=5, rank_by="coefficient")["score"].to_numpy()
        scores.append(graph_metrics(truth, score)["auroc_offdiag"])
    assert np.mean(scores) == pytest.approx(0.835, abs=3 * stats.sem(scores))
    assert stats.sem(scores) < 0.025
