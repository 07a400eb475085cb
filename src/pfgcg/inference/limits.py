"""Refusing a fit that is too large, before anything large is allocated."""

from pfgcg._util.arguments import from_environment
from pfgcg.data.recordings import Recordings
from pfgcg.errors import InputError
from pfgcg.inference.chains import bytes_recorded
from pfgcg.models import MODELS
from pfgcg.models.settings import Settings

DEFAULT_GB = 8


def check_size(recordings: Recordings, settings: Settings) -> None:
    """Refuse lags that no recording can hold, and a fit that needs more memory than the limit."""
    lengths, variables = [len(array) for array in recordings.arrays], len(recordings.variables)
    rows = sum(lengths)
    transposed = " Is the table transposed? Time should run down its rows." * (variables > rows)
    if settings.lags >= max(lengths):
        raise InputError(
            f"Too few rows: {settings.lags} lags need more than the {max(lengths)} rows of the "
            f"longest recording. Use fewer lags, or give more rows.{transposed}"
        )
    needed = 3 * 8 * rows * variables + bytes_recorded(settings, variables)
    needed += MODELS[settings.model].sampler().bytes_needed(rows, variables, settings)
    limit = from_environment("PFGCG_MAX_GB", DEFAULT_GB)
    if needed > limit * 1e9:
        raise InputError(
            f"This fit ({rows:,} rows, {variables:,} variables, {settings.lags} lags, "
            f"{settings.chains} chains of {settings.iterations:,} sweeps) would need about "
            f"{needed / 1e9:,.1f} GB of memory, and the limit is {limit:g} GB. Use fewer "
            "variables, lags, chains or stored draws, or raise the limit with the environment "
            f"variable PFGCG_MAX_GB.{transposed}"
        )
