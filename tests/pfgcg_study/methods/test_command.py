"""Any program as a method."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from studies import TINY_VAR, run_in_process, write_own_files

CONFIG = {"replicates": 1, "lags": [2], "datasets": {"a": TINY_VAR}}


def run(links, script='cp "$3" "$2"'):
    """The row of metrics.csv for a program that gives back this text."""
    Path("given links.csv").write_bytes(links.encode())
    Path("program.sh").write_text(script)
    entry = {"command": "sh program.sh {data} {out} {file}", "file": "given links.csv"}
    run_in_process(CONFIG | {"methods": {"mine": entry}})
    return pd.read_csv("results/default/metrics.csv").iloc[0]


@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_the_example_in_r_gives_the_numbers_of_the_f_test(workdir):
    write_own_files(workdir)
    in_r = {"command": "Rscript methods/regression.R {data} {out} {lags}", "time_limit": 60}
    plan = run_in_process(CONFIG | {"methods": {"in_r": in_r, "var_f": {}}})
    theirs, ours = map(xr.load_dataset, plan.paths)
    names = ["score", "p_value", "coefficient"]
    xr.testing.assert_allclose(theirs[names], ours[names])
    assert theirs.held_out_mse == pytest.approx(ours.held_out_mse, rel=0.05)  # less a constant


@pytest.mark.parametrize(
    "links",
    [
        "source,target,score,kept\nx1,x3,2.5,1\n",
        '\ufeff"","source","target","score","kept"\r\n"1","x1","x3",2.5e0,TRUE\r\n\r\n',
    ],
)
def test_a_link_points_from_its_source_and_unlisted_links_score_nothing(links, workdir):
    fit = xr.load_dataset(run(links).file)
    assert fit.score.sel(source="x0", target="x2") == fit.score.sum() == 2.5
    assert fit.graph.sum() == 1


@pytest.mark.parametrize(
    ("links", "words"),
    [
        ("source;target;score\nx1;x2;1\n", "It needs a header, commas"),
        ("source,target,score\nx0,x1,1\n", "line 2 of {out} has the source 'x0'"),
        ("source,target,score\nx1,x2,NA\n", "the score 'NA', which is not a finite number"),
        ("source,target,score\nx1,x2,1\nx1,x2,2\n", "line 3 of {out} repeats a link"),
        ("source,target,score\nx1,x2,-1\n", "List them all"),
        ("source,target,score\nx1,x2,1,5\n", "{out} cannot be read"),
        ("source,target,score,score\nx1,x2,1,0\n", "'score' twice"),
        ("source,target,score,pvalue\nx1,x2,1,0\n", "has a column 'pvalue'"),
    ],
)
def test_links_that_cannot_be_read_are_a_bad_result(links, words, workdir):
    status = run(links).status
    assert status.startswith("bad result from sh program.sh") and words in status


def test_a_program_that_fails_leaves_its_last_words(workdir):
    status = run("", "echo no such package >&2; exit 4").status
    assert status == "crashed: sh ended with status 4. no such package"


def test_a_program_sees_only_the_rows_to_fit(workdir):
    run("", 'cp "$1" seen.csv')
    seen = pd.read_csv("seen.csv")
    assert (list(seen), len(seen)) == (["x1", "x2", "x3", "x4"], 96)
