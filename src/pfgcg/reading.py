"""The reader, which is the package `pfgcg_io`."""

from pfgcg_io import read

__all__ = ["read"]
