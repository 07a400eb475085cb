"""What the kernels are given: the fixed data and prior, a chain's state, and its workspace.

Comments give each array's axes. A *column* is a regressor, and a *term* is a column in one
target's regression. A *place* is a position in a target's list of terms.
"""

from typing import NamedTuple

import numpy as np

ONES = 0  # the series that is all ones. Series 1 + s N + j is shape s of variable j
INTERCEPT = 0  # its column. Column 1 + j is variable j at lag 0
NOBODY = -1  # the source of a column that belongs to no link


class Columns(NamedTuple):
    """Column c at time t is series[first[c], t - lag[c]] * series[second[c], t - lag[c]]."""

    first: np.ndarray
    second: np.ndarray
    lag: np.ndarray
    source: np.ndarray  # the variable whose link it belongs to
    partner: np.ndarray  # the other source of a product; else the source again
    sort: np.ndarray  # of a link's term: its shape, or the number of shapes for a product
    group: np.ndarray  # shares a rate and a slab. Add 1 where it involves its own target
    unit: np.ndarray  # multiplies the slab's variance
    in_table: np.ndarray  # its row of `Data.table`, or -1


class Data(NamedTuple):
    """What is fixed of the data."""

    lags: int
    shapes: int
    first_product: int  # column
    first_auxiliary: int  # column: those of the parts come last
    rows: int  # that are fitted
    table: np.ndarray  # (column, column): inner products under `row_weights`
    row_weights: np.ndarray  # (row,): 0 for a row that is only there as a lag
    weight_row: np.ndarray  # (target,): its row of `State.weights`; 0 is `row_weights` itself
    fixed_weights: np.ndarray  # (any, row): `row_weights`, and those that single targets have
    fixed_row: np.ndarray  # (target,): its row of `fixed_weights`
    response: np.ndarray  # (target,): the column that its terms explain
    has_shape: np.ndarray  # (variable, shape): a two-valued variable has no curves, for one
    innovation_variance: np.ndarray  # (variable,)
    resolution: np.ndarray  # (target,): a tiny SD that is added to every residual in quadrature
    promising: np.ndarray  # (target, any): products to try although neither source is a parent
    centre: np.ndarray  # (variable,), in the design's units
    spread: np.ndarray  # (variable,)
    held_out_series: np.ndarray  # (series, time)
    held_out_weights: np.ndarray  # (row,): 1 for the rows that are scored


class Prior(NamedTuple):
    """The fixed numbers of the prior of terms, coefficients and noise."""

    rules: np.ndarray  # (target, 1 + lag, source): FREE, FORBIDDEN or REQUIRED linear terms
    auxiliary_rules: np.ndarray  # (target, auxiliary column)
    max_parents: int  # sources, at any lag or within the step
    rate_counts: np.ndarray  # (group, 2): Beta parameters of on and off; 0 if it has no rate
    fixed_offers: np.ndarray  # (group,): how many terms it has, if no link gates them
    slab_of: np.ndarray  # (group,)
    slab_range: np.ndarray  # (slab, 2): the least and greatest SD
    slab_unit: np.ndarray  # (slab, target): multiplies the slab's variance
    slab_scale_shape: float
    noise_shape: float
    noise_rate: float


class Graph(NamedTuple):
    """The lagged or the same-time links, with their prior. See graph_prior.py."""

    terms: np.ndarray  # (target, source): how many terms the link has
    rules: np.ndarray  # (target, source)
    family: np.ndarray  # (target, source): of a pair that has no same-time link
    direction: np.ndarray  # (target, source): a factor on a pair's first link. Empty if all are 1
    counts: np.ndarray  # (family, case): Dirichlet parameters, or 0 where there is no such case
    rates: np.ndarray  # (family, case), not normalised
    propensity: np.ndarray  # (source,)
    hub_shapes: np.ndarray  # (any,). Empty if the propensities stay at 1
    hub_shape_prior: np.ndarray  # (any,)


class Schedule(NamedTuple):
    """How the sweeps spend their effort. After burn-in only `power` affects the posterior."""

    burn_in: int
    power: float  # of the likelihood
    first_power: float  # from which the burn-in anneals
    rounds: int  # over the pairs, in a sweep
    least_visit: float  # the least probability that a round visits a pair with no link
    least_offer: np.ndarray  # (group,): the same that a visit offers a term that is not in use


