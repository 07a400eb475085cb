"""For a data set with groups: their networks, and the links that differ between them."""

from collections.abc import Iterator

import pandas as pd

import pfgcg
from pfgcg.errors import InputError
from pfgcg.results.differences import effect_columns
from pfgcg.results.edges import is_shock
from pfgcg_study.report.grids import with_interval
from pfgcg_study.report.items import Item, Picture, Table
from pfgcg_study.report.links import counted, key_to, lag_column, link_columns, named
from pfgcg_study.report.networks import FAINTEST
from pfgcg_study.report.posteriors import Shown, shown_posteriors
from pfgcg_study.report.results import Results
from pfgcg_study.scoring.discoveries import RATE


def group_findings(results: Results, dataset: str) -> Iterator[str]:
    """A sentence for each method that tells the groups apart."""
    for shown in _grouped_fits(results, dataset):
        kept = shown.posterior.differences(fdr=RATE)
        links, shocks = kept[~is_shock(kept)], kept[is_shock(kept)]
        found = counted(links, "link") + named(links)
        if len(shocks):
            found += f"; and in {counted(shocks, 'shared shock')}{named(shocks)}"
        yield (
            f"At a false discovery rate of {RATE:.0%}, {shown.subject} finds a "
            f"difference between the groups in {found}."
        )


def group_items(results: Results, dataset: str) -> Iterator[Item]:
    for posterior, _, name, label, basis in _grouped_fits(results, dataset):
        table = _difference_table(name, label, posterior, basis)
        try:
            figure = posterior.plot("groups")
        except InputError:
            table.caption += " There are too many groups to draw."
        else:
            caption = f"The network of each group. {basis}"
            yield Picture(f"{name}-groups", f"{label}: the groups", caption, figure, cropped=True)
        yield table


def _difference_table(name: str, label: str, posterior: pfgcg.Posterior, basis: str) -> Table:
    differences = posterior.differences()
    shown = differences.head(max((differences.probability >= FAINTEST).sum(), 1))
    cells = link_columns(shown) | {
        "Probability": shown.probability.map("{:.3f}".format),
        "Lag": lag_column(shown),
    }
    for group in posterior.dataset["group"].values:
        cells[f"Effect: {group}"] = with_interval(shown[list(effect_columns(group))])
    caption = (
        "The probability that a link's effect differs between the groups, for the likeliest link "
        f"and all others from {FAINTEST}; the CSV has every link. Each group's effect is at that "
        f"lag, in the data's units, with a 90% interval if draws were kept. {basis}"
    )
    caption += key_to(shown)
    title = f"{label}: what differs between the groups"
    return Table(f"{name}-differences", title, caption, pd.DataFrame(cells), differences, stubs=3)


def _grouped_fits(results: Results, dataset: str) -> Iterator[Shown]:
    if results.options(dataset).get("groups"):
        for shown in shown_posteriors(results, dataset):
            if "group" in shown.posterior.dataset.dims:
                yield shown
