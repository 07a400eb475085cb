"""Flags, words and codes for missing values are never read as measurements."""

import numpy as np
import pytest
from known_table import DAYS, MONTHS, RNG, TABLE, assert_reads

from pfgcg import DataWarning, InputError, read
from pfgcg.checks.series import check_recordings

pytestmark = pytest.mark.filterwarnings("error::pfgcg.DataWarning")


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


def test_a_number_in_the_text_is_no_code_among_its_like(written):
    table = (2 * TABLE).round()
    assert_reads(read(written("# 10 missing values were filled in\n" + table.to_csv())), table)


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


@pytest.fixture
def coded():
    """A table in which one column's code is a true value of the other, and its true form."""
    rng = np.random.default_rng(1)
    true = TABLE.assign(a=rng.integers(0, 360, 240).astype(float))
    true.iloc[[3, 40], 0] = 88
    true.iloc[10:15, 0] = true.iloc[20:26, 1] = np.nan
    return true.fillna({"a": 888, "b": 88}), true


def test_each_column_has_its_own_code(coded):
    data, true = coded
    assert_reads(read(data, missing=[88, 888]), true, "Kept 88 as a value in")
    for missing in ({"a": 888, "b": [88]}, ["b=88", 888]):
        assert_reads(read(data, missing=missing), true)
    assert_reads(read(data, missing=[88, 888, "a=88"]), true.mask(true == 88))
    with pytest.raises(InputError, match="missing: Unknown column 'bb'"):
        read(data, missing="bb=88")


def test_advice_on_a_code_spares_true_values(coded, follow_advice):
    data, true = coded
    data["a"] = true["a"]
    assert_reads(follow_advice(data, "--missing"), true)
    with pytest.warns(DataWarning, match="of 'a', where it looks like a true value.*b=88"):
        assert_reads(read(data, missing=88), true.mask(true == 88))


def test_a_frequent_code_is_a_gap_even_among_like_values():
    data = TABLE.assign(a=TABLE["a"] - 5.005)
    data.iloc[10:30, :2], data.iloc[50, 0] = 0, -999
    assert_reads(read(data, missing=[0, -999]), data.mask(data.isin([0, -999])))


@pytest.mark.parametrize("limit", ["<0.05", "< 2", ">2400", "≤1", "BDL", "<LOD"])
def test_a_value_beyond_a_limit_is_not_advised_to_be_a_gap(limit, written):
    cells = TABLE.astype(object)
    cells.iloc[[5, 90, 91], 2] = limit
    with pytest.raises(InputError, match=r"3 cells of column 'c'.*line 7.*not unknown") as caught:
        read(written(cells.to_csv()))
    assert "--missing" not in str(caught.value)


@pytest.mark.parametrize(("separator", "decimal"), [(",", "."), (";", ",")])
def test_thousands_and_millions_as_suffixes(separator, decimal, written):
    spellings = {"8.2k": 8200, "1.07M": 1_070_000, "640": 640, "2.3 bn": 2.3e9, "-4.1K": -4100}
    cells = np.resize([cell.replace(".", decimal) for cell in spellings], len(TABLE))
    path = written(TABLE.assign(c=cells).to_csv(sep=separator, decimal=decimal))
    expected = TABLE.assign(c=np.resize(list(spellings.values()), len(TABLE)))
    assert_reads(read(path), expected, "suffixes in column 'c'")


def test_a_rare_suffix_may_be_a_flag(written):
    cells = TABLE.astype(object)
    cells.iloc[[5, 90], 2] = ["4.4M", "5.1B"]
    with pytest.raises(InputError, match=r"suffix in 2 cells of column 'c'.*flag.*millions"):
        read(written(cells.to_csv()))
