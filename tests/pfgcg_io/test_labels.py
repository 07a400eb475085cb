"""Labels that look like numbers."""

import pandas as pd
import pytest

from pfgcg_io import read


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
