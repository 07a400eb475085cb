"""What a posterior says, and its file."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import pfgcg
from pfgcg.results.edges import at_false_discovery_rate
from pfgcg.results.storage import FORMAT_VERSION, write_tree

STORED = Path(__file__).parent / "stored"


@pytest.fixture(scope="module")
def post(river_table):
    return pfgcg.fit(river_table, 2, V=2, holdout=0.2, seed=1, keep="conditionals")


def test_the_link_is_found_the_right_way_round_in_the_datas_units(post):
    assert post.edge_probability.sel(source="rain", target="river") > 0.99
    assert post.edge_probability.sel(source="river", target="rain") < 0.2
    link = post.edges(level=0.99).set_index(["source", "target"]).loc["rain", "river"]
    assert link["lag"] == 2
    assert link["effect_low"] < -60 < link["effect_high"] < -30
    assert link["effect"] == post.coefficient.sel(lag=2, source="rain", target="river")


def test_summaries_agree_with_the_draws(post):
    draws = post.draws.stack(sample=("chain", "draw"))
    margin = 5 * 0.5 / np.sqrt(draws.sizes["sample"])
    assert abs(draws["graph"].any("lag").mean("sample") - post.edge_probability).max() < margin
    best = draws["conditional_probability"].max("lag").mean("sample")
    assert abs(best - post.dataset["paper_score"]).max() < margin
    assert ((draws["weight"] != 0) == draws["graph"]).all()
    assert 80 < draws["noise_precision"].sel(target="river").mean() ** -0.5 < 120


def test_predictions_give_the_held_out_error(post, river_table):
    predicted = post.predict(river_table[["wind", "river", "rain"]])
    assert predicted[:2].isna().all(axis=None)
    errors = (predicted - river_table)[320:] / river_table[:320].std(ddof=0)
    assert (errors**2).mean(axis=None) == pytest.approx(post.dataset.attrs["held_out_mse"])


@pytest.mark.filterwarnings("ignore::pfgcg.DataWarning", "ignore::pfgcg.ConvergenceWarning")
def test_the_summary_says_when_the_held_out_error_is_of_transformed_series(post, river_table):
    changes = pfgcg.fit(river_table, difference=True, holdout=0.2, iterations=200, seed=0)
    assert "same transform" in changes.summary()
    assert "Held-out" in post.summary() and "same transform" not in post.summary()


def test_forecasts_match_the_process(post, river_table):
    river = post.forecast(30).query("variable == 'river'")
    following = pd.concat([river_table, river_table[-1:]], ignore_index=True)
    assert river["forecast"].iloc[0] == pytest.approx(
        post.predict(following)["river"].iloc[-1], abs=2
    )
    spread = (river["high"] - river["low"]).to_numpy() / (2 * 1.645)
    # 320 rows give a standard deviation to 4%.
    assert spread[0] == pytest.approx(100, rel=0.16)
    assert spread[-1] == pytest.approx(100 * np.sqrt(1.36 / 0.75), rel=0.2)


def test_a_forecast_crosses_a_gap_at_the_end(post, river_table):
    gappy = river_table.copy()
    gappy.iloc[-1] = np.nan
    across = post.forecast(1, data=gappy)["forecast"]
    direct = post.forecast(2, data=river_table[:-1]).query("step == 2")["forecast"]
    np.testing.assert_allclose(across, direct, rtol=1e-9)


@settings(derandomize=True, deadline=None, max_examples=50, database=None)
@given(st.lists(st.floats(0, 1), min_size=1, max_size=20), st.floats(0.01, 0.5))
def test_the_link_list_is_the_longest_within_the_rate(chances, rate):
    doubt = np.sort(1 - np.array(chances))
    links = pd.DataFrame({"source": "a", "target": "b", "probability": 1 - doubt})
    sure_selves = pd.DataFrame({"source": "a", "target": "a", "probability": [1.0] * 50})
    count = (
        len(at_false_discovery_rate(pd.concat([sure_selves, links], ignore_index=True), rate)) - 50
    )
    assert doubt[:count].sum() <= rate * count + 1e-12
    assert count == len(doubt) or doubt[: count + 1].mean() > rate - 1e-12


def test_the_file_gives_back_what_was_saved(post, tmp_path):
    post.save(tmp_path / "new" / "posterior.nc")
    loaded = pfgcg.load(tmp_path / "new" / "posterior.nc")
    for part in ("dataset", "draws", "trace"):
        xr.testing.assert_identical(getattr(loaded, part), getattr(post, part))
    loaded.save(tmp_path / "new" / "posterior.nc")
    with xr.open_dataset(tmp_path / "new" / "posterior.nc") as summary:
        assert summary["edge_probability"].dims == ("target", "source")
        assert summary.attrs["format_version"] == FORMAT_VERSION


def test_arviz_reads_the_file(post, tmp_path):
    # Importing it writes a daily stamp, over which workers that collect together can collide.
    import arviz

    post.save(tmp_path / "posterior.nc")
    found = arviz.summary(
        arviz.from_netcdf(tmp_path / "posterior.nc"), var_names=["noise_precision"]
    )
    assert list(found.index) == [f"noise_precision[{name}]" for name in ("rain", "river", "wind")]
    data = arviz.from_netcdf(tmp_path / "posterior.nc")
    assert "links" in arviz.summary(data, group="sample_stats").index
    links = data["posterior"]["graph"].sum(["lag", "target", "source"])
    assert (data["sample_stats"]["links"] == links).all()


@pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))
@pytest.mark.parametrize("model", ["pfgcg", "gated"])
def test_every_released_format_opens_whole(model, version, river_table, tmp_path):
    old = pfgcg.load(STORED / f"posterior-{model}-v{version}.nc")
    assert old.edge_probability.sel(source="rain", target="river") > 0.99
    assert old.edges().notna().all(axis=None)
    assert old.draws.sizes["draw"] == 10
    assert old.trace.sizes["sweep"] == 400
    assert model in old.summary()
    assert old.predict(river_table)["river"].corr(river_table["river"]) > 0.55
    old.save(tmp_path / "again.nc")
    xr.testing.assert_identical(pfgcg.load(tmp_path / "again.nc").to_tree(), old.to_tree())


@pytest.mark.parametrize("version", range(2, FORMAT_VERSION + 1))
def test_a_stored_robust_posterior_predicts_and_forecasts_as_it_did(version):
    old = pfgcg.load(STORED / f"posterior-robust-v{version}.nc")
    table = pd.read_csv(STORED / f"predictions-robust-v{version}.csv", index_col=0, parse_dates=[0])
    predicted = old.predict(table.iloc[:, :3])
    np.testing.assert_allclose(predicted[1:], table.iloc[1:, 3:], atol=1e-9)
    then, now = pd.read_csv(STORED / f"forecast-robust-v{version}.csv"), old.forecast(3)
    # Of 4,000 paths, a 5% quantile has an error of 1% of the width of the 90% interval.
    for column in ("forecast", "low", "high"):
        assert (abs(now[column] - then[column]) < 0.07 * (then["high"] - then["low"])).all()
    assert old.edges().notna().all(axis=None) and old.impulse_response(2).notna().all(axis=None)
    assert "robust" in old.summary() and old.plot("network")


def test_format_1_still_predicts_anomalies(river_table):
    old = pfgcg.load(STORED / "posterior-pfgcg-v1.nc")
    old.dataset.attrs["preprocessing"] = '{"detrend": true}'
    old.dataset["mean"][:] = 0
    with pytest.warns(pfgcg.DataWarning, match="format 1|after detrend"):
        assert abs(old.predict(river_table)["river"].mean()) < 5
        assert old.predict(river_table, units="data")["river"].mean() == pytest.approx(500, abs=30)
    with pytest.raises(pfgcg.InputError, match="Pass the data too"):
        old.forecast(units="data")


@pytest.mark.parametrize(
    ("fault", "message"),
    [("absent", "no file"), ("cut", "damaged"), ("newer", "Upgrade"), ("other", "no posterior")],
)
def test_a_bad_file_is_refused_by_name(post, tmp_path, fault, message):
    path, tree = tmp_path / "bad.nc", post.to_tree()
    if fault == "cut":
        post.save(path)
        path.write_bytes(path.read_bytes()[:50_000])
    elif fault != "absent":
        tree.attrs = {"format_version": FORMAT_VERSION + 1} if fault == "newer" else {}
        write_tree(tree, path)
    with pytest.raises(pfgcg.InputError, match=message) as refusal:
        pfgcg.load(path)
    assert "bad.nc" in str(refusal.value)
