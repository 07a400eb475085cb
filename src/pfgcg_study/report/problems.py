"""The fits that are missing, could not be made, or have not mixed."""

from collections.abc import Iterator

import pandas as pd

from pfgcg._util.arguments import listed
from pfgcg_study.files.columns import KEYS
from pfgcg_study.files.status import MISSING, OK, outcome
from pfgcg_study.report.grids import NONE
from pfgcg_study.report.items import Table
from pfgcg_study.report.results import Results


def distinct_fits(results: Results) -> pd.DataFrame:
    """metrics.csv repeats a fit without a lag order at each lag. Here it stands once, at lag 0."""
    fits = results.fits
    lagged = fits.method.map({method: results.has_lags(method) for method in results.methods})
    fits = fits.assign(lag=fits.lag.where(lagged, 0))
    return fits.drop_duplicates([*KEYS, "repeat"])


def failure_tables(results: Results) -> Iterator[Table]:
    fits = distinct_fits(results)
    if len(failed := fits[~fits.status.isin([OK, MISSING])]):
        yield _failure_counts(results, fits, failed)
        cells = _grouped(results, failed, Why=("status", lambda reasons: _each(reasons, 2)))
        caption = (
            "A crash has its traceback in its log. `python -m pfgcg_study repeat` runs a fit in "
            "the foreground, given its `file` from the CSV, and `retry` has all failures run again."
        )
        values, folded = failed[[*KEYS, "status", "file"]], len(cells) > 6
        yield Table(
            "unfitted", "Why they have none", caption, cells, values, stubs=6, folded=folded
        )
    if len(missing := fits[fits.status == MISSING]):
        cells = _grouped(results, missing, Settings=("setting", _each))
        caption = (
            "These fits have not run, have met a fault of the machine, or have a damaged or "
            "outdated file. See the study's logs folder. Running the study again makes them."
        )
        yield Table("missing", "Missing fits", caption, cells, missing[KEYS], stubs=6)


def _failure_counts(results: Results, fits: pd.DataFrame, failed: pd.DataFrame) -> Table:
    who = ["dataset", "method"]
    counts = pd.crosstab([failed.dataset, failed.method], failed.status.map(outcome))
    counts.insert(0, "fits", fits.groupby(who).size())
    places = {"dataset": results.datasets.index, "method": results.methods.index}
    values = counts.reset_index().sort_values(who[::-1], key=lambda x: x.map(places[x.name]))
    named = {
        "Method": values.method.map(results.label),
        "Data set": values.dataset.map(results.title),
    }
    cells = pd.DataFrame(named).join(values.drop(columns=who).rename(columns=str.capitalize))
    caption = "By method and data set, of all its fits there, at every lag and setting."
    title, folded = "Fits with no result", len(cells) > 12
    return Table("failures", title, caption, cells, values, stubs=2, folded=folded)


def unmixed_tables(results: Results) -> Iterator[Table]:
    fits = distinct_fits(results)
    if len(unmixed := fits[fits.unmixed]):
        cells = _grouped(
            results,
            unmixed,
            Selected=("selected", "sum"),
            **{"Largest R-hat": ("max_rhat", lambda values: f"{values.max():.2f}")},
        )
        caption = (
            "Fits whose chains disagree or are too short to judge. Before relying on their link "
            "probabilities, give the method's entry in the config more `iterations`, or "
            "`iterations: auto` with a larger `max_seconds`. Those that are selected enter the "
            "tables, marked †."
        )
        values = unmixed[[*KEYS, "selected", "max_rhat", "file"]]
        title = "Fits that have not mixed"
        yield Table("unmixed", title, caption, cells, values, stubs=4, folded=len(cells) > 20)


def _grouped(results: Results, fits: pd.DataFrame, **more: tuple) -> pd.DataFrame:
    """A row for each data set, method and lag, so that thousands of fits stay readable."""
    groups = fits.groupby(["dataset", "method", "lag"], as_index=False)
    rows = groups.agg(Replicates=("replicate", ranges), Fits=("replicate", "size"), **more)
    named = {
        "Data set": rows.pop("dataset").map(results.title),
        "Method": rows.pop("method").map(results.label),
        "Lags": rows.pop("lag").map(lambda lag: str(lag or NONE)),
    }
    return pd.concat([pd.DataFrame(named), rows], axis=1)


def _each(texts: pd.Series, most: int = 4) -> str:
    return listed(
        (text.replace(", ", " ") if texts.name == "setting" else text for text in texts.unique()),
        most,
    )


def ranges(numbers: pd.Series) -> str:
    """0, 1, 2, 5 becomes "0-2, 5"."""
    unique = pd.Series(sorted(set(numbers)))
    runs = unique.groupby(unique - unique.index).agg(["min", "max"]).to_numpy()
    return listed((f"{low}-{high}" if high > low else str(low) for low, high in runs), 8)
