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


def test_the_tutorial(tmp_path, monkeypatch, capsys):
    """Another processor runs other chains, so only the firmest link is compared with the page."""
    pytest.importorskip("statsmodels")
    monkeypatch.chdir(tmp_path)
    page = (DOCS / "tutorial.md").read_text(encoding="utf-8")
    names, runs, shown = {}, [], ""
    for language, code in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
        if language == "python":
            exec(code, names)
        elif language == "sh":
            assert main(shlex.split(code.replace("\\\n", ""))[1:]) == 0
            runs.append(capsys.readouterr())
        else:
            shown = code

    inspected, fitted = runs
    (tmp_path / "printed.txt").write_text(fitted.out)  # to renew the page from
    assert "unit root" in inspected.out + inspected.err
    link = "inflation", "unemployment"
    assert links_in(fitted.out)[link] == pytest.approx(links_in(shown)[link], rel=0.15)
    kept = names["post"].edges(fdr=0.05, self_links=False)
    assert {(row.kind, *sorted([row.source, row.target])) for row in kept.itertuples()} == {
        ("lagged", *link),
        ("shock", "interest", "unemployment"),
    }
    ahead = names["ahead"].set_index("variable").loc["unemployment", "forecast"]
    assert ahead.iloc[0] == pytest.approx(names["table"]["unemployment"].iloc[-1], abs=0.6)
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
