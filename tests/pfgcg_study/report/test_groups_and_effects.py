"""A study with groups, knowledge and effects, from its config to its report's items."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from studies import run_in_process

import pfgcg
from pfgcg_study.config.load import load_study
from pfgcg_study.report.effects import effect_items
from pfgcg_study.report.groups import group_findings, group_items
from pfgcg_study.report.items import Picture
from pfgcg_study.report.results import Results

pytestmark = pytest.mark.filterwarnings("ignore::pfgcg.ConvergenceWarning")


@pytest.fixture
def table(workdir):
    """a drives b throughout, and b drives c in the wet rows alone."""
    a, b, c = np.random.default_rng(0).normal(size=(3, 600))
    wet = np.arange(600) // 50 % 2 == 0
    b[1:] += 0.8 * a[:-1]
    c[1:] += 0.8 * b[:-1] * wet[1:]
    frame = pd.DataFrame({"a": a, "b": b, "c": c, "weather": np.where(wet, "wet", "dry")})
    frame.to_csv("grouped.csv", index=False)
    frame.drop(columns="weather").to_csv("plain.csv", index=False)


def study(methods, **entry):
    return {"lags": [1], "datasets": {"mine": entry}, "methods": methods}


def test_the_report_names_the_link_that_differs_and_other_methods_pool(table):
    methods = {"gated": {"iterations": 400}, "var_f": {}}
    run_in_process(study(methods, path="grouped.csv", groups="weather"))
    results = Results(Path("results/default"))
    (finding,) = group_findings(results, "mine")
    assert "in 1 link" in finding
    assert "b → c" in finding
    picture, differences = group_items(results, "mine")
    assert isinstance(picture, Picture)
    assert differences.name == "mine/gated-differences"
    error = pd.read_csv("results/default/metrics.csv").set_index("method").mse
    assert error["gated"] < error["var_f"]  # each held-out row has its own group's effects


def test_the_table_of_effects_has_the_path_through_a_mediator(table):
    effects = {"steps": 3, "of": [["a", "c", "b"]]}
    run_in_process(study({"gated": {"iterations": 400}}, path="plain.csv", effects=effects))
    effect, *pictures = effect_items(Results(Path("results/default")), "mine")
    second = effect.values.set_index("step").loc[2]
    assert second.mediated_low < 0.8 * 0.4 < second.mediated_high
    assert second.direct == pytest.approx(0, abs=0.05)
    assert [type(item) for item in pictures] == [Picture] * 3


def test_a_curve_and_an_effect_at_a_level_show_a_bent_link(workdir):
    a, b = np.random.default_rng(0).normal(size=(2, 600))
    b[1:] += a[:-1] ** 2
    pd.DataFrame({"a": a, "b": b}).to_csv("bent.csv", index=False)
    effects = {"steps": 1, "of": [["a", "b"]], "at": {"a": -1}, "curves": [["a", "b"]]}
    run_in_process(study({"gated": {}}, path="bent.csv", effects=effects))
    effect, picture, curve, *_ = effect_items(Results(Path("results/default")), "mine")
    first = effect.values.set_index("step").loc[1]
    assert first.total == pytest.approx(-2, abs=first.total_high - first.total_low)
    assert isinstance(picture, Picture)
    assert (curve.values.low[curve.values.value.abs() > 1.5] > 1).all()


def test_each_model_takes_the_knowledge_that_it_can(table):
    known = {"same_time_order": ["c", "b", "a"], "forbid": [["a", "b", 1]]}
    known["require"] = [["c", "a", 0]]
    methods = {"robust": {"iterations": 40}, "pfgcg": {"iterations": 40}}
    plan = run_in_process(study(methods, path="plain.csv", refit=False, **known))
    fits = {fit.method: pfgcg.load(plan.path(fit)) for fit in plan.fits}
    for posterior in fits.values():
        assert posterior.edge_probability.sel(source="a", target="b") == 0
    same_time = fits["robust"].dataset["instant_probability"]
    assert same_time.sel(source="c", target="a") == 1
    assert same_time.sel(source="b", target="c") == 0


def test_a_simulators_own_order_is_no_knowledge(workdir):
    config = {"datasets": {"var": {"order": 2}}, "methods": {"var_f": {}}}
    assert load_study(config).datasets["var"].options["order"] == 2


@pytest.mark.parametrize(
    ("keys", "method", "message"),
    [
        ({"groups": "season"}, "pfgcg", "Add gated or robust"),
        ({"same_time_order": ["GDP", "money"]}, "gated", "Add robust"),
        ({"forbid": [["GDP", "money", 0]]}, "gated", "Add robust"),
        ({"effects": {"steps": 4}}, "var_f", "none of its methods uses it"),
        ({"effects": {"at": {"GDP": 1}}}, "gated", "no effect under `of` has the source 'GDP'"),
    ],
)
def test_a_key_that_no_method_would_use_is_refused(workdir, keys, method, message):
    with pytest.raises(pfgcg.InputError, match=message):
        load_study({"datasets": {"macro": keys}, "methods": {method: {}}})


def test_an_unknown_name_in_a_files_knowledge_is_refused_before_any_fit(table):
    with pytest.raises(pfgcg.InputError, match="rain"):
        run_in_process(study({"gated": {}}, path="plain.csv", forbid=[["rain", "a"]]))
