"""Tables in the shapes that publishers give them come out with a row for each time."""

import numpy as np
import pandas as pd
import pytest

from pfgcg import DataWarning, InputError, read
from pfgcg.data.checks import check_recordings

pytestmark = pytest.mark.filterwarnings("error::pfgcg.DataWarning")

RNG = np.random.default_rng(0)
MONTHS = pd.date_range("1961", periods=240, freq="MS", name="date")
TABLE = pd.DataFrame(RNG.normal(5, 1, (240, 3)).round(2), MONTHS, ["a", "b", "c"])
GRID = pd.DataFrame(TABLE["a"].to_numpy().reshape(20, 12), range(1961, 1981))
SEASONS = "DJF JFM FMA MAM AMJ MJJ JJA JAS ASO SON OND NDJ"
ENGLISH = MONTHS[:12].strftime("%b")


def assert_reads(recordings, table, note=""):
    assert recordings.variables == tuple(table.columns)
    (array,) = recordings.arrays
    np.testing.assert_array_equal(array, table.to_numpy())
    if isinstance(table.index, pd.DatetimeIndex):
        assert list(recordings.times[0]) == list(table.index)
    assert note in " ".join(recordings.notes)


def spaced(table, width=8, **options):
    rows = table.reset_index().to_numpy() if options.get("index", True) else table.to_numpy()
    return "".join("".join(f"{cell:{width}g}" for cell in row) + "\n" for row in rows)


def grid(names, **options):
    names = names.split() if isinstance(names, str) else list(names)
    return GRID.set_axis(names, axis=1).rename_axis("Year").to_csv(**options)


GRIDS = {
    "bare": spaced(GRID),
    "bare with commas": GRID.to_csv(header=False),
    "bare with the yearly mean": spaced(GRID.assign(mean=GRID.mean(axis=1).round(2))),
    "comments": "# index\n# in K\n" + spaced(GRID),
    "range of years, code and notes": f" 1961 1980\n{spaced(GRID)} -99.9\n Zone 3.4 v5\n 5N to 5S",
    "another code, and numbers in the notes": f"1961 1980\n{spaced(GRID)}888.8\nGrid\n1 2 3",
    "numbers and no name for the year": "1 2 3 4 5 6 7 8 9 10 11 12\n" + spaced(GRID),
    "no name for the year": " ".join(ENGLISH) + "\n" + spaced(GRID),
    "title": "MONTHLY MEAN INDEX SINCE 1961\n\n" + grid(ENGLISH.str.upper(), sep=" "),
    "newest first": GRID[::-1].set_axis(ENGLISH, axis=1).to_csv(),
    "German": grid("Jan Feb Mär Apr Mai Jun Jul Aug Sep Okt Nov Dez", sep=";", decimal=","),
    "French": grid("janv févr mars avr mai juin juil août sept oct nov déc"),
    "columns reversed": GRID.set_axis(ENGLISH, axis=1)
    .reset_index(names="year")
    .iloc[:, ::-1]
    .to_csv(index=False),
    "numbered": grid(range(1, 13)),
    "initials": grid("J F M A M J J A S O N D"),
    "seasons": grid(SEASONS, sep="\t"),
    "pairs": grid((ENGLISH[np.arange(-1, 11)] + ENGLISH).str.upper()),
    "annual columns": GRID.set_axis(ENGLISH, axis=1).assign(Annual=1.5, DJF=2.5).to_csv(),
    "station": GRID.set_axis(ENGLISH, axis=1)
    .assign(s=70412)
    .set_index("s", append=True)
    .swaplevel()
    .rename_axis(["station", "year"])
    .to_csv(),
    "months down": GRID.set_axis(ENGLISH, axis=1).T.rename_axis("month").to_csv(),
    "header on every page": grid(ENGLISH).replace("1971,", "\n" + grid(ENGLISH)[:53] + "1971,"),
    "second grid": f"ANOMALY\n{grid(ENGLISH, sep=' ')}\nSTANDARDIZED\n{grid(ENGLISH, sep=' ')}",
}


@pytest.mark.parametrize("form", GRIDS)
def test_a_grid_is_one_series(form, written):
    assert_reads(read(written(GRIDS[form], "a.txt")), TABLE[["a"]], "as one series")


