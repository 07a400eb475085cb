"""CPU time of `pfgcg.read` on clean tables of a million rows, against `pandas.read_csv`.

pandas leaves the dates as text. The target is a ratio of at most 3.
Run: python benchmarks/reading.py
"""

import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import pfgcg

ROWS, REPEATS, TARGET = 1_000_000, 3, 3.0
CASES = {  # variables, dates, the share of gaps, and the file's form
    "20 series with dates": (20, True, 0.0, {}),
    "3 series with dates": (3, True, 0.0, {}),
    "3 series, no dates": (3, False, 0.0, {}),
    "20 series, no dates": (20, False, 0.0, {}),
    "5 series, 1% gaps, decimal commas": (5, True, 0.01, {"sep": ";", "decimal": ","}),
    "5 series, dates with the day first": (5, True, 0.0, {"date_format": "%d.%m.%Y %H:%M"}),
}


def write_table(path: Path, variables: int, dated: bool, gaps: float, form: dict) -> None:
    rng = np.random.default_rng(0)
    values = rng.standard_normal((ROWS, variables)).round(5)
    values[rng.random(values.shape) < gaps] = np.nan
    times = pd.date_range("2000", periods=ROWS, freq="min", name="time")
    pd.DataFrame(values, times).add_prefix("v").to_csv(path, index=dated, **form)


def seconds(read, path: Path) -> float:
    start = time.process_time()
    read(path)
    return time.process_time() - start


def main() -> None:
    worst = 0.0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for name, case in CASES.items():
            write_table(path, *case)
            readers = pfgcg.read, partial(pd.read_csv, **case[-1])
            ours, theirs = np.min([[seconds(r, path) for r in readers] for _ in range(REPEATS)], 0)
            print(f"{name:36} {ours:.2f} s against {theirs:.2f} s: {ours / theirs:.1f}", flush=True)
            worst = max(worst, ours / theirs)
    raise SystemExit(int(worst > TARGET))


if __name__ == "__main__":
    main()
