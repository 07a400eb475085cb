"""What a job is told: `as_json` writes it, and its class takes those keys back."""

from dataclasses import dataclass

from pfgcg_study.options import Options


@dataclass(frozen=True)
class DataJob:
    """One replicate of a data set."""

    kind: str
    options: Options
    replicate: int
    seed: int


@dataclass(frozen=True)
class FitJob:
    """One fit. Its file keeps the digest of this, to tell a stale one."""

    method: str
    setting: str
    options: Options
    lag: int
    seed: int
    holdout: float
    keep_draws: bool
    data: str  # the digest of its DataJob
