"""The manual's methods paper, from an empty folder, with fewer replicates."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
from studies import PROJECT

BLOCK = re.compile(r"(?:Save this as `(\S+)`:\s*)?```(\w+)\n(.*?)```", re.DOTALL)


def run(command, fails=False):
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    options = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    done = subprocess.run(
        shlex.split(command), env=os.environ | {"PATH": path}, text=True, **options
    )
    assert bool(done.returncode) == fails, done.stdout
    return done.stdout


def test_the_methods_paper(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = (PROJECT / "docs/methods-paper.md").read_text(encoding="utf-8")
    page = page.replace("replicates: 5", "replicates: 1").replace("replicates=20", "replicates=2")
    # The second run makes the same report as the first would.
    page = page.replace("snakemake --cores 2\n", "snakemake --cores 2 --until score\n")
    printed = {}
    for file, language, text in BLOCK.findall(page):
        if file:
            Path(file).write_text(text)
        elif language == "console":
            command, last_line = text.removeprefix("$ ").splitlines()
            assert run(command, fails=True).strip().endswith(last_line)
        else:
            for line in text.splitlines():
                if line.startswith("cd "):
                    monkeypatch.chdir(line.removeprefix("cd "))
                elif not line.startswith("pdflatex") or shutil.which("pdflatex"):
                    printed[line] = run(line)

    _, _, progress, more, *latex = printed.values()
    assert "of which 1 crashed" in progress
    assert re.search(r"^fit +18$", more, re.M) and re.search(r"^score_piece +6$", more, re.M)
    metrics = pd.read_csv("results/default/metrics.csv")
    failed = metrics[metrics.status != "ok"]
    assert (len(metrics), len(failed)) == (36, 4)
    assert set(zip(failed.length, failed.variables, strict=True)) == {(25, 30)}
    errors = metrics.groupby("length").weight_error.mean()
    assert errors.is_monotonic_decreasing
    assert "2 of 36 fits crashed" in Path("results/default/report.html").read_text()
    for used in re.findall(r"\{(results/.*?)\}", Path("paper.tex").read_text()):
        assert Path(used).is_file()
    assert not any(re.search("Overfull|too large", log) for log in latex)
