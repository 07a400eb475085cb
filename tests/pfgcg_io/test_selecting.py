"""Joining files, resampling, a range of times, and skipping rows."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from pfgcg import DataWarning, InputError, read

pytestmark = pytest.mark.filterwarnings("error::pfgcg.DataWarning")


def frame(recordings):
    (array,) = recordings.arrays
    return pd.DataFrame(array, recordings.times[0], recordings.variables)


def assert_equal(recordings, expected):
    found = frame(recordings)
    assert list(found) == list(expected)
    assert list(found.index) == list(expected.index)
    np.testing.assert_allclose(found, expected)


@pytest.mark.parametrize(
    "relabel",
    [
        lambda t: t,
        lambda t: t[::-1],
        lambda t: t.set_axis(t.index + pd.offsets.MonthEnd(0)),
        lambda t: t.set_axis(t.index.strftime("%Y%m")),
        lambda t: t.set_axis((t.index.year + (t.index.month - 0.5) / 12).round(3)),
    ],
)
def test_files_with_different_variables_are_joined_on_time(relabel, table, written):
    early, late = table[["a"]][:220], table[["b", "c"]][12:]
    paths = [written(early.to_csv(), "x.csv"), written(relabel(late).to_csv(), "y.csv")]
    assert_equal(read(paths), early.join(late, how="outer"))
    assert_equal(read(paths, join="shared", drop="b"), table[["a", "c"]][12:220])
    assert_equal(read(paths, variables="a,c", start=1995, end=1995), table.loc["1995", ["a", "c"]])
    with pytest.raises(InputError, match="Unknown column 'e'"):
        read(paths, drop="e")


def test_grids_are_joined_under_their_files_names(table, written):
    grids = {k: pd.DataFrame(table[k].to_numpy().reshape(-1, 12), range(1990, 2010)) for k in "ab"}
    paths = [written(grid.to_csv(header=False), f"{k}.txt") for k, grid in grids.items()]
    assert_equal(read(paths), table[["a", "b"]])


def test_equal_names_are_joined_on_request(table, written, follow_advice):
    paths = [written(table[k].rename("value").to_csv(), f"{k}.csv") for k in "ab"]
    assert_equal(follow_advice(paths, "--join", "recordings of one variable"), table[["a", "b"]])
    overlapping = {"x": table[["a", "b"]], "y": table[["b", "c"]]}
    assert follow_advice(overlapping, "--join").variables == ("a", "x b", "y b", "c")
    long = table.melt(var_name="country", value_name="gdp", ignore_index=False)
    assert_equal(read(long, recording="country", join="all"), table)


def test_joining_different_steps_needs_resampling(table, follow_advice):
    quarterly = table[["b"]].resample("QE").mean()
    expected = table[["a", "b"]].resample("QS").mean()
    assert_equal(follow_advice([table[["a"]], quarterly], "--resample", "steps differ"), expected)
    yearly = table[["b"]].groupby(table.index.year.rename("year")).mean()
    expected = table[["a", "b"]].resample("YS").mean()
    assert_equal(follow_advice([table[["a"]], yearly], "--resample"), expected)


def test_joining_with_little_or_nothing_in_common(table, follow_advice):
    parts = [table[["a"]], table[["b"]][200:]]
    assert_equal(follow_advice(parts, "--join shared", "only 40"), table[["a", "b"]][200:])
    with pytest.raises(InputError, match="share no time"):
        read([table[["a"]][:100], table[["b"]][100:]])
    with pytest.raises(InputError, match="all have times"):
        read([table[["a"]], table[["b"]].reset_index(drop=True)], join="all")


def test_one_series_is_joined_to_each_recording_of_a_panel(table):
    panel = pd.concat({"x": table[["a"]], "y": table[["b"]].set_axis(["a"], axis=1)})
    recordings = read(
        [panel.rename_axis(["firm", "date"]).reset_index(), table[["c"]]], recording="firm"
    )
    assert recordings.labels == ("x", "y")
    np.testing.assert_array_equal(recordings.arrays[1], table[["b", "c"]])


@pytest.fixture
def log(table):
    minutes = np.random.default_rng(0).integers(1, 30, len(table)).cumsum()
    return table.set_axis(pd.Timestamp("2023-03-25") + pd.to_timedelta(minutes, unit="min"))


@pytest.mark.parametrize("how", ["mean", "median", "min", "max", "first", "last"])
def test_resampling_agrees_with_pandas(how, log):
    log = log.mask(log > 1.5).drop(log.index[50:70])
    expected = log.resample("1h").agg(how)
    assert_equal(read(log.sample(frac=1, random_state=0), resample="1h", aggregate=how), expected)


def test_uneven_times_are_told_a_step_that_works(log, follow_advice):
    assert_equal(follow_advice(log, "--resample"), log.resample("1h").mean())


def test_resampling_other_kinds_of_time(table, log):
    zoned = log.tz_localize("UTC").tz_convert("Europe/Berlin")
    assert_equal(read(zoned, resample="1h"), zoned.resample("1h").mean())
    assert_equal(read(zoned, resample="1D"), zoned.resample("1D").mean().tz_localize(None))
    daily = table.set_axis(pd.date_range("2024-01-01", periods=240))
    weekly = daily.resample("W-MON", label="left", closed="left").mean()
    assert_equal(read(daily, resample="week"), weekly)
    assert_equal(read(daily, resample="weekday"), daily.resample("B").mean())
    fours = table.groupby(np.arange(240) // 4).mean()
    assert_equal(read(table.reset_index(drop=True), resample=4), fours)
    for times, step in (
        (pd.Index(0.1 * np.arange(240), name="time"), 0.4),
        (pd.to_timedelta(np.arange(240), unit="s"), "4s"),
        (xr.date_range("0001", periods=240, freq="6h", calendar="noleap", use_cftime=True), "1D"),
    ):
        np.testing.assert_allclose(read(table.set_axis(times), resample=step).arrays[0], fours)


def test_resampling_hides_neither_codes_nor_recordings_nor_unfinished_sums(table):
    with pytest.warns(DataWarning, match="-999"):
        read(table.mask(table > 2.5, -999), resample="year")
    with pytest.raises(InputError, match="--recording site"):
        read(pd.concat([table.assign(site=1), table.assign(site=2)]), resample="year")
    with pytest.warns(DataWarning, match="fewer values.*2009"):
        read(table[:-6], resample="year", aggregate="sum")
    assert_equal(read(table, resample="year", aggregate="sum"), table.resample("YS").sum())


@pytest.mark.parametrize(
    ("start", "end", "rows"),
    [
        (1995, 2004, slice(60, 180)),
        ("1995-02", None, slice(61, None)),
        (199502, "1995Q2", slice(61, 66)),
        (None, pd.Timestamp("1990-06-01"), slice(6)),
    ],
)
def test_a_range_of_times_includes_both_ends(start, end, rows, table):
    assert_equal(read(table[::-1], start=start, end=end), table[rows])


def test_a_range_of_other_kinds_of_time(table):
    decimal = table.set_axis(pd.Index(1990 + np.arange(240) / 12, name="time"))
    model = table.to_xarray().convert_calendar("360_day", "date", "date")
    for data in (decimal, model, table.to_period("M")):
        np.testing.assert_array_equal(read(data, start=1995, end=2004).arrays[0], table[60:180])
    seconds = table.set_axis(pd.to_timedelta(np.arange(240), unit="s"))
    assert len(read(seconds, start=10, end="00:01:00").arrays[0]) == 51


def test_skipping_rows(table, written, tmp_path):
    path = written("1,2,3,4,5\n6,7,8,9,1\n" + table.to_csv())
    assert_equal(read(path, skip_rows=2), table)
    assert_equal(read(path, skip_rows=[1, 2, "4-13", "104-"]), table[10:100])
    table.to_excel(tmp_path / "book.xlsx")
    assert_equal(read(tmp_path / "book.xlsx", skip_rows="2-11"), table[10:])
    np.testing.assert_array_equal(read(table.to_numpy(), skip_rows=10).arrays[0], table[10:])


@pytest.mark.parametrize(
    "line", ["1995-01-01,1.5,2", "second part", "1990-02-01,1,2,3,4", ",1,2,3,4"]
)
def test_the_advice_to_skip_a_bad_line_works(line, table, written, follow_advice):
    lines = table.to_csv().splitlines()
    path = written("\n".join([*lines[:6], line, *lines[6:]]))
    assert_equal(follow_advice(path, "--skip-rows"), table)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"start": 2050}, "run from 1990-01-01 to 2009-12-01"),
        ({"start": "01/02/1995"}, "year first"),
        ({"end": "1995-13"}, "written like the times"),
        ({"start": 1995, "time": False}, "need a time column"),
        ({"resample": "often"}, "not a step"),
        ({"resample": "year", "step": "month"}, "Leave step out"),
        ({"aggregate": "sum"}, "only with resample"),
        ({"join": "all"}, "several files"),
        ({"skip_rows": "7-3"}, "counted from 1"),
        ({"skip_rows": 240}, "no rows"),
        ({"layout": "grid"}, "needs a column of years"),
    ],
)
def test_an_option_that_cannot_take_effect(options, message, table):
    with pytest.raises(InputError, match=message):
        read(table, **options)
