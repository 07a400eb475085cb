"""Each special draw against its distribution."""

import math
from decimal import Decimal, localcontext

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from pfgcg.models.factorised import counts, vectors
from pfgcg.models.factorised.link_function import MOST_ODDS, prior_odds, tail_series
from pfgcg.models.kernels import elementary, generator

SIZE, LEVEL = 40_000, 1e-5
RATES = [1e-300, 1e-8, 0.02, 0.9, 2.5, 11.0, 31.9, 33.0, 700.0, 1e5, 1e9]
quickly = settings(derandomize=True, deadline=None, max_examples=200, database=None)


@numba.njit
def _repeat(draw, rng, first, second):
    return np.array([draw(rng, first, second) for _ in range(SIZE)])


@numba.njit
def call(inner_kernel, *arguments):
    return inner_kernel(*arguments)


def many(draw, first, second):
    return _repeat(draw, generator.new_generator(7), first, second)


def fit_of(draws, cdf):
    """The p-value of counts against a distribution. Spreading each step makes the test exact."""
    spread = np.random.default_rng(0).random(len(draws))
    values, places = np.unique(draws, return_inverse=True)
    low, high = cdf(values - 1)[places], cdf(values)[places]
    assert (high > low).all(), "a value that cannot occur was drawn"
    return stats.kstest(low + spread * (high - low), "uniform").pvalue


def cdf_from(first, log_masses):
    total = np.concatenate([[0], np.cumsum(special.softmax(log_masses))])
    return lambda value: total[np.clip(value - first + 1, 0, len(total) - 1).astype(int)]


def poisson_within(rate, first, last):
    values = np.arange(first, last + 1)
    return cdf_from(first, values * math.log(rate) - special.gammaln(values + 1))


@pytest.mark.parametrize("least", [1, 2, 3, 40])
@pytest.mark.parametrize("rate", RATES)
def test_poisson_truncated_from_below(rate, least):
    cdf = stats.poisson(rate).cdf if rate > 500 else poisson_within(rate, least, 300)
    assert fit_of(many(counts.poisson_at_least, rate, least), cdf) > LEVEL


@pytest.mark.parametrize("limit", [2, 3, 6, 40])
@pytest.mark.parametrize("rate", RATES)
def test_poisson_truncated_from_above(rate, limit):
    draws = many(counts.poisson_between, rate, limit)
    assert fit_of(draws, poisson_within(rate, 1, limit - 1)) > LEVEL


def test_a_slightly_wrong_rate_is_caught():
    assert fit_of(many(counts.poisson_at_least, 2.5, 3), poisson_within(2.7, 3, 300)) < LEVEL
    assert fit_of(many(counts.poisson_at_least, 1e9, 3), stats.poisson(1e9 + 3000).cdf) < LEVEL
    assert fit_of(many(counts.poisson_between, 2.5, 6), poisson_within(2.7, 1, 5)) < LEVEL


@pytest.mark.parametrize("trials", [1.0, 32.0, 33.0, 1000.0, 1e9])
@pytest.mark.parametrize("chance", [1e-300, 1e-9, 0.03, 0.5, 1.0])
def test_binomial(trials, chance):
    assert fit_of(many(counts.binomial, trials, chance), stats.binom(trials, chance).cdf) > LEVEL


def table_count_cdf(customers, concentration):
    """From the generating function Gamma(a z + n) Gamma(a) / (Gamma(a z) Gamma(a + n))."""
    z = concentration * np.exp(2j * np.pi * (np.arange(512) + 0.5) / 512)
    exact = np.arange(min(customers, 5000))
    logs = np.log((z[:, None] + exact) / (concentration + exact)).sum(axis=1)
    if customers > len(exact):  # the rest by its Taylor series, as differences of lnGamma cancel
        ends = concentration + np.array([customers, len(exact)])
        for order in range(4):
            change = np.subtract(*special.polygamma(order, ends))
            logs += change * (z - concentration) ** (order + 1) / math.factorial(order + 1)
    masses = (np.fft.fft(np.exp(logs)) * np.exp(-1j * np.pi * np.arange(512) / 512)).real
    return cdf_from(0, np.log(np.maximum(masses, 1e-300)))


