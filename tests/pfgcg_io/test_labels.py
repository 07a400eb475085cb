"""Labels that look like numbers, or like each other."""

import pandas as pd
import pytest

from pfgcg_io import read
from pfgcg_io.errors import DataWarning


def table(labels):
    rows = 6 * len(labels)
    return pd.DataFrame({"site": pd.Series(labels).repeat(6).to_numpy(), "x": range(rows)}).assign(
        x=lambda data: data["x"] ** 2 % 7 + 0.5, y=lambda data: data["x"] ** 3 % 5
    )


@pytest.mark.parametrize("kind", ["frame", "csv", "xlsx"])
@pytest.mark.parametrize(
    ("labels", "expected"),
    [(["1.1", "1.10", "2"], ["1.1", "1.10", "2"]), (["1.0", "2.50", "1"], ["1", "2.5"])],
)
def test_they_stay_apart_only_if_they_would_merge(kind, labels, expected, tmp_path):
    data = table(labels)
    if kind != "frame":
        path = tmp_path / f"data.{kind}"
        (data.to_csv if kind == "csv" else data.to_excel)(path, index=False)
        data = path
    assert list(dict.fromkeys(read(data, groups="site", recording=False).groups[0])) == expected
    assert list(read(data, recording="site").labels) == expected


@pytest.mark.filterwarnings("error::pfgcg_io.errors.DataWarning")
@pytest.mark.parametrize("role", ["recording", "groups", "controls"])
@pytest.mark.parametrize("other", ["são Tomé", "São  Tomé", "São Tomé.", "Sa\u0303o Tomé"])
def test_one_that_was_typed_in_two_ways_is_named(role, other):
    options = {"recording": False, role: "site"}
    read(table(["São Tomé", "Lima", "São Tomé 2"]), **options)
    with pytest.warns(DataWarning, match=f"'São Tomé' and '{other}' in column 'site' differ only"):
        read(table(["São Tomé", "Lima", other]), **options)
