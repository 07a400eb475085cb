"""What a user with their own data is promised, from the table to the posterior, in every model."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

import pfgcg
from pfgcg import InputError
from pfgcg.models import MODELS

LINKS = {("a", "b"), ("b", "c"), ("d", "d")}


@pytest.fixture(params=MODELS)
def fit(request, quick_fit):
    return lambda data, lags=2, **options: quick_fit(data, lags, model=request.param, **options)


def probability(posterior, source, target):
    return float(posterior.edge_probability.sel(source=source, target=target))


def sure_links(posterior):
    edges = posterior.edges().query("probability > 0.95")
    return set(zip(edges["source"], edges["target"], strict=True))


def noise(rows, seed):
    return pd.DataFrame(np.random.default_rng(seed).standard_normal((rows, 3)), columns=list("abc"))


def test_links_come_with_their_lag_sign_and_interval(fit, table):
    posterior = fit(table)
    assert sure_links(posterior) == LINKS
    edges = posterior.edges(level=0.99).set_index(["source", "target"])
    for link, lag, effect in [(("a", "b"), 1, 0.8), (("b", "c"), 2, -0.7)]:
        assert edges.loc[link, "lag"] == lag
        assert edges.loc[link, "effect_low"] < effect < edges.loc[link, "effect_high"]
        assert edges.loc[link, "effect_low"] * effect > 0
    chosen = posterior.edges(fdr=0.05)
    assert set(zip(chosen["source"], chosen["target"], strict=True)) >= LINKS
    assert 1 - chosen["probability"].mean() <= 0.05


def test_an_untidy_file_gives_the_very_same_posterior(fit, table, tmp_path):
    text = "Monatswerte\n\n" + table[::-1].to_csv(sep=";", decimal=",", date_format="%d.%m.%Y")
    (tmp_path / "data.csv").write_text(text, encoding="utf-16")
    assert fit(tmp_path / "data.csv").lag_probability.equals(fit(table).lag_probability)


def test_units_and_offsets_do_not_matter(fit, table):
    units = np.array([1e-12, 1e12, 1.0, 3e5])
    plain, scaled = fit(table), fit(table * units + [5e-11, -1e14, 1e6, 0])
    np.testing.assert_allclose(scaled.edge_probability, plain.edge_probability, atol=1e-3)
    in_plain_units = scaled.coefficient.values * units / units[:, None]
    np.testing.assert_allclose(in_plain_units, plain.coefficient, atol=1e-3)


def test_no_lag_crosses_from_one_recording_into_the_next(fit):
    """The last value of a foretells the first b of the next recording, and nothing else."""
    parts = [noise(20 + k % 3, k) for k in range(60)]
    for k, (before, after) in enumerate(pairwise(parts)):
        before.iloc[-1, 0] = after.iloc[0, 1] = 3.0 * (-1) ** (k // 2)
    assert probability(fit(pd.concat(parts, ignore_index=True), 1), "a", "b") > 0.95
    pooled = fit(parts, 1)
    assert abs(float(pooled.coefficient.sel(source="a", target="b", lag=1))) < 0.1
    assert pooled.dataset.attrs["rows"] == sum(len(part) - 1 for part in parts)


def test_each_recording_is_centred_on_its_own(fit, simulate):
    parts = [simulate(rows, seed) for seed, rows in enumerate([60, 100, 80])]
    shifted = fit([part + 50 * k for k, part in enumerate(parts)])
    assert sure_links(shifted) == LINKS
    np.testing.assert_allclose(shifted.edge_probability, fit(parts).edge_probability, atol=1e-3)


def test_gaps_are_sampled(fit, simulate):
    table = simulate(600)
    holed = table.mask(np.random.default_rng(1).random(table.shape) < 0.08)
    posterior = fit(holed)
    assert sure_links(posterior) >= LINKS
    assert f"{holed.isna().sum().sum()} missing cells" in posterior.summary()


def test_a_skipped_time_is_the_same_as_an_empty_row(fit, table):
    emptied = table.copy()
    emptied.iloc[[20, 21, 90]] = np.nan
    assert fit(emptied.dropna()).edge_probability.equals(fit(emptied).edge_probability)


def test_target_rows_keep_their_lags_from_other_rows(fit):
    """Only in January does a drive b, so its source lies in December, which is no target."""
    data = noise(1200, 0).set_axis(pd.date_range("1900", periods=1200, freq="MS"))
    data["b"] += 1.5 * data["a"].shift(fill_value=0) * (data.index.month == 1)
    january = fit(data, 1, target_rows=lambda time: time.month == 1)
    july = fit(data, 1, target_rows=data.index.month == 7)
    assert january.dataset.attrs["rows"] == 99
    assert probability(january, "a", "b") > 0.95 > probability(july, "a", "b")
    with pytest.raises(InputError, match="by position"):
        fit(data[::-1], 1, target_rows=data.index.month[::-1] == 1)


def test_prior_knowledge_binds_exactly(fit, table):
    posterior = fit(table, forbid=[("a", "b")], require=[("d", "a")])
    assert probability(posterior, "a", "b") == 0
    assert probability(posterior, "d", "a") == 1
    assert not posterior.coefficient.sel(source="a", target="b").any()
    assert probability(posterior, "b", "c") > 0.95


def test_lags_are_chosen_and_reported(fit, simulate):
    posterior = fit(simulate(400), "auto", max_lags=4)
    assert posterior.dataset.attrs["lags"] == 2
    assert "lags=2 by held-out error" in posterior.summary()


def test_differencing_recovers_the_links_of_wandering_series(fit, table):
    with pytest.warns(pfgcg.DataWarning, match="unit root"):
        fit(table.cumsum(), iterations=20)
    posterior = fit(table.cumsum(), difference=True)
    assert sure_links(posterior) == LINKS
    assert posterior.dataset.attrs["rows"] == len(table) - 3


@pytest.mark.filterwarnings("ignore::pfgcg.DataWarning")
@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t[:6], {"lags": 3}, "Too few rows"),
        (lambda t: t[:1], {}, "Too few rows"),
        (lambda t: t.assign(e=1), {}, "'e' is constant"),
        (lambda t: t, {"lags": 0}, "lags"),
        (lambda t: t, {"forbid": [("a", "bb")]}, "Did you mean 'b'"),
        (lambda t: np.random.default_rng(0).random((40, 30_000)), {}, r"need about [\d,.]+ GB"),
    ],
)
def test_bad_requests(change, options, message, fit, table):
    with pytest.raises(InputError, match=message):
        fit(change(table), **options)
