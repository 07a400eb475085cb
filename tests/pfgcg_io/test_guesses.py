"""Numbers in memory are taken as they are, and a guess that costs a column or makes gaps warns."""

import numpy as np
import pandas as pd
import pytest
from known_table import MONTHS, TABLE, assert_reads

from pfgcg import DataWarning, read

pytestmark = pytest.mark.filterwarnings("error::pfgcg.DataWarning")

UNDATED = TABLE.reset_index(drop=True)
RISING = 100.0 + np.random.default_rng(0).integers(1, 4, 240).cumsum()


@pytest.mark.parametrize("name", ["volume", "index", "step", "stock"])
@pytest.mark.parametrize("values", [RISING, np.arange(240.0)], ids=["rising", "even"])
@pytest.mark.parametrize("table", [TABLE, UNDATED], ids=["dated", "undated"])
def test_a_frame_of_numbers_is_taken_as_it_is(name, values, table):
    data = table.assign(**{name: values})
    assert_reads(read(data), data)


def test_its_last_row_is_never_a_total():
    data = pd.concat([UNDATED, UNDATED.sum().to_frame().T], ignore_index=True)
    assert_reads(read(data), data)


def test_its_named_columns_keep_their_meaning():
    data = UNDATED.assign(year=MONTHS.year, month=MONTHS.month, subject=np.arange(240) // 120)
    recordings = read(data)
    assert recordings.variables == ("a", "b", "c")
    assert recordings.times[1][0] == MONTHS[120]


def test_its_unnamed_calendar_is_pointed_out(follow_advice):
    data = UNDATED.assign(y=MONTHS.year, m=MONTHS.month)
    assert_reads(follow_advice(data, "look like year, month"), TABLE)


@pytest.mark.parametrize("name", ["volume", "index", "frame"])
def test_a_rising_column_of_a_file(name, written, follow_advice):
    data = UNDATED.assign(**{name: RISING})
    path = written(data.to_csv(index=False))
    assert_reads(follow_advice(path, "If it is a series"), data)
    assert len(follow_advice(path, "Confirm that").arrays[0]) == np.ptp(RISING) + 1
    dated = TABLE.assign(**{name: RISING})
    assert_reads(read(written(dated.to_csv())), dated)


def test_a_counter_that_skips_is_left_out_with_a_warning(written):
    with pytest.warns(DataWarning, match="'lot' runs one way, so it was left out"):
        read(written(TABLE.assign(lot=np.arange(240) + np.arange(240) // 10).to_csv()))
    assert_reads(read(written(TABLE.assign(lot=np.arange(240)).to_csv())), TABLE)


def test_so_is_one_that_stands_still_at_times(written):
    level = 1700 + np.random.default_rng(0).integers(0, 2, 240).cumsum()
    with pytest.warns(DataWarning, match="'index' runs one way, so it was left out"):
        read(written(TABLE.assign(index=level).to_csv()))


def diary(names, people=3, days=5, prompts=8):
    rng = np.random.default_rng(1)
    levels = [range(17, 17 + people), range(1, days + 1), range(1, prompts + 1)]
    index = pd.MultiIndex.from_product(levels, names=names)
    full = pd.DataFrame(rng.integers(1, 8, (len(index), 2)), index, ["calm", "busy"], dtype=float)
    inside = ~index.get_level_values(2).isin([1, prompts])
    return full.mask(pd.Series(inside & (rng.random(len(index)) < 0.2), index), axis=0)


@pytest.mark.parametrize(
    "names", [("who", "wave", "ping"), ("subject", "day", "prompt"), ("id", "d", "obs")]
)
@pytest.mark.parametrize("prompts", [3, 8])
@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4], [3, 4, 2, 1, 0]])
def test_counters_within_counters(names, prompts, order, written, follow_advice):
    full = diary(names, prompts=prompts)
    data = full.dropna().reset_index().iloc[:, order]
    path = written(data.to_csv(index=False, sep=";"))
    with pytest.warns(DataWarning, match=f"{names[2]!r} counts up within"):
        guessed = read(path)
    for recordings in (guessed, follow_advice(path, "Confirm"), follow_advice(data, "To do so")):
        assert recordings.variables == ("calm", "busy")
        np.testing.assert_array_equal(recordings.arrays, full.to_numpy().reshape(15, prompts, 2))


def test_an_outer_counter_alone_is_not_enough():
    data = diary(("who", "wave", "ping")).dropna().reset_index()
    with pytest.warns(DataWarning, match="--recording who,wave.*--time ping"):
        read(data, recording="wave")
