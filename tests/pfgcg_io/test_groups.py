"""A column of labels is no series, and each label stays with its row."""

import numpy as np
import pandas as pd
import pytest
from known_table import TABLE

from pfgcg import InputError, read

pytestmark = pytest.mark.filterwarnings("error::pfgcg.DataWarning")


@pytest.mark.parametrize("kinds", [("rest", "NA"), (1, 2)])
@pytest.mark.parametrize("saved", [False, True])
def test_labels_follow_their_rows(kinds, saved, written):
    labels = pd.Series(np.repeat(kinds, 120), TABLE.index, dtype=object)
    labels.iloc[7] = None
    data = TABLE.assign(period=labels).drop(TABLE.index[3])[::-1]
    recordings = read(written(data.to_csv()) if saved else data, groups="period", end="1979")
    expected = np.repeat(list(map(str, kinds)), 120).astype(object)
    expected[[3, 7]] = None
    assert recordings.variables == ("a", "b", "c")
    assert recordings.groups[0].tolist() == expected[:228].tolist()
    assert read([recordings, recordings]).groups[1].tolist() == expected[:228].tolist()


@pytest.mark.parametrize("options", [{}, {"recording": "subject"}])
@pytest.mark.parametrize("column", ["subject", "step"])
def test_labels_beside_a_subject(options, column):
    data = TABLE.reset_index(drop=True).assign(subject=np.arange(240) // 80)
    data[column] = np.arange(240) // (80 if column == "subject" else 20)
    recordings = read(data, groups=column, **options)
    assert recordings.variables == ("a", "b", "c")
    assert list(map(len, recordings.groups)) == [80] * 3
    assert np.concatenate(recordings.groups).tolist() == data[column].astype(str).tolist()


def test_labels_along_a_dimension():
    data = TABLE.assign(phase=["warm", "cold"] * 120)
    assert read(data.to_xarray(), groups="phase").groups[0].tolist() == data["phase"].tolist()
    assert read(TABLE).groups is None


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": "state"}, "groups: Unknown column 'state'.*'a', 'b', 'c', 'phase'"),
        ({"groups": "phase", "resample": "year"}, "with resample"),
        ({"groups": "phase", "recording": "phase", "join": "all"}, "side by side"),
        ({"groups": "phase", "drop": "phase"}, "twice"),
    ],
)
def test_labels_that_cannot_be_kept(options, message):
    with pytest.raises(InputError, match=message):
        read(TABLE.assign(phase=["warm", "cold"] * 120), **options)
