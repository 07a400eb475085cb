"""Refusing a fit that is too large, before anything large is allocated."""

import numpy as np

from pfgcg._util.arguments import from_environment
from pfgcg.data.groups import RowLabels
from pfgcg.data.recordings import Recordings
from pfgcg.errors import InputError
from pfgcg.inference.chains import bytes_recorded
from pfgcg.models import MODELS
from pfgcg.models.settings import Settings

DEFAULT_GB = 8


def check_size(recordings: Recordings, settings: Settings, groups: RowLabels | None = None) -> None:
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
    needed += _bytes_of_groups(groups, settings, variables) if groups else 0
    limit = from_environment("PFGCG_MAX_GB", DEFAULT_GB)
    if needed > limit * 1e9:
        raise InputError(
            f"This fit ({rows:,} rows, {variables:,} variables, {settings.lags} lags, "
            f"{settings.chains} chains of {settings.iterations:,} sweeps) would need about "
            f"{needed / 1e9:,.1f} GB of memory, and the limit is {limit:g} GB. Use fewer "
            "variables, lags, groups, chains or stored draws, or raise the limit with the "
            f"environment variable PFGCG_MAX_GB.{transposed}"
        )


def _bytes_of_groups(groups: RowLabels, settings: Settings, variables: int) -> int:
    """Each unit has a state and a sum for every slope, and each group batches and draws too."""
    units = sum(len(np.unique(codes)) for codes in groups.codes)
    a_slope = 25 * units + len(groups.names) * (150 + 8 * settings.draws)
    return settings.chains * (1 + settings.lags) * variables**2 * a_slope
