"""Writes the manual's tables of results from the studies' CSV files.

    python scripts/results_tables.py [--results FOLDER] [PAGE...]

A page asks for a table with two comments, and all that lies between them is replaced:

    <!-- results: {study: stress, scores: false_share, methods: [robust, var_f], interval: true} -->
    <!-- end of results -->

study     its folder under results/. A table whose study has not been run is left as it is
scores    of pooled.csv at a rate of 5%, of summary_best_lag.csv less "_mean", or `converged`
datasets  names or patterns, by default all. Like `methods` and `scores`, it may map to headings
methods   likewise
across    what the columns are: `method` by default, `dataset`, `score`, or a factor
interval  true adds the 95% interval to a pooled score
lag       take this lag, and not the one that held-out error chose
digits    after the point; 2 by default
title     the first heading; by default that of the score, if there is only one
paper     `shd` or `ce`, in place of `scores`: ours beside the published figures

† marks a figure with a fit that has not converged, and [3] one with only 3 replicates' results.
"""

import argparse
import re
import sys
from dataclasses import dataclass
from fnmatch import fnmatchcase
from functools import cache
from pathlib import Path

import pandas as pd
import yaml

from pfgcg.errors import InputError
from pfgcg_study._util.digests import as_list
from pfgcg_study.config.factors import written
from pfgcg_study.report.grids import NONE
from pfgcg_study.report.published import comparison
from pfgcg_study.report.results import Results
from pfgcg_study.scoring.discoveries import RATE

PROJECT = Path(__file__).resolve().parents[1]
BLOCK = re.compile(r"(<!-- results: (.*?) -->\n)(.*?)(<!-- end of results -->)", re.DOTALL)

Chosen = str | list[str] | dict[str, str]


@dataclass
class Request:
    study: str
    scores: Chosen = "auroc_offdiag"
    datasets: Chosen = "*"
    methods: Chosen = "*"
    across: str = "method"
    interval: bool = False
    lag: int | None = None
    digits: int = 2
    title: str | None = None
    paper: str | None = None


def headings(chosen: Chosen, usual: dict[str, str], noun: str) -> dict[str, str]:
    """By name, in the order asked for."""
    found = {}
    for pattern in chosen if isinstance(chosen, dict) else as_list(chosen):
        if not (names := [name for name in usual if fnmatchcase(name, pattern)]):
            raise InputError(f"No {noun} matches {pattern!r}. There are {', '.join(usual)}.")
        found |= {
            name: chosen[pattern] if isinstance(chosen, dict) else usual[name] for name in names
        }
    return found


def plain(level: object) -> str:
    return written(level).replace("_", " ").capitalize()


def dataset_headings(results: Results) -> dict[str, str]:
    """A cell of the study's only entry with factors goes by its levels."""
    cells = {name: results.study.datasets[name] for name in results.datasets}
    is_only = len({cell.entry for cell in cells.values()} - {None}) == 1
    return {
        name: ", ".join(map(plain, cell.levels.values())) if cell.levels and is_only else cell.label
        for name, cell in cells.items()
    }


def texts(results: Results, request: Request) -> pd.DataFrame:
    """The text of every cell, by data set and method, with a column for each score."""
    who, form = ["dataset", "method"], f"{{:.{request.digits}f}}".format
    summary = results.by_lag.query("lag == @request.lag") if request.lag else results.by_method
    summary = summary.set_index(who)
    means = summary.filter(regex="_mean$").rename(columns=lambda name: name.removesuffix("_mean"))
    table = means.map(form, na_action="ignore")
    if not request.lag:
        pooled = results.pooled[results.pooled.rate == RATE].dropna(subset="value")
        text = pooled.value.map(form)
        if request.interval:
            ends = " (" + pooled.low.map(form) + " to " + pooled.high.map(form) + ")"
            text += ends.where(pooled.low.notna(), "")
        shares = pooled.assign(text=text).pivot(index=who, columns="score", values="text")
        table = table.drop(columns=shares.columns, errors="ignore").join(shares)
    counts = summary.replicates.astype(str)
    flags = summary.unmixed.map(lambda n: "†" * bool(n)) + (" [" + counts + "]").where(
        summary.failed > 0, ""
    )
    table = (
        table.reindex(summary.index)
        .apply(lambda column: column.astype("str") + flags)
        .where(table.notna())
    )
    table["converged"] = (summary.replicates - summary.unmixed).astype(str) + " of " + counts
    return table.fillna(NONE)


