"""US quarterly macroeconomic series, 1959 to 2009, as shipped in statsmodels, made stationary.

Quantities become growth rates (100 times the change in the logarithm) and rates become changes.
The price level and the real interest rate are left out: inflation and the bill rate fix both.
Population is left out too, as its growth drifts.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from pfgcg_study.plugins import Kind, Request, Size

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

QUANTITIES = {
    "realgdp": "GDP",
    "realcons": "consumption",
    "realinv": "investment",
    "realgovt": "government",
    "realdpi": "income",
    "m1": "money",
}
RATES = {"tbilrate": "bill rate", "unemp": "unemployment", "infl": "inflation"}


def stationary_table() -> pd.DataFrame:
    import pandas as pd
    from statsmodels.datasets import macrodata

    raw = macrodata.load_pandas().data
    raw.index = pd.date_range("1959-01-01", periods=len(raw), freq="QS")
    levels = pd.concat([100 * raw[list(QUANTITIES)].apply(np.log), raw[list(RATES)]], axis=1)
    # The first quarter's inflation is a placeholder, so the first change is dropped as well.
    return levels.diff().iloc[2:].rename(columns=QUANTITIES | RATES)


def build(request: Request) -> xr.Dataset:
    from pfgcg_study.files.datafile import dataset

    table = stationary_table()
    return dataset(table.to_numpy(), variables=list(table), time=table.index).assign_attrs(
        credit="FRED, Federal Reserve Bank of St. Louis, and the US Bureau of Labor Statistics"
    )


KIND = Kind(
    label="US macroeconomy",
    build=build,
    size=lambda options: Size(len(QUANTITIES | RATES), 201),
    replicates=1,
    refit=True,
)
