"""MATLAB files. SciPy's reader can crash on a damaged one, so it runs in a process of its own."""

import io
import re
import subprocess
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

_NUMERIC = re.compile(r"double|single|logical|u?int\d+")
_OBJECTS = "objects"  # in the archive; the names of arrays start with a point there


def arrays_in(path: Path) -> tuple[dict[str, np.ndarray], dict[str, str]]:
    """The arrays of numbers and of text, and the class of each object that cannot be read.

    What is in a struct has a name such as 'eeg.data'.
    """
    done = subprocess.run([sys.executable, "-P", __file__, path.absolute()], capture_output=True)
    if done.returncode:
        reason = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        if "No module named 'h5py'" in reason:
            raise ImportError(name="h5py")
        raise ValueError(reason or "its reader crashed")
    with np.load(io.BytesIO(done.stdout)) as archive:
        arrays = {name[1:]: archive[name] for name in archive.files if name != _OBJECTS}
        return arrays, dict(archive[_OBJECTS].tolist())


def _load(path: Path) -> Iterator[tuple[str, np.ndarray | str]]:
    """Each name with its array, or with its class if it is an object."""
    with path.open("rb") as stream:
        if stream.read(10) == b"MATLAB 7.3":
            yield from _load_hdf5(path)
            return
        from scipy.io import loadmat
        from scipy.io.matlab import MatlabOpaque

        for name, array in _fields(loadmat(stream, simplify_cells=True)):
            if isinstance(array, MatlabOpaque):
                yield _opaque(name, array)
            elif isinstance(array, np.ndarray) and array.dtype.kind in "fiubc":
                yield name, array
            elif isinstance(array, np.ndarray) and all(isinstance(x, str) for x in array.flat):
                yield name, array.astype(str)


def _opaque(name: str, array: np.ndarray) -> tuple[str, str]:
    """SciPy gives an object's class as its last text. Old versions give its name as the first."""
    cells = array.ravel()[0].tolist()
    texts = [c.decode() if isinstance(c, bytes) else c for c in cells if isinstance(c, bytes | str)]
    return f".{texts[0]}" if name == ".None" else name, texts[-1]


def _load_hdf5(path: Path) -> Iterator[tuple[str, np.ndarray | str]]:
    import h5py

    file = h5py.File(path)
    for name, item in _fields(file):
        kind = _class_of(item)
        if isinstance(item, h5py.Group):
            yield name, f"sparse {kind}" if "MATLAB_sparse" in item.attrs else kind
        elif item.nbytes > 1000 * path.stat().st_size + 10**8:
            raise ValueError(f"{name[1:]} is far larger than the file")
        elif item.attrs.get("MATLAB_empty"):
            continue
        elif kind == "char":
            yield name, np.array(_texts(item))
        elif kind == "cell":
            cells = [file[reference] for reference in item[()].ravel()[:10_000]]
            is_text = all(_class_of(cell) == "char" and cell.size < 1000 for cell in cells)
            yield name, np.array(["".join(_texts(cell)) for cell in cells]) if is_text else kind
        elif _NUMERIC.fullmatch(kind) and item.dtype.kind in "fiu":
            yield name, np.squeeze(item[()].T)  # MATLAB stores its axes in reverse
        else:
            yield name, f"complex {kind}" if item.dtype.names else kind


def _class_of(item: Any) -> str:
    kind = item.attrs.get("MATLAB_class", "struct" if isinstance(item, Mapping) else "double")
    return kind.decode() if isinstance(kind, bytes) else str(kind)


def _texts(characters: Any) -> list[str]:
    """The rows of a character array."""
    if characters.attrs.get("MATLAB_empty"):
        return []
    rows = np.atleast_2d(characters[()].T)
    return [row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in rows]


def _fields(struct: Mapping[str, Any], prefix: str = ".") -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        if name.startswith(("#", "__")):
            continue
        if isinstance(value, Mapping) and (isinstance(value, dict) or _class_of(value) == "struct"):
            yield from _fields(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


if __name__ == "__main__":
    found: dict[str, Any] = dict(_load(Path(sys.argv[1])))
    packed = io.BytesIO()
    objects = [(name[1:], found.pop(name)) for name in list(found) if isinstance(found[name], str)]
    found[_OBJECTS] = np.array(objects, dtype=str).reshape(-1, 2)
    np.savez(packed, **found)
    sys.stdout.buffer.write(packed.getbuffer())
