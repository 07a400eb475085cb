"""The way from what was read to a design, which lag choice and the fit itself both take."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pfgcg.data.design import Design, build_design
from pfgcg.data.groups import RowLabels
from pfgcg.data.recordings import Recordings
from pfgcg.data.transform import Transform, training_rows


@dataclass(frozen=True)
class Preparation:
    given: Recordings
    steps: Mapping[str, Any]  # the keywords of `Transform.fit`
    standardize: bool
    holdout: float
    masks: Sequence[np.ndarray] | None
    inputs: Sequence[str]
    groups: RowLabels | None = None
    modelled: Set[str] = frozenset()  # see `Model.allows_for`

    @cached_property
    def transform(self) -> Transform:
        return Transform.fit(self.given, self.holdout, **self.steps)

    @cached_property
    def treated(self) -> Recordings:
        return self.transform.apply(self.given)

    def design(self, lags: int) -> Design:
        layout: dict[str, Any] = {"masks": self.masks, "inputs": self.inputs, "groups": self.groups}
        layout["differences"] = int(self.transform.orders.max())
        layout["course"] = "take out" if "course" in self.modelled else "find"
        layout["has_intercept"] = "offset" in self.modelled
        return build_design(
            self.treated, lags, standardize=self.standardize, holdout=self.holdout, **layout
        )

    def within_training(self, holdout: float) -> "Preparation":
        """The training rows alone, with a share of them held out in turn."""

        def cut(parts: Sequence[Any]) -> tuple[Any, ...]:
            return tuple(part[: max(training_rows(len(part), self.holdout), 1)] for part in parts)

        given = replace(self.given, arrays=cut(self.given.arrays), times=cut(self.given.times))
        if controls := given.controls:
            given = replace(given, controls=controls._replace(arrays=cut(controls.arrays)))
        masks = self.masks and cut(self.masks)
        groups = self.groups and self.groups._replace(codes=cut(self.groups.codes))
        return replace(self, given=given, holdout=holdout, masks=masks, groups=groups)
