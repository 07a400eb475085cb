"""Figures, the notebook view and exports, with names that other programs would act on."""

import csv
import subprocess
import sys
from html.parser import HTMLParser
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

import pfgcg
from pfgcg._util.text import for_latex
from pfgcg.results.plotting import draw_heatmap, draw_network
from pfgcg.results.plotting.network import NEGATIVE, POSITIVE

NAMES = ["=SUM(A1), net", r"$\bad{ in US$", "<script>&amp;", "温度 Ω/2"]


@pytest.fixture(scope="module")
def posterior(quick_fit, simulate, tmp_path_factory):
    """By way of a file and a saved posterior, so that the names pass through both."""
    folder = tmp_path_factory.mktemp("names")
    simulate().set_axis(NAMES, axis=1).to_csv(folder / "data.csv")
    quick_fit(folder / "data.csv", holdout=0.2).save(folder / "posterior.nc")
    return pfgcg.load(folder / "posterior.nc")


def one_link(effect):
    names = {"lag": [1, 2], "target": ["x", "y"], "source": ["x", "y"]}
    by_lag = xr.DataArray(np.zeros((2, 2, 2)), names)
    by_lag.loc[2, "y", "x"] = 0.9
    return by_lag.max("lag"), by_lag, effect * by_lag


@pytest.mark.parametrize(("effect", "colour"), [(1, POSITIVE), (-1, NEGATIVE)])
def test_an_arrow_runs_from_source_to_target_with_its_sign_and_lag(effect, colour):
    ax = Figure().add_subplot(xlim=(0, 10), ylim=(0, 10))
    draw_network(ax, *one_link(effect), positions={"x": (1, 5), "y": (9, 5)})
    (arrow,) = ax.patches
    vertices = arrow.get_path().vertices
    assert vertices[0, 0] < 2 < 8 < vertices[-2, 0]
    assert to_hex(arrow.get_edgecolor()) == colour
    assert {text.get_text() for text in ax.texts} == {"x", "y", "2"}
    assert ax.get_xlim() == (0, 10)


def test_of_two_sure_lags_the_larger_effect_is_drawn():
    _, by_lag, effect = one_link(-0.5)
    by_lag.loc[1, "y", "x"], effect.loc[1, "y", "x"] = 0.899, 1.4
    draw_network(ax := Figure().add_subplot(), by_lag.max("lag"), by_lag, effect)
    assert to_hex(ax.patches[0].get_edgecolor()) == POSITIVE


def test_a_heat_map_has_a_row_for_each_target():
    ax = Figure().add_subplot()
    image = draw_heatmap(ax, one_link(1)[0].T)
    assert image.get_array().tolist() == [[0, 0], [0.9, 0]]
    assert (ax.get_ylabel(), ax.get_xlabel()) == ("target", "source")


@pytest.mark.parametrize(
    ("kind", "expected"),
    [
        ("network", NAMES),
        ("lags", [*NAMES, "lag 2"]),
        ("traces", ["held-out MSE", "chain 1"]),
        ("responses", NAMES),
    ],
)
def test_names_stay_text_in_figures(kind, expected, posterior, tmp_path):
    posterior.plot(kind, path=tmp_path / "figure.svg")
    texts = ElementTree.parse(tmp_path / "figure.svg").iter("{http://www.w3.org/2000/svg}text")
    assert {text.text for text in texts} >= set(expected)


@pytest.mark.filterwarnings("ignore:Glyph")
def test_a_notebook_can_show_a_figure(posterior):
    assert posterior.plot()._repr_png_().startswith(b"\x89PNG")


def test_a_bad_plot_request_keeps_the_old_file(posterior, tmp_path):
    (tmp_path / "old.txt").write_text("old")
    for kind, options in [("net", {}), ("lags", {"threshold": 0.5}), ("network", {})]:
        with pytest.raises(pfgcg.InputError):
            posterior.plot(kind, path=tmp_path / "old.txt", **options)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_names_stay_text_in_the_notebook_view(posterior):
    tags, texts = set(), []
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, attributes: tags.add(tag)
    parser.handle_data = texts.append
    parser.feed(posterior._repr_html_())
    assert "table" in tags
    assert "script" not in tags
    assert set(texts) >= {*NAMES, posterior.verdict}


def test_names_stay_text_in_a_spreadsheet(posterior, tmp_path):
    posterior.to_csv(tmp_path / "links.csv")
    with (tmp_path / "links.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert {row["source"] for row in rows} == {"'" + NAMES[0], *NAMES[1:]}
    assert [float(row["effect"]) for row in rows] == posterior.edges()["effect"].tolist()


def test_names_stay_text_in_latex():
    assert for_latex("a_b & 5% $\\x") == r"a\_b \& 5\% \$\textbackslash{}x"


def test_the_graph_points_from_source_to_target(posterior, tmp_path):
    nx.write_graphml(posterior.to_networkx(threshold=0.95), tmp_path / "graph.graphml")
    graph = nx.read_graphml(tmp_path / "graph.graphml")
    a, b, c, d = NAMES
    assert list(graph) == NAMES
    assert set(graph.edges) == {(a, b), (b, c), (d, d)}
    assert graph[b][c]["lag"] == 2
    assert graph[b][c]["effect"] < 0
    assert len(posterior.to_networkx(fdr=0.1).edges) == len(posterior.edges(fdr=0.1))


def test_reading_and_the_command_load_no_heavy_library():
    code = (
        "import sys, numpy, pfgcg, pfgcg.checks.series, pfgcg.cli.commands;"
        "import pfgcg.results.display, pfgcg.results.export;"
        "pfgcg.read(numpy.eye(9));"
        "print({'matplotlib', 'networkx', 'openpyxl', 'scipy.stats', 'numba'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
