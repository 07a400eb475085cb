"""Tables in the shapes that publishers give them come out with a row for each time."""

import numpy as np
import pandas as pd
import pytest
from known_table import DAYS, HOURS, MONTHS, RNG, SEASONS, TABLE, assert_reads, assert_same, spaced

from pfgcg import DataWarning, InputError, read

pytestmark = pytest.mark.filterwarnings("error::pfgcg.DataWarning")

GRID = pd.DataFrame(TABLE["a"].to_numpy().reshape(20, 12), range(1961, 1981))
ENGLISH = MONTHS[:12].strftime("%b")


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
            ["North rain", "wind", "South rain"],
        ),
        (
            ",Gross,,\n,Hourly,,Net\ndate,Pay,Jobs,Pay\n",
            ["Gross Hourly Pay", "Jobs", "Net Pay"],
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


def test_names_that_only_a_neighbours_heading_would_tell_apart(written):
    text = ",North,,South,\ndate,rain,wind,rain,wind\n" + TABLE.assign(d=-TABLE["a"]).to_csv(
        header=False
    )
    with pytest.raises(InputError, match="written or merged over"):
        read(written(text))


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("dated", [True, False])
def test_footnotes_under_their_columns(separator, dated, written):
    notes = ["Break in 1971|Estimated|Source changed", "|See annex 2|Revised"]
    notes = "".join(f"{'|' * dated}{line}\n".replace("|", separator) for line in notes)
    recordings = read(written(TABLE.to_csv(sep=separator, index=dated) + notes))
    assert_reads(recordings, TABLE if dated else TABLE.reset_index(drop=True), "from line 242")


@pytest.mark.parametrize(
    ("form", "waves", "subject"),
    [
        ("{0}{1}", [1, 2, 3, 4], {"pid": 3 * np.arange(60) + 101}),
        ("{0}.{1}", [0, 1, 2, 3], {"town": [f"near {k}th mile" for k in range(60)]}),
        ("{0}9_w{1}", [1, 2, 3, 4], {}),
        ("T{1}_{0}", [1, 2, 3, 4], {"id": np.arange(60)}),
        ("{0}_{1}", [2012, 2014, 2016, 2018], {}),
    ],
)
def test_a_panel_with_its_waves_across(form, waves, subject, written, follow_advice):
    panel = TABLE.to_numpy().reshape(60, 4, 3)
    columns = {
        form.format(measure, wave): panel[:, k, j]
        for k, wave in enumerate(waves)
        for j, measure in enumerate(["pain", "mood", "pace"])
    }
    path = written(
        pd.DataFrame(subject | columns).assign(age=RNG.normal(40, 9, 60)).to_csv(index=False)
    )
    recordings = follow_advice(path, "--layout waves", "Each row may be a subject")
    np.testing.assert_array_equal(recordings.arrays, panel)
    assert [name[:4] for name in recordings.variables] == ["pain", "mood", "pace"]
    assert list(recordings.times[0]) == waves
    assert "no waves: 'age'" in " ".join(recordings.notes)


@pytest.mark.filterwarnings("error::pfgcg.DataWarning")
@pytest.mark.parametrize("first", [{}, {"time": np.arange(120), "id": np.arange(120) ** 2}])
def test_numbered_sensors_are_no_waves(first, written):
    sensors = pd.DataFrame(
        TABLE.to_numpy().reshape(120, 6), columns=["C3", "C4", "C5", "F3", "F4", "F5"]
    )
    path = written(sensors.assign(**first).to_csv(index=False))
    assert_same(read(path, variables=list(sensors)), sensors)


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


def test_names_above_units_in_comments_and_words_after_rows(written):
    rows = [f"{day:%Y %m %d} {a} {b} {c}" for day, a, b, c in TABLE.set_axis(DAYS).itertuples()]
    text = "#YY MM DD a b c\n#yr mo dy m/s m/s K\n" + "\n".join(rows) + " Provisional"
    assert_reads(read(written(text)), TABLE.set_axis(DAYS), "words after rows")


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
