"""The public name of `pfgcg.data.reading`."""

from pfgcg.data.reading import read

__all__ = ["read"]
