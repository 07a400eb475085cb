"""The absolute correlation of each pair of series, given all the others."""

from pfgcg_study.methods._correlation import association
from pfgcg_study.plugins import Method

METHOD = Method(
    label="Partial correlation",
    citation="",
    fit=lambda problem, options: association(problem, partial=True),
    imports=("scipy.special",),
    uses_lags=False,
    forecasts=False,
)
