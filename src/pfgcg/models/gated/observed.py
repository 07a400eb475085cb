"""The data as the kernels see them: which rows are fitted, their columns, and their gaps."""

import numpy as np

from pfgcg.data.design import Design
from pfgcg.models.gated.columns import KIND, SOURCE, Regressors, list_columns
from pfgcg.models.gated.gaps import Gaps
from pfgcg.models.gated.layout import Layout, lay_out, tabulate, times_of
from pfgcg.models.gated.screening import coupled_pairs, promising_products, row_weights, surprises
from pfgcg.models.gated.selection import UNUSABLE, UNUSED
from pfgcg.models.gated.shapes import fit_shapes
from pfgcg.models.settings import Settings

# Sampling gaps rules out the table, which a long record with hardly any cannot afford to lose.
_LONG, _HARDLY_ANY = 10_000, 0.02


class Observed:
    """Everything that is worked out from the data once. `changing` rows cannot be tabled."""

    def __init__(self, design: Design, settings: Settings, layout: Layout, changing: bool) -> None:
        values, lags, rows = design.filled, design.lags, design.rows
        complete = design.complete(rows)
        if not changing and len(complete) > max(_LONG, (1 - _HARDLY_ANY) * len(rows)):
            rows = complete
        self.rows, self.dropped = rows, len(design.rows) - len(rows)
        self.changing = changing or len(complete) < len(rows)
        self.times = times = times_of(rows, lags)
        self.shapes = shapes = fit_shapes(design.values, times, layout.shapes)
        self.low, self.high = values.min(axis=0), values.max(axis=0)

        columns = list_columns(layout.variables, lags, layout.shapes, layout.products > 0)
        weights = (
            row_weights(values, rows, lags, shapes) if settings.row_weights else 1.0 + 0 * rows
        )
        tabled = 0 if self.changing else layout.tabled(len(rows))
        table = tabulate(values, rows, weights, lags, shapes, columns[:tabled])
        untabled = slice(None if tabled < len(columns) else 0)
        laid_out = lay_out(values, rows[untabled], weights[untabled], lags, shapes)
        self.data = Regressors(columns, table, table.diagonal().copy(), *laid_out)
        held_out = design.complete(design.held_out_rows)
        laid_out = lay_out(values, held_out, np.ones(len(held_out)), lags, shapes)
        self.held_out = Regressors(columns, np.zeros((0, 0)), np.zeros(0), *laid_out)

        variable, time = np.nonzero(np.isnan(design.values[times if self.changing else []]).T)
        bounds = np.searchsorted(variable, np.arange(layout.variables + 1))
        self.gaps = Gaps(time.copy(), bounds, shapes.mixing, columns)

        surprise = surprises(values, rows, weights, lags, shapes)
        self.coupled = coupled_pairs(surprise.left, lags) * np.int8(settings.coupled_pairs)
        self.promising = layout.own + promising_products(surprise, layout.products)
        # A curve that is zero, like the square of a two-valued series, could pass for a link.
        self.status = np.full(len(columns), UNUSED, dtype=np.int8)
        for source, shape in np.argwhere(~shapes.mixing.any(axis=2)):
            self.status[(columns[:, SOURCE] == source) & (columns[:, KIND] // lags == shape)] = (
                UNUSABLE
            )
