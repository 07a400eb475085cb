"""The script that writes the manual's tables of results."""

import runpy
from pathlib import Path

import pandas as pd
import pytest
from studies import PROJECT, run_in_process

main = runpy.run_path(str(PROJECT / "scripts/results_tables.py"))["main"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("study"))
        entry = {"variables": 4, "departure": ["seasons", "clean"], "length": [100, 400]}
        methods = {"var_f": {}, "self_links": {}}
        run_in_process({"replicates": 2, "datasets": {"stress": entry}, "methods": methods})
        return Path("results").absolute()


def written(request, folder, end="<!-- end of results -->"):
    page = Path("page.md")
    page.write_text(f"Before.\n<!-- results: {request} -->\nold\n{end}\nAfter.\n")
    main(["page.md", "--results", str(folder)])
    text = page.read_text()
    assert text.startswith("Before.\n<!-- results:") and text.endswith("-->\nAfter.\n")
    return [line.strip("| ").split(" | ") for line in text.splitlines() if line.startswith("| ")]


def test_a_score_by_factor_is_that_of_the_csv(folder, workdir):
    request = "{study: default, scores: power, methods: var_f, across: length, interval: true}"
    header, seasons, clean = written(request, folder)
    assert (header, seasons[0], clean[0]) == (["Power", "100", "400"], "Seasons", "Clean")
    pooled = pd.read_csv(folder / "default/pooled.csv").query("rate == 0.05 and score == 'power'")
    (row,) = pooled.query(
        "method == 'var_f' and departure == 'clean' and length == 400"
    ).itertuples()
    assert clean[2] == f"{row.value:.2f} ({row.low:.2f} to {row.high:.2f})"


def test_headings_can_be_given_and_scores_set_side_by_side(folder, workdir):
    request = (
        "{study: default, datasets: '*400*clean', across: score, scores: [shd, converged],"
        " methods: {self_links: Floor, var_f: F}, digits: 1}"
    )
    header, floor, _ = written(request, folder)
    assert (header, floor) == (["Method", "SHD", "Converged"], ["Floor", floor[1], "2 of 2"])
    summary = pd.read_csv(folder / "default/summary_best_lag.csv")
    shd = summary.query(
        "method == 'self_links' and departure == 'clean' and length == 400"
    ).shd_mean
    assert floor[1] == f"{shd.item():.1f}"


def test_a_table_whose_study_has_not_been_run_stays(folder, workdir):
    written("{study: absent}", folder)
    assert "\nold\n" in Path("page.md").read_text()


def test_a_wrong_request_is_named_and_changes_nothing(folder, workdir):
    with pytest.raises(SystemExit, match="No method matches 'varf'"):
        written("{study: default, methods: varf}", folder)
    with pytest.raises(SystemExit, match="lacks its line"):
        written("{study: default}", folder, end="")
    assert "\nold\n" in Path("page.md").read_text()
