"""The scores of the files that a config names under `metrics`."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import xarray as xr

from pfgcg.errors import InputError
from pfgcg_study._util.own_code import explained, own_path
from pfgcg_study.files.fitfile import Summary
from pfgcg_study.plugins import load_metric
from pfgcg_study.scoring.discoveries import RATE, kept_of
from pfgcg_study.scoring.links import links_to_score


def columns_of(files: Sequence[str]) -> list[str]:
    return [Path(file).stem for file in files]


def own_scores(
    files: Sequence[str], path: Path, summary: Summary, data: xr.Dataset
) -> dict[str, float]:
    files = [file for file in files if "truth" in data or not load_metric(file).needs_truth]
    if not files:
        return {}
    fit = xr.load_dataset(path, engine="netcdf4")
    if (kept := kept_of(links_to_score(summary, data), RATE)) is not None:
        fit["kept"] = ("target", "source"), (kept != 0) & ~np.eye(len(kept), dtype=bool)
    # Each gets copies, so that one metric cannot change what the next one sees.
    values = (_score(file, fit.copy(deep=True), data.copy(deep=True), path) for file in files)
    return dict(zip(columns_of(files), values, strict=True))


def _score(file: str, fit: xr.Dataset, data: xr.Dataset, path: Path) -> float:
    try:
        value = load_metric(file).score(fit, data)
    except Exception as error:
        raise InputError(
            f"The metric {file} fails on {path}. {explained(error, own_path(file))} That fit has "
            f"{', '.join(map(str, fit.data_vars))}. Return None where the metric does not apply."
        ) from error
    number = np.asarray(np.nan if value is None else value)
    if number.ndim or number.dtype.kind not in "biuf" or np.isinf(number):
        raise InputError(
            f"The metric {file} must return one finite number, or None. For {path} it returned "
            f"{repr(value)[:80]}."
        )
    return float(number)
