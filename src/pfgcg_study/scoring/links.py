"""links.csv: a row for each link between two series, in each fit to a user's own data."""

from typing import Any

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr

from pfgcg_study.files.fitfile import Summary
from pfgcg_study.problem import Links
from pfgcg_study.scoring.discoveries import RATE, kept_by_probability, kept_of
from pfgcg_study.scoring.tables import Row

FIT = ["dataset", "replicate", "method", "lag", "setting", "seed"]
COLUMNS = [*FIT, "source", "target", "probability", "kept", "pair_kept", "score", "p_value"]
COLUMNS += ["shock_probability", "shock_kept", "repeat", "variant"]


def links_to_score(summary: Summary, data: xr.Dataset) -> Links:
    """Unless the true links are known to be lagged, one at any lag or within the step counts."""
    is_lagged = "truth" in data and data["truth"].attrs.get("lagged", 1)
    return summary.lagged if is_lagged else summary.any_link()


def link_columns(row: Row, summary: Summary, data: xr.Dataset) -> dict[str, Any]:
    """`pair_kept` is whether the two series are kept as linked either way, or by a shock."""
    links, names = links_to_score(summary, data), data["variable"].to_numpy().astype(str)
    between = ~np.eye(len(names), dtype=bool)
    kept, pairs = kept_of(links, RATE), kept_of(summary.pair, RATE, pairs=True)
    arrays: dict[str, Any] = links._asdict() | {"kept": None if kept is None else kept != 0}
    arrays |= _shared_shocks(row.cells["file"])
    either = [one != 0 for one in (kept, pairs, arrays.get("shock_kept")) if one is not None]
    arrays["pair_kept"] = np.any([one | one.T for one in either], axis=0) if either else None
    columns = {key: (vars(row) | row.cells)[key] for key in (*FIT, "repeat", "variant")}
    columns["names"] = names.tolist()
    return columns | {
        key: arrays[key][between].tolist() for key in COLUMNS if arrays.get(key) is not None
    }


def _shared_shocks(path: str) -> dict[str, np.ndarray]:
    """As in `Posterior.edges`, they have a false discovery rate of their own."""
    with netCDF4.Dataset(path) as file:
        if "shock_probability" not in file.variables:
            return {}
        probability = np.asarray(file["shock_probability"][:])
    kept = kept_by_probability(probability, RATE, pairs=True)
    return {"shock_probability": probability, "shock_kept": kept}


def links_table(fits: list[dict[str, Any]]) -> pd.DataFrame:
    """From the `link_columns` of each fit. A method without lags has the lag 0."""
    parts = []
    for columns in fits:
        names = np.array(columns["names"], dtype=object)
        target, source = np.nonzero(~np.eye(len(names), dtype=bool))
        named = {"source": names[source], "target": names[target]}
        parts.append(pd.DataFrame({key: columns[key] for key in COLUMNS if key in columns} | named))
    return pd.concat(parts).reindex(columns=COLUMNS) if parts else pd.DataFrame(columns=COLUMNS)
