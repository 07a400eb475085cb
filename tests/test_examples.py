"""The manual's examples run, and what their text says is what comes out.

To renew their pictures, run this with --basetemp and copy them from there.
"""

import re
import subprocess
from pathlib import Path

import pytest
from studies import PROJECT

import pfgcg
from pfgcg.cli import main
from pfgcg_study.climate import jobs, published
from pfgcg_study.climate.catalog import INDICES
from pfgcg_study.jobs import download

EXAMPLES = PROJECT / "docs/examples"
pytestmark = pytest.mark.filterwarnings("error::pfgcg.ConvergenceWarning")


def run_command(command):
    program, *words = subprocess.check_output(["bash", "-c", f"echo {command}"], text=True).split()
    if program == "pfgcg":
        assert main(words) == 0
    else:
        prepare(words)


def prepare(words):
    """Do what a page's Snakemake command does, without the seconds that it takes to start."""
    for word in words:
        if word.startswith("data/downloads/"):
            download.main(word.removeprefix("data/downloads/"), Path(word))
    if "indices" in words:
        series = [published.download_name(label) for label in INDICES]
        for name in series:
            download.main(name, Path(name))
        jobs.table(series, "results/default/indices.nc", list(INDICES), ["1960-01", "2005-11"])


@pytest.fixture
def example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(name):
        page, names = (EXAMPLES / f"{name}.md").read_text(encoding="utf-8"), {}
        for language, code in re.findall(r"```(\w+)\n(.*?)```", page, re.DOTALL):
            if language == "python":
                exec(code, names)
            else:
                for command in code.splitlines():
                    run_command(command)
        for picture in re.findall(r"\]\(([\w-]+\.png)\)", page):
            assert Path(picture).exists() and (EXAMPLES / picture).exists()
        for label, post in names.items():
            if isinstance(post, pfgcg.Posterior):
                post.save(f"{label}.nc")  # to renew the page's numbers from
        return names

    return run


def test_climate(example, mirror):
    seasons, year = example("climate")["seasons"], pfgcg.load("climate.nc")
    assert year.converged and year.dataset.sizes["source"] == 13 and year.dataset.attrs["lags"] == 3
    links = year.edges(fdr=0.05, self_links=False).query("kind != 'shock'")
    lags = links.set_index(["source", "target"])["lag"]
    assert lags["MEI", "PNA"] == lags["MEI", "PSA1"] == 1 and ("MEI", "IOD") not in lags
    assert "MEI" not in set(links["target"]) and (lags > 0).all()
    (found,) = seasons.differences(fdr=0.05).query("kind == 'lagged'").to_dict("records")
    assert (found["source"], found["target"], found["lag"]) == ("MEI", "IOD", 1)
    assert (found["effect[SON]"], found["effect[DJF]"]) == pytest.approx((0.3, -0.2), abs=0.07)


def test_fmri(example, mirror):
    names = example("fmri")
    kept, truth = names["kept"], names["truth"]
    right_way = sum(truth.loc[link.target, link.source] for link in kept.itertuples())
    # Another processor rounds differently, and so runs other chains.
    assert right_way >= 16 and sum(names["true_pairs"]) >= max(17, len(kept) - 2)
    assert (kept.lag == 0).mean() > 0.9
    assert names["differences"][["source", "target"]].values.tolist() == [["R2", "R5"]]


def test_economy(example):
    names = example("economy")
    post, last = names["post"], names["effect"].iloc[-1]
    assert names["effect"].total[0] == 0
    assert last.total == pytest.approx(-0.003, abs=0.0015) and last.total_low < 2 * last.total
    shares = post.variance_decomposition(12).query("step == 12").set_index(["source", "target"])
    assert shares.share["output", "unemployment"] == pytest.approx(0.45, abs=0.1)
    assert shares.share["interest"].drop("interest").max() < 0.1


@pytest.mark.filterwarnings("ignore::pfgcg.errors.MisfitWarning")
def test_chicago(example, mirror):
    names = example("chicago")
    year, summer = (names[k].curve(names["heat"], names["deaths"]) for k in ("post", "summers"))
    assert names["post"].converged and names["summers"].converged
    assert year.low.iloc[0] > 0 and year.low.iloc[-1] > 0
    assert year.response.iloc[-1] == pytest.approx(7, abs=2)
    assert names["cold"].total_high[1] < 0 < names["hot"].total_low[1]
    assert summer.response[summer.value.between(17, 24)].abs().max() < 1.5
    assert summer.response.iloc[-1] == pytest.approx(15, abs=4)
