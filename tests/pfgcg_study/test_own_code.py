"""Methods, data sets, metrics and figures as files in the study's folder."""

import re
import shutil
from pathlib import Path

import pandas as pd
import pytest
from studies import TINY_VAR, run_in_process, write_own_files

from pfgcg import InputError
from pfgcg_study._util.code import source_hash
from pfgcg_study.config.load import load_study
from pfgcg_study.planning.sources import kind_sources, method_sources
from pfgcg_study.report.own_figures import own_items
from pfgcg_study.report.results import Results

METHOD = """
import numpy as np
from pfgcg_study.options import number
from pfgcg_study.plugins import Method
from pfgcg_study.problem import Estimate

METHOD = Method("Mine", "", lambda problem, options: {result}, {more})
"""
CONFIG = {"replicates": 1, "datasets": {"a": TINY_VAR}, "methods": {"m": {"method": "mine.py"}}}


def method(result="None", more=""):
    return METHOD.format(result=result, more=more)


def test_the_examples_run(workdir):
    config = write_own_files(workdir)
    config["methods"] = {"ridge": config["methods"]["ridge"] | {"penalty": [1, 1e5]}}
    config["datasets"]["chain"] |= {"length": 400, "weight": [0.6, 0.8]}
    run_in_process(config | {"replicates": 2})
    selected = pd.read_csv("results/default/metrics.csv").query("selected")
    assert selected.setting.tolist() == ["penalty=1"] * 4
    assert selected[["auroc", "signs"]].min(axis=None) == 1
    [picture] = own_items(Results(Path("results/default")))
    assert picture.figure.axes[0].lines[0].get_ydata().tolist() == [1, 1]  # the power of each cell


def test_a_hash_follows_the_file_and_what_it_uses_but_not_its_place(tmp_path, monkeypatch):
    first = tmp_path / "first"
    write_own_files(first)
    imports = "from . import beside\ndef later():\n    import above\n"
    (first / "methods/mine.py").write_text(imports + method(more="sources=('weights.txt',)"))
    for name in ("methods/beside.py", "above.py", "weights.txt"):
        (first / name).write_text("")

    def hashes(edited=None, line="EDITED = True"):
        """In a copy of the folder, as a process reads each file once."""
        copy = shutil.copytree(first, tmp_path / str(len(list(tmp_path.iterdir()))))
        if edited:
            (copy / edited).write_text(f"{(copy / edited).read_text()}\n{line}\n")
        monkeypatch.chdir(copy)
        sources = method_sources("methods/mine.py"), kind_sources("datasets/chain.py")
        return [source_hash(*patterns, imports=True) for patterns in sources]

    before = hashes()
    assert hashes("methods/mine.py", "# A comment.") == hashes("methods/ridge.py") == before
    for name in ("methods/mine.py", "methods/beside.py", "above.py", "weights.txt"):
        assert [new == old for new, old in zip(hashes(name), before, strict=True)] == [False, True]
    assert hashes("datasets/chain.py")[1] != before[1]


@pytest.mark.parametrize(
    ("code", "words"),
    [
        (None, "at methods.m: There is no file mine.py. Paths count from"),
        ("\ndef fit(:\n", "Line 2 of mine.py raises SyntaxError"),
        ("import sys\nsys.exit(1)\n", "Line 2 of mine.py raises SystemExit"),
        ("from . import helper\n", "Line 1 of helper.py raises ZeroDivisionError"),
        ("import helper\n", "write `from . import helper`"),
        ("def fit(problem, options): ...\n", "mine.py must set METHOD"),
        (method(more="{'rate': 0.5}"), "The option 'rate' of mine.py is 0.5. Declare it"),
        (method(more="{'lags': number(1, 'L.')}"), "option 'lags', as every entry does"),
    ],
)
def test_a_broken_method_is_explained(code, words, workdir):
    (workdir / "helper.py").write_text("1 / 0\n")
    if code:
        (workdir / "mine.py").write_text(code)
    with pytest.raises(InputError, match=re.escape(words)):
        run_in_process(CONFIG)


def test_settings_that_no_forecast_can_choose_among_need_select_false(workdir):
    result = "Estimate(options['size'] * np.eye(4), None)"
    (workdir / "mine.py").write_text(method(result, "{'size': number(1, 'S.')}"))
    entry = {"method": "mine.py", "size": [1, 2]}
    with pytest.raises(InputError, match="Give it `select: false`"):
        run_in_process(CONFIG | {"methods": {"m": entry}})
    run_in_process(CONFIG | {"methods": {"m": entry | {"select": False}}})
    assert pd.read_csv("results/default/summary.csv").variant.tolist() == ["size=1", "size=2"]


@pytest.mark.parametrize(
    ("name", "score", "words"),
    [
        ("own", "fit['absent']", "The metric own.py fails on results/default/fits/a/var_f/"),
        ("own", "fit['score']", "must return one finite number, or None"),
        ("power", "1", "the name 'power' is taken"),
    ],
)
def test_a_broken_metric_is_explained(name, score, words, workdir):
    code = f"from pfgcg_study.api import Metric\nMETRIC = Metric('M', lambda fit, data: {score})"
    (workdir / f"{name}.py").write_text(code)
    with pytest.raises(InputError, match=re.escape(words)):
        run_in_process(CONFIG | {"methods": {"var_f": {}}, "metrics": f"{name}.py"})


@pytest.mark.parametrize(
    ("draw", "words"),
    [("1 / 0", "Line 2 of own.py raises ZeroDivisionError"), ("None", "Figure or a pandas")],
)
def test_a_broken_figure_is_explained(draw, words, workdir):
    code = f"from pfgcg_study.api import Plot\nPLOT = Plot('P', lambda scores: {draw})"
    (workdir / "own.py").write_text(code)
    run_in_process(CONFIG | {"methods": {"var_f": {}}, "figures": "own.py"})
    with pytest.raises(InputError, match=words):
        list(own_items(Results(Path("results/default"))))


def test_a_method_is_not_taken_for_a_data_set(workdir):
    (workdir / "mine.py").write_text(method())
    with pytest.raises(InputError, match=re.escape("at datasets.a: mine.py must set KIND")):
        load_study(CONFIG | {"datasets": {"a": {"kind": "mine.py"}}})
