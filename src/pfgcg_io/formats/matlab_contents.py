"""Which of a MATLAB file's variables are the data, and which their names."""

from pathlib import Path

import numpy as np
import pandas as pd

from pfgcg_io.advice import Choice, Question
from pfgcg_io.formats import matlab
from pfgcg_io.formats.binary import choose_array, foreign
from pfgcg_io.messages import quoted
from pfgcg_io.options import ReadOptions, spelled


def is_matlab(path: Path) -> bool:
    """Whether a file starts as MATLAB's do."""
    with path.open("rb") as stream:
        return stream.read(6) == b"MATLAB"


def load_recordings(
    path: Path, options: ReadOptions, notes: list[str]
) -> list[np.ndarray | pd.DataFrame]:
    """The one matrix or cell of matrices; or vectors of one length side by side."""
    with foreign("a MATLAB file"):
        arrays, cells, objects = matlab.contents_of(path)
    numeric = {key: [array] for key, array in arrays.items() if _holds_series(array)} | cells
    # The largest is the likeliest to be the data, so a refusal offers it first.
    by_size = sorted(numeric, key=lambda key: -sum(array.size for array in numeric[key]))
    _check_objects(by_size, objects, options.array, notes)

    shapes = {array.shape for found in numeric.values() for array in found}
    if not options.array and len(numeric) > 1 and len(shapes) == 1 == len(next(iter(shapes))):
        return [pd.DataFrame({key: found[0] for key, found in numeric.items()})]
    matrices = [key for key in by_size if numeric[key][0].ndim > 1]
    name = choose_array(by_size if options.array else matrices or by_size, options.array)
    if others := [key for key in numeric if key != name]:
        notes.append(f"Read the array {name!r}, and left out {quoted(others)}.")
    recordings = numeric[name]
    if recordings[0].ndim != 2:
        return list(recordings)

    texts = {key: array for key, array in arrays.items() if array.dtype.kind == "U"}
    if name in cells and not options.transpose:
        _refuse_time_across(name, recordings, texts)
    axis = 0 if options.transpose else 1
    key = _names_along(axis, recordings, texts)
    if key is None:
        return list(recordings)
    notes.append(f"Took the names from {key!r}.")
    names = {("index", "columns")[axis]: np.char.strip(texts[key].ravel())}
    return [pd.DataFrame(recording, **names) for recording in recordings]


def load_matrix(path: Path) -> np.ndarray:
    """The one plain array, as a graph is."""
    with foreign("a MATLAB file"):
        arrays, _, _ = matlab.contents_of(path)
    matrices = [key for key, array in arrays.items() if _holds_series(array) and array.ndim > 1]
    return arrays[choose_array(matrices, None)]


def _holds_series(array: np.ndarray) -> bool:
    return array.dtype.kind in "fiubc" and array.size > 1


def _check_objects(
    readable: list[str], objects: dict[str, str], name: str | None, notes: list[str]
) -> None:
    """Refuse a file whose data may be in something that cannot be read, such as a table."""
    likely = [key for key, kind in objects.items() if kind.endswith(("table", matlab.MIXED))]
    wanted = [name] if name else likely if readable else likely or list(objects)
    if wanted and wanted[0] in objects:
        key, kind = wanted[0], objects[wanted[0]]
        remedy = (
            "Save its numbers as a plain matrix, or as a cell with a matrix for each recording."
        )
        if kind.endswith("table"):
            remedy = f"Save it as CSV, with write{kind}({key}, 'data.csv')."
        choices = [Choice("To read an array beside it", {"array": other}) for other in readable[:1]]
        cause = f"{key!r} is of MATLAB's class {kind}, which cannot be read. {remedy}"
        raise Question(cause, choices)
    if objects:
        notes.append(f"Left out, as they are not plain arrays: {quoted(objects)}.")


def _names_along(
    axis: int, recordings: list[np.ndarray], texts: dict[str, np.ndarray]
) -> str | None:
    """The list that has a different name for each place on this axis, if that is the shorter."""
    for key, names in texts.items():
        distinct = len(set(np.char.strip(names.ravel()[:10_000])) - {""})
        if all(distinct == names.size == r.shape[axis] < r.shape[1 - axis] for r in recordings):
            return key
    return None


def _refuse_time_across(
    name: str, recordings: list[np.ndarray], texts: dict[str, np.ndarray]
) -> None:
    """Toolboxes for brain signals give each channel a row."""
    heights, widths = (set(sizes) for sizes in zip(*(r.shape for r in recordings), strict=True))
    if key := _names_along(0, recordings, texts):
        sign = f"a row for each name in {key!r}"
    elif len(heights) == 1 < len(widths):
        sign = "equal numbers of rows, but not of columns"
    else:
        return
    raise Question(
        f"The matrices in {name!r} have {sign}, so time seems to run across them.",
        [Choice("To read them so", {"array": name, "transpose": True})],
        f"Without {spelled('transpose', True)}, rows are times.",
    )
