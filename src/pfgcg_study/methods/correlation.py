"""The absolute correlation of each pair of series."""

from pfgcg_study.methods._correlation import association
from pfgcg_study.plugins import Method

METHOD = Method(
    label="Correlation",
    citation="",
    fit=lambda problem, options: association(problem, partial=False),
    imports=("scipy.special",),
    uses_lags=False,
    forecasts=False,
)
