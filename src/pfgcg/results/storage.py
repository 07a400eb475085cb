"""The posterior file: compressed netCDF-4 with groups."""

import os
from pathlib import Path

import xarray as xr

from pfgcg._util.atomic import replacing
from pfgcg.errors import InputError

FORMAT_VERSION = 4
_CHUNK_CELLS = 500_000


def write_tree(tree: xr.DataTree, path: str | os.PathLike[str]) -> None:
    """Write the tree. What was at `path` stays until the new file is complete."""
    if Path(path).is_dir():
        raise InputError(f"{path} is a folder. Name a file, such as posterior.nc.")
    encoding = {
        node.path: {
            name: _compression(array)
            for name, array in node.variables.items()
            if array.dtype.kind in "fiub" and array.size > 256
        }
        for node in tree.subtree
    }
    with replacing(path) as partial:
        try:
            # Each group carries its own labels, so that it can be opened alone.
            tree.to_netcdf(
                partial, engine="netcdf4", encoding=encoding, write_inherited_coords=True
            )
        except RuntimeError as error:  # how the netCDF library reports a full disk
            raise OSError(f"Cannot write {path}: {error}. Check that the disk has room.") from error


def read_tree(path: str | os.PathLike[str]) -> xr.DataTree:
    """Read a whole posterior file, and close it."""
    if not Path(path).is_file():
        raise InputError(f"There is no file {path}. Check the path.")
    try:
        # An absolute path, because the netCDF library would fetch anything shaped like a URL.
        with xr.open_datatree(Path(path).resolve(), engine="netcdf4") as opened:
            tree = opened.load()
    except (OSError, RuntimeError, ValueError, AttributeError) as error:
        raise InputError(
            f"Cannot read {path} as a posterior: it is damaged or is not netCDF ({error}). "
            "Give a file that pfgcg wrote, or run the fit again."
        ) from error
    version = tree.attrs.get("format_version")
    if version is not None and int(version) > FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this pfgcg reads up to {FORMAT_VERSION}. "
            "Upgrade pfgcg."
        )
    if version is None or "edge_probability" not in tree or trace_group(version) not in tree:
        raise InputError(f"{path} holds no posterior. Give a file that pfgcg.fit wrote.")
    return tree


def trace_group(version: int) -> str:
    """The group that holds every sweep's record, in a file of this format."""
    return "trace" if int(version) > 1 else "sample_stats"


def tree_of(summary: xr.Dataset, draws: xr.Dataset | None, trace: xr.Dataset) -> xr.DataTree:
    """The groups of the summary's own format. ArviZ wants `sample_stats` at the stored draws."""
    groups = {"/": summary, trace_group(summary.attrs["format_version"]): trace}
    if draws is not None:
        draw = draws["draw"]
        sweeps = summary.attrs["burn_in"] + summary.attrs["thin"] * (draw + 1)
        groups = {
            "/": summary,
            "posterior": draws,
            "sample_stats": trace.sel(sweep=sweeps).drop_vars("sweep"),
        } | groups
    return xr.DataTree.from_dict(groups)


def _compression(array: xr.Variable) -> dict[str, object]:
    encoding: dict[str, object] = {"zlib": True, "complevel": 1, "shuffle": True}
    if array.dims[:2] == ("chain", "draw"):
        _, draws, *rest = array.shape
        per_chunk = min(max(_CHUNK_CELLS // array[0, 0].size, 1), draws)
        encoding["chunksizes"] = (1, per_chunk, *rest)
        # Most weights are 0. Shuffling their bytes would cut each run of zeros in four.
        encoding["shuffle"] = "source" not in array.dims
    return encoding
