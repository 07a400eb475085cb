"""The public name of `pfgcg.data.design`."""

from pfgcg.data.design import windows

__all__ = ["windows"]
