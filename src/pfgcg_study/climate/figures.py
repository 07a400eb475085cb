"""The report's figures of a climate study, each as (file stem, caption, figure)."""

import json
from collections.abc import Iterator
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure
from matplotlib.text import Annotation

from pfgcg.results.posterior import Posterior

from .catalog import INDICES
from .config import resolve
from .geography import Box
from .jobs import load
from .maps import WORLD, draw_world
from .patterns import anomaly_figure, pattern_figure
from .plan import ClimatePlan

Figures = Iterator[tuple[str, str, Figure]]

_THRESHOLD = 0.2
_STEMS = {"NAO+": "NAO-positive", "NAO-": "NAO-negative"}
_SMOOTHED = ("MEI", "NAO+", "AR", "SCAND", "NAO-")
# Names stand above their nodes, except where the usual links arrive from above.
_NAME_PLACES = dict.fromkeys(("RMM2", "PSA2"), ((0, -11), "center", "top")) | {
    "PNA": ((-11, 0), "right", "center"),
    "PSA1": ((-11, 4), "right", "center"),
    "NAO+": ((5, -11), "right", "top"),
    "MEI": ((7, -7), "left", "top"),
}


def figures(data: xr.Dataset, posterior: Posterior) -> Figures:
    """The network on a world map."""
    labels = [str(label) for label in data["variable"].values]
    positions = {}
    for label in labels:
        east, north = INDICES[label].location
        positions[label] = (east - WORLD.west) % 360 + WORLD.west, north
    figure = Figure(figsize=(9, 5.1), layout="constrained")
    ax = figure.add_subplot()
    draw_world(ax, Box(-80, 90, WORLD.west, WORLD.east), filled=True)
    posterior.plot("network", ax=ax, threshold=_THRESHOLD, positions=positions)
    for name in ax.texts:
        if isinstance(name, Annotation) and name.get_text() in _NAME_PLACES:
            name.xyann, across, down = _NAME_PLACES[name.get_text()]
            name.set(horizontalalignment=across, verticalalignment=down)
    caption = (
        f"The network with each index at its region. Links under {_THRESHOLD} are hidden, and lags "
        "are in months. AO, SAM and RMM span all longitudes."
    )
    if smoothed := [label for label in labels if label in _SMOOTHED]:
        caption += (
            f" The recipes of {', '.join(smoothed)} carry part of each month into the next, so "
            "links into them at lag 1 can arise from that alone."
        )
    yield "map", caption, figure


def _mei_figure(mei: xr.DataArray) -> Figure:
    figure = Figure(figsize=(9, 2.8), layout="constrained")
    ax = figure.add_subplot()
    time = mei["time"].values
    years = time / 12 if time.dtype.kind == "i" else 1970 + time.astype("M8[M]").astype(int) / 12
    for sign, colour, phase in ((1, "#b2182b", "El Niño"), (-1, "#2166ac", "La Niña")):
        where = sign * mei.values > 0
        ax.fill_between(years, mei, where=where, interpolate=True, color=colour, lw=0, label=phase)
    ax.set(xlim=(years[0], years[-1]), xlabel="year", ylabel="MEI (standard deviations)")
    ax.locator_params(axis="x", integer=True)
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderaxespad=0)
    return figure


def data_figures(data: xr.Dataset, folder: Path) -> Figures:
    """The MEI series; then the anomaly maps and patterns in a study's folder, if it has any."""
    if "MEI" in data["variable"]:
        caption = "The Multivariate ENSO Index as fitted: detrended and standardised."
        yield "mei", caption, _mei_figure(data["value"].sel(variable="MEI"))
    study = json.loads((folder / "study.json").read_text(encoding="utf-8"))
    plan = ClimatePlan(resolve(study["climate"]), str(folder / "climate"))
    for path in filter(Path.exists, map(Path, plan.results)):
        result = load(path)
        base = f"base period {result.attrs['base_period']}"
        if "anomaly" in result:
            caption = f"The {result['anomaly'].long_name} from each calendar month's mean, {base}."
            yield "anomalies", caption, anomaly_figure(result)
        else:
            label, notes = result.attrs["index"], result.attrs["notes"].splitlines()
            caption = " ".join(
                [f"The pattern of {label} ({result.attrs['title']}), {base}.", *notes]
            )
            yield f"pattern-{_STEMS.get(label, label)}", caption, pattern_figure(result)
