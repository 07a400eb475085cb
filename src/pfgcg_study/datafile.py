"""The public name of `pfgcg_study.files.datafile`."""

from pfgcg_study.files.datafile import dataset

__all__ = ["dataset"]