@pytest.mark.parametrize("header", ["", " ".join(ENGLISH) + "\n"])
@pytest.mark.parametrize("last", [1, 5, 11])
def test_a_grid_may_start_late_and_end_early(header, last, written):
    lines = spaced(GRID).splitlines()
    lines[0], lines[-1] = lines[0][:8] + " " * 24 + lines[0][32:], lines[-1][: 8 + 8 * last]
    assert_reads(read(written(header + "\n".join(lines), "a.txt")), TABLE[["a"]][3 : 228 + last])


def test_a_short_row_inside_a_grid_is_refused(written):
    lines = spaced(GRID).splitlines()
    lines[4] = lines[4][:-8]
    with pytest.raises(InputError, match="Line 5 has 12 cells"):
        read(written("\n".join(lines)))


def test_codes_that_touch_and_are_given_under_a_grid(written):
    coded = GRID.copy()
    coded.iloc[-1, 8:] = -99.99
    assert_reads(read(written(spaced(coded, 6) + "-99.99\n", "a.txt")), TABLE[["a"]][:236])


def test_quarters_and_water_years():
    quarters = pd.DataFrame(GRID.to_numpy()[:, :4], GRID.index, ["Q1", "Q2", "Q3", "Q4"])
    assert read(quarters).times[0][5] == pd.Timestamp("1962-04")
    water = read(GRID.set_axis(np.roll(ENGLISH, 3), axis=1))
    assert water.times[0][0] == pd.Timestamp("1960-10")
    np.testing.assert_array_equal(water.arrays[0], TABLE[["a"]])


def test_a_title_with_a_word_for_each_column_draws_a_warning(written, follow_advice):
    title = "Monthly mean index from our own station network with its seasonal cycle removed"
    path = written(f"{title}\n{spaced(GRID)}", "a.txt")
    assert_reads(follow_advice(path, "--layout grid", "a possible title"), TABLE[["a"]])


def test_twelve_yearly_series_stay_apart(written, follow_advice):
    assert len(read(written(spaced(GRID)), layout="columns").variables) == 12
    assert len(read(written(spaced(GRID)), time="x0").variables) == 12
    assert len(read(GRID.set_axis(list("abcdefghijkl"), axis=1)).variables) == 12
    path = written(spaced(GRID * np.tile([1, 100], 6)))
    assert follow_advice(path, "--layout columns").arrays[0].shape == (20, 12)
    assert follow_advice(path, "--layout grid").arrays[0].shape == (240, 1)
    walks = pd.DataFrame(RNG.normal(size=(60, 12)).cumsum(axis=0), range(1950, 2010))
    assert follow_advice(written(walks.to_csv(header=False)), "--layout columns").arrays[
        0
    ].shape == (60, 12)


def across(names, **labels):
    turned = TABLE.T.set_axis(list(names), axis=1).reset_index(drop=True)
    return pd.concat([pd.DataFrame(labels), turned], axis=1)


@pytest.mark.parametrize("form", ["%Y-%m", "%YM%m", "%Y%m", "%b %Y", "%m/%d/%y", "%Y-%m-%d"])
@pytest.mark.parametrize("title", ["", "Source,Office,\n\nUpdated,2021-06-30,\n\n"])
def test_dates_across(form, title, written):
    data = across(MONTHS.strftime(form), unit=["kg"] * 3, place=list("abc"), code=[40, 56, 203])
    recordings = read(written(title + data.to_csv(index=False).replace("\n", ",\n")))
    assert_reads(recordings, TABLE, "Time runs across")


@pytest.mark.parametrize("form", ["{}", "{0} [YR{0}]", "X{}"])
@pytest.mark.parametrize("order", [1, -1])
def test_years_across_with_two_labels(form, order, written):
    years = [form.format(year) for year in range(1781, 2021)][::order]
    data = across(years, country=["N", "N", "S"], what=["gdp", "cpi", "gdp"])
    for source in (data, written(data.to_csv(index=False) + "\nNotes:\n1,See 2\n2,Revised\n3,New")):
        recordings = read(source)
        assert recordings.variables == ("N gdp", "N cpi", "S gdp")
        np.testing.assert_array_equal(recordings.arrays[0], TABLE[::order])
        assert recordings.times[0][0] == 1781


