"""The reading options."""

from pfgcg_io.options import DECLARED, ReadOptions, spelled

__all__ = ["DECLARED", "ReadOptions", "spelled"]
