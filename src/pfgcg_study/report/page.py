"""Puts the report together: what goes in which section, and the page itself."""

import json
from collections.abc import Iterable, Iterator
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd
import yaml

from pfgcg_study.report import accuracy, curves, graphs, grids, promises, provenance, sampling
from pfgcg_study.report.detection import detection_table
from pfgcg_study.report.differences import all_differences, paired_differences
from pfgcg_study.report.effects import effect_items
from pfgcg_study.report.findings import cautions, findings
from pfgcg_study.report.groups import group_items
from pfgcg_study.report.items import Item, Table, write_text
from pfgcg_study.report.networks import networks
from pfgcg_study.report.own_figures import own_items
from pfgcg_study.report.precision import precision_table
from pfgcg_study.report.problems import distinct_fits, failure_tables, unmixed_tables
from pfgcg_study.report.published import beside_the_paper, comparison
from pfgcg_study.report.reliability import reliability
from pfgcg_study.report.results import Results
from pfgcg_study.report.stability import stability_items
from pfgcg_study.report.style import theme
from pfgcg_study.report.survival import survival_table
from pfgcg_study.report.tested import tested_link_tables
from pfgcg_study.scoring.levels import with_levels

MOST_OPEN = 6  # with more data sets than this, their own sections start folded


class Section(NamedTuple):
    anchor: str
    title: str
    items: Iterable[Any]
    folded: bool = False


def sections(results: Results, compared: pd.DataFrame) -> Iterator[Section]:
    """Items are made one at a time as they are saved. A section with none is left off the page."""
    crossed = [entry for entry in results.entries if results.factors(entry)]
    yield Section("failures", "Failures", failure_tables(results))
    for entry in results.entries:
        items: Iterable[Item] = chain(
            stability_items(results, entry),
            detection_table(results, entry),
            curves.main_curves(results, entry),
        )
        yield Section(f"entry-{entry}", results.entry_title(entry), items, len(crossed) > MOST_OPEN)
    yield Section("own", "The study's own figures", own_items(results))
    items = chain(
        grids.headline_table(results), accuracy.by_method(results), accuracy.against_length(results)
    )
    yield Section("scores", "Scores", items)
    items = chain(
        promises.kept_tables(results),
        promises.promised_against_actual(results),
        reliability(results),
        promises.interval_tables(results),
    )
    yield Section("kept", "The links that a user would keep", items)
    unscored = [name for name in results.shown if name in results.unscored]
    for dataset in unscored:
        items = chain(
            survival_table(results, dataset),
            networks(results, dataset),
            group_items(results, dataset),
            effect_items(results, dataset),
            tested_link_tables(results, dataset),
            accuracy.by_lag(results, dataset),
        )
        title = f"{results.title(dataset)}: the selected fits"
        yield Section(f"data-{dataset}", title, items, len(unscored) > MOST_OPEN)
    yield Section("problems", "Fits to be wary of", unmixed_tables(results))
    items = chain(
        *(curves.difference_curves(results, entry) for entry in crossed),
        paired_differences(results, all_differences(results)),
        accuracy.against_seconds(results),
    )
    yield Section("methods", "Methods compared", items)
    yield Section("precision", "Monte Carlo error", precision_table(results))
    yield Section("paper", "Beside the paper", beside_the_paper(results, compared))
    items = chain(*(curves.further_curves(results, entry) for entry in crossed))
    yield Section("curves", "Further scores against each factor", items, folded=True)
    yield Section("tables", "Every metric, by lag", grids.metric_tables(results))
    scored = [name for name in results.shown if name in results.scored]
    for dataset in scored:
        items = chain(
            accuracy.by_lag(results, dataset),
            graphs.beside_truth(results, dataset),
            graphs.lag_by_lag(results, dataset),
            graphs.factor_weights(results, dataset),
            group_items(results, dataset),
            effect_items(results, dataset),
        )
        yield Section(f"data-{dataset}", results.title(dataset), items, len(scored) > MOST_OPEN)
    items = chain(sampling.error_by_sweep(results), sampling.time_a_sweep(results))
    yield Section("sampling", "Sampling", items)
    items = chain(provenance.version_table(results), provenance.seed_tables(results))
    yield Section("record", "Config, versions and seeds", items)


def _saved(item: Item, results: Results) -> dict[str, Any]:
    if isinstance(item, Table):
        item.values = with_levels(item.values, results.study)
    return item.save(results.folder)


def write_report(folder: Path) -> Path:
    """Write report.html, figures/ and tables/ beside the scores in `folder`."""
    results = Results(folder)
    compared = comparison(results)
    for made in ("figures", "tables"):  # the workflow expects both, even if empty
        (folder / made).mkdir(exist_ok=True)
    with theme([*map(results.title, results.datasets), *map(results.label, results.methods)]):
        saved = [
            section._replace(items=[_saved(item, results) for item in section.items])
            for section in sections(results, compared)
        ]
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    fits = distinct_fits(results)
    config = json.loads(results.study.to_json())
    page = templates.get_template("page.html.j2").render(
        study=results.study,
        fits=len(fits),
        chooses=bool(results.chosen),
        cpu_minutes=fits.seconds.sum() / 60,
        findings=list(findings(results, compared)),
        cautions=list(cautions(results)),
        sections=[
            Section("found", "What was found", []),
            *(s for s in saved[:-1] if s.items),
            saved[-1],
        ],
        config=yaml.safe_dump(config, allow_unicode=True, default_flow_style=None),
        versions=provenance.versions(),
        credits=list(provenance.credits(results)),
        built=f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
    )
    write_text(folder / "report.html", page)
    return folder / "report.html"
