"""Times are recognised, never fitted, and decide the order and the gaps."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

from pfgcg import DataWarning, InputError, read

pytestmark = pytest.mark.filterwarnings("error::pfgcg.DataWarning")

ROWS = 60
SKIPPED = [11, 12, 30]
MONTHS = pd.date_range("1967-01-01", periods=ROWS, freq="MS")
QUARTERS = pd.date_range("1959-01-01", periods=ROWS, freq="QS")
DAYS = pd.date_range("2020-02-01", periods=ROWS)
HOURS = pd.date_range("2020-03-27", periods=ROWS, freq="6h")
COUNT = np.arange(ROWS)
VALUES = pd.DataFrame(np.random.default_rng(0).standard_normal((ROWS, 2)), columns=["a", "b"])

SPELLINGS = {
    **{
        form: {"when": MONTHS.strftime(form)}
        for form in (
            *("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%Y-%m"),
            *("%YM%m", "%m/%Y", "%b %Y", "%B %Y", "%b-%y", "%d %b %Y", "%B %d, %Y", "%d-%b-%y"),
            *("%Y%m", "%Y%m%d", "%Y-%m-%dT%H:%M:%SZ", "%Y年%m月", "%Y %b"),
        )
    },
    "days, day first": {"when": DAYS.strftime("%d/%m/%Y")},
    "days, month first": {"when": DAYS.strftime("%m/%d/%Y")},
    "hours, day first": {"when": HOURS.strftime("%d.%m.%Y %H:%M")},
    "hours, American": {"when": HOURS.strftime("%m/%d/%Y %I:%M %p")},
    "month ends": {"date": MONTHS + pd.offsets.MonthEnd(0)},
    "mid-month": {"date": MONTHS + pd.to_timedelta(MONTHS.days_in_month / 2, unit="D")},
    "last working days": {"date": MONTHS + pd.offsets.BMonthEnd(0)},
    "working days": {"date": pd.bdate_range("2020-01-01", periods=ROWS)},
    "weeks": {"date": pd.date_range("2020-01-03", periods=ROWS, freq="7D")},
    "ISO weeks": {"week": pd.date_range("2020-06-01", periods=ROWS, freq="7D").strftime("%G-W%V")},
    "days over summer time": {"date": DAYS.tz_localize("Europe/Berlin")},
    "hours over summer time": {"date": HOURS.tz_localize("UTC").tz_convert("Europe/Berlin")},
    "1959Q1": {"quarter": QUARTERS.to_period("Q")},
    "Q1 1959": {"x": [f"Q{t.quarter} {t.year}" for t in QUARTERS]},
    "1959:1": {"x": [f"{t.year}:{t.quarter}" for t in QUARTERS]},
    "1959.1": {"date": QUARTERS.year + QUARTERS.quarter / 10},
    "1967.01": {"date": MONTHS.year + MONTHS.month / 100},
    "decimal years": {"x": (1967 + (COUNT + 0.5) / 12).round(3)},
    "year and quarter": {"year": QUARTERS.year, "quarter": QUARTERS.quarter},
    "year and month": {"Year": MONTHS.year, "Month": MONTHS.month},
    "year and month name": {"YR": MONTHS.year, "MON": MONTHS.strftime("%b")},
    "year, month and day": {"year": DAYS.year, "month": DAYS.month, "day": DAYS.day},
    "year and day of year": {"year": DAYS.year, "doy": DAYS.day_of_year},
    "date, year and month": {"date": MONTHS, "year": MONTHS.year, "month": MONTHS.month},
    "date and clock": {"Date": HOURS.strftime("%Y-%m-%d"), "Time": HOURS.strftime("%H:%M")},
    "date and hour": {"date": HOURS.strftime("%Y-%m-%d"), "hour": HOURS.hour},
    "clock": {"x": pd.date_range("2020", periods=ROWS, freq="2s").strftime("%H:%M:%S")},
    "spreadsheet days": {"Date": (MONTHS - pd.Timestamp("1899-12-30")).days},
    "years": {"Year": 1950 + COUNT},
    "years by another name": {"vuosi": 1950 + COUNT},
    "seconds": {"Time (s)": 0.72 * COUNT},
    "jittered seconds": {"t": COUNT + 0.05 * np.sin(COUNT)},
    "seconds since 1970": {"timestamp": 1_600_000_000 + 60 * COUNT},
    "counter": {"n": COUNT + 1},
}


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("saved", [True, False])
def test_reversed_rows_with_skips_give_the_series_with_gaps(spelling, saved, tmp_path):
    data = pd.DataFrame(SPELLINGS[spelling]).join(VALUES).drop(SKIPPED)[::-1].reset_index(drop=True)
    if saved:
        data.to_csv(tmp_path / "data.csv", index=False)
    # A DataFrame of numbers is taken as it is, and a file's bare counter is only a guess.
    unnamed = spelling in ("decimal years", "years by another name") and not saved
    options = {"time": data.columns[0]} if unnamed or spelling == "counter" else {}
    recordings = read(tmp_path / "data.csv" if saved else data, **options)
    assert recordings.variables == ("a", "b")
    np.testing.assert_array_equal(recordings.arrays[0], VALUES.drop(SKIPPED).reindex(COUNT))
    assert recordings.times[0].is_monotonic_increasing
    assert "3 skipped time steps" in " ".join(recordings.notes)


@pytest.mark.parametrize(
    "index",
    [
        MONTHS,
        MONTHS + pd.offsets.MonthEnd(0),
        QUARTERS.to_period("Q"),
        DAYS.tz_localize("America/New_York"),
        pd.bdate_range("2020-01-01", periods=ROWS),
        pd.to_timedelta(COUNT, unit="ms"),
        pd.RangeIndex(ROWS),
        pd.DatetimeIndex(np.datetime64("1600-01-01", "s") + COUNT * np.timedelta64(1, "D")),
        xr.date_range("0001-02-01", periods=ROWS, calendar="noleap", use_cftime=True),
        xr.date_range("0001-01-01", periods=ROWS, freq="MS", calendar="360_day", use_cftime=True),
    ],
)
def test_skipped_rows_get_their_times(index):
    recordings = read(VALUES.set_axis(index).drop(index[[*SKIPPED, 36]]))
    assert list(recordings.times[0]) == list(index)


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.sets(st.integers(1, ROWS - 2), max_size=20), st.randoms(use_true_random=False))
def test_any_order_and_any_skips(skipped, random):
    kept = [row for row in range(ROWS) if row not in skipped]
    random.shuffle(kept)
    recordings = read(VALUES.set_axis(MONTHS).iloc[kept])
    np.testing.assert_array_equal(recordings.arrays[0], VALUES.iloc[kept].reindex(COUNT))


def test_one_season_of_each_year_is_not_joined_up():
    winter = VALUES.set_axis(MONTHS)[MONTHS.month.isin([12, 1, 2])]
    assert len(read(winter).arrays[0]) == ROWS
    assert len(read(winter, step="rows").arrays[0]) == len(winter)


def test_weekends_are_gaps_on_request():
    data = VALUES.set_axis(pd.bdate_range("2024-01-01", periods=ROWS))
    assert "1 working day" in read(data).notes[1]
    assert len(read(data, step="1D").arrays[0]) == ROWS + 22


def test_day_or_month_first_is_asked_when_both_fit():
    data = VALUES[:12].assign(date=[f"01/{k:02}/2020" for k in range(1, 13)])
    with pytest.raises(InputError, match=r"'01/02/2020'.*--date-format %d/%m/%Y"):
        read(data)
    assert read(data, date_format="%d/%m/%Y").times[0][-1] == pd.Timestamp("2020-12-01")


def test_uneven_times_are_refused_with_a_way_out():
    data = VALUES.assign(time=np.random.default_rng(1).exponential(size=ROWS).cumsum())
    with pytest.raises(InputError, match=r"not evenly spaced.*--step rows"):
        read(data)
    np.testing.assert_array_equal(read(data, step="rows").arrays[0], VALUES)
    np.testing.assert_array_equal(read(data, time=False).arrays[0], VALUES)


def test_a_mistyped_year_does_not_fill_memory():
    times = HOURS[:-1].append(pd.DatetimeIndex(["2220-01-01"]))
    with pytest.raises(InputError, match="2220-01-01"):
        read(VALUES.set_axis(times))


def test_series_with_the_names_of_times_are_kept():
    rng = np.random.default_rng(2)
    data = VALUES.set_axis(["T", "hours"], axis=1).assign(days=rng.integers(0, 30, ROWS))
    assert read(data.set_axis(MONTHS)).variables == ("T", "hours", "days")
    assert read(VALUES.assign(time=rng.random(ROWS)), variables="a,time").variables == ("a", "time")


def test_months_without_years_are_left_out_and_named():
    recordings = read(VALUES.assign(month=MONTHS.month))
    assert recordings.variables == ("a", "b")
    assert "column 'month'" in recordings.notes[-1]


def test_row_numbers_that_run_backwards_do_not_reorder():
    with pytest.warns(DataWarning, match="taken as they stand"):
        np.testing.assert_array_equal(read(VALUES[::-1]).arrays[0], VALUES[::-1])


def test_stacked_frames_are_not_joined_up():
    with pytest.raises(InputError, match="recordings are stacked"):
        read(pd.concat([VALUES, VALUES]))


@pytest.mark.parametrize(
    ("zone", "day"),
    [
        ("Europe/Paris", "2021-10-30"),
        ("America/Denver", "2005-10-29"),
        ("Australia/Hobart", "2019-04-06"),
    ],
)
@pytest.mark.parametrize("step", ["h", "30min"])
@pytest.mark.parametrize("order", [1, -1])
def test_local_times_that_repeat_an_hour(zone, day, step, order):
    wall = pd.date_range(f"{day} 12:00", periods=ROWS, freq=step, tz=zone).tz_localize(None)
    recordings = read(VALUES.set_axis(wall)[::order])
    np.testing.assert_array_equal(recordings.arrays[0], VALUES)
    assert recordings.times[0].tz_localize(None).equals(wall)


def test_a_year_of_local_times_has_no_gap_and_no_false_match():
    times = pd.date_range("2021", periods=8760, freq="h", tz="America/Chicago")
    data = pd.DataFrame({"a": np.random.default_rng(0).normal(size=8760)}, times.tz_localize(None))
    np.testing.assert_array_equal(read(data).arrays[0], data)
    with pytest.raises(InputError, match="no zone to match"):
        read([data, data.set_axis(times).add_suffix("2")])


def test_an_hour_that_no_known_rule_repeats_is_not_to_be_deleted():
    wall = pd.date_range("2021-09-11", periods=ROWS - 1, freq="h")
    with pytest.raises(InputError, match=r"summer time ends.*--time none") as caught:
        read(VALUES.set_axis(wall.insert(26, wall[26])))
    assert "skip" not in str(caught.value)


@pytest.mark.parametrize(("days", "count"), [(7, 52), (8, 46), (16, 23)])
def test_steps_that_start_afresh_each_year(days, count):
    starts = (
        pd.date_range(str(year), periods=count, freq=f"{days}D") for year in range(2004, 2008)
    )
    times = pd.DatetimeIndex(np.concatenate(list(starts)))[:ROWS]
    skipped = times[[count, 30]]
    recordings = read(VALUES.set_axis(times).drop(skipped))
    assert list(recordings.times[0]) == list(times)
    assert np.isnan(recordings.arrays[0]).sum() == 4
    np.testing.assert_array_equal(read(VALUES.set_axis(times)).arrays[0], VALUES)


def test_weeks_as_stata_writes_them():
    weeks = [f"{2004 + k // 52}w{k % 52 + 1}" for k in range(ROWS)]
    np.testing.assert_array_equal(read(VALUES.assign(week=weeks)).arrays[0], VALUES)


def numbered(starts):
    """A week belongs to the year of its fourth day."""
    middle = starts + pd.Timedelta(days=3)
    return {"year": middle.year, "week": (middle.day_of_year - 1) // 7 + 1}


# ISO 8601 gives a week 53 to 2004, 2009 and 2026, and weeks from Sunday to 2003, 2008 and 2025.
@pytest.mark.parametrize("first", ["2003-09-07", "2004-09-05", "2025-09-07", "2004-09-06"])
@pytest.mark.parametrize("one_column", [False, True])
def test_weeks_that_start_on_sunday_or_monday(first, one_column, written):
    starts = pd.date_range(first, periods=ROWS, freq="7D")
    weeks = numbered(starts)
    if one_column:
        weeks = {"week": [f"{y}-W{w:02}" for y, w in zip(*weeks.values(), strict=True)]}
    recordings = read(written(VALUES.assign(**weeks).to_csv(index=False)))
    np.testing.assert_array_equal(recordings.arrays[0], VALUES)
    assert list(recordings.times[0]) == list(starts)


def test_a_week_53_that_is_absent_or_in_no_numbering():
    weeks = pd.DataFrame(numbered(pd.date_range("2020-09-07", periods=ROWS, freq="7D")))
    data = VALUES.join(weeks)
    assert "Week 53 of 2020 has no row" in " ".join(read(data[data["week"] != 53]).notes)
    with pytest.raises(InputError, match="week 53 in 2018, and the numbering of weeks"):
        read(data.assign(year=data["year"] - 2))


@pytest.mark.parametrize(
    ("zone", "start", "skipped"),
    [
        ("America/Chicago", "2018-10-30", "2019-03-10 02:00"),
        ("Europe/Dublin", "2017-03-20", "2017-03-26 01:00"),
    ],
)
def test_a_row_for_the_hour_that_spring_skips(zone, start, skipped, written, follow_advice):
    local = pd.date_range(start, periods=5600, freq="h", tz=zone).tz_localize(None)
    table = pd.DataFrame(
        np.random.default_rng(0).normal(size=(5600, 2)).round(3), local, ["a", "b"]
    )
    before = table.index < skipped

    def with_row(value):
        row = pd.DataFrame(value, pd.to_datetime([skipped]), table.columns)
        return written(pd.concat([table[before], row, table[~before]]).to_csv())

    np.testing.assert_array_equal(read(with_row(np.nan)).arrays[0], table)
    kept = follow_advice(with_row(0.0), "--skip-rows", f"line {before.sum() + 2} has numbers")
    np.testing.assert_array_equal(kept.arrays[0], table)


def test_durations_as_python_writes_them(written):
    elapsed = pd.to_timedelta(7 * np.arange(ROWS), unit="h")
    text = VALUES.assign(elapsed=list(map(str, elapsed.to_pytimedelta()))).to_csv(index=False)
    assert list(read(written(text)).times[0]) == list(elapsed)
