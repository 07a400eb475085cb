"""Checks on the numbers, and the preprocessing that their warnings offer."""

import re
import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from pfgcg import DataWarning, InputError, read
from pfgcg.checks.series import check_recordings, check_series
from pfgcg.checks.smoothing import warn_if_smoothed
from pfgcg.data.preprocess import preprocess
from pfgcg.data.transform import Transform

pytestmark = pytest.mark.filterwarnings("error")


def check(data, **steps):
    check_recordings(preprocess(read(data), **steps))


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-12, 0), (1e12, 0), (1, 1e12)])
def test_good_data_pass_in_any_units(scale, offset, table):
    check(table * scale + offset)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (lambda t: 0.1, "'e' is constant.*--drop e"),
        (lambda t: np.nan, "'e' has no values.*--drop e"),
        (lambda t: t["b"], "'e' is a copy or a multiple of 'b'"),
        (lambda t: (32 - 1.8 * t["b"]).round(3), "'e' is a copy or a multiple of 'b'"),
        (lambda t: 1e-12 * t["b"].mask(t["a"] > 1), "'e' is a copy or a multiple of 'b'"),
    ],
)
def test_a_column_that_adds_nothing_is_refused(column, message, table):
    with pytest.raises(InputError, match=message):
        check(table.assign(e=column))


def test_a_column_that_only_labels_recordings_is_constant(table):
    with pytest.raises(InputError, match="constant within each recording"):
        check([table.assign(age=30), table.assign(age=40)])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.to_numpy().T, "looks transposed.*--transpose"),
        (lambda t: t.assign(e=t["a"] + t["b"]), "'a', 'b', 'e' is a weighted sum"),
        (lambda t: np.column_stack([np.arange(len(t)), t]), "'x0' counts evenly"),
        (lambda t: t.assign(site=np.arange(240) // 80), "--recording site"),
        (lambda t: [t["a"].to_frame(), t["b"].to_frame("a")], "recordings of one variable"),
        (lambda t: t[:8].set_axis(range(2011, 2019)), "8 rows are too few for 4 variables"),
        (lambda t: (t > 2.2).astype(float), "'a', 'b', 'c', 'd' are nearly always 0"),
        (lambda t: [t, t.assign(b=0.0)], "'b' is constant in recording '1'"),
    ],
)
def test_doubtful_data_draw_a_warning(change, message, table):
    with pytest.warns(DataWarning) as caught:
        check(change(table))
    assert any(pd.Series([str(w.message) for w in caught]).str.contains(message))


@pytest.mark.parametrize("sizes", [(1841.31, 1851.85), (-15.5, 20.25)])
@pytest.mark.parametrize("recordings", [1, 2])
def test_outliers_are_named_and_the_advice_removes_them(sizes, recordings, table):
    others = [table + 1e4][: recordings - 1]
    table.iloc[90, 0], table.iloc[91, 2] = sizes
    with pytest.warns(DataWarning, match=f"{sizes[0]} in 'a' at 1997-07-01.*{sizes[1]} in 'c'"):
        check([*others, table])
    check_recordings(read([*others, table], missing=sizes))