def score_table(results: Results, request: Request) -> pd.DataFrame:
    cells = texts(results, request)
    labels = {name: metric.label for name, metric in results.metrics.items()}
    axes = {
        "dataset": headings(request.datasets, dataset_headings(results), "data set"),
        "method": headings(
            request.methods, {m: results.label(m) for m in results.methods}, "method"
        ),
        "score": headings(request.scores, {s: labels.get(s, plain(s)) for s in cells}, "score"),
    }
    shown = [results.study.datasets[name].levels for name in axes["dataset"]]
    common = [
        f"{plain(level)}, "
        for name, level in shown[0].items()
        if all(its.get(name) == level for its in shown)
    ]
    rows = []
    for dataset, heading in axes["dataset"].items():
        for prefix in common:  # a level that all the rows have says nothing
            heading = heading.removeprefix(prefix)
        levels = dict(results.study.datasets[dataset].levels)
        place = {"dataset": heading}
        if request.across not in axes:
            if request.across not in levels:
                raise InputError(f"{dataset} has no factor {request.across!r}.")
            place[request.across] = plain(levels.pop(request.across))
            entry = results.study.datasets[dataset].entry_label
            place["dataset"] = ", ".join(map(plain, levels.values())) or str(entry)
        rows += [
            place | {"method": label, "score": title, "text": cells.loc[(dataset, method), score]}
            for method, label in axes["method"].items()
            for score, title in axes["score"].items()
            if (dataset, method) in cells.index
        ]
    if not rows:
        raise InputError("None of these methods was fitted to these data sets.")
    return laid_out(pd.DataFrame(rows), request)


def laid_out(rows: pd.DataFrame, request: Request) -> pd.DataFrame:
    """Rows and columns keep their order. Only what varies gets a leading column."""
    others = [axis for axis in ("dataset", "method", "score") if axis != request.across]
    down = [axis for axis in others if rows[axis].nunique() > 1] or others[:1]
    if rows.duplicated([*down, request.across]).any():
        raise InputError("Two cells have the same headings. Give each name a heading of its own.")
    table = rows.pivot_table("text", down, request.across, "first", "", sort=False)
    table = table[rows[request.across].unique()].reset_index()
    names = {"dataset": "Data", "method": "Method", "score": "Score"}
    only_score = rows.score[0] if rows.score.nunique() == 1 else names[down[0]]
    return table.rename(columns=names | {down[0]: request.title or only_score})


def paper_table(results: Results, request: Request) -> pd.DataFrame:
    datasets = headings(request.datasets, dataset_headings(results), "data set")
    methods = headings(request.methods, {m: results.label(m) for m in results.methods}, "method")
    rows = comparison(results)
    rows = rows[(rows.metric == request.paper) & rows.dataset.isin(datasets)]
    if (rows := rows[rows.method.isin(methods)]).empty:
        raise InputError(f"The paper has no {request.paper!r} for these data sets and methods.")

    def with_sd(mean: float, sd: float) -> str:
        return NONE if pd.isna(mean) else f"{mean:.{request.digits}f} ± {sd:.{request.digits}f}"

    columns = {"Method": rows.method.map(methods)} if rows.method.nunique() > 1 else {}
    columns |= {
        request.title or "Data": rows.dataset.map(datasets),
        "Lags": rows.lag,
        "Published": list(map(with_sd, rows.published_mean, rows.published_sd)),
        "Ours": [with_sd(r.mean, r.sd) + "†" * bool(r.unmixed) for r in rows.itertuples()],
        "Verdict": rows.verdict.str.capitalize(),
    }
    return pd.DataFrame(columns)


def markdown(table: pd.DataFrame) -> str:
    header, *rows = (
        "| " + " | ".join(str(cell).replace("|", r"\|") for cell in row) + " |"
        for row in (table.columns, *table.to_numpy())
    )
    return "\n".join([header, "|" + "---|" * table.shape[1], *rows])


def rewritten(page: Path, results: Path) -> str:
    read = cache(Results)

    def filled(block: re.Match[str]) -> str:
        try:
            request = Request(**yaml.safe_load(block[2]))
            if not (results / request.study / "study.json").exists():
                print(f"{page}: a table is left as it is, for want of {results / request.study}.")
                return block[0]
            make = paper_table if request.paper else score_table
            table = make(read(results / request.study), request)
        except (InputError, TypeError, yaml.YAMLError) as error:
            sys.exit(f"Error in {page}, at {block[1].strip()}\n{error}")
        return f"{block[1]}\n{markdown(table)}\n\n{block[4]}"

    text = page.read_text(encoding="utf-8")
    if len(BLOCK.findall(text)) != text.count("<!-- results:"):
        sys.exit(f"Error in {page}: a table lacks its line <!-- end of results -->.")
    return BLOCK.sub(filled, text)


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("pages", nargs="*", type=Path, help="by default the README and docs/")
    parser.add_argument("--results", type=Path, default=Path("results"))
    given = parser.parse_args(arguments)
    pages = given.pages or [PROJECT / "README.md", *sorted(PROJECT.glob("docs/**/*.md"))]
    for page, text in [(page, rewritten(page, given.results)) for page in pages]:
        if text != page.read_text(encoding="utf-8"):
            page.write_text(text, encoding="utf-8")
            print(f"{page} is rewritten.")


if __name__ == "__main__":
    main()
