"""The draw of one slope's tree: its shared value, the groups' departures and the subjects' own.

Given all other terms, a unit's rows give its slope theta the likelihood

    exp(b theta - a theta^2 / 2),    a = lambda <x, x>,    b = lambda <x, residual without theta x>

Adding a Normal(0, v) term to the slope and integrating it out leaves the same form, with

    a / (1 + a v),    b / (1 + a v),    times sqrt(1 / (1 + a v)) exp(b^2 v / (2 (1 + a v)))

So the likelihood passes up the tree, from units to groups to the shared slope, as in a nested
random-effects model (Lindley and Smith 1972). The subjects' SD, the shared term and two groups'
gates are drawn with every value integrated out. All else is drawn on the way down.
"""

import math
from typing import NamedTuple

import numpy as np

from pfgcg.models.kernels.elementary import exp, log
from pfgcg.models.kernels.generator import locate, normal, pick, uniform
from pfgcg.models.kernels.jit import compact_kernel, inlined, inner_kernel
from pfgcg.models.regression.subsets import normalise

A, B = 0, 1  # the rows of a likelihood


class Tree(NamedTuple):
    """The shape of every slope's tree, and the workspace of one."""

    group_of_unit: np.ndarray
    of_units: np.ndarray  # (2, unit): the likelihoods of their slopes
    of_groups: np.ndarray  # (2, group): the same, with the subjects' own terms integrated out
    departure_variance: np.ndarray  # [of a group's or a lone subject's]
    variation_variances: np.ndarray  # (choice,): that the subjects may vary by. Just 0 without any
    variation_log_prior: np.ndarray  # (choice,)
    group_log_prior: np.ndarray  # (count,): of one pattern in which so many groups depart
    lone_log_prior: np.ndarray  # (count,): the same of subjects
    group_gates: np.ndarray  # (group,)
    group_values: np.ndarray  # (group,): their departures
    lone_gates: np.ndarray  # (unit,)
    unit_values: np.ndarray  # (unit,): their departures from the shared slope, the group's included
    weights: np.ndarray  # (any,): of the choices in a Gibbs draw


@inlined
def _integrated(a: float, b: float, variance: float) -> tuple[float, float, float]:
    """The new a and b, and the log of the factor."""
    shrink = 1 / (1 + a * variance)
    return a * shrink, b * shrink, (b * b * variance * shrink + log(shrink)) / 2


@compact_kernel
def _draw_value(rng: np.ndarray, a: float, b: float, variance: float) -> float:
    """A term with the prior Normal(0, variance) and this likelihood."""
    if variance == 0:
        return 0.0
    posterior_variance = variance / (1 + a * variance)
    return posterior_variance * b + math.sqrt(posterior_variance) * normal(rng)


@inlined
def _is_drawn(rng: np.ndarray, log_odds: float) -> bool:
    return uniform(rng) * (1 + exp(min(max(-log_odds, -600.0), 600.0))) < 1


@inner_kernel
def _pass_to_groups(tree: Tree, choice: int) -> float:
    """Fill in the groups' likelihoods, and return the log of the factor that this leaves."""
    for group in range(len(tree.group_gates)):
        tree.of_groups[A, group] = tree.of_groups[B, group] = 0.0
    total, usual = 0.0, tree.variation_variances[choice]
    for unit, group in enumerate(tree.group_of_unit):
        variance = usual + tree.lone_gates[unit] * tree.departure_variance[0]
        a, b, factor = _integrated(tree.of_units[A, unit], tree.of_units[B, unit], variance)
        tree.of_groups[A, group] += a
        tree.of_groups[B, group] += b
        total += factor
    return total


@inner_kernel
def _pass_to_top(tree: Tree) -> tuple[float, float, float]:
    """The shared slope's likelihood, and the log of the factor with the prior of the gates."""
    top_a = top_b = total = 0.0
    departing = 0
    for group, gate in enumerate(tree.group_gates):
        a, b, factor = tree.of_groups[A, group], tree.of_groups[B, group], 0.0
        if gate:
            a, b, factor = _integrated(a, b, tree.departure_variance[0])
        top_a, top_b, total, departing = top_a + a, top_b + b, total + factor, departing + gate
    return top_a, top_b, total + tree.group_log_prior[departing]


