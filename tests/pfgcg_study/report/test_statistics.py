"""The figures that the report works out for itself."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from studies import run_in_process

from pfgcg_study.plugins import names
from pfgcg_study.report import published
from pfgcg_study.report.problems import ranges
from pfgcg_study.report.reliability import reliability_curve
from pfgcg_study.report.results import Results
from pfgcg_study.report.style import LOOKS, looks_of


def test_a_reliability_curve_counts_links_in_bins():
    probability = np.repeat([0.0, 0.34, 0.55, 1.0], [10, 8, 2, 5])
    truth = np.repeat([0, 1, 0, 1, 1], [10, 2, 6, 2, 5])
    stated, seen, counts = reliability_curve(truth, probability)
    assert stated == pytest.approx([0, 0.34, 1])
    assert seen.tolist() == [0, 0.25, 1]
    assert counts.tolist() == [10, 8, 5]


def test_agreement_with_the_paper_is_welchs_test():
    rng = np.random.default_rng(0)
    verdicts = []
    for shift in np.linspace(-400, 400, 41):
        ours, theirs = rng.normal(shift, 50, 3), rng.normal(0, 100, 5)
        row = SimpleNamespace(mean=ours.mean(), sd=ours.std(), replicates=3)
        row.published_mean, row.published_sd = theirs.mean(), theirs.std()
        test = stats.ttest_ind(ours, theirs, equal_var=False)
        differs = published.LOWER if test.statistic < 0 else published.HIGHER
        verdicts.append(published.verdict(row))
        assert verdicts[-1] == (published.AGREES if test.pvalue > 0.05 else differs)
    assert len(set(verdicts)) == 3


def test_only_the_papers_data_are_set_beside_the_paper(mirror, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    other = {"kind": "lorenz96", "length": 100, "variables": 5, "replicates": 1}
    datasets = {"netsim": {}, "other": other}
    methods = {"var_f": {"freedom": "system"}}
    plan = run_in_process({"lags": [1, 2], "datasets": datasets, "methods": methods})
    results = Results(tmp_path / plan.results)
    compared = published.comparison(results)
    (row,) = compared.itertuples()
    assert (row.dataset, row.lag, row.verdict) == ("netsim", 1, published.AGREES)
    picture, table = published.beside_the_paper(results, compared)
    assert picture.figure.axes[0].get_title() == "NetSim"
    assert table.cells[["Ours", "Published"]].to_numpy().tolist() == [["26.00 ± 1.10"] * 2]


def test_every_method_keeps_a_colour_of_its_own():
    everything = looks_of({name: name for name in names("methods")} | {"another": "gated"})
    assert len({look.color for look in everything.values()}) == len(everything)
    assert everything["gated"] == looks_of({"renamed": "gated"})["renamed"] == LOOKS["gated"]


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.sets(st.integers(0, 14), min_size=1))
def test_ranges_name_exactly_the_replicates(numbers):
    ends = [list(map(int, run.split("-"))) for run in ranges(pd.Series(list(numbers))).split(", ")]
    assert {n for run in ends for n in range(run[0], run[-1] + 1)} == numbers
