"""Figures show the rows of the tables that they stand for, and can be read."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.text import Text

import pfgcg
from pfgcg.cli import main
from pfgcg.inference.responses import SHARED
from pfgcg.results.plotting import draw_network
from pfgcg.results.plotting.legend import DOTS, EMPTY
from pfgcg.results.plotting.shares import draw_shares


@pytest.fixture(scope="module")
def post(quick_fit, simulate):
    """Besides the usual links, a acts on d within the step."""
    data = simulate().assign(d=lambda table: table["d"] + 0.8 * table["a"])
    return quick_fit(data, model="robust", inputs=["a"], forbid=[("*", "d", 2), ("c", "*")])


@pytest.fixture(scope="module")
def grouped(quick_fit, simulate):
    data = simulate(400)
    data.iloc[200:, 1] -= 0.8 * data["a"].shift(1)[200:]
    return quick_fit(data, model="gated", groups=np.repeat(["early", "late"], 200))


def drawn(ax, names):
    """The pairs that have a line, and the nodes that are filled."""
    ax.figure.draw_without_rendering()
    nodes = ax.collections[-1]
    pairs = {
        (name, name)
        for name, c in zip(names, nodes.get_facecolors(), strict=True)
        if to_hex(c) != EMPTY
    }
    for patch in ax.patches:
        ends = patch.get_connectionstyle().connect(None, None).vertices[[0, -1]]
        distances = np.linalg.norm(
            ends[:, None] - ax.transData.transform(nodes.get_offsets()), axis=2
        )
        pairs.add(tuple(names[k] for k in distances.argmin(axis=1)))
    return pairs


def pairs_of(links):
    return set(zip(links["source"], links["target"], strict=True))


def texts(figure):
    return " ".join(text.get_text() for text in figure.findobj(Text))


@pytest.mark.parametrize(
    "choices",
    [
        {"fdr": 0.01},
        {"fdr": 0.4},
        {"fdr": 0.4, "self_links": False},
        {"fdr": 0.05, "timing": "lagged"},
        {"fdr": 0.05, "min_effect": 0.55},
    ],
)
def test_a_network_has_exactly_the_rows_of_the_table(choices, post):
    links = post.edges(**choices)
    assert len(links) and pairs_of(links) == drawn(post.plot(**choices).axes[0], "abcd")


def test_a_lenient_rate_draws_links_that_the_threshold_does_not(post):
    assert drawn(post.plot(fdr=0.4).axes[0], "abcd") > drawn(post.plot().axes[0], "abcd")


def test_split_panels_share_out_the_same_rows(post):
    links, (left, right) = post.edges(fdr=0.05), post.plot(fdr=0.05, split=True).axes
    assert drawn(left, "abcd") == pairs_of(links.query("lag > 0"))
    assert drawn(right, "abcd") == pairs_of(links.query("lag == 0")) != set()


def test_a_shared_shock_has_no_head_and_a_key_of_its_own(quick_fit, simulate):
    data, shock = simulate(400), np.random.default_rng(1).standard_normal((400, 1))
    data.iloc[200:, 2:] += 1.5 * shock[200:]
    options = {"model": "robust", "same_time": "shocks", "groups": np.repeat(["x", "y"], 200)}
    post = quick_fit(data, **options)
    titles = [ax.get_title() for ax in post.plot("differences").axes]
    assert any(title.startswith("c and d, correlation of shocks") for title in titles)
    figure = post.plot(split=True, group="y")
    (line,) = figure.axes[1].patches
    assert type(line.get_arrowstyle()).__name__ == "Curve" and line.get_linestyle() == DOTS
    assert figure.axes[1].get_title() == "Shared shocks"
    assert "shared shock, no link" in texts(figure) and "direction unknown" not in texts(figure)


def test_the_legend_has_every_colour(post, grouped):
    for figure in (post.plot(fdr=0.4), grouped.plot("groups")):
        legend = (figure.legends or [figure.axes[0].get_legend()])[0]
        lines = [patch.get_edgecolor() for ax in figure.axes for patch in ax.patches]
        nodes = [colour for ax in figure.axes for colour in ax.collections[-1].get_facecolors()]
        keys = {(to_hex(key.get_color()), key.get_marker() == "o") for key in legend.legend_handles}
        assert {(to_hex(c), False) for c in lines} | {(to_hex(c), True) for c in nodes} <= keys


@pytest.mark.parametrize("seed", range(3))
def test_arrowheads_keep_apart_among_13_series(seed):
    links = np.random.default_rng(seed).random((13, 13)) < 0.2
    links[seed, :8] = True
    names = list("abcdefghijklm")
    ax = Figure(figsize=(6, 6)).add_subplot()
    draw_network(ax, xr.DataArray(1.0 * links, {"target": names, "source": names}))
    ax.figure.draw_without_rendering()
    heads = []
    for patch in ax.patches:
        corners = ax.transData.transform(patch.get_path().vertices[-4:-1])
        # An outline moves each side out by half its width: an enlargement about the incentre.
        sides = np.linalg.norm(np.roll(corners, 1, axis=0) - np.roll(corners, -1, axis=0), axis=1)
        centre = sides @ corners / sides.sum()
        radius = abs(np.linalg.det(corners[1:] - corners[0])) / sides.sum()
        outline = patch.get_linewidth() / 2 * ax.figure.dpi / 72
        corners = centre + (1 + outline / radius) * (corners - centre)
        heads.append(Path([*corners, corners[0]], closed=True))
    assert len(heads) == links.sum() - links.trace()
    assert not any(one.intersects_path(other) for one, other in combinations(heads, 2))


def test_each_groups_effect_is_drawn_with_its_interval(grouped):
    table, figure = grouped.differences(0.05, 0.8), grouped.plot("differences", fdr=0.05, level=0.8)
    assert len(figure.axes) == len(table)
    ax, link = figure.axes[0], table.iloc[0]
    assert ax.get_title().startswith("a → b, lag 1")
    assert [label.get_text() for label in ax.get_yticklabels()] == ["early", "late"]
    assert list(ax.lines[-1].get_xdata()) == [link["effect[early]"], link["effect[late]"]]
    assert list(ax.collections[0].get_segments()[1][:, 0]) == [
        link["low[late]"],
        link["high[late]"],
    ]


def test_a_link_that_the_groups_share_is_drawn_at_its_own_lag(grouped):
    titles = [ax.get_title() for ax in grouped.plot("differences", self_links=False).axes]
    assert {title.split("\n")[0] for title in titles} >= {"a → b, lag 1", "b → c, lag 2"}


def test_what_cannot_respond_has_no_panel(post):
    """a is an input, and c may drive nothing."""
    assert [ax.get_title() for ax in post.plot("responses", source="a").axes] == list("bcd")
    assert [ax.get_title() for ax in post.plot("responses", source="c").axes] == ["c"]
    assert len(post.plot("responses", steps=2).axes) == 3 * 3 + 1


@pytest.mark.parametrize(
    ("times", "unit", "last"),
    [
        (pd.date_range("2001", periods=60, freq="15min"), "minutes", 60),
        (pd.date_range("2001", periods=60, freq="B"), "working days", 4),
        (pd.period_range("2001", periods=60, freq="Q"), "quarters", 4),
        (xr.date_range("0001", periods=60, freq="MS", calendar="360_day"), "months", 4),
        (pd.Index(np.arange(60) / 4, name="time"), "time", 1),
        (pd.RangeIndex(60), "steps", 4),
    ],
)
def test_responses_are_drawn_in_the_datas_time(times, unit, last, quick_fit, simulate):
    data = xr.DataArray(simulate(60).to_numpy()[:, :2], {"time": times}, ("time", "variable"))
    data = pd.DataFrame(data.values) if isinstance(times, pd.RangeIndex) else data
    figure = quick_fit(data, iterations=20).plot("responses", steps=4)
    assert figure.get_supxlabel().startswith(f"{unit} after")
    assert figure.axes[0].lines[-1].get_xdata()[-1] == last


@pytest.mark.parametrize("count", [3, 10])
def test_shared_shocks_have_a_colour_of_their_own_among_the_shares(count):
    names = [f"x{k}" for k in range(count)]
    rows = pd.MultiIndex.from_product(
        [names, [*names, SHARED], [1]], names=["target", "source", "step"]
    )
    table = rows.to_frame(index=False).assign(share=0.99 / count)
    table.loc[table["source"] == SHARED, "share"] = 0.01
    draw_shares(figure := Figure(), table, xr.Dataset(coords={"source": names}))
    bars = {bars.get_label(): bars[0] for bars in figure.axes[0].containers}
    assert bars["shared shocks"].get_height() == pytest.approx(0.01)
    assert sum(bar.get_height() for bar in bars.values()) == pytest.approx(1)
    assert len({bar.get_facecolor() for bar in bars.values()}) == len(bars)


@pytest.mark.filterwarnings("ignore:The groups differ")
@pytest.mark.parametrize(
    "kind",
    [
        "network",
        "groups",
        "differences",
        "lags",
        "traces",
        "responses",
        "variance",
        "forecast",
        "ax",
    ],
)
def test_every_figure_of_unconverged_chains_says_so(kind, grouped):
    for converged in (0, 1):
        post = pfgcg.Posterior(
            grouped.dataset.assign_attrs(converged=converged), grouped.draws, grouped.trace
        )
        options = {"responses": {"source": "a", "steps": 1}, "variance": {"steps": 1}}.get(kind, {})
        figure = (
            post.plot(ax=Figure().add_subplot()) if kind == "ax" else post.plot(kind, **options)
        )
        assert ("Not converged" in texts(figure)) != converged


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fdr": 0.1, "threshold": 0.5}, "Give one of them"),
        ({"fdr": 5}, "fdr"),
        ({"split": True, "timing": "lagged"}, "Leave out ax and timing"),
        ({"kind": "differences"}, "no groups"),
        ({"kind": "lags", "fdr": 0.1}, "does not apply"),
        ({"self_links": "no"}, "self_links"),
    ],
)
def test_options_that_cannot_take_effect_are_refused(options, message, post):
    with pytest.raises(pfgcg.InputError, match=message):
        post.plot(**options)


def test_the_options_reach_the_command(post, tmp_path, capsys):
    post.save(saved := tmp_path / "post.nc")
    choices = [str(saved), "--fdr", "0.2", "--no-self-links"]
    main(["plot", *choices, "--split", "-o", str(tmp_path / "figure.svg")])
    picture = (tmp_path / "figure.svg").read_text(encoding="utf-8")
    assert "rate of 20%" in picture and "Lagged links" in picture and "itself" not in picture
    main(["summary", *choices, "--csv", str(tmp_path / "links.csv")])
    assert "itself at a false" not in capsys.readouterr().out
    between = post.edges(fdr=0.2).query("source != target")
    assert len(between) < len(post.edges(fdr=0.2))
    assert pairs_of(pd.read_csv(tmp_path / "links.csv")) == pairs_of(between)
