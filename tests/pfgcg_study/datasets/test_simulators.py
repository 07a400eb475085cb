import numpy as np
import pytest
from scipy.integrate import solve_ivp
from statsmodels.tsa.stattools import adfuller

from pfgcg import InputError
from pfgcg_study.datasets import lorenz96, lotka_volterra, macro, var
from pfgcg_study.plugins import Request, load_kind, names
from pfgcg_study.scoring.metrics import shd

SIMULATORS = [name for name in names("datasets") if "length" in load_kind(name).options]


def build(kind, seed=0, **options):
    defaults = {key: schema["default"] for key, schema in load_kind(kind).options.items()}
    return load_kind(kind).build(Request(defaults | options, 0, seed))


@pytest.mark.parametrize("kind", SIMULATORS)
def test_the_seed_alone_decides_a_simulation(kind):
    first, again, other = (build(kind, seed, length=20) for seed in (1, 1, 2))
    assert first.identical(again)
    assert not np.allclose(first.value, other.value)
    assert first.value.shape == (20, len(first.truth))


def test_lorenz96_follows_its_equation():
    values, _ = lorenz96.simulate(np.random.default_rng(0), length=6, variables=6)

    def slope(_, x):
        return [(x[(i + 1) % 6] - x[i - 2]) * x[i - 1] - x[i] + 40 for i in range(6)]

    exact = solve_ivp(slope, (0, 0.5), values[0], t_eval=np.arange(6) / 10, rtol=1e-11, atol=1e-11)
    np.testing.assert_allclose(values, exact.y.T, atol=1e-2)


def test_lotka_volterra_follows_its_equation():
    values, _ = lotka_volterra.simulate(np.random.default_rng(0), 4, variables=8, noise_sd=0)

    def slope(_, state):
        x, y = state[:4], state[4:]
        eaten = [0.2 * x[i] * (y[i] + y[i ^ 1]) for i in range(4)]
        fed = [0.2 * y[i] * (x[i] + x[i ^ 1]) for i in range(4)]
        return [*(1.1 * x - eaten - 1.1 * (x / 200) ** 2), *(fed - 1.1 * y)]

    exact = solve_ivp(slope, (0, 0.3), values[0], t_eval=np.arange(4) / 10, rtol=1e-11, atol=1e-11)
    np.testing.assert_allclose(values, exact.y.T, atol=0.05)


@pytest.mark.parametrize(
    ("kind", "parents_of_fifth", "self_links_distance"),
    [("lorenz96", [3, 4, 5, 6], 80), ("lotka_volterra", [5, 24, 25], 40)],
)
def test_true_graphs(kind, parents_of_fifth, self_links_distance):
    truth = build(kind, length=10).truth.to_numpy()
    assert np.flatnonzero(truth[5]).tolist() == parents_of_fifth
    assert shd(truth, np.eye(40)) == self_links_distance


def test_var_is_stable_and_its_residuals_are_its_noise():
    values, weights = var.simulate(np.random.default_rng(0))
    assert var.spectral_radius(weights) < 1
    assert np.all((weights == 0) | ((weights > 0.1) & (weights < 0.2)))
    assert len({links.tobytes() for links in weights != 0}) == 6
    expected = sum(values[6 - lag : -lag] @ weights[lag - 1].T for lag in range(1, 7))
    residuals = values[6:] - expected
    assert residuals.var() == pytest.approx(0.01, rel=4 * np.sqrt(2 / residuals.size))


def test_simulations_that_explode_are_refused():
    with pytest.raises(InputError, match="not stable"):
        build("var", weight_low=0.5, weight_high=0.6, variables=4)
    with pytest.raises(InputError, match="diverged"):
        build("lorenz96", length=30, step=0.1)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_macro_series_are_stationary():
    table = macro.stationary_table()
    assert table.shape == (201, 9)
    assert all(adfuller(table[name], maxlag=4)[1] < 0.01 for name in table)
