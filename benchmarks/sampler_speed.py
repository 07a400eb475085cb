"""The sampler's speed and size, on Lorenz-96 with 3 lags, V=2 and 50 factors.

    python benchmarks/sampler_speed.py [sweep] [threads] [start] [file] [large] [grid]

The yardstick Y is the time that NumPy takes to draw 2 N K L Gamma(0.5) variates. Things that are
compared are timed in turn, many times over, so that a busy machine slows both alike.
"""

import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

import pfgcg
from pfgcg.data.design import build_design
from pfgcg.inference.chains import new_chains, run_chains
from pfgcg.models.factorised.sampler import FactorisedSampler
from pfgcg.models.settings import resolve_settings
from pfgcg_study.datasets import lorenz96

LAGS, FACTORS, BURN_IN = 3, 50, 1000
Timed = Callable[[], object]


def series(variables: int, length: int) -> np.ndarray:
    return lorenz96.simulate(np.random.default_rng(0), length=length, variables=variables)[0]


def noise(variables: int, length: int) -> np.ndarray:
    return np.random.default_rng(0).standard_normal((length, variables))


def chains_for(values: np.ndarray, iterations: int, chains: int = 1) -> list:
    variables = values.shape[1]
    options = {"lags": LAGS, "V": 2, "factors": FACTORS, "iterations": iterations, "chains": chains}
    settings = resolve_settings(variables, **options)
    design = build_design(pfgcg.read(values), LAGS)
    sampler = FactorisedSampler(design, settings, np.zeros((variables, variables), np.int8))
    return new_chains(sampler, settings, variables)


def ten_sweeps(values: np.ndarray) -> tuple[Timed, int]:
    """A call that runs ten sweeps of a chain that has burnt in, and its mean number of links."""
    (chain,) = chains_for(values, BURN_IN)
    run_chains([chain], 1)
    sums, trace = chain.totals, np.zeros((10, 4))
    links = round(chain.trace[BURN_IN // 2 :, 2].mean())
    return lambda: chain.sampler.advance(chain.state, BURN_IN, trace, sums), links


def ten_yardsticks(variables: int) -> Timed:
    rng = np.random.default_rng(0)
    return lambda: [rng.gamma(0.5, size=2 * variables * FACTORS * LAGS) for _ in range(10)]


def medians(calls: list[Timed], repeats: int = 50) -> np.ndarray:
    seconds = np.zeros((repeats, len(calls)))
    for repeat, index in np.ndindex(seconds.shape):
        began = time.perf_counter()
        calls[index]()
        seconds[repeat, index] = time.perf_counter() - began
    return np.median(seconds, axis=0)


def report(what: str, value: float, most: float, unit: str = "") -> None:
    print(f"{what}: {value:.2f}{unit} (target {most:g}, {'met' if value <= most else 'MISSED'})")


def sweep() -> None:
    for variables, most in ((40, 0.5), (128, 1.2)):
        ours, yardstick = medians(
            [ten_sweeps(series(variables, 500))[0], ten_yardsticks(variables)]
        )
        report(
            f"One sweep, N={variables}, T=500 ({100 * ours:.2f} ms)", ours / yardstick, most, " Y"
        )
    # More rows reveal more links. Noise has none, so it shows the cost of the rows alone.
    for name, data in (("Lorenz-96", series), ("noise", noise)):
        (short, few), (long, many) = ten_sweeps(data(40, 100)), ten_sweeps(data(40, 5000))
        seconds = medians([short, long], 200)
        what = f"Sweep on {name} at T=5,000 ({many} links) over T=100 ({few})"
        report(what, seconds[1] / seconds[0], 1.2)


def threads() -> None:
    values = series(40, 500)
    one, two = medians([lambda n=n: run_chains(chains_for(values, 4000, n), n) for n in (1, 2)], 5)
    report("Two chains on two cores over one chain", two / one, 1.25)


def in_new_process(values: np.ndarray, options: str) -> float:
    """The seconds that a fresh Python takes to fit these values, from start to exit."""
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "values.npy"), values)
        script = f"import sys, numpy, pfgcg; pfgcg.fit(numpy.load(sys.argv[1]), 3, V=2, {options})"
        began = time.perf_counter()
        subprocess.run([sys.executable, "-W", "ignore", "-c", script, path], check=True)
        return time.perf_counter() - began


def start() -> None:
    seconds = [in_new_process(series(40, 500), "iterations=1") for _ in range(6)]
    report("A warm process that runs one sweep, start to exit", np.median(seconds[1:]), 2, " s")


def file() -> None:
    for chains in (1, 2):
        with tempfile.TemporaryDirectory() as folder:
            post = pfgcg.fit(series(40, 500), 5, V=2, chains=chains, holdout=0.2, seed=1)
            post.save(path := Path(folder, "posterior.nc"))
            what = f"Posterior file, N=40, 5 lags, {chains} x {post.draws.sizes['draw']} draws"
            report(what, path.stat().st_size / 1e6, 3, " MB")


def large() -> None:
    in_new_process(series(400, 1000), "iterations=2000, seed=1")
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6
    report("Peak memory, N=400, T=1,000, 2 chains of 2,000 sweeps", peak, 1, " GB")
    small, big = medians([ten_sweeps(series(40, 1000))[0], ten_sweeps(series(400, 1000))[0]], 15)
    report("Sweep at N=400 over N=40", big / small, 100)


def grid() -> None:
    for variables in (40, 128):
        seconds = medians([ten_sweeps(series(variables, T))[0] for T in (100, 500, 1000, 5000)])
        print(f"ms a sweep, N={variables}, T=100, 500, 1,000, 5,000:", (100 * seconds).round(2))


if __name__ == "__main__":
    warnings.simplefilter("ignore", pfgcg.ConvergenceWarning)
    measures = {measure.__name__: measure for measure in (sweep, threads, start, file, large, grid)}
    for name in sys.argv[1:] or measures:
        measures[name]()