@pytest.mark.parametrize("customers", [1.0, 2.0, 50.0, 257.0, 4000.0, 1e9])
@pytest.mark.parametrize("concentration", [1e-300, 0.01, 1.0, 6.0])
def test_table_count(customers, concentration):
    draws = many(counts.tables, customers, concentration)
    assert fit_of(draws, table_count_cdf(customers, concentration)) > LEVEL


def test_a_wrong_table_count_is_caught():
    assert fit_of(many(counts.tables, 1e9, 1.0), table_count_cdf(5e8, 1.0)) < LEVEL


def gamma_fit(draws, shape):
    """Draws at the floor stand for all the mass below it."""
    floored = draws <= generator.SMALLEST_GAMMA
    ranks = special.gammainc(shape, draws)
    ranks[floored] *= np.random.default_rng(0).random(floored.sum())
    return stats.kstest(ranks, "uniform").pvalue


@pytest.mark.parametrize("shape", [1e-300, 1e-3, 0.02, 0.5, 0.999, 1.0, 1.5, 40.0, 1e9])
def test_gamma_singly_and_in_batches(shape):
    rng, mixed = generator.new_generator(5), np.tile([shape, 3.0], SIZE)
    generator.fill_gamma(rng, mixed, generator.gamma_scratch())
    assert gamma_fit(mixed[::2], shape) > LEVEL
    assert gamma_fit(mixed[1::2], 3.0) > LEVEL
    assert gamma_fit(mixed[1::2], 3.1) < LEVEL
    assert gamma_fit(np.array([generator.gamma(rng, shape) for _ in range(SIZE)]), shape) > LEVEL


def test_normals_are_standard_and_their_pairs_independent():
    values = np.zeros(2 * SIZE)
    vectors.fill_normal(generator.new_generator(1), values, len(values))
    assert stats.kstest(values, "norm").pvalue > LEVEL
    assert stats.kstest((values[:SIZE] + values[SIZE:]) / np.sqrt(2), "norm").pvalue > LEVEL
    assert stats.kstest(values * 1.05, "norm").pvalue < LEVEL


@pytest.mark.parametrize("scale", [1e-300, 1.0, 1e9])
@pytest.mark.parametrize("count", [1.0, 40.0, 1e9])
def test_allocation_to_factors(count, scale):
    left, right = np.array([0.5, 0, 3, 1e-3, 1]) * scale, np.array([1.0, 2, 0.5, 7, 0.3])
    rng, total, shares = generator.new_generator(2), left @ right, np.zeros((5000, 5))
    for row in shares:
        if count == 1:
            row[call(counts.pick, rng, total, left, right)] = 1
        else:
            counts.allocate(rng, count, left, right, row)
    assert (shares.sum(axis=1) == count).all()
    chances = left * right / total
    for column, chance in zip(shares.T, chances, strict=True):
        assert fit_of(column, stats.binom(count, chance).cdf) > LEVEL
    assert np.abs(shares.mean(axis=0) / count - left / left.sum()).max() > 0.1  # `right` matters


@quickly
@given(st.floats(-300, 9) | st.floats(-1, 2), st.integers(1, 12))
def test_prior_odds_match_exact_arithmetic(log_rate, threshold):
    rates, odds, head = np.full(9, 10.0**log_rate), np.zeros(9), np.zeros(9)
    prior_odds(rates, threshold, tail_series(threshold), odds, head)
    with localcontext(prec=60):
        q = Decimal(rates[0])
        terms = [q**v / math.factorial(v) for v in range(threshold + 60)]
        below = sum(terms[:threshold])
        above = sum(terms[threshold:]) if q < 2 else min(q, Decimal(5000)).exp() - below
        expected = float(min(above / below, Decimal(MOST_ODDS)))
    np.testing.assert_allclose(odds, expected, rtol=1e-9, atol=1e-305)
    np.testing.assert_allclose(head, float(below), rtol=1e-12)


@quickly
@given(st.floats(-700, 700), st.floats(0, 1))
def test_elementary_functions_match_the_c_library(x, u):
    assert call(elementary.exp, x) == pytest.approx(math.exp(x), rel=1e-15, abs=0)
    assert call(elementary.log, math.exp(x)) == pytest.approx(
        math.log(math.exp(x)), rel=1e-15, abs=0
    )
    angle = 2 * math.pi * (u - 0.5)
    assert call(elementary.circle_point, u) == pytest.approx(
        (math.cos(angle), math.sin(angle)), abs=3e-15
    )
