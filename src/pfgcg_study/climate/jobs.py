"""The steps that the workflow runs, each from files to files."""

from pathlib import Path

import xarray as xr

from pfgcg._util.atomic import replacing

from . import published
from .catalog import INDICES, members
from .config import find_files
from .fields.reduce import reduce_field
from .fields.source import FieldRequest
from .fields.store import Field, base_of
from .periods import Period
from .recipes import height, ocean, rmm
from .recipes.regimes import regimes
from .recipes.temperature import anomaly_maps
from .table import analysis_table
from .timeaxis import DECODE


def _write(data: xr.Dataset | xr.DataTree, out: str) -> None:
    with replacing(out) as partial:
        data.to_netcdf(partial, engine="netcdf4")


def load(path: str | Path, group: str | None = None) -> xr.Dataset:
    return xr.load_dataset(path, engine="netcdf4", group=group, decode_times=DECODE)


def field(
    inputs: list[str],
    out: str,
    name: str,
    files: list[str],
    variable: str | None,
    level: float | None,
    daily: bool,
) -> None:
    """The files are found again here, as thousands of names would not fit on a command line."""
    reduce_field(find_files(name, files), FieldRequest(name, variable, level), Path(out), daily)


def _compute(
    name: str, inputs: list[str], base_period: list[str], trim: bool, seed: int = 0
) -> dict[str, xr.Dataset]:
    """The indices of one analysis. The regimes' last input is their reference maps."""
    paths = inputs[:-1] if name == "regimes" else inputs
    fields = {opened.name: opened for opened in (Field.open(Path(path)) for path in paths)}
    base = base_of(fields.values(), base_period, trim)
    recipes = {
        "ao": lambda: {"AO": height.annular_mode("AO", fields["z500"], base)},
        "sam": lambda: {"SAM": height.annular_mode("SAM", fields["z500"], base)},
        "pna": lambda: {"PNA": height.pacific_north_american(fields["z500"], base)},
        "psa": lambda: height.pacific_south_american(fields["z500"], base),
        "regimes": lambda: regimes(fields["z500"], base, load(inputs[-1])["composites"], seed),
        "iod": lambda: {"IOD": ocean.indian_ocean_dipole(fields["sst"], base)},
        "mei": lambda: {"MEI": ocean.multivariate_enso(fields, base)},
        "rmm": lambda: rmm.madden_julian(fields, base),
    }
    return {
        label: result.assign_attrs(index=label, title=INDICES[label].title, base_period=str(base))
        for label, result in recipes[name]().items()
    }


def analysis(
    inputs: list[str], out: str, name: str, base_period: list[str], trim: bool, seed: int = 0
) -> None:
    """Run a recipe that makes several indices at once, and store a group for each."""
    _write(xr.DataTree.from_dict(_compute(name, inputs, base_period, trim, seed)), out)


def index(inputs: list[str], out: str, label: str, base_period: list[str], trim: bool) -> None:
    """Compute an index from its fields, or take it from the analysis that it shares."""
    name = INDICES[label].analysis
    if len(members(name)) > 1:
        _write(load(inputs[0], label), out)
    else:
        _write(_compute(name, inputs, base_period, trim)[label], out)


def table(inputs: list[str], out: str, labels: list[str], analysis_period: list[str]) -> None:
    """`inputs` are the published CSV files or the computed indices, in the order of `labels`."""
    series, notes, source = {}, {}, published.CREDIT
    for label, path in zip(labels, map(Path, inputs), strict=True):
        if path.suffix == ".csv":
            series[label] = published.read_series(path).assign_attrs(files=str(path))
            continue
        result = load(path)
        series[label] = result["value"].assign_attrs(files=result.attrs["files"])
        notes[label] = f"Base period {result.attrs['base_period']}.\n{result.attrs['notes']}"
        source = "Computed from gridded fields by the recipes of Harries and O'Kane 2021"
    lines = [f"{label}: {line}" for label, text in notes.items() for line in text.splitlines()]
    result = analysis_table(series, Period.parse(*analysis_period), source)
    _write(result.assign_attrs(comment="\n".join(lines)) if lines else result, out)


def anomalies(
    inputs: list[str], out: str, months: list[str] | None, base_period: list[str], trim: bool
) -> None:
    temperature = Field.open(Path(inputs[0]))
    _write(anomaly_maps(temperature, base_of([temperature], base_period, trim), months), out)


def picture(inputs: list[str], out: str) -> None:
    """Draw the file of an index, or that of the anomaly maps."""
    from .patterns import anomaly_figure, pattern_figure

    data = load(inputs[0])
    figure = anomaly_figure(data) if "anomaly" in data else pattern_figure(data)
    with replacing(out) as partial:
        figure.savefig(partial, dpi=150)
