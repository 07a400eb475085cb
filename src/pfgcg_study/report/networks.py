"""For data with no true graph: the network that each posterior gives, and its links."""

from collections.abc import Iterator

import pandas as pd

import pfgcg
from pfgcg._util.arguments import listed
from pfgcg.results.plotting import plot
from pfgcg_study.report.grids import NONE
from pfgcg_study.report.items import Item, Picture, Table
from pfgcg_study.report.results import Results, Row

FAINTEST = 0.2  # the least probability of a link that is shown
LIKELY = 0.9
_CLIMATE_TITLES = {"map": "the network on a map", "mei": "MEI", "anomalies": "ENSO anomalies"}


def networks(results: Results, dataset: str) -> Iterator[Item]:
    for method, row in results.examples(dataset, results.posteriors).items():
        posterior, label = _posterior(row), results.label(method)
        name, basis = f"{dataset}/{method}", _basis(results, row, posterior)
        caption = f"Links with a probability under {FAINTEST} are hidden. {basis}"
        figure = plot(posterior, "network", threshold=FAINTEST)
        notes = posterior.verdict, *posterior.notes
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
    for method, row in results.examples(dataset, results.posteriors).items():
        posterior = _posterior(row)
        edges = posterior.edges()
        likely = edges[(edges.source != edges.target) & (edges.probability > LIKELY)]
        links = listed((f"{link.source} → {link.target}" for link in likely.itertuples()), 8)
        doubt = "" if posterior.converged else " (its chains have not mixed)"
        found = f"{len(likely) or 'no'} link{'s' * (len(likely) != 1)} between series"
        named = f": {links}" if links else ""
        yield f"{results.label(method)}{doubt} puts {found} above probability {LIKELY}{named}."


def _posterior(row: Row) -> pfgcg.Posterior:
    return pfgcg.load(row.file if pd.isna(row.refit_file) else row.refit_file)


def _basis(results: Results, row: Row, posterior: pfgcg.Posterior) -> str:
    """Which fit this is."""
    rows = f"the first {100 * (1 - results.study.holdout):g}% of the record"
    fitted = rows if pd.isna(row.refit_file) else "the whole record"
    setting = "" if row.setting == "default" else f", {row.setting}"
    doubt = "" if posterior.converged else " The chains have not mixed."
    several = results.study.datasets[row.dataset].replicates > 1
    return (
        f"Fitted to {fitted}{f' of replicate {row.replicate}' * several} with {row.lag} "
        f"lag{'s' * (row.lag > 1)}{setting}.{doubt}"
    )


def _link_table(name: str, title: str, posterior: pfgcg.Posterior, basis: str) -> Table:
    edges = posterior.edges()
    shown = edges[edges.probability >= FAINTEST]
    shown = shown.iloc[(shown.source == shown.target).argsort(kind="stable")]
    bounds = zip(shown.effect_low, shown.effect_high, strict=True)
    cells = {
        "Source": shown.source,
        "Target": shown.target,
        "Probability": shown.probability.map("{:.3f}".format),
        "Monte Carlo error": shown.mcse.map("{:.3f}".format),
        "Lag": shown.lag,
        "Effect": shown.effect.map("{:+.3g}".format),
        "90% interval": [NONE if pd.isna(a) else f"{a:+.3g} to {b:+.3g}" for a, b in bounds],
    }
    caption = (
        f"Links with a probability of at least {FAINTEST}, self-links last; the CSV has every "
        "pair. The effect is the posterior mean linear coefficient at the likeliest lag, in the "
        f"data's units. {basis}"
    )
    return Table(name, title, caption, pd.DataFrame(cells), edges, stubs=2, folded=len(shown) > 20)
