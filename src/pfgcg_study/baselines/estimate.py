"""The public name of `pfgcg_study.problem.Estimate`."""

from pfgcg_study.problem import Estimate

__all__ = ["Estimate"]
