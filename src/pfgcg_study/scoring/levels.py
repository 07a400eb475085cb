"""A column for each factor, in any table that has one for the data set."""

import pandas as pd

from pfgcg_study.config.factors import written
from pfgcg_study.config.study import Study


def with_levels(table: pd.DataFrame, study: Study) -> pd.DataFrame:
    """A factor that is named like a column of the table becomes `level_<name>`."""
    cells = {name: entry for name, entry in study.datasets.items() if entry.levels}
    if not cells or "dataset" not in table or "entry" in table:
        return table
    columns = {"entry": {name: entry.entry or name for name, entry in study.datasets.items()}}
    for name, entry in cells.items():
        for factor, level in entry.levels.items():
            column = f"level_{factor}" if factor in (*table, "entry") else factor
            columns.setdefault(column, {})[name] = (
                written(level) if isinstance(level, dict) else level
            )
    levels = pd.DataFrame({key: pd.Series(one, dtype=object) for key, one in columns.items()})
    return table.join(levels, on="dataset")