def test_a_first_row_across_without_values(written):
    data = across(range(1781, 2021), name=list("abc"), code=list("ABC"))
    data.iloc[0, 2:] = np.nan
    recordings = read(written("Title\n\n" + data.to_csv(index=False)))
    assert_reads(recordings, TABLE[["b", "c"]].reset_index(drop=True), "no values: 'a'")


@pytest.mark.parametrize("flagged", [3, 240])
def test_flags_and_packed_labels(flagged, written):
    cells = TABLE.map("{} ".format)
    cells.iloc[:flagged, 1] += "p"
    cells.iloc[5:8, 2] = [": ", ": c", f"{TABLE['c'].iloc[7]} be"]
    cells = cells.set_axis(MONTHS.strftime("%Y-%m ")).add_prefix("M,PC,").T
    recordings = read(written(cells.rename_axis("freq,unit,geo\\time").to_csv(sep="\t")))
    expected = TABLE.copy()
    expected.iloc[5:7, 2] = np.nan
    assert_reads(recordings, expected, "'be', 'c', 'p'")


@pytest.mark.parametrize("cell", ["5.1k", "5.1 M", "5.1 cm", "5.1O", "<0.5"])
def test_a_suffix_that_changes_the_number_is_no_flag(cell):
    data = TABLE.astype(object)
    data.iloc[9, 0] = cell
    with pytest.raises(InputError, match=cell):
        read(data)


def test_a_row_for_each_time_is_not_turned():
    assert (
        len(
            read(TABLE.reindex(columns=list("abcab")).set_axis(range(2001, 2006), axis=1)).arrays[0]
        )
        == 240
    )
    spectra = pd.DataFrame(RNG.normal(size=(30, 6)), columns=range(1500, 1512, 2))
    assert read(spectra).arrays[0].shape == (30, 6)


BODY = TABLE.to_csv(header=False)


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("Price,Close,Close,Volume\nTicker,A,B,A\nDate,,,\n", ["Close A", "Close B", "Volume A"]),
        ("Ticker,A,A,B\nPrice,low,high,low\nDate,,,\n", ["A low", "A high", "B low"]),
        (
            "Prices\n\n,North,,South\ndate,rain,wind,rain\n",
            ["North rain", "North wind", "South rain"],
        ),
        ("date,T,T,p\ndepth,10,20,10\n", ["T 10", "T 20", "p 10"]),
        ("date,T,T,p\n,(air),(sea),(air)\n", ["T (air)", "T (sea)", "p (air)"]),
        ("date,a,b,c\nTransform:,5,5,2\n", list("abc")),
        ("date,a,b,c\nfactors,1,0,1\ntransform,5,5,2\n", list("abc")),
        ("date,a,b,c\ntcode,5,5,2\nunit,USD,%,kg\n", list("abc")),
        ("date,a,b,c\n20d,14n,12n,10n\n", list("abc")),
    ],
)
def test_several_header_rows(header, names, written):
    assert_reads(read(written(header + BODY)), TABLE.set_axis(names, axis=1))


@pytest.mark.parametrize("rows", [12, 240])
@pytest.mark.parametrize(
    "second",
    [
        "\n Annual\n,a,b,c\n"
        + TABLE[::12].to_csv(header=False, date_format="%Y")
        + "\nCopyright 2020",
        "\n,a,b,c\n" + TABLE[::12].to_csv(header=False, date_format="%Y"),
        "\nEqual weights\n,a,b,c\n" + TABLE.to_csv(header=False, date_format="%Y%m"),
        "\n" + TABLE[["b", "c"]].to_csv(),
        "Table 2\n" + TABLE.assign(d=1.5).to_csv(),
    ],
)
def test_a_second_table_is_left_out_and_named(rows, second, written):
    path = written(
        "Returns\n\n" + TABLE[:rows].rename_axis(None).to_csv(date_format="%Y%m") + second
    )
    recordings = read(path)
    assert_reads(recordings, TABLE[:rows], "Left out another table")
    skipped = int(" ".join(recordings.notes).split("skip_rows=")[1].split()[0])
    assert len(read(path, skip_rows=skipped).arrays[0]) in (20, 240)


