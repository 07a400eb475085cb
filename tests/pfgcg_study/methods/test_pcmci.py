"""The quick partial correlation test leaves tigramite's results as they are."""

import numpy as np
import pytest

from pfgcg.data.design import windows
from pfgcg_study.datasets import lorenz96

pytest.importorskip("tigramite")

from tigramite.independence_tests.parcorr import ParCorr

from pfgcg_study.methods.pcmci import search as pcmci


@pytest.mark.parametrize("plus", [False, True])
@pytest.mark.parametrize("pivot", [pcmci.SMALLEST_PIVOT, 2], ids=["covariances", "regressions"])
def test_results_equal_those_with_tigramites_own_test(plus, pivot, monkeypatch):
    monkeypatch.setattr(pcmci, "SMALLEST_PIVOT", pivot)
    values, _ = lorenz96.simulate(np.random.default_rng(0), length=150, variables=6, step=0.01)
    quick = pcmci.CovarianceParCorr(windows(values, np.arange(4, 150) + 1, 5))
    (statistic, _, links), (expected, _, expected_links) = (
        pcmci.discover(values, test, 2, plus=plus, pc_alpha=0.1) for test in (quick, ParCorr())
    )
    np.testing.assert_allclose(statistic, expected, atol=1e-9)
    assert (links == "-->").any()
    assert np.array_equal(links, expected_links)


def test_more_conditions_than_rows_give_no_evidence():
    test = pcmci.CovarianceParCorr(np.random.default_rng(0).normal(size=(5, 3, 4)))
    given = [(variable, -2) for variable in range(4)]
    assert test.run_test([(0, -1)], [(1, 0)], given) == (0, 1)