def test_a_wide_panel_does_not_look_transposed():
    values = pd.DataFrame(np.random.default_rng(0).normal(size=(240, 24))).add_prefix("v")
    check(values.assign(subject=np.arange(240) // 4))
    with pytest.warns(DataWarning, match="looks transposed"):
        check(values.to_numpy().reshape(60, 4, 24))


@pytest.mark.parametrize(
    ("change", "message", "cure"),
    [
        (lambda a: a.cumsum(), "unit root.*'a'.*--difference", {"difference": True}),
        (lambda a: a + 0.03 * np.arange(len(a)), "trend.*'a'.*--detrend", {"detrend": True}),
        (lambda a: a + 3 * np.cos(a.index.month / 2), "seasonal.*'a'", {"deseasonalize": True}),
    ],
)
def test_the_offered_step_ends_the_warning(change, message, cure, table):
    table["a"] = change(table["a"])
    with pytest.warns(DataWarning, match=message):
        check(table)
    check(table, **cure)


@pytest.mark.parametrize(("persistence", "least", "most"), [(1.0, 0.9, 1.0), (0.7, 0.0, 0.02)])
def test_how_often_a_unit_root_is_reported(persistence, least, most):
    x = np.random.default_rng(0).standard_normal((200, 200))
    for t in range(1, len(x)):
        x[t] += persistence * x[t - 1]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for series in x.T:
            check(series)
    assert least <= len(caught) / x.shape[1] <= most


def test_trend_and_cycle_are_removed_exactly_around_gaps(table):
    table.iloc[[3, 40, 41], 0] = np.nan
    added = 0.1 * np.arange(len(table)) + 5.0 * (table.index.month == 7) + 100
    for cycle in (True, 12):
        plain, shifted = (
            preprocess(read(data), detrend=True, deseasonalize=cycle).arrays[0]
            for data in (table, table.add(added, axis=0))
        )
        np.testing.assert_allclose(shifted, plain, atol=1e-10)
        np.testing.assert_array_equal(np.isnan(plain), table.isna())
        assert np.corrcoef(plain[:, 1], table["b"])[0, 1] > 0.9


@pytest.mark.parametrize(("step", "rows", "period"), [("D", 1500, 365.25), ("h", 1500, 24)])
def test_annual_and_daily_cycles(step, rows, period):
    noise = np.random.default_rng(0).standard_normal(rows)
    series = pd.Series(noise + 9 * np.sin(2 * np.pi * np.arange(rows) / period))
    series.index = pd.date_range("2000", periods=rows, freq=step)
    left = preprocess(read(series), deseasonalize=True).arrays[0][:, 0]
    assert np.std(left - noise) < 0.2


def test_differences_cross_neither_gaps_nor_recordings(table):
    first, second = preprocess(read([table.drop(table.index[5]), table]), difference=True).arrays
    assert np.flatnonzero(np.isnan(first[:, 0])).tolist() == [0, 5, 6]
    np.testing.assert_array_equal(second, table.diff())


@pytest.mark.parametrize(
    ("change", "steps", "message"),
    [
        (lambda t: t.to_numpy(), {"deseasonalize": True}, "without dates"),
        (lambda t: t[:18], {"deseasonalize": True}, "two full cycles"),
        (lambda t: t, {"deseasonalize": 1}, "at least 2"),
        (lambda t: t, {"detrend": "no"}, "True or False"),
        (lambda t: t.assign(e=np.cos(t.index.month)), {"deseasonalize": 12}, "left of column 'e'"),
    ],
)
def test_preprocessing_that_cannot_be_done(change, steps, message, table):
    with pytest.raises(InputError, match=message):
        check(change(table), **steps)


def shares(table, decimals):
    amounts = np.exp(table / 2)
    return (100 * amounts).div(amounts.sum(axis=1), axis=0).round(decimals)


@pytest.mark.parametrize("decimals", [0, 1, 8])
@pytest.mark.parametrize("transform", ["none", "root"])
def test_shares_of_a_whole_are_named_under_any_transform(decimals, transform, table):
    other = np.random.default_rng(5).gamma(9, size=len(table))
    given = read(shares(table, decimals).assign(e=other))
    steps = Transform.fit(given, transform=transform)
    with pytest.warns(
        DataWarning, match="'a', 'b', 'c', 'd' is .* shares .* add up to 100"
    ) as caught:
        check_series(given, steps.apply(given), steps)
    assert len(caught) == 1


def test_a_total_is_named_though_logs_hide_it(table):
    parts = np.exp(table / 4).round(2)
    given = read(parts.assign(total=parts["a"] + parts["b"] + parts["c"])[["total", *"abcd"]])
    steps = Transform.fit(given, transform="log")
    with pytest.warns(DataWarning, match="'total', 'a', 'b', 'c' is a weighted sum.*--drop total"):
        check_series(given, steps.apply(given), steps)


def test_a_recording_given_twice(simulate):
    with pytest.warns(DataWarning, match="'0' and '2' hold the same values"):
        check([simulate(seed=1), simulate(seed=2), simulate(seed=1)])
    answers = np.random.default_rng(0).integers(0, 2, (300, 3, 2))
    check(answers)  # most of these agree with another by chance


def every(column, step):
    return column.where(np.arange(len(column)) % step == 0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: every(d, 2).interpolate(), "'d' lie on straight lines"),
        (lambda d: every(d, 7).interpolate(), "'d' lie on straight lines"),
        (lambda d: every(d, 3).ffill(), "'d' are repeated for a fixed number"),
        (lambda d: d.rolling(3, center=True).mean(), r"running mean or sum in 'd' \(3 rows"),
        (lambda d: d.rolling(12).sum(), r"running mean or sum in 'd' \(12 rows"),
        (lambda d: d.rolling(41, win_type="gaussian").mean(std=5), "in 'd' .* low-pass"),
        (lambda d: every(d, 5).interpolate("cubic"), "in 'd' .* spline"),
    ],
)
@pytest.mark.parametrize("unit", [1e-3, 1e3])
def test_rows_made_from_their_neighbours(change, message, unit, simulate):
    table = simulate(480)
    table["d"] = change(table["d"]).round(3) * unit
    with pytest.warns(DataWarning) as caught:
        warn_if_smoothed(read(table))
    (warning,) = caught
    assert re.search(message, str(warning.message))


@pytest.mark.parametrize(
    "measure",
    [
        lambda x: x,
        lambda x: (2 * x).round() / 2,
        lambda x: x.round() / 3,
        lambda x: x.clip(0).round(1) ** 2,
        lambda x: x.cumsum(axis=0).round(),
        lambda x: x + 10 * np.sin(np.arange(len(x)) * np.pi / 6)[:, None],
        lambda x: x + 100 * (np.arange(len(x)) // 10 % 2)[:, None],
    ],
)
def test_measured_series_are_seldom_called_smoothed(measure):
    rng = np.random.default_rng(0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for rows in [100, 400] * 10:
            series = lfilter([1], [1, -rng.uniform(0, 0.9)], rng.normal(size=(rows, 5)), axis=0)
            warn_if_smoothed(read(measure(series)))
    assert len(caught) <= 1
