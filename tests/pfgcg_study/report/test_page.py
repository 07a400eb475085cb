"""A small real study, from its fits to the page and the files beside it."""

import re
import shutil
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from studies import TINY_VAR, run_in_process

from pfgcg.errors import InputError
from pfgcg_study.config.study import Study
from pfgcg_study.report import graphs, items, problems, promises, sampling, tested
from pfgcg_study.report.networks import networks, strongest_links
from pfgcg_study.report.page import write_report
from pfgcg_study.report.results import Results
from pfgcg_study.scoring.study import score_study

pytestmark = pytest.mark.filterwarnings(
    "ignore::pfgcg.ConvergenceWarning", "ignore::pfgcg.DataWarning"
)

# As mathematics, $\nosuch$ would stop matplotlib.
ODD_LABEL = r"<b>50% & $\nosuch$"
ODD_NAMES = ["=1+1", r"<i>a_b</i> $\nosuch$", "ü, [x]"]
STRONG_VAR = TINY_VAR | {"weight_low": 0.3, "weight_high": 0.5}
FOLDER = Path("results/small")


class Page(HTMLParser):
    def __init__(self, folder):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed((folder / "report.html").read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.append((tag, dict(attrs)))

    def handle_data(self, data):
        self.text += data

    def values(self, attribute):
        return [attrs[attribute] for _, attrs in self.tags if attribute in attrs]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    directory = tmp_path_factory.mktemp("study")
    values = np.random.default_rng(0).normal(size=(150, 3))
    values[1:, 1] += values[:-1, 0]
    pd.DataFrame(values, columns=ODD_NAMES).to_csv(directory / "own.csv", index=False)
    config = {
        "study": "small",
        "seed": 4321,
        "replicates": 2,
        "lags": [2],
        "datasets": {
            "null": STRONG_VAR | {"label": ODD_LABEL},
            "007": STRONG_VAR | {"length": 12, "methods": ["var_f", "self_links"]},
            "prey": {"kind": "lotka_volterra", "variables": 4, "length": 60, "methods": "pfgcg"},
            "own": {"path": "own.csv"},
        },
        "methods": {
            "pfgcg": {"iterations": 20, "label": "_ours $x^$"},
            "var_f": {},
            "self_links": {},
        },
    }
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(directory)
        patch.setattr(items, "DPI", 40)
        run_in_process(config)
        write_report(FOLDER)
    return directory


@pytest.fixture(autouse=True)
def in_study(built, monkeypatch):
    monkeypatch.chdir(built)
    monkeypatch.setattr(items, "DPI", 40)


@pytest.fixture
def in_copy(built, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(built, tmp_path / "copy"))


def test_every_figure_is_on_the_page_and_in_png_and_pdf():
    names = {
        *("accuracy", "accuracy-length", "accuracy-seconds", "differences", "reliability"),
        *("sweeps", "null/metrics", "null/graphs", "null/lags", "prey/factors"),
        *("own/pfgcg-network", "own/pfgcg-lags", "promised-links", "promised-pairs"),
    }
    links = Page(FOLDER).values("href")
    for name in names:
        assert f"figures/{name}.pdf" in links
        assert (FOLDER / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (FOLDER / f"figures/{name}.png").read_bytes().startswith(b"\x89PNG")


def test_the_page_needs_no_network_and_has_no_dead_link():
    page = Page(FOLDER)
    assert page.values("src")
    assert all(source.startswith("data:image/png") for source in page.values("src"))
    for link in set(page.values("href")) - {"data:,"}:
        assert link[1:] in page.values("id") if link[0] == "#" else (FOLDER / link).is_file()


def test_the_page_opens_with_findings_and_records_how_it_was_made():
    page = Page(FOLDER)
    assert page.values("id")[0] == "found"
    assert "No method leads all others beyond chance." in page.text  # with two replicates
    assert f"{ODD_NAMES[0]} → {ODD_NAMES[1]}" in page.text
    assert "Fitted to the whole record" in page.text
    seed = pd.read_csv(FOLDER / "metrics.csv").seed[0]
    for recorded in ("seed: 4321", "iterations: 20", f"numpy {np.__version__}", str(seed)):
        assert recorded in page.text


def test_the_f_tests_links_are_shown_where_there_is_no_true_graph():
    link = f"{ODD_NAMES[0]} → {ODD_NAMES[1]}"
    said = f"VAR F-test keeps, at a false discovery rate of 5%, 2 directed links: {link},"
    assert said in Page(FOLDER).text
    assert pd.read_csv(FOLDER / "tables/own/var_f-links.csv").target[0] == ODD_NAMES[1]


def test_a_pair_of_unknown_direction_has_no_arrow(workdir):
    values = np.random.default_rng(0).normal(size=(300, 3))
    values[:, 1] += values[:, 0]
    values[1:, 2] += values[:-1, 1]
    pd.DataFrame(values, columns=list("abc")).to_csv("own.csv", index=False)
    methods = {"robust": {"iterations": 400}, "partial_correlation": {}}
    run_in_process({"holdout": 0, "datasets": {"own": {"path": "own.csv"}}, "methods": methods})
    results = Results(Path("results/default"))
    said = [*strongest_links(results, "own"), *tested.tested_links(results, "own")]
    assert said[0].endswith("1 directed link between series above probability 0.9: b → c.")
    for sentence, noun in zip(said[1:], ("shared shock", "pair of unknown direction"), strict=True):
        assert re.search(f"1 {noun}: [ab] \N{EM DASH} [ab].$", sentence)
    table = next(item for item in networks(results, "own") if item.name.endswith("links"))
    assert set(zip(table.cells.Link[:2], table.cells.Lag, strict=False)) == {
        ("→", "1"),
        ("\N{EM DASH}", "shock"),
    }
    assert "Its effect is that correlation" in table.caption


def test_a_method_that_promises_no_rate_is_marked():
    cells = next(promises.kept_tables(Results(FOLDER))).cells.set_index("Method")[ODD_LABEL]
    assert cells["Self-links only"].endswith("*")
    assert "*" not in cells["VAR F-test"]


def test_tables_give_the_mean_and_its_error_over_the_selected_fits():
    fits = Results(FOLDER).selected.query("dataset == 'null' and method == 'pfgcg'")
    table = pd.read_csv(FOLDER / "tables/shd.csv", keep_default_na=False, na_values=[""])
    row = table.query("dataset == 'null' and method == 'pfgcg'")
    expected = fits.shd.mean(), fits.shd.sem()
    assert (row["mean"].item(), row.se.item()) == pytest.approx(expected)
    assert row.sd.item() == pytest.approx(fits.shd.std(ddof=0))
    assert "{:.1f} ± {:.1f}".format(*expected) in Page(FOLDER).text
    assert r"{:.1f} $\pm$ {:.1f}".format(*expected) in (FOLDER / "tables/shd.tex").read_text()


def test_kept_links_are_pooled_over_the_selected_fits():
    pooled = Results(FOLDER).pooled.query(
        "dataset == 'null' and method == 'var_f' and rate == 0.05"
    )
    false, power = pooled.set_index("score").loc[["false_share", "power"]].itertuples()
    cell = f"{false.value:.2f} ± {false.se:.2f} /\n{power.value:.2f} ± {power.se:.2f}"
    assert cell in Page(FOLDER).text
    assert power.value > 0.5


def test_scores_that_the_first_release_wrote_still_give_their_tables(in_copy):
    (FOLDER / "pooled.csv").unlink()
    results = Results(FOLDER)
    results.fits = results.selected = results.selected.drop(columns="sweep_seconds")
    assert not [*promises.kept_tables(results), *promises.promised_against_actual(results)]
    assert not list(promises.interval_tables(results))
    assert list(sampling.time_a_sweep(results))


def test_unmixed_and_unfitted_fits_are_flagged():
    text = Page(FOLDER).text
    assert "5 of 5 sampled fits have not mixed" in text
    assert re.search(r"\d†", text)
    assert "too few rows" in text
    assert "partial" not in text


def test_names_stay_text():
    page = Page(FOLDER)
    assert ODD_LABEL in page.text
    assert all(name in page.text for name in ODD_NAMES)
    assert "i" not in {tag for tag, _ in page.tags}
    latex = (FOLDER / "tables/shd.tex").read_text(encoding="utf-8")
    assert r"\textless{}b\textgreater{}50\% \&" in latex
    assert r"\$\textbackslash{}nosuch\$" in latex
    links = pd.read_csv(FOLDER / "tables/own/pfgcg-links.csv")
    assert set(links.source) == {"'=1+1", *ODD_NAMES[1:]}


def test_the_true_graph_is_drawn_with_a_row_for_each_target():
    results = Results(FOLDER)
    panel = next(graphs.beside_truth(results, "null")).figure.axes[0]
    truth = results.data("null", 0).truth.transpose("target", "source").to_numpy()
    assert not np.array_equal(truth, truth.T)
    assert np.array_equal(panel.images[0].get_array(), truth)
    assert (panel.get_ylabel(), panel.get_xlabel()) == ("Target", "Source")


@pytest.mark.parametrize("lost", ["*/[ps]*/*.nc", "*/*/*.nc"], ids=["two methods", "all"])
def test_a_partial_report_lists_what_is_missing(in_copy, lost):
    for file in FOLDER.glob(f"fits/{lost}"):
        file.unlink()
    shutil.rmtree("data/studies/small/prey")
    score_study(Study.from_json((FOLDER / "study.json").read_text()), partial=True)
    write_report(FOLDER / "partial")
    count = len(pd.read_csv(FOLDER / "metrics.csv")) - len(list(FOLDER.glob("fits/*/*/*.nc")))
    assert f"partial: {count} of" in Page(FOLDER / "partial").text
    missing = pd.read_csv(FOLDER / "partial/tables/missing.csv")
    assert len(missing) == count
    assert missing.query("dataset == 'prey'").replicate.tolist() == [0, 1]


def test_ten_thousand_troubled_fits_make_short_tables():
    results = Results(FOLDER)
    rows = [results.fits.assign(replicate=results.fits.replicate + 2 * n) for n in range(700)]
    results.fits = pd.concat(rows, ignore_index=True)
    assert len(results.fits) > 10_000
    unmixed = next(problems.unmixed_tables(results))
    assert len(unmixed.values) == 5 * 700
    assert len(unmixed.cells) == 3
    assert "0-1399" in unmixed.cells.Replicates.tolist()


def test_a_damaged_fit_is_named_and_the_old_page_kept(in_copy):
    before = (FOLDER / "report.html").read_bytes()
    (FOLDER / "refits/own/pfgcg/r0-lag2.nc").write_text("damaged")
    with pytest.raises(InputError, match=r"r0-lag2\.nc"):
        write_report(FOLDER)
    assert (FOLDER / "report.html").read_bytes() == before


def test_a_folder_without_scores_is_refused(tmp_path):
    with pytest.raises(InputError, match="Run the study"):
        write_report(tmp_path)
