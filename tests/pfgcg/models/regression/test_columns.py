"""The shapes, and their inner products over rows with holes between them."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pfgcg.models.regression.columns import Layout, link_columns, tabulate
from pfgcg.models.regression.shapes import fit_shapes

quick = settings(max_examples=40, deadline=None, derandomize=True)


@quick
@given(st.lists(st.integers(-5, 5), min_size=5, max_size=40), st.integers(-12, 12))
def test_shapes_are_orthonormal_or_zero(numbers, power):
    """A series with k different values has room for k - 1 shapes."""
    values = np.array(numbers)[:, None] * 10.0**power
    shapes = fit_shapes(values, np.arange(len(values)), 4).evaluate(values)[:, 0]
    moments = shapes @ shapes.T / len(values)
    lengths = moments.diagonal().round()
    np.testing.assert_allclose(moments, np.diag(lengths), atol=1e-3)
    assert lengths.sum() <= len(set(numbers)) - 1
    assert list(lengths[:2]) == [len(set(numbers)) > 1, len(set(numbers)) > 2]


@quick
@given(st.sets(st.integers(3, 29), min_size=1), st.integers(1, 3))
def test_only_the_listed_rows_count(chosen, lags):
    rng, rows = np.random.default_rng(0), np.array(sorted(chosen))
    values, weights = rng.normal(size=(30, 2)), rng.uniform(size=len(rows))
    shapes = fit_shapes(values, np.arange(30), 4)
    x, curves = shapes.standardise(values), shapes.evaluate(values)
    pasts = [c[j, rows - lag] for j in range(2) for c in curves for lag in range(1, lags + 1)]
    expected = np.column_stack([np.ones(len(rows)), x[rows], *pasts, x[rows - 1].prod(axis=1)])
    series = np.vstack([np.ones(30), *curves])
    columns = link_columns(Layout(2, lags, "all"))
    columns = columns._replace(in_table=np.arange(len(columns.lag)))
    table = tabulate(lambda times: series[:, times], rows, weights, lags, columns)
    np.testing.assert_allclose(table, expected.T * weights @ expected, atol=1e-12)
