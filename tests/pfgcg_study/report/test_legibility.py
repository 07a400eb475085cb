"""What a reader sees in the report of a factorial study."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from studies import run_in_process

from pfgcg_study.datasets.stress import STRENGTHS
from pfgcg_study.report import curves, findings, grids
from pfgcg_study.report.differences import all_differences, paired_differences
from pfgcg_study.report.results import Results
from pfgcg_study.report.style import ARTICLE_WIDTH, HEADLINE, key, legend_below, looks_of, theme


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    cells = {"length": [40, 60, 100, 150, 250], "variables": [4, 5, 6]}
    methods = {"var_f": {}, "twin": {"method": "var_f"}}
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("study"))
        run_in_process({"replicates": 2, "datasets": {"sparse_var": cells}, "methods": methods})
        return Results(Path("results/default").resolve())


def test_the_levels_of_a_factor_do_not_run_together(results):
    with theme([]):
        for picture in curves.main_curves(results, "sparse_var"):
            picture.figure.draw_without_rendering()
            boxes = [text.get_window_extent() for text in picture.figure.axes[-1].get_xticklabels()]
            assert min(right.x0 - left.x1 for left, right in pairwise(boxes)) > 2


def test_many_levels_with_long_names_do_not_run_together(workdir):
    departures = ["clean", *list(STRENGTHS)[:13]]
    cells = {"departure": departures, "length": [100, 120, 140], "variables": 6}
    run_in_process({"replicates": 1, "datasets": {"stress": cells}, "methods": {"var_f": {}}})
    with theme([]):
        for picture in curves.main_curves(Results(Path("results/default")), "stress"):
            picture.figure.draw_without_rendering()
            axes = picture.figure.axes
            for texts in ([ax.title for ax in axes if ax.get_title()], axes[-1].get_xticklabels()):
                boxes = [text.get_window_extent() for text in texts]
                assert all(right.x0 >= left.x1 for left, right in pairwise(boxes))


def test_one_long_name_does_not_put_a_legend_in_one_column():
    figure = Figure(figsize=(ARTICLE_WIDTH, 3), layout="constrained")
    with theme([]):
        legend_below(figure, [*(key(f"Method {n}") for n in range(9)), key("A" + " long" * 5)])
        figure.draw_without_rendering()
    (legend,) = figure.legends
    assert len({text.get_window_extent().x0 for text in legend.get_texts()}) > 1
    assert legend.get_window_extent().width < figure.bbox.width


def test_a_new_method_does_not_get_a_second_round_marker():
    assert looks_of({"var_f": "var_f", "mine": "mine.py"})["mine"].marker not in "oHhp"


def test_a_caption_explains_only_the_marks_in_its_table(results, monkeypatch):
    assert "†" not in next(grids.headline_table(results)).caption
    monkeypatch.setattr(results, "by_method", results.by_method.assign(unmixed=1))
    assert next(grids.headline_table(results)).caption.endswith(". † a fit has not mixed.")


def test_equal_methods_differ_by_a_zero_with_no_minus(results):
    *_, table = paired_differences(results, all_differences(results))
    assert set(table.cells["AUROC, off-diagonal"]) == {"+0.000 ± 0.000"}


@pytest.mark.parametrize(("leads", "doubted"), [(1, True), (10, False)])
def test_a_few_leads_among_many_cells_are_doubted(leads, doubted, results):
    other = Results(results.folder)
    lifted = (other.best.method == "twin") & other.best.dataset.isin(other.datasets[:leads])
    lift = np.where(lifted, 0.1 + 0.001 * other.best.replicate, 0)
    other.best = other.best.assign(**{HEADLINE: other.best[HEADLINE] + lift})
    said = findings._tally(other, other.datasets, "cells")
    assert f" in {leads}." in said
    assert ("could still be chance" in said) == doubted
