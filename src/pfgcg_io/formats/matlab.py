"""MATLAB files. SciPy's reader can crash on a damaged one, so it runs in a process of its own."""

import io
import re
import subprocess
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

_NUMERIC = re.compile(r"double|single|logical|u?int\d+")
_OBJECTS = "objects"  # in the archive; there an array is '.name', and a cell's first is '0.name'
_DEEPEST = 4  # of cells within cells
MIXED = "cell, with matrices among other things"
Value = np.ndarray | list[np.ndarray] | str  # an array, a cell of matrices, or an object's class


class Contents(NamedTuple):
    """A file's variables. What is in a struct has a name such as 'eeg.data'."""

    arrays: dict[str, np.ndarray]  # of numbers or of text
    cells: dict[str, list[np.ndarray]]  # of matrices; also a field of an array of structs
    objects: dict[str, str]  # the class of all else


def contents_of(path: Path) -> Contents:
    """Read a file of any version."""
    done = subprocess.run([sys.executable, "-P", __file__, path.absolute()], capture_output=True)
    if done.returncode:
        reason = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        if "No module named 'h5py'" in reason:
            raise ImportError(name="h5py")
        raise ValueError(reason or "its reader crashed")
    with np.load(io.BytesIO(done.stdout)) as archive:
        contents = Contents({}, {}, dict(archive[_OBJECTS].tolist()))
        for stored in archive.files:
            position, _, name = stored.partition(".")
            if position.isdecimal():
                contents.cells.setdefault(name, []).append(archive[stored])
            elif name:
                contents.arrays[name] = archive[stored]
    return contents


def _load(path: Path) -> Iterator[tuple[str, Value]]:
    with path.open("rb") as stream:
        if stream.read(10) == b"MATLAB 7.3":
            yield from _load_hdf5(path)
            return
        from scipy.io import loadmat
        from scipy.io.matlab import MatlabOpaque

        for name, item in _fields(loadmat(stream, simplify_cells=True)):
            yield _opaque(name, item) if isinstance(item, MatlabOpaque) else (name, _value(item))


def _value(item: Any) -> Value:
    """What SciPy has read."""
    if isinstance(item, list):
        return _cell([_value(member) for member in item])
    if isinstance(item, dict):
        return _cell([_value(member) for member in item.values()], "struct")
    if type(item) is not np.ndarray and not np.isscalar(item):
        return "sparse" if hasattr(item, "toarray") else "object"
    array = np.asarray(item)
    if array.dtype.kind in "fiubcU":
        return array
    return _cell([_value(member) for member in array.ravel("F")])


def _cell(members: list[Value], kind: str = "cell") -> Value:
    """A list of names, a list of matrices, or else the class."""
    arrays = [member for member in members if isinstance(member, np.ndarray)]
    texts = [array for array in arrays if array.dtype.kind == "U" and array.size <= 1]
    matrices = [array for array in arrays if array.dtype.kind != "U" and array.ndim == 2]
    matrices = [matrix for matrix in matrices if matrix.size]
    if kind == "cell" and len(texts) == len(members):
        return np.array(["".join(text.ravel()) for text in texts], dtype=str)
    if kind == "cell" and len(matrices) == len(members):
        return matrices
    nested = any(isinstance(m, list) or (isinstance(m, str) and m == MIXED) for m in members)
    return MIXED if matrices or nested else kind


def _opaque(name: str, array: np.ndarray) -> tuple[str, str]:
    """SciPy gives an object's class as its last text. Old versions give its name as the first."""
    cells = array.ravel()[0].tolist()
    texts = [c.decode() if isinstance(c, bytes) else c for c in cells if isinstance(c, bytes | str)]
    return f".{texts[0]}" if name == ".None" else name, texts[-1]


def _load_hdf5(path: Path) -> Iterator[tuple[str, Value]]:
    import h5py

    file, room = h5py.File(path), 1000 * path.stat().st_size + 10**8

    def value(item: Any, depth: int = 0) -> Value:
        nonlocal room
        kind = _class_of(item)
        if isinstance(item, h5py.Group):
            if kind == "struct" and depth < _DEEPEST:
                return _cell([value(member, depth + 1) for member in item.values()], kind)
            return "sparse" if "MATLAB_sparse" in item.attrs else kind
        room -= item.nbytes + 1000  # cells can refer to one array again and again
        if room < 0:
            raise ValueError("its arrays are far larger than the file")
        if item.attrs.get("MATLAB_empty"):
            return np.zeros(0, str if kind == "char" else float)
        if kind == "char":
            return np.array(_texts(item))
        if h5py.check_ref_dtype(item.dtype) and depth < _DEEPEST:
            return _cell([value(file[reference], depth + 1) for reference in item[()].ravel()])
        if _NUMERIC.fullmatch(kind) and item.dtype.kind in "fiu":
            return np.squeeze(item[()].T)  # MATLAB stores its axes in reverse
        return f"complex {kind}" if item.dtype.names else kind

    for name, item in _fields(file):
        yield name, value(item)


def _class_of(item: Any) -> str:
    kind = item.attrs.get("MATLAB_class", "struct" if isinstance(item, Mapping) else "double")
    return kind.decode() if isinstance(kind, bytes) else str(kind)


def _texts(characters: Any) -> list[str]:
    """The rows of a character array."""
    rows = np.atleast_2d(characters[()].T)
    return [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in rows]


def _fields(struct: Mapping[str, Any], prefix: str = ".") -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        if name.startswith(("#", "__")):
            continue
        if isinstance(value, list) and value and all(isinstance(entry, dict) for entry in value):
            fields = dict.fromkeys(field for entry in value for field in entry)
            value = {field: [entry.get(field) for entry in value] for field in fields}
        if isinstance(value, Mapping) and (isinstance(value, dict) or _class_of(value) == "struct"):
            yield from _fields(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


if __name__ == "__main__":
    found: dict[str, Any] = {}
    objects, packed = [], io.BytesIO()
    for name, value in _load(Path(sys.argv[1])):
        if isinstance(value, str):
            objects.append((name[1:], value))
        elif isinstance(value, list):
            found |= {f"{position}{name}": matrix for position, matrix in enumerate(value)}
        else:
            found[name] = value
    found[_OBJECTS] = np.array(objects, dtype=str).reshape(-1, 2)
    np.savez(packed, **found)
    sys.stdout.buffer.write(packed.getbuffer())
