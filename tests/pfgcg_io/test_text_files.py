"""Text files as people save them give the clean file's numbers, or a message that settles it."""

import bz2
import gzip
import io
import lzma
import re
import zipfile

import numpy as np
import pandas as pd
import pytest
from known_table import assert_same

from pfgcg import DataWarning, InputError, read

pytestmark = pytest.mark.filterwarnings("error::pfgcg.DataWarning")


def insert(text, position, *lines):
    rows = text.splitlines()
    return "\n".join([*rows[:position], *lines, *rows[position:]])


def grouped(table, marks):
    cells = table.map(
        lambda v: "" if np.isnan(v) else f"{v:,}".translate(str.maketrans(",.", marks))
    )
    return cells.to_csv(sep=";")


def zipped(text):
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        archive.writestr("table.csv", text)
    return packed.getvalue()


FORMS = {
    "clean": lambda t: t.to_csv(),
    "byte-order mark": lambda t: t.to_csv().encode("utf-8-sig"),
    "UTF-16 with tabs": lambda t: t.to_csv(sep="\t").encode("utf-16"),
    "UTF-16 without mark": lambda t: t.to_csv().encode("utf-16-le"),
    "code page": lambda t: t.to_csv().encode("cp1252"),
    "gzip": lambda t: gzip.compress(t.to_csv().encode()),
    "bzip2": lambda t: bz2.compress(t.to_csv().encode()),
    "xz": lambda t: lzma.compress(t.to_csv().encode()),
    "zip": lambda t: zipped(t.to_csv()),
    "header repeated": lambda t: insert(t.to_csv(), 6, t.to_csv().splitlines()[0]),
    "old line ends": lambda t: t.to_csv(lineterminator="\r"),
    "decimal commas": lambda t: t.to_csv(sep=";", decimal=","),
    "decimal commas with tabs": lambda t: t.to_csv(sep="\t", decimal=","),
    "quoted decimal commas": lambda t: t.to_csv(decimal=","),
    "thousands points": lambda t: grouped(t, ".,"),
    "thousands commas": lambda t: grouped(t, ",."),
    "thousands spaces": lambda t: grouped(t, "\xa0,"),
    "spaces": lambda t: t.to_csv(sep=" ", na_rep="NA").replace(" -", "    -"),
    "all quoted": lambda t: t.to_csv(quoting=1),
    "spaces after commas": lambda t: t.to_csv().replace(",", ", "),
    "trailing commas": lambda t: t.to_csv().replace("\n", ",\n"),
    "trailing commas in rows": lambda t: t.to_csv().replace("\n", ",\n").replace(",\n", "\n", 1),
    "separator line": lambda t: "sep=|\n" + t.to_csv(sep="|"),
    "comments": lambda t: insert('# made by "me\n# a,b,c,d,e\n' + t.to_csv(), 9, "# pause"),
    "title": lambda t: "Results, 1990 to 1993\n\n" + t.to_csv(),
    "title over the columns": lambda t: "Results,,,,\n,,,,\n" + t.to_csv(),
    "details": lambda t: "Source,Office,,,\nRows,40,,,\nSaved,2024-01-05,,,\n" + t.to_csv(),
    "title as wide as the table": lambda t: (
        "Results of the survey\n" + t.to_csv(sep=" ", na_rep="NA", index=False)
    ),
    "percent signs": lambda t: t.assign(inf=t["inf"].astype(str) + "%").to_csv(),
    "group names": lambda t: ",real,real,prices,real\n" + t.to_csv(),
    "units": lambda t: insert(t.to_csv(), 1, ",USD,kg,%,EUR"),
    "blank rows": lambda t: insert(t.to_csv(), 5, "", ",,,,", "  ") + "\n\n,,,,\n",
    "footnotes": lambda t: t.to_csv() + "Total,1,2,3,4\nSource: the office, 2024\n",
    "leftover index": lambda t: t.reset_index().to_csv(),
    "leftover index saved twice": lambda t: "Unnamed: 0" + t.reset_index().to_csv(),
    "row names of R": lambda t: t.reset_index().to_csv(index_label=False),
    "row names in words": lambda t: t.set_axis([f"r{k}" for k in range(40)]).to_csv(),
    "only row numbers": lambda t: t.reset_index(drop=True).to_csv(),
    "no time": lambda t: t.to_csv(index=False),
    "dashes for units": lambda t: insert(t.to_csv(index=False), 1, "-,-,-,-"),
    "header in a comment": lambda t: "# " + t.to_csv(index=False),
    "unnamed dates": lambda t: t.rename_axis(None).to_csv(),
    "dates last": lambda t: t.assign(when=t.index).to_csv(index=False),
    "newest first": lambda t: t[::-1].to_csv(),
    "newest first with an index": lambda t: t[::-1].reset_index().to_csv(),
    "shuffled": lambda t: t.sample(frac=1, random_state=0).to_csv(),
    "typographic minus": lambda t: t.to_csv().replace(",-", ",\u2212"),
    "accountants' minus": lambda t: re.sub(r",-([\d.]+)", r",(\1)", t.to_csv()),
    "a row for each value": lambda t: t.melt(ignore_index=False).to_csv(),
    **{
        f"missing as {word}": lambda t, word=word: t.to_csv(na_rep=word)
        for word in ["NA", "n/a", "NaN", "null", "None", "#N/A", "#DIV/0!", ".", "-", "?", " "]
    },
}


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_form_gives_the_clean_table(form, clean, written):
    assert_same(read(written(FORMS[form](clean))), clean)


