"""How often each warning about a spoiled analysis speaks, on clean data and where it should.

Clean data are sparse VARs of several sizes and laws of noise, half with same-time links. The target
is at most 1 fit in 20 with any of these warnings.
Run: python benchmarks/data_warnings.py [--model robust] [--fits 200]

With --designs, the warnings about angles, joined runs, a common signal and shifted copies are tried
on many more sorts of clean data. They need no fit. PFGCG_DATA_MIRROR adds the public data sets.
"""

import argparse
import os
import warnings
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import pfgcg
from pfgcg.checks.series import check_recordings
from pfgcg_study.files.datafile import recordings_of
from pfgcg_study.plugins import Request, load_kind

WORDS = {
    "sum": "weighted sum",
    "repeat": "hold the same values",
    "interpolated": "straight lines",
    "held": "are repeated for",
    "running mean": "running mean",
    "smoothed": "low-pass",
    "sensor noise": "sensor noise",
    "lags": "lags may be too few",
}
DESIGNS = {
    "angle": "looks like an angle",
    "joined runs": "joined end to end",
    "common signal": "added to all series",
    "shifted copies": "shifted copies",
}
SORTS = (
    *("sparse VAR", "correlated shocks", "shared heavy tails", "persistent", "random walks"),
    *("panel", "seasons", "seasonal noise", "counts", "bounded", "gaps"),
)


def clean(rng: np.random.Generator) -> tuple[np.ndarray, int]:
    """A stable VAR, as measured to some precision, and its number of lags."""
    rows, width, lags = rng.choice([100, 400, 1000]), rng.choice([3, 5, 10]), rng.choice([1, 2, 3])
    shape = lags, width, width
    weights = rng.choice([-0.4, 0.4], shape) * (rng.random(shape) < 1 / (width * lags))
    weights[0][np.diag_indices(width)] = rng.uniform(0, 0.8, width)
    same_time = np.tril(rng.choice([-0.5, 0.5], shape[1:]), -1)
    same_time *= rng.random(shape[1:]) < rng.choice([0, 1.5 / width])
    impact = np.linalg.inv(np.eye(width) - same_time)
    weights = impact @ weights
    companion = np.eye(lags * width, k=-width)
    companion[:width] = np.hstack(list(weights))
    shrink = min(1, 0.9 / np.abs(np.linalg.eigvals(companion)).max())
    weights *= shrink ** np.arange(1, lags + 1)[:, None, None]
    values = rng.standard_t(rng.choice([5, 1000]), (rows + 50, width)) @ impact.T
    for t in range(lags, len(values)):
        values[t] += np.einsum("lij,lj->i", weights, values[t - lags : t][::-1])
    return values[50:].round(rng.choice([1, 4, 12])), int(lags)


def linked(rng: np.random.Generator, lag: int = 1, memory: float = 0.5) -> pd.DataFrame:
    """400 rows in which a drives b."""
    values = rng.standard_normal((450, 3))
    for t in range(lag, len(values)):
        values[t] += values[t - 1] * [memory, 0.5, 0.5] + [0, 0.6 * values[t - lag, 0], 0]
    return pd.DataFrame(values[50:], columns=list("abc"))


def spoiled(kind: str, rng: np.random.Generator) -> object:
    data = linked(rng, lag=6 if kind == "lags" else 1, memory=0.9 if "noise" in kind else 0.5)
    every_fourth = data["b"].where(data.index % 4 == 0)
    if kind == "sum":
        return (100 * np.exp(data / 2)).div(np.exp(data / 2).sum(axis=1), axis=0).round(1)
    if kind == "repeat":
        return [data, data]
    changes = {
        "interpolated": {"b": every_fourth.interpolate()},
        "held": {"b": every_fourth.ffill()},
        "running mean": {"b": data["b"].rolling(rng.choice([3, 5, 12]), center=True).mean()},
        "smoothed": {"b": data["b"].rolling(41, win_type="gaussian", center=True).mean(std=5)},
        "sensor noise": {"a": data["a"] + rng.normal(0, 1.5, len(data))},
    }
    return data.assign(**changes.get(kind, {})).dropna().round(4)


