"""Dates and clocks spread over several columns become one time, on the right calendar."""

import numpy as np
import pandas as pd
import pytest
from known_table import DAYS, HOURS, MONTHS, RNG, SEASONS, TABLE, assert_reads, spaced

from pfgcg import read

pytestmark = pytest.mark.filterwarnings("error::pfgcg.DataWarning")


@pytest.mark.parametrize(
    ("times", "form"),
    [
        (MONTHS, "%Y %m"),
        (DAYS, "%Y %m %d"),
        (DAYS, "%d %m %Y"),
        (DAYS, "%m %d %Y"),
        (DAYS, "%y %m %d"),
        (DAYS, "%Y %j"),
        (pd.bdate_range("2001", periods=240), "%Y %m %d"),
        (HOURS, "%Y %m %d %H"),
        (HOURS, "%Y %j %H%M"),
        (pd.date_range("2001", periods=240, freq="10min"), "%Y %m %d %H %M"),
    ],
)
@pytest.mark.parametrize("named", [False, True])
def test_calendar_columns_are_known_by_their_values(times, form, named, written):
    count = len(form.split())
    names = [f"x{k}" for k in range(count + 3)]
    rows = zip(times.strftime(form), spaced(TABLE, index=False).splitlines(), strict=True)
    path = written((" ".join(names) + "\n") * named + "\n".join(map(" ".join, rows)))
    expected = TABLE.set_axis(times).set_axis(names[count:], axis=1)
    assert_reads(read(path), expected)
    assert_reads(read(path, time=",".join(names[:count])), expected)


@pytest.mark.parametrize(
    "times", [{"year": range(1600, 1840)}, {"y": MONTHS.year, "m": MONTHS.month}]
)
def test_small_counts_beside_the_time_are_no_days(times, written):
    counts = pd.DataFrame(RNG.integers(1, 4, (240, 2)), columns=["a", "b"])
    assert_reads(read(written(pd.DataFrame(times).join(counts).to_csv(index=False))), counts)


@pytest.mark.parametrize(
    ("name", "clock", "shift"),
    [
        ("Hour", HOURS.strftime("%H%M"), 0),
        ("x", HOURS.strftime("%H%M"), 0),
        ("Time", HOURS.strftime("%H%M%S"), 0),
        ("Time", HOURS.strftime("%H.%M.%S"), 0),
        ("Uhr", HOURS.strftime("%H.%M"), 0),
        ("Heure", HOURS.strftime("%Hh%M"), 0),
        ("Time", HOURS.strftime("%I %p"), 0),
        ("Hours", [f"{hour:02}:00 - {hour + 1:02}:00" for hour in HOURS.hour], 0),
        ("uur", HOURS.hour, 0),
        *((name, HOURS.hour + 1, 1) for name in ("Hr", "HE", "Hour Ending", "uur")),
        ("HE", [f"HE{hour + 1:02}" for hour in HOURS.hour], 1),
    ],
)
@pytest.mark.parametrize("date", ["%d/%m/%Y", "%Y%m%d"])
def test_the_time_of_day_beside_a_date(name, clock, shift, date, written):
    data = pd.concat(
        [pd.DataFrame({"Date": HOURS.strftime(date), name: clock}), TABLE.reset_index(drop=True)],
        axis=1,
    )
    expected = TABLE.set_axis(HOURS + pd.Timedelta(hours=shift))
    assert_reads(read(written(data.to_csv(index=False))), expected)
    assert_reads(read(data, time=["Date", name]), expected)


def test_parts_of_an_hour():
    times = pd.date_range("2020", periods=240, freq="30min")
    table = TABLE.reset_index(drop=True).assign(date=times.normalize())
    for clock in (
        {"Settlement Period": np.arange(240) % 48 + 1},
        {"hr": times.hour, "min": times.minute},
        {"hour": times.hour + times.minute / 60},
        {"time": times.hour + times.minute / 100},
    ):
        assert_reads(read(table.assign(**clock)), TABLE.set_axis(times))


def test_the_end_of_a_day_and_intervals():
    ending = [f"{time:%Y-%m-%d} {time.hour + 1:02}:00" for time in HOURS]
    later = HOURS + pd.Timedelta(hours=1)
    assert_reads(read(TABLE.set_axis(ending)), TABLE.set_axis(later))
    assert_reads(read(TABLE.set_axis(HOURS.strftime("%F %H.%M.%S"))), TABLE.set_axis(HOURS))
    spans = HOURS.strftime("%d.%m.%Y %H:%M - ") + later.strftime("%d.%m.%Y %H:%M")
    assert_reads(read(TABLE.set_axis(spans)), TABLE.set_axis(HOURS))


