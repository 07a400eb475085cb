"""A sweep is a list of compiled steps, which runs without the GIL.

1. `update_regressions`: the terms with the coefficients integrated out, then the coefficients,
   then the priors' parameters.
2. Each part's updates.
3. `record.score_held_out_rows`, each part's records, and `record.record_sweep`.
"""

from pfgcg.models.kernels.jit import Step
from pfgcg.models.regression.evidence import draw_coefficients
from pfgcg.models.regression.exchange import exchange_terms
from pfgcg.models.regression.gram import fill_residual, forget_products
from pfgcg.models.regression.graph_prior import draw_graph_prior
from pfgcg.models.regression.pair_draw import draw_pairs
from pfgcg.models.regression.state import Core, Sums
from pfgcg.models.regression.subsets import draw_auxiliary_terms, set_offer_probabilities
from pfgcg.models.regression.term_prior import draw_term_prior

_ANNEALED_SHARE = 0.4  # of the burn-in
_WORK_OF_A_PAIR = 1000  # in the graph prior's update, as multiplications


@Step
def update_regressions(core: Core, sums: Sums) -> None:
    """The core's own step.

    Early in burn-in the likelihood's power rises from a small value, so that the strongest links
    come first and the chain is not trapped by its random start.
    """
    state, schedule, variables = core.state, core.schedule, len(core.state.size)
    remaining = max(1 - (state.sweep[0] + 1) / (_ANNEALED_SHARE * schedule.burn_in + 1), 0.0)
    core.work.power[0] = schedule.power * (schedule.first_power / schedule.power) ** remaining
    forget_products(core)
    set_offer_probabilities(core)
    for _ in range(schedule.rounds):
        draw_pairs(core, sums)
        for target in range(variables):
            exchange_terms(core, target)
    for target in range(variables):
        draw_auxiliary_terms(core, target)
        state.squared_error[target] = draw_coefficients(core, target)
    for target in range(len(state.residual)):
        fill_residual(core, target)
    draw_term_prior(core)
    draw_graph_prior(core, core.lagged, True)
    if len(sums.instant_probability):
        draw_graph_prior(core, core.same_time, False)
    state.work_done[0] += _WORK_OF_A_PAIR * variables**2
