"""Puts the report together: what goes in which section, and the page itself."""

from collections.abc import Iterable, Iterator
from dataclasses import asdict
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd
import yaml

from pfgcg_study.report import accuracy, graphs, grids, promises, provenance, sampling
from pfgcg_study.report.differences import all_differences, paired_differences
from pfgcg_study.report.effects import effect_items
from pfgcg_study.report.findings import cautions, findings
from pfgcg_study.report.groups import group_items
from pfgcg_study.report.items import Item, write_text
from pfgcg_study.report.networks import networks
from pfgcg_study.report.problems import distinct_fits, problem_tables
from pfgcg_study.report.published import beside_the_paper, comparison
from pfgcg_study.report.reliability import reliability
from pfgcg_study.report.results import Results
from pfgcg_study.report.style import theme
from pfgcg_study.report.survival import survival_table
from pfgcg_study.report.tested import tested_link_tables

MOST_OPEN = 6  # with more data sets than this, their own sections start folded


class Section(NamedTuple):
    anchor: str
    title: str
    items: Iterable[Any]
    folded: bool = False


def sections(
    results: Results, differences: pd.DataFrame, compared: pd.DataFrame
) -> Iterator[Section]:
    """Items are made one at a time as they are saved. A section with none is left off the page."""
    found = grids.headline_table(results), accuracy.by_method(results)
    yield Section("found", "What was found", chain(*found, accuracy.against_length(results)))
    kept: Iterable[Item] = chain(
        promises.kept_tables(results),
        promises.promised_against_actual(results),
        promises.interval_tables(results),
    )
    yield Section("kept", "The links that a user would keep", kept)
    for dataset in results.unscored:
        items = chain(
            survival_table(results, dataset),
            networks(results, dataset),
            group_items(results, dataset),
            effect_items(results, dataset),
            tested_link_tables(results, dataset),
            accuracy.by_lag(results, dataset),
        )
        folded = len(results.unscored) > MOST_OPEN
        yield Section(f"data-{dataset}", results.title(dataset), items, folded)
    yield Section("problems", "Fits to be wary of", problem_tables(results))
    comparisons: Iterable[Item] = chain(
        paired_differences(results, differences),
        reliability(results),
        accuracy.against_seconds(results),
    )
    yield Section("methods", "Methods compared", comparisons)
    yield Section("paper", "Beside the paper", beside_the_paper(results, compared))
    yield Section("tables", "Every metric, by lag", grids.metric_tables(results))
    for dataset in results.scored:
        items = chain(
            accuracy.by_lag(results, dataset),
            graphs.beside_truth(results, dataset),
            graphs.lag_by_lag(results, dataset),
            graphs.factor_weights(results, dataset),
            group_items(results, dataset),
            effect_items(results, dataset),
        )
        folded = len(results.scored) > MOST_OPEN
        yield Section(f"data-{dataset}", results.title(dataset), items, folded)
    runs: Iterable[Item] = chain(sampling.error_by_sweep(results), sampling.time_a_sweep(results))
    yield Section("sampling", "Sampling", runs)
    yield Section("record", "Config, versions and seeds", provenance.seed_tables(results))


def write_report(folder: Path) -> Path:
    """Write report.html, figures/ and tables/ beside the scores in `folder`."""
    results = Results(folder)
    differences, compared = all_differences(results), comparison(results)
    for made in ("figures", "tables"):  # the workflow expects both, even if empty
        (folder / made).mkdir(exist_ok=True)
    with theme([*map(results.title, results.datasets), *map(results.label, results.methods)]):
        saved = [
            section._replace(items=[item.save(folder) for item in section.items])
            for section in sections(results, differences, compared)
        ]
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    fits = distinct_fits(results)
    page = templates.get_template("page.html.j2").render(
        study=results.study,
        fits=len(fits),
        cpu_minutes=fits.seconds.sum() / 60,
        findings=list(findings(results, differences, compared)),
        cautions=list(cautions(results)),
        sections=[s for s in saved if s.items or s.anchor in ("found", "record")],
        config=yaml.safe_dump(asdict(results.study), allow_unicode=True, default_flow_style=None),
        versions=provenance.versions(),
        credits=list(provenance.credits(results)),
        built=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
    )
    write_text(folder / "report.html", page)
    return folder / "report.html"