@pytest.mark.parametrize("dates", [True, False])
def test_a_remark_between_rows_does_not_end_the_table(dates, written):
    lines = TABLE.to_csv(sep=" ", index=dates).splitlines()
    with pytest.raises(InputError, match=r"(?i)line 101"):
        read(written("\n".join([*lines[:100], "sensor was cleaned", *lines[100:]])))
    with pytest.raises((InputError, DataWarning), match=r"102.*sensor was cleaned"):
        read(written("\n".join([*lines[:100], "", "sensor was cleaned", *lines[100:]])))


@pytest.mark.parametrize("decimals", [0, 1, 6])
@pytest.mark.parametrize("times", ["none", "blank"])
@pytest.mark.parametrize("place", ["last", "first", "before the means"])
def test_totals_without_a_label(decimals, times, place, written):
    exact = TABLE + RNG.random(TABLE.shape) * (decimals > 0)
    table = exact.round(decimals)
    totals = (exact if decimals else table).agg(["sum", "mean"]).round(decimals).set_axis(["", ""])
    parts = {"last": [table, totals[:1]], "first": [totals[:1], table]}.get(place, [table, totals])
    recordings = read(written(pd.concat(parts).to_csv(index=times == "blank")))
    assert_reads(recordings, table.reset_index(drop=True), "totals")


HOURS = pd.date_range("1999-12-27", periods=240, freq="h")
DAYS = pd.date_range("1999-11-20", periods=240)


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
    "header",
    [
        "Daily values of the index\nyear, month, day, a, b, c.  Missing Value= 1.E36 or 999",
        "year month day a b c  (missing = 999 and 1e36)",
        "# 999 or 1e36 means no data\n# year, month, day, a, b, c",
    ],
)
def test_names_in_a_sentence_and_codes_in_the_text(header, written):
    cells = TABLE.set_axis(DAYS).astype(str).assign(remark="Final_value")
    cells.iloc[9:12] = ["1.E36", "999", "1.E36", "Missing_value"]
    rows = [f"{day:%Y %m %d} {' '.join(row)}" for day, *row in cells.itertuples()]
    expected = TABLE.set_axis(DAYS)
    expected.iloc[9:12] = np.nan
    assert_reads(read(written("\n".join([header, *rows]))), expected, "as the file's text says")


@pytest.mark.parametrize(
    "times", [{"year": range(1600, 1840)}, {"y": MONTHS.year, "m": MONTHS.month}]
)
def test_small_counts_beside_the_time_are_no_days(times):
    counts = pd.DataFrame(RNG.integers(1, 4, (240, 2)), columns=["a", "b"])
    assert_reads(read(pd.DataFrame(times).join(counts)), counts)


def test_a_number_in_the_text_is_no_code_among_its_like(written):
    table = (2 * TABLE).round()
    assert_reads(read(written("# 10 missing values were filled in\n" + table.to_csv())), table)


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


@pytest.mark.parametrize("form", ["H{}", "{:02}:00"])
def test_hours_across(form, written):
    names = [form.format(hour) for hour in range(24)]
    data = pd.DataFrame(TABLE["a"].to_numpy().reshape(10, 24), HOURS[::24], names)
    assert_reads(read(written(data.to_csv(), "a.csv")), TABLE[["a"]].set_axis(HOURS))


def test_days_across(written):
    series = TABLE["a"][:182].set_axis(pd.date_range("2000", periods=182))
    days = series.index
    data = series.set_axis([days.year, days.month, days.day]).unstack(fill_value=-999)
    path = written(data.rename_axis(["year", "month"]).to_csv(), "a.csv")
    assert_reads(read(path), series.to_frame())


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


def test_names_above_units_in_comments_and_words_after_rows(written):
    rows = [f"{day:%Y %m %d} {a} {b} {c}" for day, a, b, c in TABLE.set_axis(DAYS).itertuples()]
    text = "#YY MM DD a b c\n#yr mo dy m/s m/s K\n" + "\n".join(rows) + " Provisional"
    assert_reads(read(written(text)), TABLE.set_axis(DAYS), "words after rows")


def test_twenty_four_stations_are_no_hours(follow_advice):
    data = TABLE.set_axis(HOURS.normalize()).assign(station=HOURS.hour + 1)
    assert len(follow_advice(data, "--recording").arrays) == 24


