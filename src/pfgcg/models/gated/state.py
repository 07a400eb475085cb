"""What the kernels are given: fixed inputs, a chain's state, scratch space, and running sums."""

from typing import NamedTuple

import numpy as np

from pfgcg.models.gated.columns import Regressors
from pfgcg.models.gated.factor import Factor
from pfgcg.models.gated.pairs import Pairs
from pfgcg.models.gated.prior import Prior
from pfgcg.models.gated.products import Memo


class Inputs(NamedTuple):
    """What is fixed during a fit."""

    prior: Prior
    held_out: Regressors
    lag_rules: np.ndarray  # (lag, target, source); no lags if there are no such rules
    promising: np.ndarray  # (target, place): products to try although neither source is a parent
    lane: np.ndarray  # (target,): targets of different lanes can be drawn at the same time
    centre: np.ndarray  # (variable,)
    spread: np.ndarray  # (variable,)
    rows: int
    burn_in: int
    rotation: int  # what is in no doubt is drawn in one visit of this many
    extra_rounds: int  # over a target's open links after burn-in; at 0, no reverse is summed out


class State(NamedTuple):
    """All that a chain carries from one sweep to the next."""

    rng: np.ndarray  # (lane, room), so far apart that lanes share no cache line
    size: np.ndarray  # (target,): how many columns it uses, the intercept included
    terms: np.ndarray  # (target, place): those columns, the intercept first
    weights: np.ndarray  # (target, place)
    graph: np.ndarray  # (target, source)
    instant: np.ndarray  # (target, source): the same-time links, in a model that has them
    precision: np.ndarray  # (target,)
    graph_rates: np.ndarray
    term_rates: np.ndarray  # (group, 2): log probabilities of off and on
    variance: np.ndarray  # (group,)
    # (target, source, 1 + L + sorts of term): the probability of the link, of each of its lags,
    # and of each sort of term, given the rest when the link was last visited.
    conditional: np.ndarray
    interest: np.ndarray  # (target, source): the link's, averaged over the burn-in
    visits: np.ndarray  # (target,)
    errors: np.ndarray  # (target,): its sum of squared residuals
    product_column: np.ndarray  # (target, slot): a product that was used after burn-in, or 0
    product_sum: np.ndarray  # (target, slot): of its weights
    kept: np.ndarray  # [sweeps after burn-in]
    # These three are empty unless the rows change as the chain runs.
    series: np.ndarray  # like Regressors.series, with the gaps as last drawn
    row_weight: np.ndarray  # (target, row): the noise's precision, relative to the target's
    residual: np.ndarray  # (target, row)


class Selection(NamedTuple):
    """What the prior needs to know of the target whose terms are being drawn."""

    counts: np.ndarray  # see selection.py
    status: np.ndarray  # (column,)
    uses: np.ndarray  # (source,): how many terms it is in
    knowledge: np.ndarray  # (source,)
    lag_rules: np.ndarray  # (1 + lag, source)
    listed: np.ndarray  # the sources that this visit's moves across links may touch
    graftable: np.ndarray  # (source,): whether the next graft may touch its link
    link_odds: np.ndarray  # (source,): log prior odds of its link
    all_off: np.ndarray  # log probability that a link has no own term: another's, and a self-link
    unpriced: np.ndarray  # log of what prices leave of a link's terms' prior: own, and each product
    term_rates: np.ndarray  # the state's
    variance: np.ndarray  # the state's


class Space(NamedTuple):
    """One lane's view of the data and the chain, and its scratch."""

    rng: np.ndarray
    data: Regressors
    pairs: Pairs
    memo: Memo
    factor: Factor
    selection: Selection
    family: np.ndarray  # room for the columns that a move chooses among
    room: np.ndarray  # and for as many more
    tied: np.ndarray  # see reverses.py
    reverse_conditional: np.ndarray  # like State.conditional, for the links out of one target
    held_out: np.ndarray  # (held-out row,)
    totals: np.ndarray  # (3, group)


class Sums(NamedTuple):
    """Running sums over sweeps. The weights are in the units of the design."""

    edge_probability: np.ndarray  # (target, source)
    lag_probability: np.ndarray  # (lag, target, source)
    term_probability: np.ndarray  # (term, target, source)
    coefficient: np.ndarray  # (lag, target, source)
    coefficient_square: np.ndarray
    basis_weight: np.ndarray  # (shape, lag, target, source)
    intercept: np.ndarray  # (target,)
