"""A joint-distribution test of the whole sweep, after Geweke (2004).

Unknowns drawn from the prior are a draw from the posterior of the data that they then generate.
Exact sweeps leave that so, whereas wrong ones drift away. So every bounded statistic of unknowns
and data must have the same mean before and after, within the error of independent replicates.
"""

from types import SimpleNamespace

import numpy as np
import pytest
from factorised_reference import joint_draw

from pfgcg.data.design import Design, windows
from pfgcg.models.factorised.sampler import FactorisedSampler
from pfgcg.models.factorised.state import State
from pfgcg.models.kernels.generator import new_generator
from pfgcg.models.settings import resolve_settings

LAGS, VARIABLES, FACTORS, ROWS = 2, 2, 3, 5
LIMIT = 4.5  # standard errors: one false alarm in 150,000 statistics
TARGETS = np.arange(LAGS, LAGS + ROWS)
GAPS = ([1, 3, 4, 6], [0, 1, 1, 0])  # a first row, a run, and the last row


def residuals(state, series):
    return series[TARGETS] - windows(series, TARGETS, LAGS).reshape(ROWS, -1) @ state.weight.T


def snapshot(state, series):
    extra = {"residuals": residuals(state, series), "gaps": series[GAPS]}
    return {name: value.copy() for name, value in (state._asdict() | extra).items()}


def statistics(snapshots):
    """Bounded statistics, each with a value for every replicate."""
    named = {name: np.array([one[name] for one in snapshots], float) for name in snapshots[0]}
    all_ = SimpleNamespace(**named)
    mass = all_.factor_weight * all_.loading_total.prod(axis=2)
    positive = {
        **{
            k: np.abs(v) for k, v in named.items() if k not in ("rng", "chance", "period", "values")
        },
        "mass": mass,
        "asleep": 1.0 * (mass < 0.3),
        "heavy": 1.0 * (mass > 10),
        "mass per count": mass / (1 + all_.factor_counts),
        "shape per count": all_.loading_shape / (1 + all_.counts.sum(axis=3)),
        "d theta": all_.loading_rate * all_.loading_total,
        "c r": all_.factor_rate * all_.factor_weight.sum(axis=2),
        "psi A^2": all_.weight_precision * all_.weight**2,
        "psi of positive A": all_.weight_precision * (all_.weight > 0.5),
        "lambda e^2": all_.noise_precision[:, None] * all_.residuals**2,
        "pairs of links": all_.graph[:, 0] * all_.graph[:, 1],
    }
    return {k: (v / (1 + v)).reshape(len(v), -1).mean(axis=1) for k, v in positive.items()}


def drift(threshold=1, update="block", *, waking_mass=1e-4, period=1, gaps=False, tamper=None):
    """Each statistic's change over 20 sweeps, in standard errors."""
    rng = np.random.default_rng([threshold, period, len(update)])
    settings = resolve_settings(
        VARIABLES, lags=LAGS, V=threshold, factors=FACTORS, link_update=update, burn_in=0
    )
    free, before, after = np.zeros((VARIABLES, VARIABLES), np.int8), [], []
    while len(after) < (600 if tamper else 3000):
        unknowns, series = joint_draw(rng, LAGS, VARIABLES, FACTORS, threshold, ROWS)
        seen = series.copy()
        if gaps:
            seen[GAPS] = np.nan
        if np.nanmax(np.abs(seen)) > 1e4:  # choosing by the data leaves the posterior as it is
            continue
        design = Design(seen, LAGS, TARGETS, TARGETS[:0], free[:1], np.ones(VARIABLES))
        sampler = FactorisedSampler(design, settings, free)
        sampler.inputs = sampler.inputs._replace(waking_mass=waking_mass)
        state = State(
            **{name: np.ascontiguousarray(value) for name, value in unknowns.items()},
            rng=new_generator(int(rng.integers(2**63))),
            chance=np.zeros(unknowns["graph"].shape),
            period=np.full(VARIABLES, period),
            values=series if gaps else series[:0],
        )
        sizes = {"lag": LAGS, "target": VARIABLES, "source": VARIABLES, "factor": FACTORS}
        sums = {k: np.zeros([sizes[axis] for axis in axes]) for k, axes in sampler.summed.items()}
        before.append(snapshot(state, series))
        for sweep in range(20 if tamper else 1):
            sampler.advance(state, sweep, np.zeros((1 if tamper else 20, 4)), sums)
            if tamper:
                tamper(rng, state, series)
        after.append(snapshot(state, series))
    start = statistics(before)
    changes = {name: end - start[name] for name, end in statistics(after).items()}
    return {k: abs(v.mean()) / (v.std() / np.sqrt(len(v)) + 1e-12) for k, v in changes.items()}


@pytest.mark.parametrize(
    "case",
    [
        {"threshold": 1},
        {"threshold": 2},
        {"threshold": 3},
        {"threshold": 2, "update": "paper"},
        {"threshold": 1, "period": 3},  # single-site updates between block ones
        {"threshold": 2, "waking_mass": 0.3},  # most factors asleep, and many sweeps sat out
        {"threshold": 1, "gaps": True},
    ],
    ids=str,
)
def test_sweeps_keep_the_joint_distribution(case):
    assert {name: z for name, z in drift(**case).items() if not z < LIMIT} == {}


def draw_psi(rate):
    def step(rng, state, series):
        drawn = rng.gamma(1.5, size=state.weight.shape) / np.abs(rate(state.weight))
        state.weight_precision[state.graph] = drawn[state.graph]

    return step


def draw_lambda(rate):
    def step(rng, state, series):
        drawn = rng.gamma(1 + ROWS / 2, size=VARIABLES)
        state.noise_precision[:] = drawn / np.abs(rate(residuals(state, series)))

    return step


@pytest.mark.parametrize(
    ("step", "printed", "right"),
    [
        (draw_psi, lambda a: 1 + a / 2, lambda a: 1 + a**2 / 2),
        (draw_lambda, lambda e: 1 + e.sum(axis=0), lambda e: 1 + (e**2).sum(axis=0) / 2),
    ],
    ids=["psi", "lambda"],
)
def test_the_papers_misprinted_update_is_caught(step, printed, right):
    # The paper's link update carries psi from sweep to sweep, so a wrong one is felt.
    assert max(drift(update="paper", tamper=step(printed)).values()) > LIMIT
    assert max(drift(update="paper", tamper=step(right)).values()) < LIMIT
