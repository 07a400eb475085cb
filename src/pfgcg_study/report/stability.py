"""For a user's own data: which links hold across lags, settings, seeds, halves and files."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pfgcg.results.edges import is_shock
from pfgcg.results.plotting.labels import font
from pfgcg_study.config.factors import described
from pfgcg_study.report.grids import NONE
from pfgcg_study.report.items import Item, Picture, Table
from pfgcg_study.report.links import counted, key_to, link_columns, named, written
from pfgcg_study.report.results import Results
from pfgcg_study.report.style import WIDTH, words
from pfgcg_study.scoring.discoveries import RATE

MOST_LINKS, MOST_LEVELS = 30, 24  # in a figure, and of one choice
_LINK = ["source", "target"]
_ROW = [*_LINK, "directed", "kind"]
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
    marks = {mark: links[mark].eq(True) for mark in ("kept", "pair_kept", "shock_kept")}
    links = links.assign(**marks, **named_choices)
    for method in results.methods_in(links):
        rows = links[links.method == method]
        varied = [name for name in named_choices if rows[name].nunique() > 1]
        if varied and results.method_id(method) != "self_links":
            yield method, with_pairs(rows), varied


def with_pairs(rows: pd.DataFrame) -> pd.DataFrame:
    """Adds the shared shocks, and the pairs that are kept more often than in any one way."""
    counts = rows.groupby(_LINK)[["kept", "pair_kept", "shock_kept"]].sum()
    reverse = counts.kept.reindex(counts.index.swaplevel()).to_numpy()
    is_open = counts.pair_kept > np.max([counts.kept, reverse, counts.shock_kept], axis=0)
    once = rows[rows.source < rows.target].assign(directed=False)
    pairs = once[is_open.reindex(pd.MultiIndex.from_frame(once[_LINK])).to_numpy()]
    parts = [
        rows.assign(directed=True, kind="link"),
        pairs.assign(kind="link", kept=pairs.pair_kept, probability=np.nan),
    ]
    if once.shock_probability.notna().any():
        parts.append(
            once.assign(kind="shock", kept=once.shock_kept, probability=once.shock_probability)
        )
    return pd.concat(parts, ignore_index=True)


def tally(rows: pd.DataFrame) -> pd.DataFrame:
    """A row for each link. It holds only if every fit has both its series, and keeps it."""
    table = rows.groupby(_ROW, as_index=False).agg(
        kept=("kept", "sum"), least=("probability", "min"), most=("probability", "max")
    )
    fits = len(rows.drop_duplicates(["dataset", "replicate", "lag", "setting", "seed"]))
    table = table.assign(fits=fits, holds=table.kept == fits)
    return table.sort_values(["kept", "most"], ascending=False, kind="stable", ignore_index=True)


def stability_findings(results: Results, entry: str) -> Iterator[str]:
    for method, rows, varied in choices(results, entry):
        table = tally(rows)
        across = f"{', '.join(varied[:-1])} and {varied[-1]}" if varied[1:] else varied[0]
        links, shocks = table[~is_shock(table)], table[is_shock(table)]
        sentences = [f"{results.label(method)} has {table.fits[0]} fits, across {across}."]
        sentences += _verdict(links, "link")
        if shocks.kept.any():
            sentences += _verdict(shocks, "shared shock")
        yield " ".join(sentences)


def _verdict(table: pd.DataFrame, noun: str) -> Iterator[str]:
    held, some = table[table.holds], table[(table.kept > 0) & ~table.holds]
    if len(held):
        yield f"All keep {counted(held, noun)}{named(held)}."
        noun = f"other {noun}"
    else:
        yield f"No {noun} is kept by all of them."
    if len(some):
        yield f"Only some keep {counted(some, noun)}."
        yield f"The steadiest is in {some.kept.iloc[0]}{named(some[:1])}."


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
            f"the whole, and a fit cannot see a link beyond its lags.{key_to(shown)}"
        )
        if is_shock(shown).any():
            caption += " A pair's own row also counts the fits that keep its shared shock."
        figure = _shares(rows, shown.head(MOST_LINKS), varied)
        yield Picture(name, f"{label}: links across the choices", caption, figure)
        cells = link_columns(shown)
        if is_shock(shown).any():
            cells["Kind"] = shown.kind
        stubs = len(cells)
        cells["Kept in"] = [f"{n} of {table.fits[0]}" for n in shown.kept]
        if shown.most.notna().any():
            spans = zip(shown.least, shown.most, strict=True)
            cells["Probability"] = [
                NONE if np.isnan(a) else f"{a:.2f} to {b:.2f}" for a, b in spans
            ]
        caption = f"In how many fits each link is {_KEPT}. links.csv has every link of every fit."
        title, folded = f"{label}: how often each link is kept", len(shown) > 12
        yield Table(name, title, caption, pd.DataFrame(cells), table, stubs, folded=folded)


def _shares(rows: pd.DataFrame, shown: pd.DataFrame, varied: list[str]) -> Figure:
    order = pd.MultiIndex.from_frame(shown[_ROW])
    blocks = [rows.groupby(_ROW).kept.mean().to_frame("all fits").reindex(order)]
    for choice in varied:
        shares = rows.groupby([*_ROW, choice]).kept.mean().unstack()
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
    endings = np.where(is_shock(shown), " (shock)", "")
    names = [words(link + ending, 60) for link, ending in zip(written(shown), endings, strict=True)]
    axes[0].set_yticks(range(len(names)), names, **font(names))
    figure.colorbar(image, ax=axes, label="Share kept", ticks=[0, 0.5, 1], aspect=2 + len(shown))
    return figure
