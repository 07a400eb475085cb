"""From a finished plan to the arrays that the kernels take: shared ones, and each chain's own."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from pfgcg.errors import InputError
from pfgcg.models.base import FORBIDDEN, REQUIRED
from pfgcg.models.kernels.generator import new_generator
from pfgcg.models.regression.columns import lay_out, tabulate
from pfgcg.models.regression.graph_prior import (
    BESIDE_LOOP,
    BESIDE_ONE_WAY,
    COUPLED,
    PLAIN,
    SELF,
)
from pfgcg.models.regression.plan import Plan
from pfgcg.models.regression.record import TRACED
from pfgcg.models.regression.state import (
    INTERCEPT,
    NOBODY,
    Block,
    Core,
    Data,
    Factor,
    Graph,
    Prior,
    Schedule,
    State,
    Workspace,
)
from pfgcg.models.regression.subsets import MOST_OFFERS

_ROUNDS = 2  # a second round finds most of its inner products cached
_FIRST_ROWS = 30  # that count at the start of the burn-in
_UNLINKED_VISITS = 8  # for each variable in a round, of pairs that have shown no sign of a link
_RANDOM_PARENTS = 2  # of each target at the start
_PRODUCT_SLOTS = 1024
_CACHE_SLOTS = 4_000_000  # of all targets, at 16 bytes each


class Builder:
    """Holds what the chains of a fit share, and makes each one's `Core`."""

    def __init__(self, plan: Plan) -> None:
        self.plan, prefit = plan, plan.prefit
        self.columns = plan.tabled_columns()
        is_all_tabled = (self.columns.in_table >= 0).all() and not plan.reads_residuals
        held = slice(0 if is_all_tabled else None)
        self.series, row_weights = lay_out(
            plan.series_at, prefit.rows[held], prefit.row_weights[held], plan.lags
        )
        self.data = self._data(row_weights)
        self.prior = self._prior()
        rows = len(prefit.rows)
        power = prefit.effective_rows / rows
        self.schedule = Schedule(
            burn_in=prefit.settings.burn_in,
            power=power,
            first_power=min(_FIRST_ROWS / rows, power),
            rounds=_ROUNDS,
            least_visit=float(np.clip(_UNLINKED_VISITS / plan.variables, 1 / 64, 1 / 4)) / _ROUNDS,
            least_offer=np.array([group.least_offer for group in plan.groups]),
        )
        auxiliary = (plan.auxiliary_rules != FORBIDDEN).sum(axis=1)
        same_time = (plan.rules[:, 0] != FORBIDDEN).sum(axis=1)
        self.capacity = plan.layout.capacity + int((auxiliary + same_time).max())

    def new_core(self, rng: np.random.Generator) -> Core:
        """A chain at a random start."""
        plan, hyper = self.plan, self.plan.hyper
        coupled = np.where(plan.prefit.coupled, COUPLED, PLAIN)
        np.fill_diagonal(coupled, SELF)
        lagged = self._graph(plan.link_rules, coupled, hyper.hub_shapes)
        same_time = self._graph(plan.rules[:, 0], np.full_like(coupled, PLAIN), ())
        fixed = self.columns, self.data, self.prior, self.schedule
        core = Core(*fixed, self._state(rng), lagged, same_time, self._workspace())
        for target in range(plan.variables):
            self._start_target(core, target, rng)
        _, component = connected_components(core.same_time.terms, connection="strong")
        core.state.held[:] = core.same_time.terms * (component[:, None] == component)
        return core

    def _data(self, row_weights: np.ndarray) -> Data:
        plan, prefit, layout = self.plan, self.plan.prefit, self.plan.layout
        scored = plan.design.complete(plan.design.held_out_rows)
        held_out_series, held_out_weights = lay_out(
            lambda times: plan.series_at(times, is_ahead=True),
            scored,
            np.ones(len(scored)),
            plan.lags,
        )
        factors, rows = plan.weight_factors, plan.times[plan.lags :]
        fixed_row = np.zeros(plan.variables, np.int64)
        fixed_row[list(factors)] = 1 + np.arange(len(factors))
        own_fixed_weights = [row_weights * factor[rows] for factor in factors.values()]
        return Data(
            lags=plan.lags,
            shapes=layout.shapes,
            first_product=layout.first_product,
            first_auxiliary=layout.first_auxiliary,
            rows=len(prefit.rows),
            table=tabulate(
                plan.series_at, prefit.rows, prefit.row_weights, plan.lags, self.columns
            ),
            row_weights=row_weights,
            weight_row=plan.own_weights.cumsum() * plan.own_weights,
            fixed_weights=np.vstack([row_weights, *own_fixed_weights]),
            fixed_row=fixed_row,
            response=plan.response,
            has_shape=np.asarray(prefit.shapes.mixing.any(axis=2)),
            innovation_variance=prefit.innovation_sd**2,
            resolution=np.maximum(prefit.resolution, plan.hyper.least_noise_sd),
            promising=layout.first_product + prefit.promising_products,
            centre=prefit.shapes.centre,
            spread=prefit.shapes.spread,
            held_out_series=held_out_series,
            held_out_weights=held_out_weights,
        )

    def _prior(self) -> Prior:
        plan, groups, slabs = self.plan, self.plan.groups, self.plan.slabs
        is_required = (plan.link_rules == REQUIRED) | (plan.rules[:, 0] == REQUIRED)
        cap, required = plan.options["max_parents"], is_required.sum(axis=1).max()
        if cap is not None and required > cap:
            raise InputError(
                f"max_parents={cap} is below the {required} links that are required of one "
                "target. Raise it, or require fewer."
            )
        in_innovations = np.array([slab.in_innovations for slab in slabs])
        return Prior(
            rules=plan.rules,
            auxiliary_rules=np.ascontiguousarray(plan.auxiliary_rules),
            max_parents=min(cap or plan.variables, plan.variables),
            rate_counts=np.array([group.rate for group in groups], float),
            fixed_offers=np.array([group.fixed_offers for group in groups]),
            slab_of=np.array([group.slab for group in groups]),
            slab_range=np.array([(slab.lowest, slab.highest) for slab in slabs], float),
            slab_unit=np.where(in_innovations[:, None], self.data.innovation_variance, 1.0),
            slab_scale_shape=float(plan.hyper.slab_scale_shape),
            noise_shape=float(plan.hyper.noise_shape),
            noise_rate=float(plan.hyper.noise_rate),
        )

    def _graph(
        self,
        rules: np.ndarray,
        family: np.ndarray,
        hub_shapes: tuple[float, ...],
    ) -> Graph:
        hyper, variables = self.plan.hyper, self.plan.variables
        counts = np.zeros((SELF + 1, 4))
        counts[PLAIN] = variables, hyper.plain_pair[0], 0, hyper.plain_pair[1]
        counts[[COUPLED, BESIDE_LOOP]] = *hyper.coupled_pair[:2], 0, hyper.coupled_pair[2]
        counts[BESIDE_ONE_WAY] = hyper.beside_same_time
        counts[SELF, :2] = hyper.self_link_rate.off, hyper.self_link_rate.on
        return Graph(
            terms=np.zeros((variables, variables), np.int16),
            rules=np.ascontiguousarray(rules),
            family=family.astype(np.int8, order="C"),
            direction=np.ascontiguousarray(2 * self.plan.direction),
            counts=counts,
            rates=counts.copy(),
            propensity=np.ones(variables),
            hub_shapes=np.array(hub_shapes, float),
            hub_shape_prior=np.array(hyper.hub_shape_prior, float),
        )

    def _state(self, rng: np.random.Generator) -> State:
        plan, data, variables = self.plan, self.data, self.plan.variables
        counts = self.prior.rate_counts
        has_rate = counts[:, :1] > 0
        rates = np.divide(counts, counts.sum(axis=1)[:, None], np.ones_like(counts), where=has_rate)
        lowest, highest = self.prior.slab_range.T
        slots = variables, max(min(plan.layout.products, _PRODUCT_SLOTS), 1)
        return State(
            rng=new_generator(int(rng.integers(2**63))),
            sweep=np.zeros(1, np.int64),
            work_done=np.zeros(1, np.int64),
            size=np.zeros(variables, np.int64),
            terms=np.zeros((variables, self.capacity), np.int64),
            coefficients=np.zeros((variables, self.capacity)),
            parents=np.zeros(variables, np.int64),
            held=np.zeros((variables, variables), np.int8),
            precision=rng.uniform(1, 2, variables) / data.innovation_variance,
            slab_scale=np.ones(variables),
            log_rates=np.log(rates),
            slab_variance=np.minimum(lowest * rng.uniform(1, 3, len(lowest)), highest) ** 2,
            inclusion=np.full((variables, variables), 0.5),
            product_column=np.zeros(slots, np.int64),
            product_sum=np.zeros(slots),
            series=self.series.copy() if plan.reads_residuals else self.series,
            weights=data.fixed_weights[[0, *data.fixed_row[plan.own_weights]]],
            residual=np.zeros((variables * plan.reads_residuals, len(data.row_weights))),
            squared_error=np.zeros(variables),
        )

    def _start_target(self, core: Core, target: int, rng: np.random.Generator) -> None:
        """Its required links, its own past, some sources at random, and every auxiliary term."""
        plan, layout, known = self.plan, self.plan.layout, self.plan.link_rules[target]
        at_once = np.flatnonzero(plan.rules[target, 0] == REQUIRED)
        wanted = [*np.flatnonzero(known == REQUIRED), target]
        wanted += list(rng.integers(plan.variables, size=_RANDOM_PARENTS))
        parents = [j for j in dict.fromkeys(wanted) if known[j] != FORBIDDEN]
        admitted = list(dict.fromkeys([*at_once, *parents]))[: self.prior.max_parents]
        terms = [INTERCEPT]
        for source in (j for j in parents if j in admitted):
            rules = plan.rules[target, 1:, source]
            lags = np.flatnonzero(rules == REQUIRED) if REQUIRED in rules else [rules.argmax()]
            terms += [1 + plan.variables + source * layout.kinds + lag for lag in lags]
        terms += list(1 + at_once)
        terms += list(
            layout.first_auxiliary + np.flatnonzero(plan.auxiliary_rules[target] != FORBIDDEN)
        )
        if len(terms) > self.capacity:
            raise InputError(
                f"{len(terms) - 1} terms are required of one target, which has room for "
                f"{self.capacity - 1}. Require fewer links or lags."
            )
        core.state.size[target] = len(terms)
        core.state.terms[target, : len(terms)] = terms
        sources = self.columns.source[terms]
        is_lagged = (sources != NOBODY) & (self.columns.lag[terms] > 0)
        np.add.at(core.lagged.terms[target], sources[is_lagged], 1)
        core.same_time.terms[target, at_once] = 1
        core.state.parents[target] = np.count_nonzero(core.lagged.terms[target])

    def _workspace(self) -> Workspace:
        plan, variables, offers = self.plan, self.plan.variables, MOST_OFFERS + 1
        candidates = plan.layout.kinds + variables + self.data.promising.shape[1] + 2 * offers
        width = (self.capacity + candidates) | 1  # odd, so that rows do not share cache sets
        factor = Factor(
            columns=np.zeros(width, np.int64),
            table_rows=np.zeros(width, np.int64),
            missing=np.zeros(width, np.int64),
            places=np.zeros(width, np.int64),
            held_places=np.zeros(variables, np.int64),
            upper=np.zeros((width, width)),
            ridge=np.zeros(width),
        )
        block = Block(
            size=np.zeros(2, np.int64),
            columns=np.zeros((2, offers), np.int64),
            log_odds=np.zeros((2, offers)),
            share=np.zeros((2, 2**offers)),
            bounds=np.zeros((2, 5), np.int64),
            log_weight=np.zeros((2, 4)),
            probability=np.zeros(16),
            schur=np.zeros((offers + 1, offers + 1, 2**offers + 8)),
            volume=np.zeros(2**offers),
            inverse=np.zeros(2**offers),
            prior=np.zeros(16),
            marginal=np.zeros(4),
        )
        cache = variables, self._cache_slots()
        return Workspace(
            power=np.ones(1),
            linked=np.zeros((variables, variables)),
            offer_probability=np.ones(len(plan.groups)),
            factor=factor,
            block=block,
            epoch=np.ones(1, np.int64),
            cache_keys=np.zeros(cache, np.int64),
            cache_values=np.zeros(cache),
            weighted=np.zeros(len(self.data.row_weights)),
            candidates=np.zeros(candidates, np.int64),
            chances=np.zeros(candidates),
            order=np.zeros(variables, np.int64),
            listed=np.zeros(variables, np.int64),
            family=np.zeros(variables, np.int64),
            stack=np.zeros(variables, np.int64),
            seen=np.zeros(variables, bool),
            entry_bits=np.zeros(plan.lags + plan.layout.shapes + 1, np.int64),
            group_totals=np.zeros((3, len(plan.groups))),
            rate_totals=np.zeros((2, SELF + 1, 4)),
            source_totals=np.zeros((2, variables)),
            slopes=np.zeros((plan.lags, variables)),
            held_out_residual=np.zeros((variables, len(self.data.held_out_weights))),
            trace=np.zeros(len(TRACED)),
        )

    def _cache_slots(self) -> int:
        """A power of 2 with room for the products that a sweep needs: more on longer records."""
        required = (self.plan.auxiliary_rules == REQUIRED).sum(axis=1).max()
        wanted = min(2 * (required + 30 + self.data.rows // 100) ** 2, len(self.columns.lag) ** 2)
        affordable = _CACHE_SLOTS / self.plan.variables / 2
        return 2 ** int(np.ceil(np.log2(max(min(wanted, affordable), 16))))
