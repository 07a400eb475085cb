"""A course that all recordings share. `data/course.py` has the model, and takes the course out.

What is left here is its price: each time's mean uses up one row, so the likelihood is raised to the
power (n - C) / n.
"""

from dataclasses import replace
from typing import Any, ClassVar

import xarray as xr

from pfgcg.models.prefit import Prefit
from pfgcg.models.regression.part import Part


class SharedCourse(Part):
    """It has a screen and no step. Switched off by `without="course"`."""

    after: ClassVar = ("Background",)

    @staticmethod
    def screen(prefit: Prefit) -> Prefit:
        course = prefit.design.course
        if course is None or prefit["is_pilot"]:  # a pilot takes its power from the fit
            return prefit
        left = course.freedom * len(prefit.rows)
        return replace(prefit, effective_rows=min(prefit.effective_rows, left))

    def findings(self, summary: xr.Dataset, dates: Any) -> list[str]:
        if (course := self.plan.design.course) is None:
            return []
        each = "row" if course.unit == "rows" else "time"
        within = ", within each group," * (len(course.level) > 1)
        return [
            f"The recordings share a course, so their mean at each {each}{within} was taken out. "
            "Links rest on how they depart from it."
        ]
