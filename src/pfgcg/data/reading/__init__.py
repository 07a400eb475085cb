"""Import paths of the reader that programs rely on. Its code is in `pfgcg_io`."""

from pfgcg_io import read

__all__ = ["read"]
