"""Bringing a field to standard units, whether or not its file names them."""

import re
from dataclasses import dataclass

from pfgcg.errors import InputError

from .source import FieldRequest, Source


@dataclass(frozen=True)
class Unit:
    name: str
    spellings: str  # a pattern for the units attribute, in lower case without spaces or ^ or *
    scale: float = 1.0
    shift: float = 0.0


@dataclass(frozen=True)
class Quantity:
    """The units that a quantity comes in. They are far enough apart to be told by size."""

    units: tuple[Unit, ...]  # the first is the standard
    typical: tuple[float, float]  # bounds on the mean of a map, in the standard unit
    anomaly: float  # a map with a mean smaller than this is taken for anomalies
    floor: float = -1e19  # anything lower marks a missing value, as -1000 marks ice in HadISST


QUANTITIES = {
    "height": Quantity(
        (
            Unit("m", "m|gpm|met(er|re)s?"),
            Unit("m2 s-2", "m2s-2|m2/s2", 1 / 9.80665),
            Unit("dam", "dam|gpdam", 10),
        ),
        typical=(4500, 6300),
        anomaly=300,
    ),
    "pressure": Quantity(
        (Unit("Pa", "pa|pascals?"), Unit("hPa", "hpa|mb|mbar|millibars?", 100)),
        typical=(95_000, 106_000),
        anomaly=2000,
    ),
    "temperature": Quantity(
        (Unit("K", "k|kelvin|degk"), Unit("degC", "(deg(rees?)?_?|°)?c(elsius)?", 1, 273.15)),
        typical=(220, 320),
        anomaly=0,
        floor=-98,
    ),
    "wind": Quantity((Unit("m s-1", "ms-1|m/s"),), typical=(-150, 150), anomaly=0, floor=-300),
    "radiation": Quantity(
        (
            Unit("W m-2", "wm-2|w/m2"),
            # ECMWF counts downward fluxes as positive, and sums them over an hour or a day.
            Unit("W m-2 downward", "", -1),
            Unit("J m-2 downward in an hour", "", -1 / 3600),
            Unit("J m-2 downward in a day", "", -1 / 86400),
        ),
        typical=(150, 340),
        anomaly=50,
    ),
}


def identify(source: Source, request: FieldRequest, mean: float) -> tuple[Unit, str | None]:
    """The unit of a file whose first map has this mean, and a note if that had to be inferred."""
    quantity = QUANTITIES[request.kind.quantity]
    label = re.sub(r"[\s^*]", "", source.units.lower())
    labelled = [unit for unit in quantity.units if label and re.fullmatch(unit.spellings, label)]
    low, high = quantity.typical
    for unit in (*labelled, *quantity.units):
        if low <= mean * unit.scale + unit.shift <= high:
            inferred = unit not in labelled and len(quantity.units) > 1
            return (
                unit,
                f"'{source.variable}' is in {unit.name}, by its size." if inferred else None,
            )
    unit = (labelled or quantity.units)[0]
    if abs(mean * unit.scale) <= quantity.anomaly:
        return unit, f"'{source.variable}' is near zero; taken for anomalies in {unit.name}."
    if request.chosen_level and labelled:  # the bounds hold for the usual level only
        return unit, None
    level = f" at {request.level:g} hPa" if request.level else ""
    raise InputError(
        f"{source.path}: '{source.variable}' averages {mean:.4g} {source.units}".rstrip()
        + f", which is not {request.kind.title}{level} (expected {low:g} to {high:g} "
        f"{quantity.units[0].name}). Check the file's variable, level and fill value."
    )
