"""Every fixed number of the priors of `gated` and `robust`, with its reason.

Series are standardised. An *innovation* is what a series' own past leaves unexplained.
docs/equations.md shows where each number enters.
"""

from dataclasses import dataclass
from typing import NamedTuple


class Rate(NamedTuple):
    """A Beta(on, off) prior of the probability that a term is in use."""

    on: float
    off: float


class Slab(NamedTuple):
    """The prior of the SD s that some coefficients share: log s is uniform."""

    lowest: float
    highest: float
    in_innovations: bool = False  # s is in units of the target's innovation SD


@dataclass(frozen=True)
class Hyperparameters:
    """The defaults are the models. Other values serve tests."""

    # Noise. The precision is Gamma(shape, rate), which is in effect scale-free.
    noise_shape: float = 0.5
    noise_rate: float = 0.0
    least_noise_sd: float = 1e-4  # keeps data without noise within the reach of floating point
    student_degrees: float = 4.0  # the fewest with a finite skewness

    # Coefficients. If a slab could shrink to 0, "on" would look like "off", and every probability
    # would drift to its prior. Curves need a higher floor, as there are more of them to fit noise.
    linear_slab: Slab = Slab(0.25, 4.0)
    curved_slab: Slab = Slab(0.6, 4.0)
    intercept_sd: float = 10.0  # flat, on the scale of a standardised series
    slab_scale_shape: float = 5.0  # a target's slabs differ from the others' by about a quarter

    # Terms of a link. The count of "off" is multiplied by the lag, as late lags act less often.
    linear_rate: Rate = Rate(1.0, 1.0)
    curve_rate: Rate = Rate(0.25, 4.0)  # most systems need none
    product_rate: Rate = Rate(0.5, 2.0)

    # Graphs. Dirichlet counts of a pair's cases. For plain pairs the count of "none" is the number
    # of series, so that each series expects about one parent however many there are.
    plain_pair: tuple[float, float] = (2.0, 0.25)  # one way, both ways
    coupled_pair: tuple[float, float, float] = (2.0, 2.0, 0.5)  # none, one way, both ways
    # A fast link tends to spill over into the next step, and less often to be answered by one.
    beside_same_time: tuple[float, ...] = (2.0, 1.0, 0.5, 0.25)  # none, along, against, both
    self_link_rate: Rate = Rate(1.0, 1.0)
    # Gamma shapes of the sources' propensities, with their prior probabilities. The first is so
    # large that all sources are alike, and at the last a tenth of them have most links.
    hub_shapes: tuple[float, ...] = (1e4, 4.0, 2.0, 1.0, 0.5, 0.25, 0.125)
    hub_shape_prior: tuple[float, ...] = (0.7, 0.05, 0.05, 0.05, 0.05, 0.05, 0.05)

    # Same-time links. Above 2, a source would leave its target next to no noise of its own.
    same_time_slab: Slab = Slab(0.35, 2.0, in_innovations=True)

    # Shared shocks. With these degrees of freedom the correlation of a lone pair is uniform. The
    # share of pairs is Beta(this count, the number of series), as that of same-time links.
    shock_degrees: float = 2.0
    shock_count: float = 2.0

    # Auxiliary regressors: trends, steps, harmonics, longer own lags and loadings.
    auxiliary_slab: Slab = Slab(0.2, 5.0, in_innovations=True)
    auxiliary_rate: Rate = Rate(0.3, 1.5)  # mostly no series has one, or else many have
    loading_rate: Rate = Rate(1.0, 1.0)  # at lag 0: an admitted driver may move any share of series
    least_reported_effect: float = 0.15  # in innovation SDs, so 2% of the innovations' variance

    # Controls and the calendar's cycles. The slab is wide and fixed: one that shrank with their
    # weights would let a false link do their work. Their many small weights would then drag each
    # target's scale down, so every term adds this much to `slab_scale_shape`.
    known_slab: Slab = Slab(1.0, 1.0)
    shape_per_known_term: float = 4.0

    # Drivers. The autocorrelation is tanh(z), for z uniform: from -0.54 to 0.991. A driver that
    # is slower than that is a trend.
    driver_z_range: tuple[float, float] = (-0.6, 2.7)
    clear_evidence: float = 15.0  # log Bayes factor: beyond the error of its rough estimate

    # With effective_rows="auto", a record counts as so many rows that its background of small
    # effects adds only this much to the variance of a t statistic.
    tolerated_background: float = 0.25

    # Groups, in innovation SDs. A departure is expected to be about as large as a link.
    departure_sd: float = 0.35
    departure_rate: Rate = Rate(1.0, 4.0)  # of slopes at which any group, or any subject, departs
    # The SDs by which a slope may vary from subject to subject, and Dirichlet counts of each.
    variation_sds: tuple[float, ...] = (0.0, 0.05, 0.1, 0.2, 0.4)
    variation_counts: tuple[float, ...] = (1.0, 1.0, 1.0, 0.5, 0.25)

    # Noise levels: normal priors of the logits of spread, persistence and outlier rate, and of
    # the skew. Only series that are seen not to be normal have them. Skew has no preferred sign.
    level_prior_mean: tuple[float, ...] = (-1.0, 0.0, -3.0, 0.0)
    level_prior_sd: tuple[float, ...] = (1.2, 2.5, 1.5, 1.0)
