"""The tutorial's code runs, and what its text says is what comes out."""

import re
import shlex
from pathlib import Path

import pytest

from pfgcg.cli import main
from pfgcg.cli.arguments import build_parser

DOCS = Path(__file__).parents[3] / "docs"
LINK = re.compile(r"^  (\S.*?)  +(\S.*?)  +([01]\.\d{3}) +\d +([+-][\d.]+) ", re.MULTILINE)


def links_in(text):
    return {(a, b): (float(p), float(effect)) for a, b, p, effect in LINK.findall(text)}


@pytest.mark.filterwarnings("ignore:These are values of the series after")
def test_the_tutorial(tmp_path, monkeypatch, capsys):
    pytest.importorskip("statsmodels")
    monkeypatch.chdir(tmp_path)
    page = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    names, runs, shown = {}, [], ""
    for language, code in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "python":
            exec(code, names)
        elif language == "sh":
            assert main(shlex.split(code)[1:]) == 0
            runs.append(capsys.readouterr())
        else:
            shown = code

    levels, changes = runs
    assert "unit root" in levels.err
    assert "unit root" not in changes.err
    assert names["post"].converged
    sure = {(a, b): row for (a, b), row in links_in(shown).items() if a != b and row[0] > 0.99}
    assert ("consumption", "investment") in sure
    for link, figures in sure.items():
        assert links_in(changes.out)[link] == pytest.approx(figures, rel=0.1)
    assert set(names["graph"]["consumption"]) >= {"GDP", "investment", "unemployment", "inflation"}
    assert names["informed"].edge_probability.sel(source="money", target="GDP") == 0
    for picture in re.findall(r"\(tutorial/(.*?)\)", page):
        assert (tmp_path / picture).exists()
        assert (DOCS / "tutorial" / picture).exists()


def test_every_option_of_the_command_is_documented():
    pages = "".join(
        (DOCS / name).read_text("utf-8") for name in ("command.md", "your-data.md", "preparing.md")
    )
    options = vars(build_parser().parse_args(["fit", "data.csv"])).keys() - {"command", "data"}
    for name in options:
        assert re.search(rf"--(no-)?{name.replace('_', '-')}\b", pages), name
