"""What every model in `MODELS` must do."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import pfgcg
from pfgcg.cli.arguments import build_parser
from pfgcg.models import MODELS, options_of_all

every_model = pytest.mark.parametrize("model", MODELS)


@pytest.fixture(scope="module", params=MODELS)
def post(request, quick_fit, simulate):
    return quick_fit(100 + simulate() * [1, 10, 1, 1], model=request.param, holdout=0.1)


def test_declaring_the_models_loads_nothing_heavy():
    code = "import sys, pfgcg.models.settings; print({'numba', 'pandas'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@every_model
def test_its_options_are_sound_and_reach_the_command(model):
    flags = vars(build_parser().parse_args(["fit", "data.csv"]))
    for name, option in MODELS[model].options.items():
        shared = options_of_all()[name]
        assert name in flags and (option.kind, option.choices) == (shared.kind, shared.choices)
        assert option.default is None or option.check(name, option.default) == option.default
        with pytest.raises(pfgcg.InputError, match=name):
            option.check(name, -1.5)


@every_model
def test_what_it_cannot_do_is_refused_and_the_rest_takes_effect(model, quick_fit, table):
    for name in options_of_all().keys() - MODELS[model].options.keys():
        with pytest.raises(pfgcg.InputError, match=f"{name} is an option of"):
            pfgcg.fit(table, model=model, **{name: 1})
    abilities = {
        "lag_rules": ({"lags": [1, 3]}, lambda p: not p.lag_probability.sel(lag=2).any()),
        "inputs": ({"inputs": "b"}, lambda p: not p.edge_probability.sel(target="b").any()),
        "conditionals": ({"keep": "conditionals"}, lambda p: "conditional_probability" in p.draws),
    }
    for ability, (options, took_effect) in abilities.items():
        if getattr(MODELS[model], ability):
            assert took_effect(quick_fit(table, model=model, iterations=40, **options))
        else:
            with pytest.raises(pfgcg.InputError):
                pfgcg.fit(table, model=model, **options)


@pytest.mark.parametrize("model", [name for name in MODELS if MODELS[name].inputs])
def test_an_input_acts_within_the_step(model, quick_fit, table):
    table["sale"] = np.random.default_rng(1).random(len(table)) < 0.3
    post = quick_fit(
        table.assign(d=table["d"] + 2 * table["sale"], sale=1.0 * table["sale"]),
        1,
        model=model,
        inputs="sale",
    )
    link = post.edges(fdr=0.05).set_index(["source", "target"]).loc["sale", "d"]
    assert link["directed"] and link["lag"] == 0 and link["effect"] == pytest.approx(2, abs=0.45)
    assert "sale" not in set(post.edges()["target"])


def test_its_summary_is_whole_and_survives_the_file(post, tmp_path):
    assert post.edge_probability.dims == ("target", "source")
    assert post.lag_probability.dims == post.coefficient.dims == ("lag", "target", "source")
    for name in (name for name in post.dataset if name.endswith("_probability")):
        assert 0 <= post.dataset[name].min() <= post.dataset[name].max() <= 1 + 1e-9
    assert {"graph", "weight", "noise_precision"} <= post.draws.keys()
    assert {"train_mse", "held_out_mse", "links"} <= post.trace.keys()
    post.save(tmp_path / "posterior.nc")
    loaded = pfgcg.load(tmp_path / "posterior.nc")
    for part in ("dataset", "draws", "trace"):
        xr.testing.assert_identical(getattr(loaded, part), getattr(post, part))
    pd.testing.assert_frame_equal(loaded.forecast(2), post.forecast(2))


def test_it_predicts_and_forecasts_in_the_datas_units(post, simulate):
    data = 100 + simulate(seed=1) * [1, 10, 1, 1]
    assert (post.predict(data) - data)["b"].std() == pytest.approx(10, rel=0.2)
    data.iloc[-1, 0] = 102
    b = post.forecast(2, data=data).query("variable == 'b'")
    assert b["forecast"].iloc[0] == pytest.approx(116, abs=5)
    assert (b["high"] - b["low"]).iloc[0] == pytest.approx(2 * 1.645 * 10, rel=0.2)


def test_its_impulse_responses_follow_the_links(post):
    table = post.impulse_response(4, 0.99, source="a").set_index(["target", "step"])
    expected = pd.Series(0.0, table.index)
    expected["a", 0], expected["b", 1], expected["c", 3] = 1, 8, -0.56
    units = np.where(table.index.get_level_values("target") == "b", 10, 1)
    assert (abs(table["response"] - expected) < 0.2 * units).all()  # three standard errors
    assert table.loc[("c", 3), "low"] < -0.56 < table.loc[("c", 3), "high"] < 0
