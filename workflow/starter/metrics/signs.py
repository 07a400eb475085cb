"""A metric of your own, which becomes the column `signs`: true links given the right sign."""

import numpy as np

from pfgcg_study.api import Metric


def score(fit, data):
    if "coefficient" not in fit or "true_coefficient" not in data:
        return None
    agreement = fit["coefficient"] * data["true_coefficient"]  # (lag, target, source)
    true = agreement.where((data["true_coefficient"] != 0) & (fit["target"] != fit["source"]))
    return np.sum(true > 0) / true.count() if true.count() else None


METRIC = Metric(label="Right signs", score=score)
