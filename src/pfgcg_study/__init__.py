"""What the workflow's rules call: data sets, methods, scores and the report."""

from pfgcg_study._util.project import SNAKEFILE

__all__ = ["SNAKEFILE"]
