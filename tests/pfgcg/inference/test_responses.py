"""Effects and shares of variance, against known systems and against statsmodels."""

import numpy as np
import pandas as pd
import pytest

import pfgcg

pytestmark = pytest.mark.filterwarnings("ignore")
NAMES, UNITS = list("abc"), np.array([1, 100, 0.1])
LAGGED = np.array([[0.5, 0, 0], [0.4, 0.3, 0], [0.2, 0.5, 0.2]])
AT_ONCE = np.array([[0, 0, 0], [0.6, 0, 0], [0, -0.5, 0]])


def system(at_once, rows=3000):
    impact = np.linalg.inv(np.eye(3) - at_once)
    x = np.random.default_rng(0).normal(size=(rows, 3)) @ impact.T
    for t in range(1, rows):
        x[t] += impact @ LAGGED @ x[t - 1]
    return pd.DataFrame(x * UNITS, columns=NAMES)


def responses(at_once, steps, held=()):
    """(step, target, source). A series that is held loses its equation."""
    keeps = ~np.isin(range(3), held)[:, None]
    impact = np.linalg.inv(np.eye(3) - at_once * keeps)
    return np.array(
        [np.linalg.matrix_power(impact @ (LAGGED * keeps), n) @ impact for n in range(steps)]
    )


def errors_off(table, name, low, high, truth):
    """In posterior SDs, of which a 90% interval has 3.3. What is surely 0 gets a small floor."""
    sd = np.maximum((table[high] - table[low]) / 3.3, 0.01 * np.abs(truth).max())
    return np.abs((table[name] - truth) / sd).max()


@pytest.fixture(scope="module", params=["pfgcg", "gated", "robust"])
def known(request):
    at_once, order = (AT_ONCE, NAMES) if request.param == "robust" else (0 * AT_ONCE, None)
    return pfgcg.fit(system(at_once), model=request.param, order=order, seed=0), at_once


def test_an_effect_splits_into_its_known_parts(known):
    post, at_once = known
    table = post.effect("a", "c", 5, through="b")
    total, direct = (0.1 * responses(at_once, 6, held)[:, 2, 0] for held in ((), (1,)))
    for name, truth in {"total": total, "direct": direct, "mediated": total - direct}.items():
        assert errors_off(table, name, f"{name}_low", f"{name}_high", truth) < 4
    assert errors_off(table, "direct", "direct_low", "direct_high", total) > 4
    np.testing.assert_allclose(table.direct + table.mediated, table.total, atol=1e-12)
    assert list(post.effect("a", "c", 2)) == ["step", "total", "total_low", "total_high"]


def test_the_shares_of_variance_are_the_known_ones(known):
    post, at_once = known
    variance = np.cumsum(responses(at_once, 6) ** 2, axis=0)
    truth = (variance / variance.sum(axis=2, keepdims=True)).transpose(1, 2, 0)
    table = post.variance_decomposition(6)
    assert errors_off(table, "share", "low", "high", truth.ravel()) < 4
    assert errors_off(table, "share", "low", "high", truth.swapaxes(0, 1).ravel()) > 4
    assert len(post.plot("variance").axes) == 3


def test_with_every_link_and_an_order_it_is_the_cholesky_var():
    var = pytest.importorskip("statsmodels.tsa.api").VAR
    data, order = system(AT_ONCE, 1500), ["c", "a", "b"]
    every = [("*", "*", lag) for lag in range(3)]
    plain = {"terms": "linear", "without": ["drivers", "volatility", "memory", "slow", "seasons"]}
    post = pfgcg.fit(data, 2, model="robust", order=order, require=every, seed=0, **plain)
    theirs, places = var(data[order]).fit(2), np.argsort(order)
    impulses = theirs.orth_ma_rep(6)[:, places][:, :, places]
    # The two estimates share their data, so they differ by far less than a posterior SD.
    table = post.impulse_response(6)
    truth = impulses.transpose(2, 1, 0).ravel()
    assert (np.abs(table.response - truth) <= 0.5 * (table.high - table.low) / 3.3 + 1e-6).all()
    shares = theirs.fevd(6).decomp[places][:, :, places].transpose(0, 2, 1).ravel()
    np.testing.assert_allclose(post.variance_decomposition(6).share, shares, atol=0.01)
    effect = post.effect("a", "b", 6).total
    np.testing.assert_allclose(effect, impulses[:, 1, 0] / impulses[0, 0, 0], atol=1.5)


def test_a_hidden_driver_gets_its_share():
    rng = np.random.default_rng(0)
    driver = pd.Series(rng.normal(size=1500)).ewm(alpha=0.2, adjust=False).mean().to_numpy() * 3
    post = pfgcg.fit(rng.normal(size=(1500, 6)) + driver[:, None], model="robust", seed=0)
    table = post.variance_decomposition(20).query("source == 'hidden drivers' and target == 'x0'")
    moved = 1 - 0.8 ** (2 * table.step)  # of the driver's variance, which is 1
    assert errors_off(table, "share", "low", "high", moved / (1 + moved)) < 4


def test_rules_for_the_same_step_are_kept():
    data = system(AT_ONCE, 400)
    rules = {"forbid": [("a", "b", 0), ("b", "c", 1)], "require": [("c", "a", 0)]}
    post = pfgcg.fit(data, model="robust", iterations=200, seed=0, **rules)
    at_once = post.draws["instant_graph"].mean(["chain", "draw"])
    assert at_once.sel(source="a", target="b") == 0 and at_once.sel(source="c", target="a") == 1
    assert post.instant_probability.sel(source="c", target="a") == pytest.approx(1)
    assert post.edge_probability.sel(source="a", target="b") > 0.9
    assert post.edge_probability.sel(source="b", target="c") == 0


def test_a_required_loop_stays_stable_and_moves():
    loop = [("a", "b", 0), ("b", "a", 0)]
    post = pfgcg.fit(system(AT_ONCE, 400), model="robust", require=loop, iterations=200, seed=0)
    effects = post.draws["instant_weight"].values
    assert np.abs(np.linalg.eigvals(effects)).max() < 1 and effects[..., 0, 1].std() > 0


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"order": ["a", "b"], "require": [("b", "a", 0)]}, "'b' to 'a' at lag 0, but order puts"),
        ({"forbid": [("a", "b")], "require": [("a", "b", 0)]}, "also forbidden"),
        ({"require": [("a", "a", 0)]}, "cannot drive itself"),
        ({"order": ["a", "z"]}, "Unknown variable in order"),
        ({"order": ["a", "b", "a"]}, "more than once"),
        ({"order": "abc"}, "list of names"),
        ({"order": NAMES, "model": "gated"}, "model 'gated' lacks"),
        ({"forbid": [("a", "b", 0)], "without": "instant"}, "switches off"),
    ],
)
def test_rules_that_cannot_hold_are_refused(options, words):
    with pytest.raises(pfgcg.InputError, match=words):
        pfgcg.fit(system(AT_ONCE, 100), **{"model": "robust"} | options)


def test_bad_names_in_an_effect_are_refused(known):
    with pytest.raises(pfgcg.InputError, match="Unknown target 'z'"):
        known[0].effect("a", "z")
    with pytest.raises(pfgcg.InputError, match="other than the source and the target"):
        known[0].effect("a", "c", through=["b", "c"])
