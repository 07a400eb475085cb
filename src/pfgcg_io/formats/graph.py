"""A user's known graph, as a list of links or as a matrix."""

import os
from collections.abc import Sequence
from pathlib import Path
from unicodedata import normalize

import numpy as np

from pfgcg_io.errors import InputError
from pfgcg_io.formats.binary import load_array, load_dataset
from pfgcg_io.formats.files import file_kind, naming, open_rows
from pfgcg_io.formats.matlab_contents import is_matlab, load_matrix
from pfgcg_io.messages import unknown
from pfgcg_io.numbers import is_number, parse_number
from pfgcg_io.options import ReadOptions

_SOURCE = {"source", "from", "cause", "parent", "driver"}
_TARGET = {"target", "to", "effect", "child", "response"}
_WEIGHT = {"weight", "link", "edge", "value", "present", "coefficient"}


def read_graph(path: str | os.PathLike[str], variables: Sequence[str]) -> np.ndarray:
    """The links among `variables`, as booleans with axes (target, source).

    The file is a table with the columns `source` and `target`, or a square matrix with a row for
    each target and a column for each source, in which any number but 0 is a link. A matrix with
    names is matched by name, and one without by position.
    """
    path, names = Path(path), list(variables)
    with naming(path):
        kind = file_kind(path)
        if kind in ("array", "archive"):
            return _checked(load_matrix(path) if is_matlab(path) else load_array(path, None), names)
        if kind == "frame":
            raise InputError("A graph is not read from Stata or Parquet. Save it as CSV.")
        if kind == "dataset":
            return _from_netcdf(path, names)
        with open_rows(path, kind, ReadOptions(), []) as source:
            rows = [[cell.strip() for cell in cells] for _, cells in source.rows]
        rows = [_without_padding(cells) for cells in rows if any(cells)]
        rows = [cells for cells in rows if cells[1:] or not names[1:] or cells[0] in names] or rows
        for index, cells in enumerate(rows):
            header = [cell.lower() for cell in cells]
            lists_links = _SOURCE.intersection(header) and _TARGET.intersection(header)
            if lists_links and not set(names) <= set(cells):
                return _from_links(header, rows[index + 1 :], names)
        return _from_matrix(rows, names)


def _without_padding(cells: list[str]) -> list[str]:
    while not cells[-1]:
        cells.pop()
    return cells


def _position(name: str, names: list[str]) -> int:
    if name in names:
        return names.index(name)
    # Exports put an apostrophe before some names, and macOS spells accents in two characters.
    composed = [normalize("NFC", known).casefold() for known in names]
    wanted = normalize("NFC", name.removeprefix("'")).casefold()
    if composed.count(wanted) != 1:
        raise InputError(unknown("variable", name, names))
    return composed.index(wanted)


def _value(cell: str) -> float:
    number = parse_number(cell, ".")
    number = parse_number(cell, ",") if number is None else number
    number = {"true": 1.0, "false": 0.0}.get(cell.lower(), number)
    if number is None:
        raise InputError(
            f"{cell!r} is not a number. Write 1 for a link and 0 for none, or give a list of "
            "links under the header source,target."
        )
    return number


def _from_links(header: list[str], rows: list[list[str]], names: list[str]) -> np.ndarray:
    source, target, weight = (
        next((k for k, word in enumerate(header) if word in words), None)
        for words in (_SOURCE, _TARGET, _WEIGHT)
    )
    assert source is not None and target is not None
    graph = np.zeros((len(names), len(names)), dtype=bool)
    for cells in rows:
        cells = cells + [""] * len(header)
        if not (cells[source] and cells[target]):
            raise InputError(f"The link with {cells[source] or cells[target]!r} lacks one end.")
        link = _position(cells[target], names), _position(cells[source], names)
        graph[link] |= weight is None or _value(cells[weight]) != 0
    return graph


def _from_matrix(rows: list[list[str]], names: list[str]) -> np.ndarray:
    count = len(names)
    sources = targets = list(range(count))
    rows = _named_part(rows, names)
    if len(rows) == count + 1:
        header, rows = rows[0][-count:], rows[1:]
        if header != [str(k) for k in range(count)] or set(header) == set(names):
            sources = targets = [_position(name, names) for name in header]
    if len(rows) != count or {len(cells) for cells in rows} not in ({count}, {count + 1}):
        raise InputError(
            f"A graph of {count} variables is a {count} by {count} matrix, or a list of links "
            f"under the header source,target. This file is neither."
        )
    if len(rows[0]) > count:
        labels = [cells[0] for cells in rows]
        if set(labels) == set(names) or not all(map(is_number, labels)):
            targets = [_position(label, names) for label in labels]
    if len(set(targets)) < count or len(set(sources)) < count:
        raise InputError("A name is a duplicate in the matrix. Give each one row and one column.")
    matrix = np.empty((count, count))
    matrix[np.ix_(targets, sources)] = [[_value(cell) for cell in row[-count:]] for row in rows]
    return matrix != 0


def _named_part(rows: list[list[str]], names: list[str]) -> list[list[str]]:
    """Of a matrix with names on both sides, only the rows and columns that have one."""
    header = next((cells for cells in rows if set(names) <= set(cells)), [])
    body = [cells for cells in rows if cells is not header and len(set(names) & set(cells)) == 1]
    if len(body) != len(names) or any(map(is_number, names)) or len(header) <= len(names):
        return rows
    columns = [j for j, cell in enumerate(header) if cell in names]
    body = [[*(set(names) & set(c)), *((c + [""] * len(header))[j] for j in columns)] for c in body]
    return [[header[j] for j in columns], *body]


def _from_netcdf(path: Path, names: list[str]) -> np.ndarray:
    dataset = load_dataset(path)
    found = [a for a in dataset.data_vars.values() if set(a.dims) == {"target", "source"}]
    if len(found) != 1:
        raise InputError("It must hold exactly one array with the dimensions target and source.")
    matrix = found[0].transpose("target", "source")
    for dim in set(matrix.dims) & set(matrix.coords):
        order = [_position(str(name), names) for name in matrix[dim].values]
        matrix = matrix.isel({dim: np.argsort(order)})
    return _checked(matrix.values, names)


def _checked(matrix: np.ndarray, names: list[str]) -> np.ndarray:
    shape = (len(names), len(names))
    if matrix.shape != shape or matrix.dtype.kind not in "fiub" or np.isnan(matrix).any():
        raise InputError(
            f"The graph must be numbers without gaps in the shape {shape}, not {matrix.shape}."
        )
    return np.asarray(matrix != 0)
