"""The verdict on a fit's chains, in figures and in words."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from pfgcg._util.arguments import listed
from pfgcg.inference.diagnostics import EFFECTS, LEVELS
from pfgcg.models.settings import Settings

MOST_RHAT, MOST_MCSE, FEWEST_SWEEPS = 1.05, 0.05, 100

_APART = 0.8  # the difference in a link's probability at which two chains tell different stories
_MOST_LINKS, _MOST_SERIES = 3, 8  # that are named


def judge(summary: xr.Dataset, settings: Settings) -> dict[str, float | int | str]:
    """The attributes that give the verdict on a summary with its diagnostics."""

    def worst(measure: str, pick: Callable[..., np.ndarray]) -> float:
        names = [f"{level}_{measure}" for level in (*LEVELS, *EFFECTS)]
        return float(pick([pick(summary[name].values) for name in names if name in summary]))

    rhat, mcse, ess = worst("rhat", np.max), worst("mcse", np.max), worst("ess", np.min)
    kept = settings.iterations - settings.burn_in
    converged = kept >= FEWEST_SWEEPS and rhat <= MOST_RHAT and mcse <= MOST_MCSE
    figures = f"largest R-hat {rhat:.3f}, largest Monte Carlo error {mcse:.3f}, least ESS {ess:.0f}"
    if kept < FEWEST_SWEEPS:
        verdict = (
            f"Not converged: {kept} sweeps after burn-in are too few to judge. "
            f"Raise iterations so that at least {FEWEST_SWEEPS} remain."
        )
    elif converged:
        verdict = f"Converged: the link probabilities and effects are stable ({figures})."
    else:
        verdict = f"Not converged: {_doubtful(summary)} ({figures}). "
        verdict += _different_explanations(summary) if chains_differ(summary) else _advice(settings)
    if settings.chains == 1:
        verdict += " With one chain, only its two halves could be compared."
    extremes = {"max_rhat": rhat, "max_mcse": mcse, "min_ess": ess}
    return {"converged": int(converged), **extremes, "verdict": verdict}


def chains_differ(summary: xr.Dataset) -> bool:
    """Whether one chain is all but sure of a link that another all but rules out."""
    return bool((summary["chain_high"].values - summary["chain_low"].values > _APART).any())


def _advice(settings: Settings) -> str:
    if settings.until_converged:
        return "To run for longer, give or raise max_seconds, or give iterations as a number."
    return "Raise iterations, or use 'auto'."


def _doubtful(summary: xr.Dataset) -> str:
    """Count the links that fail at any level, and name those whose probability is least sure."""
    probabilities = _failing(summary, LEVELS)
    effects = _failing(summary, tuple(EFFECTS)) & ~probabilities
    counts = []
    if probabilities.any():
        counts.append(f"the probabilities of {probabilities.sum()} of the {effects.size} links")
    if effects.any():
        whose = (
            f"{effects.sum()} more" if counts else f"{effects.sum()} of the {effects.size} links"
        )
        counts.append(f"the effects of {whose}")
    if "driven_rhat" in summary:
        unsure = (summary["driven_rhat"] > MOST_RHAT) | (summary["driven_mcse"] > MOST_MCSE)
        if unsure.any():
            counts.append(f"whether a driver moves {_series(summary, unsure.values)}")
    if not counts:
        return "the sampler met numbers that are not finite"
    words = f"the chains have not mixed on {', and on '.join(counts)}"
    error = summary["link_mcse" if "link_mcse" in summary else "edge_mcse"].values
    # Links between series come first, as a user acts on those.
    urgency = (probabilities | effects) * (1 + probabilities + error - np.eye(len(error)) / 2)
    return f"{words}, worst {_links(summary, urgency)}" if urgency.any() else words


def _failing(summary: xr.Dataset, levels: tuple[str, ...]) -> np.ndarray:
    """(target, source): whether the link fails a limit at any of these levels and any lag."""
    count = summary.sizes["source"]
    failing = np.zeros((count, count), bool)
    for level in levels:
        for measure, limit in (("rhat", MOST_RHAT), ("mcse", MOST_MCSE)):
            found = summary.get(f"{level}_{measure}")
            if found is not None and "source" in found.dims:
                failing |= (found.values > limit).reshape(-1, count, count).any(axis=0)
    return failing


def _different_explanations(summary: xr.Dataset) -> str:
    low, high = summary["chain_low"].values, summary["chain_high"].values
    between = ~np.eye(len(low), dtype=bool)
    shared, disputed = (low > 0.5) & between, high - low > _APART
    involved = _series(summary, disputed.any(axis=0) | disputed.any(axis=1))
    common = "no link between series"
    if shared.any():
        count = "1 link" if shared.sum() == 1 else f"{shared.sum()} links"
        common = f"{count} between series, such as {_links(summary, low * shared)}"
    return (
        f"The chains found different explanations, which involve {involved}. All of them share "
        f"{common}: the variable chain_low has each link's least probability in any chain. The "
        "others are averaged over the chains, so more chains steady them, and more sweeps may not."
    )


def _links(summary: xr.Dataset, score: np.ndarray) -> str:
    """The few links with the highest scores above 0."""
    names, first = summary["source"].values.tolist(), np.argsort(-score, axis=None, kind="stable")
    places = np.unravel_index(first[: min(_MOST_LINKS, np.count_nonzero(score))], score.shape)
    return listed(f"from {names[j]!r} to {names[i]!r}" for i, j in zip(*places, strict=True))


def _series(summary: xr.Dataset, chosen: np.ndarray) -> str:
    return listed(map(repr, summary["source"].values[chosen].tolist()), _MOST_SERIES)