@pytest.mark.parametrize(
    "months", [MONTHS.strftime("M%m"), MONTHS.strftime("%B"), SEASONS.split() * 20]
)
@pytest.mark.parametrize("once", [False, True])
def test_months_in_words_beside_a_year(months, once):
    years = pd.Series(MONTHS.year).mask(once & (MONTHS.month > 1))
    assert_reads(read(TABLE.reset_index(drop=True).assign(when=months, YR=years)), TABLE)


def test_twenty_four_stations_are_no_hours(follow_advice):
    data = TABLE.set_axis(HOURS.normalize()).assign(station=HOURS.hour + 1)
    assert len(follow_advice(data, "--recording").arrays) == 24


def test_parts_of_the_date_are_no_series(tmp_path):
    table = TABLE.set_axis(DAYS).rename_axis("time")
    data = table.assign(year=DAYS.year, mnth=DAYS.month, day=DAYS.day, wd=DAYS.day_of_week)
    data.to_xarray().to_netcdf(tmp_path / "data.nc")
    data.to_csv(tmp_path / "data.csv")
    assert read(data).variables == ("a", "b", "c", "mnth", "wd")  # by their names alone
    for source in (tmp_path / "data.csv", tmp_path / "data.nc"):
        recordings = read(source)
        assert_reads(recordings, table)
        assert all(repr(name) in " ".join(recordings.notes) for name in list(data)[3:])
    undated = data.rename(columns={"mnth": "month"}).reset_index(drop=True).to_xarray()
    assert_reads(read(undated.drop_vars("index").rename(index="obs")), table)
    assert read(data, variables="a,wd").variables == ("a", "wd")


@pytest.mark.parametrize(
    ("week", "extra"),
    [("1111100", ["1952-05-03", "1952-05-10", "1952-06-08"]), ("1111110", []), ("1111001", [])],
)
def test_days_off_are_no_gaps(week, extra):
    days = pd.bdate_range("1952-04-28", periods=240 - len(extra), freq="C", weekmask=week)
    table = TABLE.set_axis(days.union(pd.DatetimeIndex(extra)))
    assert_reads(read(table), table, "working day")
    assert_reads(read(table, step="weekday"), table)
    holiday = table.index[table.index.day_of_week == 0][1]
    assert_reads(read(table.drop(holiday)), table.drop(holiday).reindex(table.index))


def test_weekends_stay_gaps_in_daily_data_with_holes():
    table = TABLE.set_axis(DAYS)[RNG.random(240) < 0.7]
    assert "steps of 1 day" in read(table).notes[1]


@pytest.mark.parametrize("step", [30, 10])
@pytest.mark.parametrize("hour", ["decimal", "minutes after a point", "clock"])
@pytest.mark.parametrize("names", ["Year DoY Hour", "an jj tod", "year month day time"])
def test_hours_with_fractions_beside_calendar_columns(step, hour, names, written):
    times = pd.date_range("2015-12-31 00:30", periods=240, freq=f"{step}min")
    days = [times.month, times.day] if "month" in names else [times.day_of_year]
    clock = {
        "decimal": (times.hour + times.minute / 60).round(2),
        "minutes after a point": times.hour + times.minute / 100,
        "clock": times.strftime("%H:%M"),
    }
    calendar = pd.DataFrame(dict(zip(names.split(), [times.year, *days, clock[hour]], strict=True)))
    path = written(calendar.join(TABLE.reset_index(drop=True)).to_csv(index=False, sep="\t"))
    assert_reads(read(path), TABLE.set_axis(times))
    assert_reads(read(path, time=names.split()), TABLE.set_axis(times))


@pytest.mark.parametrize("first", ["1939-10", "1950-10", "1968-10", "1999-10"])
@pytest.mark.parametrize(("form", "step"), [("%y %m %d", "D"), ("%d.%m.%y", "MS"), ("%b-%y", "MS")])
@pytest.mark.parametrize("order", [1, -1])
def test_two_digit_years_keep_the_order_of_the_rows(first, form, step, order, written):
    table = TABLE.set_axis(pd.date_range(first, periods=240, freq=step))
    text = table[::order].to_csv(sep=" ", header=False, date_format=form).replace('"', "")
    recordings = read(written(text))
    assert_reads(recordings, table.set_axis(recordings.variables, axis=1), "two-digit years")


def test_a_column_of_two_digit_years():
    years = np.arange(1985, 2005).repeat(12)
    data = TABLE.reset_index(drop=True).assign(year=years % 100, month=MONTHS.month)
    assert_reads(read(data), TABLE.set_axis(pd.date_range("1985", periods=240, freq="MS")))
    long_record = TABLE.reset_index(drop=True).assign(year=np.arange(1781, 2021) % 100)
    assert list(read(long_record).times[0]) == list(range(1781, 2021))
    model_years = TABLE[:100].reset_index(drop=True).assign(year=range(100))
    assert read(model_years).times[0][-1] == 99
