"""A running fit's chains in one file, from which the same fit can go on."""

import os
import secrets
import time
import warnings
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from pfgcg._util.arguments import from_environment
from pfgcg._util.atomic import replacing
from pfgcg.errors import InputError
from pfgcg.inference.chains import Chain, double_chains, double_sweeps

_MARK = "pfgcg_checkpoint"
_UNREADABLE = (OSError, ValueError, EOFError, KeyError, zipfile.BadZipFile)


def any_seed(checkpoint: str | os.PathLike[str] | None) -> int:
    """For a fit with no seed: its checkpoint's, so that it can resume, or else a new one."""
    if checkpoint is not None:
        with suppress(*_UNREADABLE), zipfile.ZipFile(checkpoint) as stored:
            return int(np.load(stored.open("seed.npy")))
    return secrets.randbits(31)


class Checkpoint:
    """`fingerprint` stands for the data, the settings and the kernels' source."""

    def __init__(self, path: str | os.PathLike[str], fingerprint: str) -> None:
        self.path, self.fingerprint = Path(path), fingerprint
        self._interval = from_environment("PFGCG_CHECKPOINT_SECONDS", 30)
        self._saved_at = time.monotonic()
        self._found: dict[str, np.ndarray] = self._read() if self.path.exists() else {}

    def restore(self, chains: list[Chain]) -> bool:
        """Put the chains where the stored run was, if it is the same run."""
        usable = str(self._found.get(_MARK)) == self.fingerprint
        if usable:
            while len(chains[0].trace) < len(self._found["0.trace"]):
                double_sweeps(chains)
            while f"{len(chains)}.trace" in self._found:
                double_chains(chains)
            for name, array in _arrays(chains).items():
                array[...] = self._found[name]
        elif self._found:
            self._warn("is of other data, settings or code")
        self._found = {}
        return usable

    def save_if_due(self, chains: Sequence[Chain]) -> None:
        if time.monotonic() - self._saved_at >= self._interval:
            self.save(chains)

    def save(self, chains: Sequence[Chain]) -> None:
        """A failed write loses only the checkpoint, so it does not stop the fit."""
        header = {_MARK: self.fingerprint, "format_version": 1, "seed": chains[0].settings.seed}
        contents: dict[str, Any] = header | _arrays(chains)
        try:
            with replacing(self.path) as partial, partial.open("wb") as file:
                np.savez(file, **contents)
        except OSError as error:
            warnings.warn(f"Cannot write the checkpoint {self.path}: {error}", stacklevel=2)
        self._saved_at = time.monotonic()

    def remove(self) -> None:
        if self.path.is_file():
            self.path.unlink()

    def _read(self) -> dict[str, np.ndarray]:
        start = b"a folder"
        if self.path.is_file():
            with self.path.open("rb") as file:
                start = file.read(64)
        if start and _MARK.encode() not in start:  # a zip file begins with its first member's name
            raise InputError(
                f"{self.path} exists and is not a checkpoint, so it is left alone. "
                "Name another path for the checkpoint, or delete that one."
            )
        try:
            with self.path.open("rb") as file, np.load(file) as stored:
                return dict(stored)
        except _UNREADABLE:
            self._warn("is damaged")
            return {}

    def _warn(self, fault: str) -> None:
        warnings.warn(f"The checkpoint {self.path} {fault}. The fit starts afresh.", stacklevel=2)


def _arrays(chains: Sequence[Chain]) -> dict[str, np.ndarray]:
    return {f"{n}.{k}": v for n, chain in enumerate(chains) for k, v in chain.arrays().items()}
