"""Which links of a user's data hold across the choices, and the smallest that could be found."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from studies import PROJECT, run_in_process

from pfgcg_study.config.load import load_study
from pfgcg_study.config.validation import read_yaml
from pfgcg_study.report.curves import main_curves
from pfgcg_study.report.detection import detection_findings
from pfgcg_study.report.findings import findings
from pfgcg_study.report.published import comparison
from pfgcg_study.report.results import Results
from pfgcg_study.report.stability import stability_findings, stability_items


def write(name, seed=0):
    """a drives b throughout, and c in the first half alone."""
    values = np.random.default_rng(seed).normal(size=(400, 3))
    values[1:, 1] += values[:-1, 0]
    values[1:200, 2] += values[:199, 0]
    pd.DataFrame(values, columns=["a", "=b", "c"]).to_csv(name, index=False)


def results_of(entry, **keys):
    run_in_process({"datasets": {"mine": entry}, "methods": {"var_f": {"fdr": 0.01}}} | keys)
    return Results(Path("results/default"))


def headline(results):
    return " ".join(text for _, text in findings(results, comparison(results)))


def test_only_a_link_that_every_fit_keeps_is_said_to_hold(workdir):
    write("mine.csv")
    results = results_of({"path": "mine.csv", "seeds": 2, "halves": True, "lags": [1, 2]})
    said = "VAR F-test has 12 fits, across lags, seeds and halves. All keep 1 link: a → =b."
    assert said in headline(results)
    _, table = stability_items(results, "mine")
    assert table.cells.iloc[1].tolist() == ["a", "→", "c", "8 of 12"]
    links = pd.read_csv("results/default/links.csv")
    assert len(links) == 12 * 6 and links.seed.nunique() == 4
    assert set(links.target) == {"a", "'=b", "c"}


def test_the_links_of_one_file_are_not_given_as_those_of_several(workdir):
    write("site0.csv")
    write("site1.csv", seed=1)
    pd.read_csv("site1.csv").assign(c=np.sin(np.arange(400) ** 2)).to_csv("site1.csv", index=False)
    for entry in ({"path": "site*.csv"}, {"path": "site{replicate}.csv", "replicates": 2}):
        said = headline(results_of(entry))
        assert "All keep 1 link: a → =b. Only some keep" in said
        assert "directed link" not in said


def test_a_pair_of_unknown_direction_can_hold_too(workdir):
    values = np.random.default_rng(0).normal(size=(200, 3))
    values[:, 1] += values[:, 0]
    pd.DataFrame(values, columns=list("abc")).to_csv("mine.csv", index=False)
    entry = {"path": "mine.csv", "halves": True}
    said = headline(results_of(entry, methods={"partial_correlation": {}}, holdout=0))
    assert "All keep 1 link: a \N{EM DASH} b." in said


@pytest.mark.filterwarnings("ignore::pfgcg.ConvergenceWarning")
def test_a_shared_shock_holds_beside_a_link_unless_the_config_asks_for_links(workdir):
    values = np.random.default_rng(0).normal(size=(300, 3))
    values[:, 1] += values[:, 0]
    values[1:, 1] += values[:-1, 0]
    pd.DataFrame(values, columns=list("abc")).to_csv("mine.csv", index=False)
    robust = {"same_time": ["shocks", "links"], "select": False, "iterations": 400}
    results = results_of({"path": "mine.csv", "seeds": 2}, methods={"robust": robust}, holdout=0)
    of_links, of_shocks = stability_findings(results, "mine")
    assert of_shocks.endswith("1 link: a → b. All keep 1 shared shock: a \N{EM DASH} b.")
    assert "shared shock" not in of_links
    links = pd.read_csv("results/default/links.csv").query("shock_kept == True")
    assert set(links.source + links.target) == {"ab", "ba"}
    assert set(links.setting) == {"same_time=shocks"} and links.shock_probability.min() > 0.95


def test_the_smallest_link_is_the_least_weight_with_enough_power(workdir):
    write("mine.csv")
    entry = {"kind": "planted", "path": "mine.csv", "weight": [0.02, 0.4, 0.8], "links": 1}
    results = results_of(entry, replicates=3)
    (said,) = detection_findings(results, "mine")
    assert "at least 80% of the links from a weight of 0.4 (power 1.00" in said
    (picture,) = main_curves(results, "mine")
    weights, power = picture.figure.axes[2].lines[0].get_data()
    assert weights.tolist() == [0.02, 0.4, 0.8] and power[0] < 0.5 and power[2] == 1


def test_the_config_of_the_manuals_page_is_valid(workdir, monkeypatch):
    from statsmodels.datasets import macrodata

    names = {"unemp": "unemployment", "infl": "inflation", "tbilrate": "interest"}
    table = macrodata.load_pandas().data[["year", "quarter", *names]].rename(columns=names)
    table[1:].to_csv("macro.csv", index=False)
    page = (PROJECT / "docs/holding-up.md").read_text(encoding="utf-8")
    (workdir / "check").mkdir()
    monkeypatch.chdir("check")
    Path("config.yaml").write_text(re.search(r"```yaml\n(.*?)```", page, re.DOTALL)[1])
    assert len(load_study(read_yaml(Path("config.yaml"))).datasets) == 3 + 4
