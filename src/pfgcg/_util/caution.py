"""Warnings about the data, worded and placed as the reader's are."""

from pfgcg_io.messages import quoted, warn_of_data

__all__ = ["quoted", "warn_of_data"]
