"""False links under a shared course, the calendar's cycles and a confounder, over many tables.

Each table has three series, of which only a drives b, by 0.5. Each design is fitted by `robust`
with its remedy and without. Then the two screens are timed, and tried on tables that need neither.

    python benchmarks/designs.py [--tables 40]
"""

import argparse
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import pfgcg
from pfgcg.data.course import find_course
from pfgcg.data.design import build_design
from pfgcg.models.hyperparameters import Hyperparameters
from pfgcg.models.prefit import Rules, read_links
from pfgcg.models.screens.cycles import find_cycles
from pfgcg.models.settings import resolve_settings

Rng = np.random.Generator
NAMES = list("abc")


def driven(pushes: np.ndarray, rng: Rng) -> np.ndarray:
    """Noise and `pushes` (..., time, series), run through the system."""
    x = pushes + rng.standard_normal(pushes.shape)
    for t in range(1, x.shape[-2]):
        x[..., t, :] += 0.3 * x[..., t - 1, :]
        x[..., t, 1] += 0.5 * x[..., t - 1, 0]
    return x


def tables(values: np.ndarray) -> list[pd.DataFrame]:
    return [pd.DataFrame(own, columns=NAMES) for own in values]


def evoked(rng: Rng) -> Any:
    bumps = 5 * np.exp(-(((np.arange(40)[:, None] - rng.uniform(10, 18, 3)) / 2) ** 2))
    return tables(driven(np.zeros((20, 40, 3)), rng) + bumps)


def waves(rng: Rng) -> Any:
    values = driven(np.tile(rng.normal(0, 1.5, (25, 3)), (150, 1, 1)), rng)[:, 20:]
    return tables(values + rng.standard_normal((150, 1, 3)))


def weekends(rng: Rng) -> Any:
    dates = pd.date_range("2022-03-07", periods=672, freq="h")
    peaks = np.exp(-(((dates.hour.to_numpy()[:, None] - rng.uniform(9, 16, 3)) / 2.5) ** 2))
    cycle = 8 * peaks * np.where(dates.day_of_week < 5, 1, 0.2)[:, None]
    return pd.DataFrame(driven(np.zeros((672, 3)), rng) + cycle, dates, NAMES)


def confounded(rng: Rng) -> Any:
    label = rng.integers(3, size=400)
    push = np.array([0, 3, -1])[label]
    values = driven(np.column_stack([push, 0 * push, np.roll(push, 1)]), rng)
    return pd.DataFrame(values, columns=NAMES).assign(shift=np.array(list("pqr"))[label])


# Each with the options of its remedy, and those that do without it.
DESIGNS: dict[str, tuple[Callable[[Rng], Any], dict, dict]] = {
    "20 trials of 40 rows with an evoked response": (evoked, {}, {"without": "course"}),
    "150 subjects in 5 waves, each with a shock": (waves, {}, {"without": "course"}),
    "4 weeks of hours with quiet weekends": (weekends, {}, {"without": "seasons"}),
    "400 rows with a confounding label": (confounded, {"controls": "shift"}, {}),
}


def outcome(data: Any, seed: int, options: dict) -> tuple[bool, bool, bool]:
    """Whether any false link is kept; whether the true one is; whether its interval covers."""
    if isinstance(data, pd.DataFrame) and "controls" not in options:
        data = data[NAMES]
    post = pfgcg.fit(data, model="robust", seed=seed, threads=1, iterations=800, **options)
    kept = post.edges(fdr=0.05, self_links=False)
    is_true = (kept["source"] == "a") & (kept["target"] == "b") & (kept["lag"] == 1)
    true = kept[is_true]
    covers = ((true["effect_low"] < 0.5) & (true["effect_high"] > 0.5)).any()
    return not is_true.all(), is_true.any(), covers


def screens(rng: Rng, recordings: int, rows: int, step: str) -> tuple[bool, bool, float]:
    """Whether each screen finds something in a table that has nothing, and their CPU seconds."""
    dates = pd.date_range("2001", periods=rows, freq=step)
    values = driven(np.zeros((recordings, rows, 5)), rng)
    given = pfgcg.read([pd.DataFrame(own, dates) for own in values])
    design = build_design(given, 2, standardize=False)
    rules, settings = (
        Rules.of(design, np.zeros((5, 5), np.int8)),
        resolve_settings(5, model="robust"),
    )
    prefit = read_links(design, settings, rules, Hyperparameters(), has_table=False)
    start = time.process_time()
    course = find_course(design.values, 5, given.times, design.rows, 2, phase=design.phase)
    return course is not None, len(find_cycles(prefit)) > 0, time.process_time() - start


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--tables", type=int, default=40)
    count = parser.parse_args().tables
    warnings.simplefilter("ignore")
    print(f"Of {count} tables, those with a false link / the true link / its 90% interval covering")
    for title, (make, *settings) in DESIGNS.items():
        data = [make(np.random.default_rng(seed)) for seed in range(count)]
        for name, options in zip(("with the remedy", "without"), settings, strict=True):
            found = np.sum([outcome(own, seed, options) for seed, own in enumerate(data)], axis=0)
            print(f"{title}, {name}: {' / '.join(map(str, found))}", flush=True)
    print(f"Of {count} clean tables, those with a course / with cycles, and the screens' time")
    for shape in ((1, 700, "h"), (1, 2000, "D"), (1, 20_000, "h"), (3, 500, "D"), (60, 6, "MS")):
        found = np.array([screens(np.random.default_rng(seed), *shape) for seed in range(count)])
        courses, cycles, seconds = found.sum(axis=0)
        print(f"{shape}: {courses:.0f} / {cycles:.0f}, {1000 * seconds / count:.0f} ms", flush=True)


if __name__ == "__main__":
    main()
