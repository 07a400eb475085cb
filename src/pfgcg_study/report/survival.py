"""What becomes of the links of the paper's model once the robust one looks at the same series."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from pfgcg._util.arguments import listed
from pfgcg_study.report.items import Table
from pfgcg_study.report.results import Results, read_fit, whole_record_file

EVEN_ODDS = 0.5
SURVIVES, SAME_TIME, DRIVER = "survives", "same-time", "hidden driver"
GONE, NEW = "not found", "new"
_SAID = {
    SURVIVES: "keeps {} as lagged",
    SAME_TIME: "takes {} for same-time",
    DRIVER: "finds a hidden driver behind {}",
    GONE: "drops {}",
}
_COLUMNS = {
    "paper": "PFGCG",
    "lagged": "Robust: lagged",
    "same_time": "Robust: same-time",
    "driver": "Robust: shared driver",
}


def fates(paper: xr.Dataset, robust: xr.Dataset) -> pd.DataFrame:
    """A row for each lagged link between two series that either fit puts above even odds."""
    lagged = robust["edge_probability"].transpose("target", "source")
    instant = robust["instant_probability"].transpose(*lagged.dims).values
    shock = np.asarray(robust.get("shock_probability", 0))  # which is symmetric
    loading = robust["loading_probability"].transpose("driver", "target").values
    probabilities = {
        "paper": paper["edge_probability"].transpose(*lagged.dims).values,
        "lagged": lagged.values,
        "same_time": np.minimum(instant + instant.T + shock, robust["pair_probability"].values),
        # A driver moves both at least this often, however its two loadings go together.
        "driver": (loading[:, :, None] + loading[:, None, :] - 1).max(axis=0, initial=0),
    }
    targets, sources = np.nonzero(
        (np.maximum(probabilities["paper"], probabilities["lagged"]) > EVEN_ODDS)
        & ~np.eye(len(lagged), dtype=bool)
    )
    names = lagged["target"].values
    table = pd.DataFrame({"source": names[sources], "target": names[targets]}).assign(
        **{name: values[targets, sources] for name, values in probabilities.items()}
    )
    likely = table[list(_COLUMNS)] > EVEN_ODDS
    conditions = [~likely.paper, likely.lagged, likely.same_time, likely.driver]
    table["fate"] = np.select(conditions, [NEW, SURVIVES, SAME_TIME, DRIVER], GONE)
    table = table.sort_values(["paper", "lagged"], ascending=False)
    return table.sort_values("fate", key=lambda fate: fate.map([*_SAID, NEW].index), kind="stable")


def _compared(results: Results, dataset: str) -> tuple[pd.DataFrame, str] | None:
    """The fates of a data set's links, and a doubt if there is one. None without both models."""
    rows = results.examples(dataset, results.posteriors)
    by_model = {results.method_id(method): row for method, row in reversed(rows.items())}
    if not {"pfgcg", "robust"} <= by_model.keys():
        return None
    names = ("edge_probability", "instant_probability", "pair_probability", "loading_probability")
    paper, robust = (
        read_fit(whole_record_file(by_model[model]), *names, "shock_probability")
        for model in ("pfgcg", "robust")
    )
    if not set(names) <= set(robust):  # those parts were switched off
        return None
    mixed = paper.attrs["converged"] and robust.attrs["converged"]
    return fates(paper, robust), "" if mixed else " The chains of a fit have not mixed."


def survival_finding(results: Results, dataset: str) -> Iterator[str]:
    if not (compared := _compared(results, dataset)):
        return
    table, doubt = compared
    parts = []
    for fate, words in _SAID.items():
        links = [f"{row.source} → {row.target}" for row in table[table.fate == fate].itertuples()]
        parts.append(words.format(len(links) or "none") + f" ({listed(links, 6)})" * bool(links))
    if (table.fate != NEW).any():
        yield (
            f"Of the links between series that PFGCG puts above {EVEN_ODDS}, the "
            f"robust model {', '.join(parts[:-1])} and {parts[-1]}.{doubt}"
        )


def survival_table(results: Results, dataset: str) -> Iterator[Table]:
    if not (compared := _compared(results, dataset)) or compared[0].empty:
        return
    table, doubt = compared
    cells = pd.DataFrame({"Source": table.source, "Target": table.target, "Fate": table.fate})
    cells = cells.assign(
        **{title: table[name].map("{:.2f}".format) for name, title in _COLUMNS.items()}
    )
    caption = (
        f"Probabilities of the lagged links between series that either model puts above "
        f"{EVEN_ODDS}. The fate is the first robust column above {EVEN_ODDS}. Same-time adds "
        "the two directions and a shared shock, and the shared driver's is a lower bound. A "
        f"same-time link or a driver may explain a lost link, but does not prove it false.{doubt}"
    )
    title = "Which links of PFGCG, the paper's model, survive"
    yield Table(f"{dataset}/survival", title, caption, cells, table, stubs=3)