@compact_kernel
def draw_variation(rng: np.ndarray, tree: Tree, shared_variance: float) -> int:
    """Draw the subjects' SD, and leave the groups' likelihoods under it.

    `shared_variance` is the shared slope's prior variance, or 0 if that term is not in use.
    """
    weights, choice = tree.weights[: len(tree.variation_variances)], 0
    if len(weights) > 1:
        for trial in range(len(weights)):
            below = _pass_to_groups(tree, trial)
            a, b, between = _pass_to_top(tree)
            above = _integrated(a, b, shared_variance)[2]
            weights[trial] = tree.variation_log_prior[trial] + below + between + above
        normalise(weights)
        choice = locate(weights, uniform(rng))
    _pass_to_groups(tree, choice)
    return choice


@compact_kernel
def draw_shared(
    rng: np.ndarray, tree: Tree, variance: float, log_off: float, log_on: float
) -> tuple[bool, float]:
    """Draw whether the shared term is in use together with two groups' gates, and then its value.

    So one draw can turn "only A has it" into "all have it, and B departs".

    Args:
        rng: The chain's generator.
        tree: With the groups' likelihoods filled in.
        variance: The shared slope's prior variance.
        log_off: The log prior weight of the state without the shared term.
        log_on: That of the state with it.
    """
    gates, weights = tree.group_gates, tree.weights[:8]
    first = pick(rng, len(gates))
    second = (first + 1 + pick(rng, len(gates) - 1)) % len(gates)
    for pattern in range(4):
        gates[first], gates[second] = pattern & 1, pattern >> 1
        a, b, between = _pass_to_top(tree)
        weights[pattern] = between + log_off
        weights[4 + pattern] = between + log_on + _integrated(a, b, variance)[2]
    normalise(weights)
    chosen = locate(weights, uniform(rng))
    gates[first], gates[second] = chosen & 1, chosen >> 1 & 1
    a, b, _ = _pass_to_top(tree)
    return chosen >= 4, _draw_value(rng, a, b, variance if chosen >= 4 else 0.0)


@compact_kernel
def draw_downward(rng: np.ndarray, tree: Tree, shared: float, choice: int) -> None:
    """Given the shared slope, draw each group's gate and departure, and then each subject's."""
    wide, usual = tree.departure_variance[0], tree.variation_variances[choice]
    departing = lone = 0
    for gate in tree.group_gates:
        departing += gate
    for group in range(len(tree.group_gates)):
        a = tree.of_groups[A, group]
        b = tree.of_groups[B, group] - a * shared
        departing -= tree.group_gates[group]
        odds = tree.group_log_prior[departing + 1] - tree.group_log_prior[departing]
        tree.group_gates[group] = _is_drawn(rng, odds + _integrated(a, b, wide)[2])
        departing += tree.group_gates[group]
        tree.group_values[group] = _draw_value(rng, a, b, wide * tree.group_gates[group])

    for gate in tree.lone_gates:
        lone += gate
    for unit, group in enumerate(tree.group_of_unit):
        a = tree.of_units[A, unit]
        b = tree.of_units[B, unit] - a * (shared + tree.group_values[group])
        if len(tree.variation_variances) > 1:
            lone -= tree.lone_gates[unit]
            odds = tree.lone_log_prior[lone + 1] - tree.lone_log_prior[lone]
            odds += _integrated(a, b, usual + wide)[2] - _integrated(a, b, usual)[2]
            tree.lone_gates[unit] = _is_drawn(rng, odds)
            lone += tree.lone_gates[unit]
        own = _draw_value(rng, a, b, usual + wide * tree.lone_gates[unit])
        tree.unit_values[unit] = tree.group_values[group] + own
