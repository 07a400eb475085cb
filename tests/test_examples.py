"""The manual's examples run, and what their text says is what comes out.

To renew their pictures, run this with --basetemp and copy them from there.
"""

import re
import subprocess
from pathlib import Path

import pytest
from studies import PROJECT

from pfgcg_study.climate import jobs, published
from pfgcg_study.climate.catalog import INDICES
from pfgcg_study.jobs import download

EXAMPLES = PROJECT / "docs/examples"
pytestmark = pytest.mark.filterwarnings("ignore::pfgcg.ConvergenceWarning")


def prepare(command):
    """Do what a page's Snakemake command does, without the seconds that it takes to start."""
    words = subprocess.check_output(["bash", "-c", f"echo {command}"], text=True).split()
    for word in words:
        if word.startswith("data/downloads/"):
            download.main(word.removeprefix("data/downloads/"), Path(word))
    if "indices" in words:
        series = [published.download_name(label) for label in INDICES]
        for name in series:
            download.main(name, Path(name))
        jobs.table(series, "results/jra55/indices.nc", list(INDICES), ["1960-01", "2005-11"])


@pytest.fixture
def example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(name):
        page, names = (EXAMPLES / f"{name}.md").read_text(encoding="utf-8"), {}
        for language, code in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
            exec(code, names) if language == "python" else prepare(code)
        assert Path(f"{name}.png").exists()
        post = names.get("post") or names["winter"]
        Path("printed.txt").write_text(f"{post.summary()}\n{post.edges().head(40).to_string()}")
        return names

    return run


def test_climate(example, mirror):
    winter = example("climate")["winter"]
    sure = winter.edges().query("source != target and probability > 0.9")
    pairs = {frozenset(pair) for pair in zip(sure.source, sure.target, strict=True)}
    assert pairs == {frozenset(["AO", "PNA"]), frozenset(["SAM", "PSA1"])}
    assert (sure.lag == 0).all() and (sure.effect < 0).all() and not sure.directed.any()
    el_nino = winter.dataset.link_probability.sel(source="MEI", target="PNA")
    assert 0.3 < el_nino < 0.8


def test_fmri(example, mirror):
    names = example("fmri")
    kept, truth = names["kept"], names["truth"]
    right_way = sum(truth.loc[link.target, link.source] for link in kept.itertuples())
    # Another processor rounds differently, and so runs other chains.
    assert right_way >= 16 and sum(names["true_pairs"]) >= max(17, len(kept) - 2)
    assert (kept.lag == 0).mean() > 0.9


def test_economy(example):
    post = example("economy")["post"]
    responses = post.impulse_response(4, source="consumption").query("step == 4")
    after_a_year = responses.set_index("target").response
    assert after_a_year["consumption"] == pytest.approx(0.009, abs=0.002)
    assert after_a_year["investment"] > 0 > after_a_year["unemployment"]
    assert "different explanations" in post.verdict
