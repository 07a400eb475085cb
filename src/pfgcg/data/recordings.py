"""The one form that all input takes before it is fitted."""

from pfgcg_io.recordings import Recordings

__all__ = ["Recordings"]
