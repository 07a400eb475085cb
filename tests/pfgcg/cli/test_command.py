"""The command, as a user runs it."""

import inspect
import os
import re
import signal
import subprocess
import sys
import time
from dataclasses import fields
from pathlib import Path

import pandas as pd
import pytest

import pfgcg
from pfgcg.cli import main
from pfgcg.cli.arguments import build_parser
from pfgcg.data.reading.options import ReadOptions
from pfgcg.models import MODELS

FIT = "fit data.csv --lags 2 --iterations 300 --seed 1"


@pytest.fixture(autouse=True)
def in_a_folder_with_data(table, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    table.to_csv("data.csv")


@pytest.fixture
def run(capsys):
    def run(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr()

    return run


@pytest.mark.parametrize("model", MODELS)
def test_fit_summary_and_plot(model, run, quick_fit, table):
    printed = run(f"{FIT} --model {model}").out
    posterior = pfgcg.load("posterior.nc")
    assert posterior.edge_probability.equals(quick_fit(table, model=model).edge_probability)
    assert printed.count("Read 240 rows of 4 variables") == 1
    assert "Time is column 'date'" in printed
    assert re.search(r"a +b +1\.000 +1 +\+0\.[78]", printed)
    assert re.search(r"b +c +1\.000 +2 +-0\.[67]", printed)
    assert posterior.verdict in printed
    assert run("summary posterior.nc").out.split("\n\n")[1] == printed.split("\n\n")[1]

    run("summary posterior.nc --fdr 0.01 --csv links.csv")
    assert len(pd.read_csv("links.csv")) == len(posterior.edges(fdr=0.01))
    run("plot posterior.nc")
    run("plot posterior.nc --kind traces -o traces.pdf")
    assert {path.name for path in Path().iterdir()} == {
        *("data.csv", "posterior.nc", "links.csv", "posterior-network.png", "traces.pdf")
    }


def test_every_keyword_has_an_option():
    options = set(vars(build_parser().parse_args(["fit", "data.csv"])))
    keywords = {*inspect.signature(pfgcg.fit).parameters, *(f.name for f in fields(ReadOptions))}
    assert keywords - options == {"target_rows", "model_options"}


def test_options_reach_the_fit(run, table):
    table.assign(junk="text", e=-999).to_csv("data.csv")
    printed = run(
        f"{FIT} --drop junk,e --missing -999 --forbid a b --require-lag c a 2 --V 2 --holdout 0.1 "
        "--detrend --deseasonalize --target-months 12,1,2 --forecast 2"
    ).out
    posterior = pfgcg.load("posterior.nc")
    assert posterior.edge_probability.sel(source="a", target="b") == 0
    assert posterior.lag_probability.sel(source="c", target="a", lag=2) == 1
    assert (posterior.dataset.attrs["V"], posterior.dataset.attrs["rows"]) == (2, 52)
    assert all(word in printed for word in ("straight line", "calendar month", "Forecasts"))


def test_transforms_listed_lags_and_responses(run, table):
    table.assign(d=500 + table["d"].cumsum()).to_csv("data.csv")
    line = "fit data.csv --lags 1,3 --transform d difference --iterations auto --forecast 1"
    printed = run(f"{line} --responses 1 --source a --min-effect 0.3 --seed 1").out
    assert not pfgcg.load("posterior.nc").lag_probability.sel(lag=2).any()
    assert re.search(r"\n +1 +d +[45]\d\d\.", printed)
    assert re.search(r"\n +a +b +1 +0\.[678]", printed)
    assert "effect of 0.3 SD or more" in printed
    run("plot posterior.nc --kind responses --source a,b --steps 3")
    assert Path("posterior-responses.png").exists()


def test_a_column_chooses_the_target_rows(run, table):
    table.assign(task=table.index.year % 2)[::-1].to_csv("data.csv")
    run(f"{FIT} --target-column task")
    posterior = pfgcg.load("posterior.nc")
    assert posterior.dataset.attrs["rows"] == 120
    assert posterior.edge_probability.shape == (4, 4)


def test_a_warning_is_one_plain_line(run, table):
    table.cumsum().to_csv("data.csv")
    assert re.fullmatch(r"(pfgcg: warning: A unit root .*--difference.*\n)", run(FIT).err)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required"),
        ("fit absent.csv", "absent.csv"),
        ("fit data.csv --lag 2", "Did you mean --lags"),
        ("fit data.csv --lags two", "--lags"),
        ("fit data.csv --lags -1", "lags"),
        ("fit data.csv --lags 300", "Too few rows"),
        ("fit data.csv --model gatd", "gated"),
        ("fit data.csv --model gated --V 2", "V is an option"),
        ("fit data.csv --keep summary --forecast 2", "--forecast"),
        ("fit data.csv --inputs a", "takes no inputs"),
        ("fit data.csv --max-seconds 5", "only with iterations='auto'"),
        ("fit data.csv --responses 2 --source z", "--source 'z'"),
        ("fit data.csv --fdr 5", "--fdr"),
        ("fit data.csv --time datum", "Did you mean 'date'"),
        ("fit data.csv --forbid a z", "'z'"),
        ("fit data.csv --forbid-lag a b c", "lag"),
        ("fit data.csv --target-months 13", "1 to 12"),
        ("fit data.csv --target-column a", "0 and 1"),
        ("fit data.csv --out ./data.csv", "overwrite an input"),
        ("fit data.csv --out link.csv", "overwrite an input"),
        ("fit data.csv --csv data.csv", "overwrite an input"),
        ("fit data.csv --checkpoint data.csv", "overwrite an input"),
        ("fit data.csv --csv posterior.nc", "overwrite the file of --out"),
        ("fit data.csv --out .", "folder"),
        ("fit data.csv --out data.csv/posterior.nc", "cannot be written"),
        ("summary data.csv", "not netCDF"),
        ("summary posterior.nc", "damaged"),
        ("plot absent.nc", "absent.nc"),
    ],
)
def test_bad_input_gives_one_message_and_loses_nothing(line, message, run):
    Path("posterior.nc").write_text("an older result")
    Path("link.csv").symlink_to("data.csv")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    error = run(line, status=2).err
    assert re.fullmatch(f"pfgcg: error: .*{message}.*\n", error)
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def stop_at_a_checkpoint(line, signal_number):
    """Start the command, and send the signal once it has saved progress anew."""
    checkpoint = Path("posterior.nc.checkpoint")
    before = checkpoint.stat().st_mtime_ns if checkpoint.exists() else None
    with subprocess.Popen(
        [sys.executable, "-m", "pfgcg", *line.split()],
        env=os.environ | {"PFGCG_CHECKPOINT_SECONDS": "0.01"},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(
            signal.SIGINT, signal.SIG_DFL
        ),  # background jobs ignore it
    ) as process:
        while not checkpoint.exists() or checkpoint.stat().st_mtime_ns == before:
            assert process.poll() is None, process.communicate()
            time.sleep(0.005)
        process.send_signal(signal_number)
        return *process.communicate(), process.returncode


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_a_stopped_or_killed_fit_resumes_to_the_same_result(run):
    line = "fit data.csv --lags 2 --iterations 80000 --threads 1 --keep summary"
    Path("posterior.nc").write_text("an older result")
    _, error, status = stop_at_a_checkpoint(line, signal.SIGINT)
    assert status == 130
    assert re.fullmatch(r"pfgcg: Stopped\. Run the same command again.*\n", error)
    printed, _, status = stop_at_a_checkpoint(line, signal.SIGKILL)
    assert status == -signal.SIGKILL
    assert "Resuming" in printed
    assert Path("posterior.nc").read_text() == "an older result"

    assert run(line).err == ""  # a checkpoint that is not used draws a warning
    assert not Path("posterior.nc.checkpoint").exists()
    resumed = pfgcg.load("posterior.nc")
    run(f"{line} --seed {resumed.dataset.attrs['seed']} --out whole.nc")
    assert resumed.coefficient.equals(pfgcg.load("whole.nc").coefficient)


