"""Tables as statistical offices and loggers write them."""

import numpy as np
import pandas as pd
import pytest
from known_table import MONTHS, TABLE, assert_reads

from pfgcg import DataWarning, InputError, read

pytestmark = pytest.mark.filterwarnings("error::pfgcg.DataWarning")

YEARLY = TABLE[::12]
DETAILS = {
    "dates last": [
        "Title|a|b|c",
        "Ref|K1|K2|K3",
        "Due|2 May 2021|3 May 2021|4 May 2021",
        "More|||",
    ],
    "units last": ["Code|K1|K2|K3", "Series name|a|b|c", "Unit|tonnes|litres|heads"],
    "other words": ["Reeks|a|b|c", "Bron|us|us|us", "Stand|2021-05-02|2021-05-02|2021-05-02"],
    "a blank line": ["Reeks|a|b|c", "", "Unit|tonnes|litres|heads", "Notes|||"],
    "two lines": ["Name:|a|b|c", "Updated:|2021-05-02|2021-05-03|2021-05-04"],
}


@pytest.mark.parametrize("form", DETAILS)
@pytest.mark.parametrize("width", [1, 3])
@pytest.mark.parametrize(("separator", "end"), [(",", ""), (";", ";"), ("\t", "")])
def test_details_above_a_table_without_a_header(form, width, separator, end, written):
    lines = [separator.join(line.split("|")[: width + 1]) for line in DETAILS[form]]
    table = YEARLY.iloc[:, :width]
    lines += table.to_csv(header=False, sep=separator, date_format="%Y").splitlines()
    recordings = read(written("".join(f"{line}{end}\n" for line in lines)))
    assert_reads(recordings, table.reset_index(drop=True))
    assert recordings.times[0][0] == 1961


def test_a_last_line_that_may_be_the_header_is_in_doubt(written, follow_advice):
    body = YEARLY[["a"]].to_csv(header=False)
    path = written("Reeks,a\nBron,kantoor\nEenheid,ton\n" + body)
    assert follow_advice(path, "choose another").variables == ("a",)
    assert read(written("Title,Harvest\nSource,office\ndate,a\n" + body)).variables == ("a",)


def stacked(forms, years=20):
    table = TABLE[: 12 * years]
    parts = {"year": table[::12] + 100, "quarter": table[::3] + 10, "month": table}
    labels = {
        frequency: [time.strftime(form).format(time.quarter) for time in parts[frequency].index]
        for frequency, form in forms.items()
    }
    return pd.concat([parts[key].set_axis(labels[key]) for key in forms]).rename_axis("when")


@pytest.mark.parametrize(
    "forms",
    [
        {"year": "%Y", "month": "%Y %b"},
        {"month": "%YM%m", "year": "%Y"},
        {"year": "%Y", "quarter": "%Y-Q{}", "month": "%Y-%m"},
        {"quarter": "Q{} %Y", "month": "%B %Y"},
    ],
)
@pytest.mark.parametrize("years", [3, 20])
def test_stacked_frequencies(forms, years, written):
    path = written(stacked(forms, years).to_csv())
    assert_reads(read(path), TABLE[: 12 * years], "several frequencies")
    coarse, step, shift = ("year", 12, 100) if "year" in forms else ("quarter", 3, 10)
    assert_reads(read(path, step=coarse), TABLE[: 12 * years : step] + shift)


def test_years_that_only_a_coarser_frequency_has():
    with pytest.warns(DataWarning, match="lack 5 of the years, from 1961"):
        read(stacked({"year": "%Y", "month": "%Y-%m"}).drop(MONTHS[:60].strftime("%Y-%m")))


def test_one_odd_time_is_no_frequency():
    data = YEARLY.set_axis([*YEARLY.index[:-2].strftime("%Y"), "1979-03", "1979-04"])
    with pytest.raises(InputError, match="18 by year, 2 by month"):
        read(data)


def long_table(value="amount"):
    wide = TABLE.assign(d=TABLE["a"][::-1].to_numpy())
    wide.columns = pd.MultiIndex.from_product([["N", "S"], ["pay", "rent"]], names=["geo", "what"])
    long = wide.melt(value_name=value, ignore_index=False).reset_index()
    flags = np.where(np.arange(len(long)) % 7, "final", "draft")
    long = long.assign(state=flags, power=3 * (long["what"] == "pay"), unit=long["what"] + "s")
    return long, wide.set_axis(["N pay", "N rent", "S pay", "S rent"], axis=1)


@pytest.mark.parametrize("by_time", [False, True])
@pytest.mark.parametrize("value", ["amount", "Value"])
def test_a_long_table_with_several_keys(by_time, value, written):
    long, wide = long_table(value)
    long.loc[5, "geo"] += " "
    path = written((long.sort_values("date", kind="stable") if by_time else long).to_csv(sep=";"))
    assert_reads(read(path), wide, "'geo' and column 'what'")
    assert_reads(read(path, variables="S pay"), wide[["S pay"]])
    joined = read(path, recording="geo,what", join="all")
    np.testing.assert_array_equal(joined.arrays[0], wide)


def test_labels_that_begin_with_a_digit():
    table = TABLE.set_axis(["3M", "2Y", "10Y"], axis=1)
    assert_reads(read(table.melt(var_name="term", value_name="rate", ignore_index=False)), table)


def test_flags_and_units_do_not_part_the_rows_of_a_time():
    long = TABLE.melt(ignore_index=False).reset_index()
    assert_reads(read(long.assign(unit=long["variable"] + "s", flag=["ok", "est"] * 360)), TABLE)


@pytest.mark.parametrize("every", [1.2, 4, 50])
@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("separator", ",\t")
def test_rows_that_end_at_their_last_value(every, dated, separator, written):
    table = TABLE.copy()
    table.loc[np.arange(240) % every >= 1, "c"] = np.nan
    table.loc[table["c"].isna() & (table["a"] > 6), "b"] = np.nan
    lines = table.to_csv(sep=separator, index=dated).splitlines()
    path = written("\n".join(line.rstrip(separator) for line in lines))
    assert_reads(read(path), table if dated else table.reset_index(drop=True), "lack at their end")


def test_short_rows_are_damage_where_empty_cells_are_written(written):
    lines = TABLE.assign(c=TABLE["c"].mask(TABLE["a"] > 6)).to_csv().splitlines()
    lines[100:105] = [line.rpartition(",")[0] for line in lines[100:105]]
    with pytest.raises(InputError, match="Line 101 has 3 cells"):
        read(written("\n".join(lines)))
