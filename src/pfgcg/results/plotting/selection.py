"""Which rows of a table of links a figure shows."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from pfgcg._util.arguments import fraction, probability
from pfgcg.errors import InputError


@dataclass(frozen=True)
class Selection:
    """Those that a false discovery rate keeps, or else those of a least probability."""

    fdr: float | None = None
    threshold: float = 0.5

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> "Selection":
        """Remove `fdr` and `threshold` from a plot's options."""
        if "fdr" not in options:
            return cls(threshold=probability("threshold", options.pop("threshold", cls.threshold)))
        if "threshold" in options:
            raise InputError("threshold and fdr are two ways to choose links. Give one of them.")
        return cls(fdr=fraction("fdr", options.pop("fdr")))

    def of(self, links: pd.DataFrame) -> pd.DataFrame:
        """The rows to show, of a table that was made with this `fdr`."""
        return links[links["probability"] >= self.threshold] if self.fdr is None else links

    def __str__(self) -> str:
        if self.fdr is None:
            return f"with probability {self.threshold:.3g} or more"
        return f"kept at a false discovery rate of {100 * self.fdr:g}%"
