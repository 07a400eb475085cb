"""Controls are adjusted for, and are no part of the graph."""

import numpy as np
import pandas as pd
import pytest

import pfgcg
from pfgcg.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::pfgcg.ConvergenceWarning")
BOTH, NAMES = ["heat", "shift"], list("abc")


@pytest.fixture(scope="module")
def data(driven):
    """Both controls move a at once, and c a row later."""
    rng = np.random.default_rng(1)
    heat, shift = rng.normal(20, 5, 400), rng.integers(3, size=400)
    push = (heat - 20) / 5 + np.array([0, 3, -1])[shift]
    values = driven(np.column_stack([push, 0 * push, np.roll(push, 1)]))
    table = pd.DataFrame(values, pd.date_range("2001", periods=400, name="date"), NAMES)
    return table.assign(heat=heat, shift=np.array(["early", "late", "night"])[shift])


@pytest.fixture(scope="module")
def post(data, quick_fit):
    return quick_fit(data[:-20], 1, model="robust", controls=BOTH)


@pytest.mark.parametrize("model", ["gated", "robust"])
def test_they_take_away_the_false_link(model, data, kept):
    post = pfgcg.fit(data, model=model, controls=BOTH, seed=1)
    assert kept(post) == {("a", "b")} and list(post.dataset["source"].values) == NAMES
    assert ("a", "c") in kept(
        pfgcg.fit(data.drop(columns="shift"), model=model, controls="heat", iterations=100, seed=1)
    )


def test_they_reach_as_far_back_as_differences_do(data, quick_fit, kept):
    summed = data.assign(**data[NAMES].cumsum(), heat=data["heat"].cumsum())
    post = quick_fit(summed, 1, model="gated", controls=BOTH, difference=True)
    assert kept(post) == {("a", "b")} and "heat, lag 2" in post.dataset["control_term"]


def test_predictions_and_held_out_errors_use_them(post, data, quick_fit):
    assert np.mean((post.predict(data) - data[NAMES])[1:].to_numpy() ** 2) < 1.1
    scored = quick_fit(data, "auto", max_lags=2, model="gated", controls=BOTH, holdout=0.2)
    errors = (scored.predict(data) - data[NAMES])[-80:] / scored.dataset["scale"].values
    assert scored.dataset.attrs["held_out_mse"] == pytest.approx(np.mean(errors.to_numpy() ** 2))


def test_forecasts_follow_their_future(post, data, tmp_path):
    post.save(tmp_path / "post.nc")
    post = pfgcg.load(tmp_path / "post.nc")
    first = post.forecast(1, inputs=data[BOTH][-20:-19])["forecast"]
    assert first.to_numpy() == pytest.approx(post.predict(data).iloc[-20], abs=0.05)
    early, late = (
        post.forecast(2, inputs={"heat": 20, "shift": [s, "night"]}) for s in ("early", "late")
    )
    change = (late["forecast"] - early["forecast"]).to_numpy().reshape(2, 3)
    assert change == pytest.approx(np.array([[3, 0, 0], [0.9, 1.5, 3]]), abs=0.45)
    with pytest.warns(pfgcg.DataWarning, match="'shift' is not given, so it is held at its mean"):
        post.forecast(2, inputs={"heat": 20})


def test_rows_with_a_gap_in_them_are_not_fitted(data, quick_fit):
    gappy = data.copy()
    gappy.iloc[50, 3], gappy.iloc[90, 4] = np.nan, None
    post = quick_fit(gappy, 1, model="gated", controls=BOTH, iterations=20)
    assert post.dataset.attrs["rows"] == 399 - 4 and "were not fitted" in post.summary()
    assert post.predict(gappy)[1:].notna().all().all()


def test_labels_are_matched_across_files_and_resampled(data, tmp_path):
    data[:100].query("shift != 'late'").reset_index(drop=True).to_csv(
        tmp_path / "1.csv", index=False
    )
    data[100:200].to_csv(tmp_path / "2.csv", index=False)
    controls = pfgcg.read([tmp_path / "1.csv", tmp_path / "2.csv"], controls="shift").controls
    late = list(map(str, controls.columns)).index("shift=late")
    assert not controls.arrays[0][:, late].any()
    assert list(controls.arrays[1][:, late]) == list(data["shift"][100:200] == "late")
    monthly = pfgcg.read(data, controls=BOTH, resample="month").controls
    late = list(map(str, monthly.columns)).index("shift=late")
    assert monthly.arrays[0][0, late] == pytest.approx(np.mean(data["shift"][:31] == "late"))


def test_numbers_are_labels_only_as_categories(data):
    coded = data.assign(shift=np.arange(400) % 3)
    assert len(pfgcg.read(coded, controls="shift").controls.columns) == 1
    assert (
        len(pfgcg.read(coded.astype({"shift": "category"}), controls="shift").controls.columns) == 3
    )
    assert pfgcg.read(pfgcg.read(coded), controls=BOTH).variables == tuple(NAMES)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"controls": "haet"}, "heat"),
        ({"controls": [*BOTH, *NAMES]}, "No column of numbers is left"),
        ({"controls": True}, "must be text"),
        ({"controls": "same"}, "'same' is constant"),
        ({"controls": "code"}, "has 400 labels"),
        ({"model": "pfgcg"}, "option of model 'gated' or 'robust'"),
        ({"detrend": True}, "detrend would change the series and not the controls"),
        ({"lags": 80}, "Use fewer controls"),
        ({"inputs": "heat"}, "heat"),
    ],
)
def test_what_cannot_take_effect_is_refused(options, message, data):
    extra = {"same": 1.0, "code": [f"day {k}x" for k in range(400)]}
    table = data.assign(**{k: v for k, v in extra.items() if k == options.get("controls")})
    with pytest.raises(pfgcg.InputError, match=message):
        pfgcg.fit(table, **{"model": "robust", "controls": BOTH} | options)


def test_new_rows_need_them_as_they_were_fitted(post, data):
    with pytest.raises(pfgcg.InputError, match="heat"):
        post.predict(data.drop(columns="heat"))
    with pytest.raises(pfgcg.InputError, match="has the label 'noon'"):
        post.forecast(1, inputs={"heat": 1, "shift": "noon"})
    with pytest.raises(pfgcg.InputError, match="one label, or 3"):
        post.forecast(3, inputs={"heat": 1, "shift": ["late", "late"]})


def test_the_command(data, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data.to_csv("data.csv")
    fit = "fit data.csv --model gated --iterations 200 --seed 1 --controls heat,shift --fdr 0.05"
    main(f"{fit} --csv links.csv --forecast 2 --future heat 20 --future shift late,night".split())
    printed = capsys.readouterr()
    assert "'heat' (numbers), 'shift' (3 labels)" in printed.out and "not given" not in printed.err
    assert set(pd.read_csv("links.csv").query("source != target")["target"]) == {"b"}