def spoken(data: object, lags: int, model: str) -> list[str]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        pfgcg.fit(data, lags, model=model, iterations=200, chains=1, seed=1, progress=False)
    text = " ".join(str(warning.message) for warning in caught)
    return [kind for kind, words in WORDS.items() if words in text]


def autoregression(shocks: np.ndarray, memory: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """These shocks through a VAR(1) with about one link to each series, and no loops."""
    width = shocks.shape[-1]
    links = rng.choice([-0.4, 0.4], (width, width)) * (rng.random((width, width)) < 2 / width)
    weights = np.diag(memory) + np.tril(links, -1) * np.minimum(2 * (1 - memory), 1)
    values = shocks.copy()
    for t in range(1, shocks.shape[-2]):
        values[..., t, :] += values[..., t - 1, :] @ weights.T
    return values


def of_sort(sort: str, rng: np.random.Generator) -> object:
    """Data that have none of the four faults. They are undated, which spares them no check."""
    if sort == "sparse VAR":
        return clean(rng)[0]
    rows, width = rng.choice([120, 360, 1200]), rng.choice([3, 4, 6, 12])
    memory, shocks = rng.uniform(0, 0.8, width), rng.standard_normal((rows, width))
    period = rng.choice([4, 7, 12, 24])
    phase = 2 * np.pi * np.arange(rows)[:, None] / period + rng.uniform(0, 2 * np.pi)
    if sort in ("correlated shocks", "shared heavy tails") or rng.random() < 0.3:
        loadings = rng.uniform(0.5, 1.5, width) if rng.random() < 0.5 else rng.uniform(0.5, 2)
        shocks += loadings * rng.standard_normal((rows, 1))
    if sort == "shared heavy tails":
        shocks /= np.sqrt(rng.chisquare(3, (rows, 1)) / 3)
    elif sort in ("persistent", "random walks"):
        memory = rng.uniform(0.9, 0.99, width) if sort == "persistent" else np.ones(width)
        shocks = shocks * rng.choice([1, 0]) + rng.standard_t(5, shocks.shape)
    elif sort == "seasonal noise":
        shocks *= np.exp(0.7 * np.cos(phase))
    elif sort == "panel":
        shocks = shocks.reshape(-1, rng.choice([5, 12, 40, 60]), width)
    values = autoregression(shocks, memory, rng)
    if sort == "panel":
        return values + rng.normal(0, 2, (len(values), 1, width))
    if sort == "seasons":
        smooth = np.cos(phase + rng.choice([0, 1]) * rng.uniform(0, 6, width))
        shape = rng.normal(size=(period, width))[np.arange(rows) % period]
        return values + rng.uniform(1, 3, width) * (smooth if rng.random() < 0.6 else shape)
    if sort == "counts":
        return rng.poisson(rng.choice([0.5, 2, 8, 100]) * np.exp(values / values.std() / 2))
    if sort == "bounded":
        return (rng.choice([6, 24, 100, 360]) / (1 + np.exp(-values))).round(rng.choice([0, 2]))
    return np.where(rng.random(values.shape) < 0.1 * (sort == "gaps"), np.nan, values)


def with_fault(kind: str, rng: np.random.Generator) -> object:
    width = rng.choice([3, 4, 8])
    memory = rng.uniform(0.2, 0.6, width)
    if kind.startswith("joined runs"):
        count = rng.choice([6, 15, 30])
        lengths = (
            rng.integers(20, 60, count) if "unequal" in kind else [rng.choice([12, 50])] * count
        )
        runs = autoregression(rng.standard_normal((count, 60, width)), memory, rng)
        runs += rng.normal(0, 3, (count, 1, width))
        return np.concatenate([run[:length] for run, length in zip(runs, lengths, strict=True)])
    values = autoregression(rng.standard_normal((500, width)), memory, rng)
    if kind == "angle":
        values[:, 0] = (rng.normal(0, 15) + rng.uniform(25, 60) * values[:, 0]).round() % 360
    elif kind == "common signal":
        values -= autoregression(rng.standard_normal((500, 1)), rng.uniform(0.8, 0.95, 1), rng)
    else:
        shift = rng.choice([1, 2, 12])
        values = np.column_stack([values[shift:], values[:-shift, 0]])
    return values.round(2)


def public_data(mirror: Path) -> Iterator[tuple[str, object]]:
    """The benchmarks whole, and of the tables also 20 random sets of 3 to 6 series."""
    import rdata

    rng, tables = np.random.default_rng(0), {}
    kinds = [("netsim", {"simulation": k}, 4) for k in (1, 2, 3, 4)]
    kinds += [("dream3", {"genes": genes}, 5) for genes in (50, 100)]
    kinds += [("feedback", {}, 12), ("finance", {}, 3), ("danube", {}, 1), ("flood", {}, 1)]
    for name, given, replicates in [*kinds, ("macro", {}, 1)]:
        kind = load_kind(name)
        options = {key: schema["default"] for key, schema in kind.options.items()} | given
        for k in range(replicates):
            files = [
                mirror / Path(f).relative_to("data/downloads") for f in kind.inputs(options, k)
            ]
            data = kind.build(Request(options, k, 0, tuple(files)))
            tables[name] = np.stack(recordings_of(data).arrays)
            yield name, tables[name]
    monthly = sorted((mirror / "jra55").glob("*.monthly.csv"))
    tables["jra55"] = np.column_stack([pd.read_csv(f, comment="#")["value"][:500] for f in monthly])
    with warnings.catch_warnings(action="ignore"):  # R's dates come as plain numbers
        (chicago,) = rdata.read_rda(mirror / "chicago/chicagoNMMAPS.rda").values()
    tables["chicago"] = chicago.loc[:, "death":].to_numpy(float, na_value=np.nan)
    for name in ("jra55", "chicago"):
        yield name, tables[name]
    for name, table in tables.items():
        for _ in range(20):
            width = min(rng.integers(3, 7), table.shape[-1])
            yield f"{name}, subsets", table[..., rng.choice(table.shape[-1], width, replace=False)]


def designs_named(data: object) -> list[str]:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        check_recordings(pfgcg.read(data))
    text = " ".join(str(warning.message) for warning in caught)
    return [kind for kind, words in DESIGNS.items() if words in text]


def try_designs(tables: int, seed: int) -> int:
    """Print the counts. Returns 1 if any sort of clean data draws more than 1 warning in 20."""
    rng = np.random.default_rng(seed)
    alarms = {sort: [designs_named(of_sort(sort, rng)) for _ in range(tables)] for sort in SORTS}
    mirror = os.environ.get("PFGCG_DATA_MIRROR")
    for name, data in public_data(Path(mirror)) if mirror else ():
        alarms.setdefault(name, []).append(designs_named(data))
    for sort, found in alarms.items():
        kinds = dict(Counter(kind for named in found for kind in named))
        print(f"{sort:20} false alarms: {sum(map(bool, found))} of {len(found)}", kinds or "")
    for kind in [*DESIGNS, "joined runs, unequal"]:
        named = [designs_named(with_fault(kind, rng)) for _ in range(tables // 2)]
        print(f"{kind:20} found: {sum(kind.split(',')[0] in n for n in named)} of {len(named)}")
    return int(any(sum(map(bool, found)) > len(found) / 20 for found in alarms.values()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--model", default="robust")
    parser.add_argument("--fits", type=int, default=200, help="on clean data")
    parser.add_argument("--designs", action="store_true")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    if options.designs:
        raise SystemExit(try_designs(options.fits, options.seed))
    rng, tries = np.random.default_rng(options.seed), options.fits // 10
    alarms = [spoken(*clean(rng), options.model) for _ in range(options.fits)]
    false = Counter(kind for kinds in alarms for kind in kinds)
    for kind in WORDS:
        found = sum(kind in spoken(spoiled(kind, rng), 2, options.model) for _ in range(tries))
        print(f"{kind:14} clean: {false[kind]} of {options.fits}   spoiled: {found} of {tries}")
    print(f"Any of them, on clean data: {sum(map(bool, alarms))} of {options.fits}")
    raise SystemExit(int(sum(map(bool, alarms)) > options.fits / 20))


if __name__ == "__main__":
    main()