class State(NamedTuple):
    """What a chain carries from one sweep to the next, besides its graphs."""

    rng: np.ndarray
    sweep: np.ndarray  # [its number, from 0]
    work_done: np.ndarray  # [a rough count of multiplications so far]
    size: np.ndarray  # (target,): how many terms it has
    terms: np.ndarray  # (target, place): their columns, the intercept first
    coefficients: np.ndarray  # (target, place)
    parents: np.ndarray  # (target,): how many lagged ones
    held: np.ndarray  # (target, source): a same-time coefficient that cannot be integrated out
    precision: np.ndarray  # (target,): lambda
    slab_scale: np.ndarray  # (target,): kappa
    log_rates: np.ndarray  # (group, 2): of on and off
    slab_variance: np.ndarray  # (slab,)
    inclusion: np.ndarray  # (target, source): the pair's probability, averaged over the burn-in
    product_column: np.ndarray  # (target, slot): a product that was used after burn-in, or 0
    product_sum: np.ndarray  # (target, slot): of its coefficients
    series: np.ndarray  # (series, time). No times if every inner product is in the table
    weights: np.ndarray  # (any, row)
    residual: np.ndarray  # (target, row): response less terms. No targets if no part reads it
    squared_error: np.ndarray  # (target,): under `Data.row_weights`


class Factor(NamedTuple):
    """One target's regression, with its terms eliminated. See evidence.py."""

    columns: np.ndarray  # (entry,): the terms that are integrated out, the offers, the response
    table_rows: np.ndarray  # (entry,)
    missing: np.ndarray  # (any,): entries whose product with another is not yet known
    places: np.ndarray  # (entry,): of the terms that are integrated out
    held_places: np.ndarray
    upper: np.ndarray  # (entry, entry): the Gram matrix, and then its Cholesky factor
    ridge: np.ndarray  # (entry,)


class Block(NamedTuple):
    """The terms on offer to each side of a pair, and the weight of every subset. See subsets.py."""

    size: np.ndarray  # (side,): how many are on offer
    columns: np.ndarray  # (side, bit)
    log_odds: np.ndarray  # (side, bit)
    share: np.ndarray  # (side, subset): of its segment's weight
    bounds: np.ndarray  # (side, 1 + segment): the subsets at which the segments begin
    log_weight: np.ndarray  # (side, segment)
    probability: np.ndarray  # (4 * segment of side 0 + segment of side 1,)
    schur: np.ndarray  # (entry, entry, subset)
    volume: np.ndarray  # (subset,)
    inverse: np.ndarray  # (subset,)
    prior: np.ndarray  # like `probability`, and all 0 between uses
    marginal: np.ndarray  # (segment,): of one side


class Workspace(NamedTuple):
    """Nothing here outlasts a sweep."""

    power: np.ndarray  # [of the likelihood, in this sweep]
    linked: np.ndarray  # (target, source): this sweep's probability that the pair is linked
    offer_probability: np.ndarray  # (group,)
    factor: Factor
    block: Block
    epoch: np.ndarray  # [cached inner products of any other epoch are out of date]
    cache_keys: np.ndarray  # (target, slot)
    cache_values: np.ndarray  # (target, slot)
    weighted: np.ndarray  # (row,): one column times the weights
    candidates: np.ndarray  # (any,): columns that a move chooses among
    chances: np.ndarray  # (any,): their weights
    order: np.ndarray  # (variable,)
    listed: np.ndarray  # (variable,): sources that a target's exchanges may turn to
    family: np.ndarray  # (variable,): products of one of them with the others
    stack: np.ndarray  # (variable,), for searching the same-time graph
    seen: np.ndarray  # (variable,)
    entry_bits: np.ndarray  # (lag + sort,)
    group_totals: np.ndarray  # (3, group)
    rate_totals: np.ndarray  # (2, family, case)
    source_totals: np.ndarray  # (2, source)
    slopes: np.ndarray  # (lag, source), all 0 between uses
    held_out_residual: np.ndarray  # (target, row)
    trace: np.ndarray  # (what `record.TRACED` names,)


class Core(NamedTuple):
    """All of it, as the first argument of every step."""

    columns: Columns
    data: Data
    prior: Prior
    schedule: Schedule
    state: State
    lagged: Graph
    same_time: Graph
    work: Workspace


class Sums(NamedTuple):
    """Running sums over sweeps, in the design's units."""

    edge_probability: np.ndarray  # (target, source)
    lag_probability: np.ndarray  # (lag, target, source)
    term_probability: np.ndarray  # (sort, target, source)
    instant_probability: np.ndarray  # (target, source). These three are empty without lag 0
    link_probability: np.ndarray
    pair_probability: np.ndarray
    coefficient: np.ndarray  # (lag, target, source)
    coefficient_square: np.ndarray
    basis_weight: np.ndarray  # (shape, lag, target, source)
    intercept: np.ndarray  # (target,)
