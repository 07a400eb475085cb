"""Tables with a row for each time and variable, and one column of values."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pfgcg_io import vocabulary
from pfgcg_io.errors import InputError
from pfgcg_io.messages import quoted
from pfgcg_io.options import ReadOptions, spelled
from pfgcg_io.series.keys import row_codes
from pfgcg_io.table import Table, is_named, is_numeric, shown
from pfgcg_io.time.dates import text_kind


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
        and name not in (*options.drop, *(options.recording or ()), *options.for_the_fit)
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
    rows = _slots(table, keys, which, options)
    repeated = pd.Index(rows * len(names) + which).duplicated()
    if repeated.any():
        row = int(np.argmax(repeated))
        raise InputError(
            f"{str(names[which[row]])!r} has a duplicate value for the time at "
            f"{table.place(row)}. Remove one of the rows."
        )
    return spread(table, value, naming, which, list(map(str, names)), rows, keys)


def _slots(table: Table, keys: list[int], which: np.ndarray, options: ReadOptions) -> np.ndarray:
    """Each row's place in the wide table. A unit or a flag must not part the rows of one time."""
    keys = [j for j in keys if table.names[j] not in options.drop]
    for j in reversed(keys):
        name, column = table.names[j], table.columns[j]
        is_meant = vocabulary.names_recording(name) or vocabulary.names_time(name)
        if column.dtype == object and not (
            is_meant or text_kind(column) or is_named(options, [name])
        ):
            fewer = [k for k in keys if k != j]
            cells = row_codes([which, *(table.columns[k] for k in fewer)], len(table))
            keys = fewer if cells.max() + 1 == len(table) else keys
    return row_codes([table.columns[j] for j in keys], len(table))


def spread(
    table: Table,
    value: int,
    naming: list[int],
    which: np.ndarray,
    names: list[str],
    rows: np.ndarray,
    kept: list[int],
) -> Table:
    """Put each cell of the column `value` in its row of `rows` and its series of `which`.

    The columns `naming` gave the series their `names`, and the columns `kept` stay.
    """
    first = np.unique(rows, return_index=True)[1]
    titles = " and ".join(map(table.title, naming))
    if len(names) * len(first) > 100 * len(table) + 10**6:
        raise InputError(
            f"The entries of {titles} share almost no times. Leave out the columns "
            f"that differ from row to row with {spelled('drop', ...)}, or give them common times."
        )
    cells = np.asarray(table.columns[value])
    wide = np.full((len(names), len(first)), np.nan, dtype=float if is_numeric(cells) else object)
    wide[which, rows] = cells
    note = f"Gave each entry of {titles} its own column, with the values of {table.title(value)}"
    rest = [name for j, name in enumerate(table.names) if name and j not in (value, *naming, *kept)]
    table.notes.append(f"{note}, and left out {quoted(rest)}." if rest else f"{note}.")
    return replace(
        table,
        names=[table.names[j] for j in kept] + names,
        columns=[table.columns[j][first] for j in kept] + list(wide),
        lines=table.line(first),
        axes=sum(j < table.axes for j in kept),
        parts={kept.index(j): part for j, part in table.parts.items() if j in kept},
    )
