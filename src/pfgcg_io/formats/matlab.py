"""MATLAB files. SciPy's reader can crash on a damaged one, so it runs in a process of its own."""

import io
import subprocess
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np


def arrays_in(path: Path) -> dict[str, np.ndarray]:
    """The arrays of numbers and of text, with those in structs under names such as 'eeg.data'."""
    done = subprocess.run([sys.executable, "-P", __file__, path.absolute()], capture_output=True)
    if done.returncode:
        reason = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        if "No module named 'h5py'" in reason:
            raise ImportError(name="h5py")
        raise ValueError(reason or "its reader crashed")
    with np.load(io.BytesIO(done.stdout)) as archive:
        return {name.removeprefix("."): archive[name] for name in archive.files}


def _load(path: Path) -> Iterator[tuple[str, np.ndarray]]:
    with path.open("rb") as stream:
        if stream.read(10) == b"MATLAB 7.3":
            import h5py

            for name, array in _fields(h5py.File(path)):
                if array.attrs.get("MATLAB_class") != b"char" and array.dtype.kind in "fiu":
                    if array.nbytes > 1000 * path.stat().st_size + 10**8:
                        raise ValueError(f"{name[1:]} is far larger than the file")
                    yield name, np.squeeze(array[()].T)  # MATLAB stores its axes in reverse
            return
        from scipy.io import loadmat

        for name, array in _fields(loadmat(stream, simplify_cells=True)):
            if isinstance(array, np.ndarray) and array.dtype.kind in "fiubc":
                yield name, array
            elif isinstance(array, np.ndarray) and all(isinstance(x, str) for x in array.flat):
                yield name, array.astype(str)


def _fields(struct: Mapping[str, Any], prefix: str = ".") -> Iterator[tuple[str, Any]]:
    for name, value in struct.items():
        if isinstance(value, Mapping) and not name.startswith("#"):
            yield from _fields(value, f"{prefix}{name}.")
        elif not name.startswith(("#", "__")):
            yield prefix + name, value


if __name__ == "__main__":
    found: dict[str, Any] = dict(_load(Path(sys.argv[1])))
    packed = io.BytesIO()
    np.savez(packed, **found)
    sys.stdout.buffer.write(packed.getbuffer())
