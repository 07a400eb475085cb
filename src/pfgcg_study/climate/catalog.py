"""The fields that can be read and the indices that can be made from them.

The Snakefile reads this on every parse, so it imports nothing heavy.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class FieldKind:
    """How a field is recognised in a file."""

    title: str
    quantity: str  # a key of fields.units.QUANTITIES
    names: tuple[str, ...]  # patterns for netCDF variables and GRIB short names, best first
    standard_name: str
    level: float | None = None  # hPa
    tropical: bool = False  # kept only on the 2.5 degree grid of MEI and RMM


_SURFACE = ("sst", "tos", "btmp", "brtmp(_.*)?", "skt", "ts")
_U_ALOFT = ("u", "ua", "uwnd", "ugrd", "ugrd_gds.*isbl.*", r"(u|ua|uwnd|ugrd)_?{level}(mb|hpa)?")

FIELDS = {
    "z500": FieldKind(
        "geopotential height",
        "height",
        ("hgt", "zg", "gh", "z", "hgt_gds.*isbl.*", r"(z|zg|gh|hgt)_?{level}(mb|hpa)?"),
        "geopotential(_height)?",
        level=500,
    ),
    "sst": FieldKind(
        "sea surface temperature",
        "temperature",
        _SURFACE,
        "(sea_)?surface_(brightness_)?temperature",
    ),
    "slp": FieldKind(
        "sea-level pressure",
        "pressure",
        ("slp", "psl", "msl", "mslp", "prmsl(_.*)?"),
        "air_pressure_at_(mean_)?sea_level",
        tropical=True,
    ),
    "u10": FieldKind(
        "eastward wind at 10 m",
        "wind",
        ("u10", "10u", "uas", "u10m", "ugrd_gds.*htgl.*", "ugrd_10m.*", "uwnd", "ugrd", "u"),
        "eastward_wind",
        tropical=True,
    ),
    "v10": FieldKind(
        "northward wind at 10 m",
        "wind",
        ("v10", "10v", "vas", "v10m", "vgrd_gds.*htgl.*", "vgrd_10m.*", "vwnd", "vgrd", "v"),
        "northward_wind",
        tropical=True,
    ),
    "olr": FieldKind(
        "outgoing longwave radiation",
        "radiation",
        ("olr", "rlut", "ulwrf_(gds.*ntat|top).*", "s?ulwrf", "avg_tnlwrf", "mtnlwrf", "ttr"),
        "toa_outgoing_longwave_flux",
        tropical=True,
    ),
    "u850": FieldKind("eastward wind", "wind", _U_ALOFT, "eastward_wind", 850, tropical=True),
    "u200": FieldKind("eastward wind", "wind", _U_ALOFT, "eastward_wind", 200, tropical=True),
    "temperature": FieldKind(
        "surface temperature",
        "temperature",
        ("t2m", "2t", "tas", "tmp_gds.*htgl.*", "tmp_2m.*", "air", *_SURFACE),
        "(air|surface|sea_surface)_temperature",
    ),
}

MEI_FIELDS = ("slp", "u10", "v10", "sst", "olr")
RMM_FIELDS = ("olr", "u850", "u200")


@dataclass(frozen=True)
class Index:
    """One column of the table."""

    title: str
    analysis: str  # the recipe that makes it; PSA, the regimes and RMM each make several indices
    fields: tuple[str, ...]
    location: tuple[float, float]  # degrees east and north, for the map
    daily: tuple[str, ...] = ()  # the fields that must be daily or finer


_Z500 = ("z500",)

INDICES = {
    "AO": Index("Arctic Oscillation", "ao", _Z500, (150, 76)),
    "IOD": Index("Indian Ocean Dipole", "iod", ("sst",), (62, -5)),
    "MEI": Index("Multivariate ENSO Index", "mei", MEI_FIELDS, (225, 0)),
    "NAO+": Index("North Atlantic Oscillation, positive", "regimes", _Z500, (312, 28), _Z500),
    "AR": Index("Atlantic ridge", "regimes", _Z500, (338, 46), _Z500),
    "SCAND": Index("Scandinavian blocking", "regimes", _Z500, (12, 66), _Z500),
    "NAO-": Index("North Atlantic Oscillation, negative", "regimes", _Z500, (300, 68), _Z500),
    "PNA": Index("Pacific North American pattern", "pna", _Z500, (195, 42)),
    "PSA1": Index("Pacific South American pattern 1", "psa", _Z500, (232, -51), _Z500),
    "PSA2": Index("Pacific South American pattern 2", "psa", _Z500, (275, -60), _Z500),
    "SAM": Index("Southern Annular Mode", "sam", _Z500, (130, -64)),
    "RMM1": Index("Madden-Julian Oscillation 1", "rmm", (*RMM_FIELDS, "sst"), (112, 4), RMM_FIELDS),
    "RMM2": Index(
        "Madden-Julian Oscillation 2", "rmm", (*RMM_FIELDS, "sst"), (158, -6), RMM_FIELDS
    ),
}


def members(analysis: str) -> list[str]:
    """The indices that one analysis makes, in the table's order."""
    return [label for label, index in INDICES.items() if index.analysis == analysis]
