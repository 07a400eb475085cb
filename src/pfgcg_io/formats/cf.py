"""What netCDF's conventions count as gaps (CF 2.5.1), and as notes on other data (3.4, 3.5)."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import xarray as xr

Range = tuple[float, float]
ANY_VALUE = (-math.inf, math.inf)

# What the library stores where nothing was written. Each lies at one end of its type's range.
_DEFAULT_FILLS = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}
_DEFAULT_FILLS |= {"i8": -9223372036854775806, "u8": 18446744073709551614}
_BELOW_FLOAT_FILL = 9.9e36


def valid_range(
    data: "xr.DataArray", sample: Callable[[], np.ndarray]
) -> tuple[Range, tuple[str, ...]]:
    """The range of true values in unpacked units, and a note if a declared one is ignored.

    `data` was decoded from a file. `sample` gives some of its values, if they are needed.
    """
    (low, high), notes = _declared_range(data, sample)
    least, most = _short_of_default_fill(data)
    return (max(low, least), min(high, most)), notes


def is_outside(values: np.ndarray, valid: Range) -> np.ndarray:
    """Which values are gaps."""
    return (values < valid[0]) | (values > valid[1])


def describing_others(dataset: "xr.Dataset") -> set[str]:
    """The arrays of flags, and those that another lists as ancillary, such as its error."""
    names = set()
    for name, array in dataset.data_vars.items():
        names.update(str(array.attrs.get("ancillary_variables", "")).split())
        if {"flag_values", "flag_masks", "flag_meanings"} & array.attrs.keys():
            names.add(str(name))
    return names


def _unpacked(data: "xr.DataArray", low: float, high: float) -> Range:
    scale = float(data.encoding.get("scale_factor", 1))
    offset = float(data.encoding.get("add_offset", 0))
    least, most = sorted([low * scale + offset, high * scale + offset])
    return least, most


def _short_of_default_fill(data: "xr.DataArray") -> Range:
    stored = np.dtype(data.encoding["dtype"])
    if stored.kind == "f":
        scale = min(abs(float(data.encoding.get("scale_factor", 1))), 1)
        return -math.inf, _BELOW_FLOAT_FILL * scale
    fill = _DEFAULT_FILLS.get(f"{stored.kind}{stored.itemsize}")
    if fill is None or {"_FillValue", "_Unsigned"} & data.encoding.keys():
        return ANY_VALUE
    margin = 0.5 if stored.itemsize < 8 else 1e-6 * abs(fill)  # a float cannot hold 19 digits
    if fill < 0:
        return _unpacked(data, fill + margin, math.inf)
    return _unpacked(data, -math.inf, fill - margin)


def _declared_range(
    data: "xr.DataArray", sample: Callable[[], np.ndarray]
) -> tuple[Range, tuple[str, ...]]:
    """CF gives the range of packed data in packed units, and older files do not.

    Its type tells which, unless that would rule out most of the sample. Distinct values are
    counted, since a code for missing data can fill most of a map.
    """
    given = data.attrs.get("valid_range")
    if given is None:
        given = [data.attrs.get("valid_min"), data.attrs.get("valid_max")]
    ends = [end for end in np.ravel(given) if end is not None]
    if not ends:
        return ANY_VALUE, ()
    if np.size(given) != 2 or any(isinstance(end, str) for end in ends):
        return ANY_VALUE, (f"The valid range of '{data.name}' is not two numbers, so is ignored.",)
    low, high = (float(a if b is None else b) for a, b in zip(ANY_VALUE, given, strict=True))
    readings = [(low, high), _unpacked(data, low, high)]
    if np.asarray(ends[0]).dtype.kind in "iu" or np.dtype(data.encoding["dtype"]).kind == "f":
        readings.reverse()
    values = sample()
    distinct = np.unique(values[np.isfinite(values)])
    for least, most in readings:
        # Unpacking rounds, and a value on the bound is valid.
        valid = least - 1e-6 * abs(least), most + 1e-6 * abs(most)
        if 2 * is_outside(distinct, valid).sum() <= len(distinct):
            return valid, ()
    return ANY_VALUE, (
        f"Most values of '{data.name}' are outside its valid range of {low:g} to {high:g}, "
        "which is ignored.",
    )
