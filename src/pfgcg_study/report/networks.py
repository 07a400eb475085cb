"""For data with no true graph: the network that each posterior gives, and its links."""

from collections.abc import Iterator

import pandas as pd

import pfgcg
from pfgcg.results.edges import is_shock
from pfgcg.results.plotting import plot
from pfgcg_study.report.grids import NONE
from pfgcg_study.report.items import Item, Picture, Table
from pfgcg_study.report.links import counted, is_directed, key_to, lag_column, link_columns, named
from pfgcg_study.report.posteriors import shown_posteriors
from pfgcg_study.report.results import Results

FAINTEST = 0.2  # the least probability of a link that is shown
LIKELY = 0.9
_WHERE_TO_SET = (
    "In the config, such options are keys of the method's entry, as in `iterations: auto`. "
    "`inputs` is a key of the data set's."
)
_CLIMATE_TITLES = {"map": "the network on a map", "mei": "MEI", "anomalies": "ENSO anomalies"}


def networks(results: Results, dataset: str) -> Iterator[Item]:
    for posterior, row, name, label, basis in shown_posteriors(results, dataset):
        caption = f"Links with a probability under {FAINTEST} are hidden. {basis}"
        figure = plot(posterior, "network", threshold=FAINTEST)
        notes = posterior.verdict, *posterior.notes
        if posterior.notes or not posterior.converged:
            notes += (_WHERE_TO_SET,)
        yield Picture(
            f"{name}-network", f"{label}: the network", caption, figure, notes, cropped=True
        )
        if results.kind(dataset) == "jra55":
            from pfgcg_study.climate.figures import figures

            for stem, caption, figure in figures(results.data(dataset, row.replicate), posterior):
                yield Picture(f"{name}-{stem}", f"{label}: {_titled(stem)}", caption, figure)
        yield _link_table(f"{name}-links", f"{label}: the links", posterior, basis)
        caption = f"The probability that a source drives a target at each lag. {basis}"
        figure = plot(posterior, "lags")
        yield Picture(f"{name}-lags", f"{label}: links by lag", caption, figure, cropped=True)
    if results.kind(dataset) == "jra55":
        from pfgcg_study.climate.figures import data_figures

        for stem, caption, figure in data_figures(results.data(dataset, 0), results.folder):
            yield Picture(f"{dataset}/{stem}", f"The indices: {_titled(stem)}", caption, figure)


def _titled(stem: str) -> str:
    return _CLIMATE_TITLES.get(stem, stem.replace("pattern-", "pattern of "))


def strongest_links(results: Results, dataset: str) -> Iterator[str]:
    """A sentence for each posterior on the links between different series."""
    for shown in shown_posteriors(results, dataset):
        edges = shown.posterior.edges()
        likely = edges[(edges.source != edges.target) & (edges.probability > LIKELY)]
        shocks, links = likely[is_shock(likely)], likely[~is_shock(likely)]
        directed, pairs = links[is_directed(links)], links[~is_directed(links)]
        yield (
            f"{shown.subject} puts {counted(directed, 'directed link')} between "
            f"series above probability {LIKELY}{named(directed)}."
        )
        if len(pairs):
            yield f"It is as sure of {counted(pairs, 'pair')} of unknown direction{named(pairs)}."
        if len(shocks):
            yield f"It is as sure of {counted(shocks, 'shared shock')}{named(shocks)}."


def _link_table(name: str, title: str, posterior: pfgcg.Posterior, basis: str) -> Table:
    edges = posterior.edges()
    shown = edges[edges.probability >= FAINTEST]
    shown = shown.iloc[(shown.source == shown.target).argsort(kind="stable")]
    bounds = zip(shown.effect_low, shown.effect_high, strict=True)
    cells = {
        **link_columns(shown),
        "Probability": shown.probability.map("{:.3f}".format),
        "Monte Carlo error": shown.mcse.map("{:.3f}".format),
        "Lag": lag_column(shown),
        "Effect": shown.effect.map("{:+.3g}".format),
        "90% interval": [NONE if pd.isna(a) else f"{a:+.3g} to {b:+.3g}" for a, b in bounds],
    }
    caption = (
        f"Links with a probability of at least {FAINTEST}, self-links last; the CSV has every "
        "pair. The effect is the posterior mean linear coefficient at the likeliest lag, in the "
        f"data's units. {basis}{key_to(shown)}"
    )
    if is_shock(shown).any():
        caption += " Its effect is that correlation."
    if not is_directed(shown[~is_shock(shown)]).all():
        caption += " A pair's probability is that of a link either way."
    return Table(name, title, caption, pd.DataFrame(cells), edges, stubs=3, folded=len(shown) > 20)
