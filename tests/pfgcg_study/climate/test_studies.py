"""The two routes to the table, on the public data."""

import json

import numpy as np
import pytest
import xarray as xr
from climate_fields import correlation, grid, write
from climate_planted import days, northern_regimes, regime_maps
from matplotlib.patches import FancyArrowPatch
from studies import Workflow

import pfgcg
from pfgcg_study.climate import jobs, published
from pfgcg_study.climate.catalog import INDICES
from pfgcg_study.climate.figures import data_figures, figures
from pfgcg_study.datasets import jra55
from pfgcg_study.plugins import Request

# The first and last row of Harries and O'Kane's table, from an independent implementation.
CHECK_VALUES = {
    "AO": (-1.7972, -0.3758),
    "IOD": (-0.9924, 0.0769),
    "MEI": (0.0119, -0.9934),
    "NAO+": (-0.8406, 0.5463),
    "AR": (0.3976, -0.3124),
    "SCAND": (-0.5528, 0.2499),
    "NAO-": (1.0201, -0.5686),
    "PNA": (0.5826, -0.6216),
    "PSA1": (-1.5037, 0.1266),
    "PSA2": (-1.0461, -1.2737),
    "SAM": (-0.1258, -0.5450),
    "RMM1": (-1.0967, -0.6472),
    "RMM2": (-0.6467, 0.0702),
}
KNOWN_LINKS = [
    *((label, label) for label in ("AO", "IOD", "MEI", "SAM", "RMM2")),
    *(("AO", target) for target in ("NAO+", "NAO-", "RMM2")),
    *(("NAO-", target) for target in ("AO", "NAO+")),
    *(("MEI", target) for target in ("PNA", "PSA1")),
]


def data_set(table):
    return jra55.build(Request({}, 0, 0, (table,)))


@pytest.fixture(scope="module")
def table(mirror, tmp_path_factory):
    path = tmp_path_factory.mktemp("published") / "indices.nc"
    series = [str(mirror / published.download_name(label)) for label in INDICES]
    jobs.table(series, str(path), list(INDICES), ["1960-01", "2005-11"])
    return path


def test_the_published_table_matches_the_check_values(table):
    value = xr.load_dataset(table)["value"]
    assert value.sizes == {"time": 551, "variable": 13}
    assert list(value["variable"]) == list(CHECK_VALUES)
    ends = value.sel(time=["1960-01-01", "2005-11-01"])
    np.testing.assert_allclose(ends.T, list(CHECK_VALUES.values()), atol=5e-5)


def test_the_fit_finds_the_known_links_and_the_map_shows_them(table):
    data = data_set(table)
    posterior = pfgcg.fit(data["value"], lags=6, V=2, iterations=2000, seed=0)
    probability, error = posterior.edge_probability, posterior.dataset["edge_mcse"]
    for source, target in KNOWN_LINKS:
        link = {"source": source, "target": target}
        assert probability.sel(link) > 0.9 - 3 * error.sel(link), link
    assert (probability > 0.9).sum() < 2 * len(KNOWN_LINKS)
    [(_, _, figure)] = figures(data, posterior)
    arrows = [patch for patch in figure.axes[0].patches if isinstance(patch, FancyArrowPatch)]
    assert len(arrows) == (probability.values[~np.eye(13, dtype=bool)] >= 0.2).sum()


def test_real_fields_give_the_published_series(mirror, tmp_path):
    least = {"AO": 0.99, "IOD": 0.78, "MEI": 0.93, "PNA": 0.96, "SAM": 0.97}
    files = {
        "z500": "test_input_z500_mon.nc",
        "sst": "HadISST_sst_5x5.nc",
        "u10": "NCEP_wind10m_5x5.nc",
        "v10": "NCEP_wind10m_5x5.nc",
    }
    climate = {
        "indices": list(least),
        "trim_base_period": True,
        "analysis_period": [1991, 2018],
        "mei_fields": ["sst", "u10", "v10"],
        "fields": {name: str(mirror / "fields" / file) for name, file in files.items()},
    }
    workflow = Workflow(tmp_path, {"climate": climate})
    workflow.run("results/tiny/indices.nc", "results/tiny/climate/anomalies.png")
    for label, bound in least.items():
        ours = jobs.load(workflow.results / "climate" / "indices" / f"{label}.nc")["value"]
        theirs = published.read_series(mirror / published.download_name(label))
        assert correlation(ours, theirs) >= bound, label

    (workflow.results / "study.json").write_text(json.dumps({"climate": climate}))
    drawn = data_figures(data_set(workflow.results / "indices.nc"), workflow.results)
    patterns = [f"pattern-{label}" for label in least]
    assert [stem for stem, _, _ in drawn] == ["mei", *patterns, "anomalies"]


@pytest.mark.usefixtures("mirror")
def test_daily_files_reach_the_table_and_a_new_seed_reruns_only_the_regimes(tmp_path):
    height, _ = northern_regimes(np.random.default_rng(0), days("noleap"), regime_maps(grid(10)))
    (tmp_path / "my {data}").mkdir()
    for year, maps in height.groupby("time.year"):
        write(maps, tmp_path / "my {data}" / f"zg {year}.nc", "zg")
    periods = {"base_period": [1991, 1998], "analysis_period": [1990, 1999]}
    climate = {"indices": ["NAO+"], "fields": {"z500": "my {data}/zg *.nc"}} | periods
    workflow = Workflow(tmp_path, {"climate": climate})
    workflow.run("results/tiny/indices.nc")
    assert xr.load_dataset(workflow.results / "indices.nc")["value"].shape == (120, 1)
    assert "poorly" not in jobs.load(workflow.results / "climate/indices/NAO+.nc").notes

    workflow.configure({"climate": climate | {"seed": 1}})
    planned = workflow.planned()
    assert planned["climate_analysis"] == {"results/tiny/climate/analyses/regimes.nc"}
    assert "climate_field" not in planned