@pytest.mark.parametrize(
    ("groups", "name"), [("era", "late"), ("season", "DJF"), ("1995-01,2000-01", None)]
)
def test_groups_are_fitted_listed_and_drawn(run, table, groups, name):
    late = table.index >= "2000"
    table["d"] += 1.5 * late * table["a"].shift(fill_value=0)
    if groups == "era":
        table["era"] = ["late" if is_late else "=early" for is_late in late]
    table.to_csv("data.csv")
    printed = run(f"{FIT} --model gated --groups {groups} --differences-csv d.csv").out
    assert "Likeliest differences between the groups" in printed
    if groups != "season":
        assert list(pd.read_csv("d.csv").loc[0, ["source", "target"]]) == ["a", "d"]
    run("plot posterior.nc --kind groups")
    assert Path("posterior-groups.png").exists()
    if name:
        assert f"between variables, in {name}" in run(f"summary posterior.nc --group {name}").out


def test_each_file_can_be_given_its_group(run, simulate):
    for n in range(4):
        simulate(seed=n).to_csv(f"{n}.csv")
    run("fit 0.csv 1.csv 2.csv 3.csv --model gated --iterations 20 --groups x,x,y,y")
    assert list(pfgcg.load("posterior.nc").dataset["unit_group"]) == list("xxyy")


def test_effects_shares_and_forecasts_under_an_order(run):
    asked = "--effect a c 3 --through b --variance 4 --forecast 2 --future a 1,2"
    known = "--order b,c,d --forbid-lag a d 0 --inputs a"
    printed = run(f"{FIT} --model robust {known} {asked}").out
    assert re.search(r"\n +3 +-0\.[456]\d*( +\S+){5} +-0\.[456]", printed)  # total and mediated
    assert "Shares of the forecast error" in printed
    assert re.search(r"2  a +2 +2 +2 +2010-02-01", printed)
    at_once = pfgcg.load("posterior.nc").instant_probability
    assert at_once.sel(source="a", target="d") == 0 == at_once.sel(source="d", target="b")
    for flags in ("--kind variance", "--kind forecast --future a 0", "--width strength"):
        run(f"plot posterior.nc {flags}")
    assert "only with --effect" in run("summary posterior.nc --through b", 2).err
    assert "needs a fit with --groups" in run(f"{FIT} --group x", 2).err
