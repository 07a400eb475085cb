"""What all series share, and the data decide: same-time links' sizes, and the usual noise."""

import numpy as np

from pfgcg.models.gated.pairs import PLAIN, default_counts
from pfgcg.models.robust.state import Model, Noise

_SIZES = [(0, 0.35), (0, 0.7), (0.2, 0.1), (0.3, 0.1), (0.3, 0.15), (0.4, 0.1), (0.4, 0.2)]
_SIZES += [(0.5, 0.15), (0.5, 0.25), (0.6, 0.3), (0.8, 0.2), (0.8, 0.4)]
INSTANT_SLABS = np.array(
    [(*size, share) for size in _SIZES for share in (0.5, 0.03, 0.2, 0.8, 0.97)]
)
"""Mean size, SD and share of positive signs, all equally likely. None hugs 0."""

# A noise parameter is N(centre, SPREAD^2) in each series, and the centre is N(CENTRE, DOUBT^2).
NOISE_CENTRE = np.array([-1.5, 0.0, -4.0, 0.0])
NOISE_DOUBT = np.array([1.5, 2.0, 1.5, 1.0])
NOISE_SPREAD = np.array([0.7, 1.5, 1.0, 0.5])


TWO_WAY = 0.25


def instant_counts(variables: int) -> np.ndarray:
    """The same-time graph's prior is that of the lagged graph, with loops of two made rarer."""
    counts = default_counts(variables)
    counts[PLAIN, 2] = TWO_WAY
    return counts


def draw_instant_slab(model: Model, rng: np.random.Generator) -> None:
    """Draw one of INSTANT_SLABS, given the same-time effects."""
    target, source = np.nonzero(model.terms.instant)
    surprise = model.plan.surprise
    effects = model.linear.effect[target, source] * surprise[source] / surprise[target]
    mean, spread, share = INSTANT_SLABS.T[..., None]
    up, down = (-0.5 * ((effects - centre) / spread) ** 2 for centre in (mean, -mean))
    score = np.logaddexp(up + np.log(share / spread), down + np.log((1 - share) / spread)).sum(
        axis=1
    )
    model.linear.instant_slab[:] = INSTANT_SLABS[np.argmax(score + rng.gumbel(size=len(score)))]


def draw_noise_centre(noise: Noise, rng: np.random.Generator) -> None:
    """A normal mean with a normal prior."""
    precision = 1 / NOISE_DOUBT**2 + len(noise.shape) / NOISE_SPREAD**2
    pull = NOISE_CENTRE / NOISE_DOUBT**2 + noise.shape.sum(axis=0) / NOISE_SPREAD**2
    drawn = pull / precision + rng.standard_normal(len(pull)) / np.sqrt(precision)
    np.copyto(noise.centre, drawn, where=noise.spread > 0)
