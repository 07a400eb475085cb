"""The two CSV files through which a program gets its series and gives back its links.

The series are called x1, x2 and so on, which no language renames and none can count from 0.
"""

from pathlib import Path

import numpy as np
import pandas as pd

from pfgcg._util.arguments import listed
from pfgcg.data.design import windows
from pfgcg.data.transform import training_rows
from pfgcg_study.problem import BadResult, Estimate, Problem

# Each column of numbers, and its value for a link that is not listed.
_UNLISTED = {"score": 0.0, "p_value": 1.0, "probability": 0.0, "kept": 0.0, "coefficient": 0.0}
_COLUMNS = ("source", "target", "lag", *_UNLISTED)
_FORM = "It needs a header, commas, and the columns source, target and score."


def write_series(problem: Problem, path: Path) -> None:
    """The standardised training rows. Rows of NA part the recordings, so no lag crosses."""
    design = problem.design
    between = np.full((problem.lags, design.values.shape[1]), np.nan)
    recordings = np.split(design.values, design.starts[1:])
    parts = [
        part for x in recordings for part in (between, x[: training_rows(len(x), problem.holdout)])
    ]
    table = pd.DataFrame(np.concatenate(parts[1:]), columns=_names(problem))
    table.to_csv(path, index=False, na_rep="NA")


def read_links(path: Path, problem: Problem) -> Estimate:
    """A row is a pair, or with `lag` a pair at one lag. Coefficients by lag give a forecast."""
    table = _table(path)
    names, by_lag = _names(problem), "lag" in table
    target, source = (_places(table, column, names) for column in ("target", "source"))
    lags = [str(lag) for lag in range(1, problem.lags + 1)]
    lag = _places(table, "lag", lags) if by_lag else np.zeros(len(table), int)
    if (again := pd.MultiIndex.from_arrays([lag, target, source]).duplicated()).any():
        raise BadResult(f"line {again.argmax() + 2} of {{out}} repeats a link. List each once.")
    found = {}
    for column in table.columns.intersection(list(_UNLISTED)):
        shape = len(lags) if by_lag else 1, len(names), len(names)
        found[column] = np.full(shape, _UNLISTED[column])
        found[column][lag, target, source] = _numbers(table, column)
    if (found["score"] < 0).any() and len(table) < found["score"].size - len(names) * len(lags):
        raise BadResult("{out} has negative scores, but an unlisted link scores 0. List them all.")
    if by_lag and (of_pairs := found.keys() & {"p_value", "probability"}):
        # Rows of several lags must then agree, as these are of the pair.
        for column in of_pairs:
            if (_numbers(table, column).groupby([target, source]).nunique() > 1).any():
                raise BadResult(
                    f"{column} in {{out}} differs between a pair's lags. Give the pair's."
                )
    if "coefficient" in found and not by_lag:
        raise BadResult("{out} has a coefficient but no lag. Add the column `lag`.")
    forecast = None
    if "coefficient" in found:
        past = windows(problem.design.filled, problem.forecast_rows, problem.lags)
        forecast = np.einsum("rls,lts->rt", past, found["coefficient"])
    return Estimate(
        score=found["score"].max(axis=0),
        forecast=forecast,
        graph=found["kept"].max(axis=0) if "kept" in found else None,
        lag_score=found["score"] if by_lag else None,
        coefficient=found.get("coefficient"),
        p_value=found["p_value"].min(axis=0) if "p_value" in found else None,
        probability=found["probability"].max(axis=0) if "probability" in found else None,
    )


def _names(problem: Problem) -> list[str]:
    return [f"x{number}" for number in range(1, len(problem.recordings.variables) + 1)]


def _table(path: Path) -> pd.DataFrame:
    if not path.exists():
        raise BadResult("the program wrote no file at {out}.")
    try:
        # Told of a header, pandas would lose a cell of a row that is too long, as by "1,5".
        lines = pd.read_csv(path, dtype=str, keep_default_na=False, header=None).map(str.strip)
    except ValueError as error:
        raise BadResult(f"{{out}} cannot be read ({str(error).strip()}). {_FORM}") from error
    table = lines[1:].set_axis(lines.iloc[0], axis=1).reset_index(drop=True)
    table = table.drop(columns="", errors="ignore")  # row names, as R and pandas write
    if not {"source", "target", "score"} <= set(table):
        raise BadResult(f"{{out}} has the columns {listed(map(repr, table))}. {_FORM}")
    for column in table.columns[table.columns.duplicated()]:
        raise BadResult(f"{{out}} has the column {column!r} twice.")
    for column in table.columns.difference(list(_COLUMNS)):
        raise BadResult(f"{{out}} has a column {column!r}. It may have {', '.join(_COLUMNS)}.")
    return table


def _places(table: pd.DataFrame, column: str, known: list[str]) -> np.ndarray:
    places = pd.Index(known).get_indexer(table[column].str.removesuffix(".0"))
    if (places < 0).any():
        row = int(places.argmin())
        raise BadResult(
            f"line {row + 2} of {{out}} has the {column} {table[column].iloc[row]!r}. It must be "
            f"one of {known[0]} to {known[-1]}."
        )
    return places


def _numbers(table: pd.DataFrame, column: str) -> pd.Series:
    cells = table[column].str.lower().replace({"true": "1", "false": "0"})
    numbers = pd.to_numeric(cells, errors="coerce").astype(float)
    if not (finite := np.isfinite(numbers)).all():
        row = int(finite.argmin())
        raise BadResult(
            f"line {row + 2} of {{out}} has the {column} {table[column].iloc[row]!r}, which is "
            "not a finite number."
        )
    return numbers