@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
@pytest.mark.parametrize("dates", [True, False])
def test_without_a_header_the_first_row_is_data(separator, dates, clean, written):
    recordings = read(written(clean.to_csv(sep=separator, header=False, index=dates, na_rep="nan")))
    np.testing.assert_array_equal(recordings.arrays[0], clean.to_numpy())
    assert any("no header" in note for note in recordings.notes)


@pytest.mark.parametrize("index", [True, False])
def test_column_numbers_are_a_header(index, clean, written):
    numbered = pd.DataFrame(clean.to_numpy())
    assert_same(read(written(numbered.to_csv(index=index))), numbered.rename(columns=str))


def test_one_series_beside_an_unnamed_index(clean, written):
    single = clean[["gdp"]].reset_index(drop=True)
    assert_same(read(written(single.to_csv())), single)


def test_one_column_with_decimal_commas(clean, written):
    single = clean[["gdp"]]
    assert_same(read(written(single.to_csv(sep=";", decimal=",", index=False))), single)


def test_a_first_row_of_codes_is_ambiguous(clean, written):
    coded = clean.set_axis(["101", "205", "17", "33"], axis=1)
    path = written(coded.to_csv(index=False))
    with pytest.raises(InputError, match="--header first"):
        read(path)
    assert_same(read(path, header=True), coded)
    assert len(read(path, header=False).arrays[0]) == 41


def test_codes_under_the_names_draw_a_warning(clean, written, follow_advice):
    names, rows = clean.to_csv(index=False).split("\n", 1)
    path = written(f"{names}\n5,5,2,1\n{rows}")
    assert_same(follow_advice(path, "--skip-rows", "line 2 holds whole numbers"), clean)


@pytest.mark.filterwarnings("error")
def test_a_start_at_zero_is_no_row_of_codes(clean, written):
    names, rows = clean.to_csv(index=False).split("\n", 1)
    assert len(read(written(f"{names}\n0,0,0,0\n{rows}")).arrays[0]) == len(clean) + 1


def test_an_ambiguous_comma_needs_the_decimal_mark(written):
    path = written("a\tb\n1,234\t5\n2,500\t7\n3,125\t6\n")
    with pytest.raises(InputError, match=r"'1,234'.*--decimal"):
        read(path)
    assert read(path, decimal=",").arrays[0][0, 0] == 1.234
    assert read(path, decimal=".").arrays[0][0, 0] == 1234


def test_another_code_page_is_announced_and_can_be_named(clean, written):
    clean.columns = ["температура", "давление", "осадки", "ветер"]
    path = written(clean.to_csv().encode("cp1251"))
    assert any("--encoding" in note for note in read(path).notes)
    assert_same(read(path, encoding="cp1251"), clean)
    with pytest.raises(InputError, match="not utf-8"):
        read(path, encoding="utf-8")


def test_empty_rows_without_times_are_skipped_with_a_warning(clean, written):
    with pytest.warns(DataWarning, match="write NA"):
        assert_same(read(written(insert(clean.to_csv(index=False), 5, ",,,"))), clean)


def test_a_transposed_file(clean, written):
    assert_same(read(written(clean.T.to_csv()), transpose=True), clean)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("1995-01-01,1.5,oops,2,3", r"column 'café'.*'oops' at line 7.*--missing oops"),
        ("1995-01-01,1.5,-inf,2,3", r"infinite value in column 'café', line 7"),
        ("1995-01-01,1.5,2", r"Line 7 has 3 cells"),
        ("1995-01-01,1,5,2,3,4", r"Line 7 has 6 cells"),
        ("1990-02-01,1,2,3,4", r"1990-02-01.*duplicate.*line 3 and at line 7"),
        ("1995-13-45,1,2,3,4", r"'1995-13-45' in column 'date', line 7.*--date-format"),
        (",1,2,3,4", r"line 7, but column 'date' is empty"),
        ("second part", r"Line 7 has the text 'second part'"),
    ],
)
def test_a_bad_line_is_named(line, message, clean, written):
    with pytest.raises(InputError, match=message):
        read(written(insert(clean.to_csv(), 6, line)))


@pytest.mark.parametrize("row", [0, 39])
@pytest.mark.parametrize("columns", [["gdp", "inf"], ["inf", "gdp", "café"]])
@pytest.mark.parametrize("dates", [True, False])
def test_text_in_the_first_or_last_row_is_not_taken_for_a_note(row, columns, dates, clean, written):
    table = clean[columns].astype(object)
    table.iloc[row, 0] = "oops"
    with pytest.raises(InputError, match="oops"):
        read(written(table.to_csv(index=dates)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no table"),
        (b"a,b\n", "no rows"),
        (b"a,a,b\n1.5,2,3\n2.5,1,7\n", "'a' is a duplicate: columns 1, 2"),
        (b"a,,b\n1.5,2.5,3\n2.5,1,7\n", "Column 2 has no name"),
        (bytes(range(256)), "neither text"),
        (b"\xd0\xcf\x11\xe0" + bytes(100), "Excel file.*damaged"),
        (b"PK\x03\x04 cut short", "cannot be read"),
        (b"\x89HDF\r\n\x1a\n cut short", "cannot be read"),
        (b"\x93NUMPY\x01", "cut short"),
    ],
)
def test_a_bad_file_is_named(content, message, written):
    with pytest.raises(InputError, match=f"data.csv.*{message}"):
        read(written(content))


def test_a_path_that_is_no_file(tmp_path):
    with pytest.raises(InputError, match="No such file"):
        read(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="folder"):
        read(tmp_path)