def test_parts_of_the_date_are_no_series(tmp_path):
    table = TABLE.set_axis(DAYS).rename_axis("time")
    data = table.assign(year=DAYS.year, mnth=DAYS.month, day=DAYS.day, wd=DAYS.day_of_week)
    data.to_xarray().to_netcdf(tmp_path / "data.nc")
    for source in (data, tmp_path / "data.nc"):
        recordings = read(source)
        assert_reads(recordings, table)
        assert all(repr(name) in " ".join(recordings.notes) for name in list(data)[3:])
    undated = data.rename(columns={"mnth": "month"}).reset_index(drop=True).to_xarray()
    assert_reads(read(undated.drop_vars("index").rename(index="obs")), table)
    assert read(data, variables="a,wd").variables == ("a", "wd")


def test_text_and_constant_labels_are_left_out_and_named(written, follow_advice):
    data = TABLE.astype(object).assign(a_cd="A", Remarks="", spare="", latitude=51.5)
    data.iloc[4, 1], data.iloc[6, 2], data.iloc[9, 4] = "Ice", "Eqp", "2 sensors cleaned"
    data = data.reset_index()
    data.insert(0, "gauge7", 1646500)
    recordings = follow_advice(written(data.to_csv(sep="\t", index=False)), "--missing", "Ice")
    expected = TABLE.copy()
    expected.iloc[4, 1] = expected.iloc[6, 2] = np.nan
    assert_reads(recordings, expected)
    for name in ("gauge7", "a_cd", "Remarks", "spare", "latitude"):
        assert repr(name) in " ".join(recordings.notes)


def test_tiny_numbers_with_one_word_are_no_text_column(written, follow_advice):
    data = (1e-12 * TABLE).astype(object)
    data.iloc[5, 1] = "ERR"
    assert follow_advice(written(data.to_csv()), "--missing").variables == ("a", "b", "c")


def test_text_that_may_part_recordings_is_not_left_out(follow_advice):
    data = TABLE.reset_index(drop=True).assign(condition=np.repeat(["rest", "task"], 120))
    assert follow_advice(data, "--recording").labels == ("rest", "task")


@pytest.mark.parametrize("blank", ["\n", "\n" * 20, ",,\n", " \n"])
@pytest.mark.parametrize("ending", ["\n", "\n\n"])
def test_blank_lines_without_times_are_named(blank, ending, written, follow_advice):
    first = TABLE[:80].to_csv(index=False).replace("\n", ending)
    rest = TABLE[80:].to_csv(index=False, header=False).replace("\n", ending)
    path = written(first + blank + rest)
    parts = follow_advice(path, "--recording", f"line {80 * len(ending) + 2}\\b").arrays
    assert list(map(len, parts)) == [80, 160]
    assert_reads(read(written(first + rest + blank)), TABLE.reset_index(drop=True))


def test_blank_lines_between_recordings(written, follow_advice):
    timed = TABLE[:21].reset_index(drop=True).rename_axis("Time").to_csv()
    for again in (timed, timed.split("\n", 1)[1]):
        assert len(follow_advice(written(f"{timed}\n{again}"), "--recording").arrays) == 2
    named = [TABLE.assign(subject=k).to_csv(index=False, header=not k) for k in range(2)]
    assert len(read(written("\n".join(named))).arrays) == 2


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


@pytest.mark.parametrize("code", [-200, -7777, 0, 99, 123456789, 1e36, -3.4028235e38])
@pytest.mark.parametrize("cells", [2, 100])
def test_any_code_is_named_and_is_no_copy(code, cells, written, follow_advice):
    table = (TABLE + 10).round(2)
    table.iloc[20 : 20 + cells, :2] = code
    path = written(table.to_csv())
    assert_reads(
        follow_advice(path, "--missing", "'a', 'b' looks like a code"), table.mask(table == code)
    )
    with pytest.warns(DataWarning) as caught:
        check_recordings(read(path))
    assert len(caught) == 1


def test_a_negative_code_close_to_skewed_values(follow_advice):
    data = TABLE.assign(a=RNG.gamma(1, 250, 240).round())
    data.iloc[30:40, 0] = -200
    assert np.isnan(follow_advice(data, "--missing").arrays[0]).sum() == 10
