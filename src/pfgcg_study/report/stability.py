"""For a user's own data: which links hold across lags, settings, seeds, halves and files."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pfgcg.results.plotting.labels import font
from pfgcg_study.config.factors import described
from pfgcg_study.report.grids import NONE
from pfgcg_study.report.items import Item, Picture, Table
from pfgcg_study.report.links import counted, link_columns, named
from pfgcg_study.report.results import Results
from pfgcg_study.report.style import WIDTH, words
from pfgcg_study.scoring.discoveries import RATE

MOST_LINKS, MOST_LEVELS = 30, 24  # in a figure, and of one choice
_LINK = ["source", "target"]
_KEPT = f"kept at a false discovery rate of {RATE:.0%}, or in the method's own graph"


def choices(results: Results, entry: str) -> Iterator[tuple[str, pd.DataFrame, list[str]]]:
    """Each method with several fits: its rows of links.csv, and their columns that vary."""
    links, cells = results.links, results.entries[entry]
    links = links[links.dataset.isin(cells)].dropna(subset="pair_kept")
    named_choices = {
        "lags": links.lag.map("lags={}".format),
        "settings": links.setting,
        "seeds": (links.repeat + 1).map("seed {}".format),
        "replicates": links.replicate.map("replicate {}".format),
    }
    for factor in results.factors(entry):
        levels = {c: described({factor: results.study.datasets[c].levels[factor]}) for c in cells}
        plural = {"path": "files", "record_half": "halves"}.get(factor, f"levels of {factor}")
        named_choices[plural] = links.dataset.map(levels).replace("", "whole")
    links = links.assign(
        kept=links.kept.eq(True), pair_kept=links.pair_kept.eq(True), **named_choices
    )
    for method in results.methods_in(links):
        rows = links[links.method == method]
        varied = [name for name in named_choices if rows[name].nunique() > 1]
        if varied and results.method_id(method) != "self_links":
            yield method, rows, varied


def tally(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each link. It holds only if every fit has both its series, and keeps it."""
    table = rows.groupby(_LINK, as_index=False).agg(
        kept=("kept", "sum"),
        pair_kept=("pair_kept", "sum"),
        least=("probability", "min"),
        most=("probability", "max"),
    )
    fits = len(rows.drop_duplicates(["dataset", "replicate", "lag", "setting", "seed"]))
    table = table.assign(fits=fits, holds=table.kept == fits)
    return table.sort_values(["kept", "most"], ascending=False, kind="stable", ignore_index=True)


def stability_findings(results: Results, entry: str) -> Iterator[str]:
    for method, rows, varied in choices(results, entry):
        table = tally(rows)
        held = table[table.holds]
        pointed = {frozenset(link) for link in held[_LINK].to_numpy()}
        is_open = np.array([frozenset(link) not in pointed for link in table[_LINK].to_numpy()])
        pairs = table[(table.pair_kept == table.fits) & (table.source < table.target) & is_open]
        across = f"{', '.join(varied[:-1])} and {varied[-1]}" if varied[1:] else varied[0]
        text = (
            f"In all {table.fits[0]} of its fits, across {across}, {results.label(method)} keeps "
            f"{counted(held, 'link')}{named(held)}."
        )
        if len(pairs):
            loose = named(pairs.assign(directed=False))
            text += f" It always links {counted(pairs, 'pair')}, but not always one way{loose}."
        if len(some := table[(table.kept > 0) & ~table.holds]):
            text += f" It keeps {len(some)} more in only some."
        yield text


def stability_items(results: Results, entry: str) -> Iterator[Item]:
    for method, rows, varied in choices(results, entry):
        table, label = tally(rows), results.label(method)
        shown = table[(table.kept > 0) | (table.most > 0.5)]
        if shown.empty:
            continue
        name = f"{entry}/{method}-stability"
        caption = (
            f"The share of the fits with each choice in which a link is {_KEPT}. Up to "
            f"{MOST_LINKS} links, and {MOST_LEVELS} levels of a choice. A half has less power than "
            "the whole, and a fit cannot see a link beyond its lags."
        )
        figure = _shares(rows, shown.head(MOST_LINKS), varied)
        yield Picture(name, f"{label}: links across the choices", caption, figure)
        cells = link_columns(shown) | {"Kept in": [f"{n} of {table.fits[0]}" for n in shown.kept]}
        if shown.most.notna().any():
            spans = zip(shown.least, shown.most, strict=True)
            cells["Probability"] = [
                NONE if np.isnan(a) else f"{a:.2f} to {b:.2f}" for a, b in spans
            ]
        caption = f"In how many fits each link is {_KEPT}. links.csv has every link of every fit."
        title, folded = f"{label}: how often each link is kept", len(shown) > 12
        yield Table(name, title, caption, pd.DataFrame(cells), table, stubs=3, folded=folded)


def _shares(rows: pd.DataFrame, shown: pd.DataFrame, varied: list[str]) -> Figure:
    order = pd.MultiIndex.from_frame(shown[_LINK])
    blocks = [rows.groupby(_LINK).kept.mean().to_frame("all fits").reindex(order)]
    for choice in varied:
        shares = rows.groupby([*_LINK, choice]).kept.mean().unstack()
        blocks.append(shares.reindex(index=order, columns=rows[choice].unique()[:MOST_LEVELS]))
    widths = [block.shape[1] for block in blocks]
    size = min(3.4 + 0.26 * sum(widths), WIDTH), 1.5 + 0.2 * max(len(shown), 4)
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots(1, len(blocks), sharey=True, width_ratios=widths)
    for panel, block in zip(axes, blocks, strict=True):
        image = panel.imshow(block.to_numpy(float), "Blues", vmin=0, vmax=1, aspect="auto")
        panel.set_xticks(range(block.shape[1]), [words(text, 24) for text in block], rotation=90)
        panel.tick_params(length=0)
        panel.spines[:].set_visible(False)
    names = [words(f"{source} → {target}", 60) for source, target in order]
    axes[0].set_yticks(range(len(names)), names, **font(names))
    figure.colorbar(image, ax=axes, label="Share kept", ticks=[0, 0.5, 1], aspect=2 + len(shown))
    return figure
