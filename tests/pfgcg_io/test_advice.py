"""A refusal names its cause, and offers only options that read the data."""

import pickle

import numpy as np
import pandas as pd
import pytest
from known_table import DAYS, TABLE, assert_reads

from pfgcg import InputError, read

pytestmark = pytest.mark.filterwarnings("error::pfgcg.DataWarning")

UNDATED = TABLE.reset_index(drop=True)


def refusal(data, **options):
    with pytest.raises(InputError) as caught:
        read(data, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("name", "wrap", "packet"),
    [("timestamp", 64, 2), ("timestamp", 6, 3), ("timestamp", 256, 5), ("device_ms", 16, 4)],
)
def test_stamps_that_a_packet_shares(name, wrap, packet, written, follow_advice):
    rows = np.arange(240)
    data = UNDATED.assign(**{name: 10**9 + 20 * (rows // packet)})
    data.insert(0, "counter", rows % wrap)
    path = written(data.to_csv(index=False))
    assert_reads(follow_advice(path, "as they stand"), UNDATED)
    assert "--recording counter" not in refusal(path)


def test_a_finer_time_is_never_offered_as_a_recording(follow_advice):
    data = UNDATED.assign(date=DAYS[:60].repeat(4), week=np.tile([1, 2, 3, 4], 60))
    assert "--recording week" not in refusal(data)
    prompts = follow_advice(data.rename(columns={"week": "ping"}), "counts steps within")
    np.testing.assert_array_equal(prompts.arrays, TABLE.to_numpy().reshape(60, 4, 3))


def test_all_keys_of_a_panel_are_named(follow_advice):
    parts = {(land, sector): TABLE + sector for land in "NS" for sector in (10, 20)}
    data = pd.concat(parts, names=["land", "sector"]).reset_index()
    assert "differ in 'land', 'sector'" in refusal(data)
    assert follow_advice(data, "tells recordings apart").labels == ("N/10", "N/20", "S/10", "S/20")
    assert follow_advice(data, "names series").arrays[0].shape == (240, 12)


def test_a_row_is_offered_for_skipping_only_if_that_is_enough(written, follow_advice):
    once, twice = (pd.concat([TABLE, TABLE.iloc[rows]]).sort_index() for rows in ([5], [5, 50]))
    assert_reads(follow_advice(written(once.to_csv()), "leave that row out"), TABLE)
    assert "--skip-rows" not in refusal(written(twice.to_csv()))


def test_an_option_that_fails_is_not_offered():
    uneven = TABLE.assign(time=np.random.default_rng(1).exponential(size=240).cumsum())
    uneven = uneven.reset_index(drop=True)
    assert "--resample" in refusal(uneven)
    assert "--resample" not in refusal(uneven.assign(side="left"), groups="side")


def test_a_refusal_is_a_plain_error():
    with pytest.raises(InputError) as caught:
        read(pd.concat([TABLE, TABLE]))
    assert type(pickle.loads(pickle.dumps(caught.value))) is InputError
