"""One series with a row for each day and the hours across, or for each month and the days."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from pfgcg_io.options import ReadOptions, spelled
from pfgcg_io.table import Table, is_named, is_whole

_HOUR = re.compile(r"(?i)(?:h|he|hr|hour)[ _]?(\d\d?)()|(\d\d?):(\d\d)(?::00)?")
_DAY = re.compile(r"(?i)(?:d|day)?[ _]?(\d\d?)")


def unfold(table: Table, options: ReadOptions) -> Table:
    """Put the rows end to end, with a new column for the time of day or the day of the month."""
    if options.layout == "columns" or len(table.names) > 300 or table.only_series:
        return table
    names = dict(enumerate(table.names))
    clocks = {j: m for j, name in names.items() if (m := _HOUR.fullmatch(name))}
    minutes = {j: 60 * int(m[1] or m[3]) + int(m[4] or 0) for j, m in clocks.items()}
    days = {j: int(m[1]) for j, name in names.items() if (m := _DAY.fullmatch(name))}
    parts = {table.part(j): j for j in names if is_whole(table.columns[j][:100])}
    steps = set(np.diff(list(minutes.values())))
    if len(minutes) >= 8 and steps == {1440 / len(minutes)}:
        across, part, keep = minutes, "hour", np.ones((len(table), len(minutes)), dtype=bool)
    elif list(days.values()) == list(range(1, 32)) and {"year", "month"} <= parts.keys():
        year, month = (np.asarray(table.columns[parts[k]], dtype=float) for k in ("year", "month"))
        months = (
            np.nan_to_num(12 * (year - 1970) + month - 1)
            .clip(-1e6, 1e6)
            .astype(int)
            .astype("M8[M]")
        )
        lengths = ((months + 1).astype("M8[D]") - months.astype("M8[D]")).astype(int)
        across, part, keep = days, "day", np.arange(31) < lengths[:, None]
    else:
        return table
    if is_named(options, [names[j] for j in across]):
        return table
    rows, which = np.nonzero(keep)
    within = np.array(list(across.values()), dtype=float)[which]
    keys = [j for j in names if j < min(across) or is_named(options, [names[j]])]
    name = table.source or "x0"
    table.notes.append(
        f"Read a column for each {part} as one series, {name!r}, and left out any after them. "
        f"To keep the columns apart, use {spelled('layout', 'columns')}."
    )
    return replace(
        table,
        names=[*(names[j] for j in keys), part, name],
        columns=[
            *(table.columns[j][rows] for j in keys),
            pd.to_timedelta(within, unit="min") if part == "hour" else within,
            np.array([table.columns[j] for j in across]).T[keep],
        ],
        lines=table.line(rows),
    )
