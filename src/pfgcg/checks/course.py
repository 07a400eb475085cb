"""A course that the recordings share, where the fit does not take it out."""

from collections.abc import Sequence

import numpy as np

from pfgcg._util.caution import quoted, warn_of_data
from pfgcg.data.course import Found


def warn_of_course(found: Found, variables: Sequence[str]) -> None:
    """Name its series, and say why it stays."""
    names = np.array(variables, dtype=object)
    advice = "Model 'robust' takes it out, unless without='course' is given."
    if found.is_identical.any():
        advice = (
            f"It is left in, since nothing would be left of {quoted(names[found.is_identical])}, "
            "which is the same in all. Leave that out, or make it a control, and model 'robust' "
            "takes the course out."
        )
    warn_of_data(
        f"The recordings share a course in {quoted(names[found.series])}, as trials with an evoked "
        f"response do, or a panel with a shock in each wave. It gives false links. {advice}"
    )
