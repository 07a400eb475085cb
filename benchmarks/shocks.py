"""Whether the robust model gets a textbook VAR right, beside the F-test on the same data.

    python benchmarks/shocks.py [--replicates N] [--first N] [CASE...]

Each line pools its replicates. "0.05 / 0.82" is the false share and the power at a false discovery
rate of 5%. A true link is lagged or same-time, so a lagged link that stands in for a same-time one
counts as false. The fits have default options, but for the lags.
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import tables
import xarray as xr
from scipy.signal import lfilter

import pfgcg
from pfgcg.data.design import windows
from pfgcg_study.datasets.stress import MIXINGS, STRENGTHS
from pfgcg_study.files.datafile import dataset, recordings_of
from pfgcg_study.methods.var_f import wald_tests
from pfgcg_study.scoring.discoveries import kept_by_p_value, kept_by_probability, kept_counts

Maker = Callable[[int], xr.Dataset]
"""From a replicate to its data."""

_SERIES, _ROWS = 8, 600


def small_network(replicate: int, **departures: Any) -> xr.Dataset:
    return tables.built("stress", replicate, variables=_SERIES, length=_ROWS, **departures)


def _changed(change: Callable[[np.ndarray], np.ndarray], replicate: int) -> xr.Dataset:
    """Each series of a network with chained shocks is filtered, which leaves its links in place."""
    data = small_network(replicate, chained_shocks=1)
    return dataset(change(recordings_of(data).arrays[0]), data["truth"].values)


def _averaged(replicate: int) -> xr.Dataset:
    """Means of three steps. The truth is that of the steps."""
    data = tables.built("stress", replicate, variables=_SERIES, length=3 * _ROWS)
    values = recordings_of(data).arrays[0].reshape(_ROWS, 3, _SERIES).mean(axis=1)
    return dataset(values, data["truth"].values)


def _couples(own: float, follower: float, weight: float, average: float, seed: int) -> xr.Dataset:
    """x drives y in each of four couples. The shocks are chained, and may be a moving average."""
    rng, place = np.random.default_rng(seed), np.arange(_SERIES)
    mixing = np.linalg.cholesky(0.5 ** np.abs(place[:, None] - place))[rng.permutation(_SERIES)]
    values = lfilter([1, average], 1, rng.standard_normal((_ROWS, _SERIES)) @ mixing.T, axis=0)
    lagged = np.kron(np.eye(_SERIES // 2), [[own, 0], [weight, follower]])
    for row in range(1, _ROWS):
        values[row] += lagged @ values[row - 1]
    return dataset(values, lagged != 0)


def _textbook() -> dict[str, tuple[Maker, dict[str, Any]]]:
    cases = {}
    for mixing in MIXINGS:
        for other in ("", "hidden_driver", "volatility"):
            departures = dict.fromkeys(filter(None, [mixing.__name__, other]), 1)
            cases[" + ".join(departures)] = partial(small_network, **departures)
    cases["coupled_shocks + instant_links"] = partial(
        small_network, coupled_shocks=1, instant_links=1
    )
    return {name: (maker, {"lags": 2}) for name, maker in cases.items()}


def _first_course() -> dict[str, tuple[Maker, dict[str, Any]]]:
    cases = {
        "moving-average noise": partial(_couples, 0.5, 0.4, 0.3, 0.6),
        "negative moving average": partial(_couples, 0.7, 0.6, 0.3, -0.5),
        "near unit roots": partial(_couples, 0.98, 0.97, 0.05, 0),
        "cointegration": partial(_couples, 1, 0.7, 0.3, 0),
        "random walks": partial(_couples, 1, 1, 0, 0),
        "summed": partial(_changed, partial(np.cumsum, axis=0)),
        "differenced once too often": partial(_changed, partial(np.diff, axis=0)),
        "averaged over time": _averaged,
    }
    return {name: (maker, {"lags": 2}) for name, maker in cases.items()}


def _stress() -> dict[str, tuple[Maker, dict[str, Any]]]:
    mixings = {mixing.__name__ for mixing in MIXINGS}
    cases = {"clean": {}, **{name: {name: 1} for name in STRENGTHS if name not in mixings}}
    cases["four at once"] = dict.fromkeys(
        ["hidden_driver", "instant_links", "volatility", "seasons"], 1
    )
    return {k: (partial(tables.built, "stress", **v), {"lags": 2}) for k, v in cases.items()}


def _fmri() -> dict[str, tuple[Maker, dict[str, Any]]]:
    cases: dict[str, tuple[Maker, dict[str, Any]]] = {}
    for number in range(1, 5):
        maker = partial(tables.built, "netsim", simulation=number)
        cases[f"NetSim {number}"] = maker, {"lags": 1}
        cases[f"NetSim {number}, bursts up"] = maker, {"lags": 1, "bursts": "up"}
    for same_time in ("auto", "links", "loops"):
        options = {"lags": 1, "bursts": "up", "same_time": same_time}
        cases[f"feedback, bursts up, {same_time}"] = partial(tables.built, "feedback"), options
    return cases | {"feedback": (partial(tables.built, "feedback"), {"lags": 1})}


GROUPS = {"textbook": _textbook, "first-course": _first_course, "stress": _stress, "fmri": _fmri}


def measure(
    name: str, maker: Maker, options: dict[str, Any], replicates: range, knows_pairs: bool
) -> None:
    ours, rival, others = Counter[str](), Counter[str](), Counter[str]()
    for replicate in replicates:
        data = maker(replicate)
        series, lags = recordings_of(data), options["lags"]
        post = pfgcg.fit(series, model="robust", seed=1, threads=1, keep="summary", **options)
        truth = (data["truth"] + data.get("instant_truth", 0)).values > 0
        pairs = truth | (data.get("shock_truth", 0 * data["truth"]).values > 0)
        ours.update(kept_counts(truth, kept_by_probability(post.link_probability.values)))
        kept_pairs = kept_by_probability(post.pair_probability.values, pairs=True)
        ours.update(kept_counts(pairs, kept_pairs, pairs=True))
        values = series.arrays[0]
        tests = wald_tests(windows(values, np.arange(lags, len(values)), lags), values[lags:])
        rival.update(kept_counts(truth, kept_by_p_value(tests.p_value)))
        others.update(
            converged=post.converged,
            milliseconds=round(1000 * post.dataset.attrs["seconds"] / len(replicates)),
            drivers=int((post.dataset["driver_probability"] > 0.5).sum()),
            links=int(post.dataset["prefit_same_time_offered"].any()),
        )
    of_pairs = f", pairs {_shares(ours, 'pair_')}" * knows_pairs
    print(
        f"{name}: links {_shares(ours)} ({ours['kept']} kept), F-test {_shares(rival)}{of_pairs}. "
        f"Of {len(replicates)} fits, {others['converged']} converged and "
        f"{others['links']} had same-time links. Drivers: {others['drivers']}. "
        f"{others['milliseconds'] / 1000:.1f} s each.",
        flush=True,
    )


def _shares(counts: Counter[str], prefix: str = "") -> str:
    false = counts[prefix + "kept_false"] / max(counts[prefix + "kept"], 1)
    return f"{false:.2f} / {counts[prefix + 'kept_true'] / max(counts[prefix + 'true'], 1):.2f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"{', '.join(GROUPS)}, or the name of one line")
    parser.add_argument("--replicates", type=int, default=3)
    parser.add_argument("--first", type=int, default=0, help="the first replicate")
    asked = parser.parse_args()
    warnings.simplefilter("ignore")
    pfgcg.fit(**tables.tutorial(), model="robust", iterations=2)  # loads the kernels
    for group, listed in GROUPS.items():
        for label, case in listed().items():
            if not asked.cases or {group, label} & set(asked.cases):
                numbers = range(asked.first, asked.first + asked.replicates)
                measure(label, *case, numbers, knows_pairs=group != "first-course")
