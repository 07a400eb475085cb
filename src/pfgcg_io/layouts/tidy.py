"""Tables with a row for each time and variable, and one column of values."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pfgcg_io import vocabulary
from pfgcg_io.errors import InputError
from pfgcg_io.options import ReadOptions, spelled
from pfgcg_io.table import Table, is_numeric, shown


def widen(table: Table, options: ReadOptions) -> Table:
    """Give each variable its own column, if the table has the columns 'variable' and 'value'."""
    lowered = [name.lower() for name in table.names]
    if "value" not in lowered or table.only_series:
        return table
    value = lowered.index("value")
    naming = [
        j
        for j, name in enumerate(table.names)
        if vocabulary.names_variable(name)
        and not is_numeric(table.columns[j])
        and name not in (*options.drop, *(options.recording or ()), options.groups)
    ]
    keys = [
        j
        for j, name in enumerate(table.names)
        if j not in (value, *naming) and not vocabulary.names_leftover_index(name)
    ]
    if len(naming) != 1 or not keys:
        return table
    which, names = pd.factorize(
        np.array([shown(cell).strip() for cell in table.columns[naming[0]]])
    )
    labels = [table.columns[j] for j in keys if table.names[j] not in options.drop]
    rows, _ = pd.MultiIndex.from_arrays(labels).factorize()
    repeated = pd.Index(rows * len(names) + which).duplicated()
    if repeated.any():
        row = int(np.argmax(repeated))
        raise InputError(
            f"{str(names[which[row]])!r} has a duplicate value for the time at "
            f"{table.place(row)}. Remove one of the rows."
        )
    first = np.unique(rows, return_index=True)[1]
    if len(names) * len(first) > 100 * len(table) + 10**6:
        raise InputError(
            f"The entries of {table.title(naming[0])} share almost no times. Leave out the columns "
            f"that differ from row to row with {spelled('drop', ...)}, or give them common times."
        )
    cells = np.asarray(table.columns[value])
    wide = np.full((len(names), len(first)), np.nan, dtype=float if is_numeric(cells) else object)
    wide[which, rows] = cells
    table.notes.append(f"Gave each entry of {table.title(naming[0])} its own column.")
    return replace(
        table,
        names=[table.names[j] for j in keys] + list(map(str, names)),
        columns=[table.columns[j][first] for j in keys] + list(wide),
        lines=table.line(first),
        axes=sum(j < table.axes for j in keys),
    )
