"""The public benchmarks, checked against facts that a transposed or shifted reading would break."""

from pathlib import Path

import numpy as np
import pytest
from known_graphs import build, load
from studies import run_in_process

from pfgcg.errors import InputError
from pfgcg_study.datasets.flood import SETS_OF_FIVE, connected_sets
from pfgcg_study.files.datafile import read_dataset, recordings_of, write_dataset
from pfgcg_study.jobs.download import pins
from pfgcg_study.jobs.prepare import prepare
from pfgcg_study.plugins import load_kind

CASES = [
    ("flood", {"stations": 42, "minutes": 15}, [42], 1),
    ("danube", {}, [30], 51),
    ("dream3", {"genes": 50}, [62, 82, 77, 160, 173], 23),
    ("dream3", {"genes": 100}, [125, 119, 166, 389, 551], 46),
    ("netsim", {"simulation": 1}, [5, 5], 1),
    ("netsim", {"simulation": 2}, [11, 11], 1),
    ("netsim", {"simulation": 3}, [18, 18], 1),
    ("netsim", {"simulation": 4}, [61, 61], 1),
    ("finance", {}, [18, 40, 6], 1),
    ("feedback", {}, [6, 19, 6, 6], 1),
]


def between(truth):
    return truth & ~np.eye(len(truth), dtype=bool)


@pytest.mark.parametrize(("kind", "options", "links", "recordings"), CASES)
def test_each_has_its_published_shape(mirror, tmp_path, kind, options, links, recordings):
    size = load_kind(kind).size(options)
    for replicate, count in enumerate(links):
        data = build(kind, replicate, **options)
        assert between(data["truth"].to_numpy() == 1).sum() == count
        assert data.sizes["time"] == size.rows
        assert data.sizes["variable"] <= size.variables
        assert np.isfinite(data["value"]).all()
    write_dataset(data, tmp_path / "data.nc")
    stored = read_dataset(tmp_path / "data.nc")
    assert len(recordings_of(stored).arrays) == recordings
    assert stored["truth"].attrs["lagged"] == (kind == "finance")
    assert stored.attrs["credit"] and stored.attrs["terms"]


@pytest.mark.parametrize(("kind", "options"), [case[:2] for case in CASES])
def test_every_input_is_pinned_and_none_is_a_pickled_graph(kind, options):
    plugin = load_kind(kind)
    most = plugin.replicates(options) if callable(plugin.replicates) else plugin.replicates
    files = {path for replicate in range(most) for path in plugin.inputs(options, replicate)}
    assert {path.removeprefix("data/downloads/") for path in files} <= pins().keys()
    assert not any(path.endswith(".p") for path in files)


@pytest.mark.parametrize(("kind", "growing"), [("flood", 38), ("danube", 30)])
def test_rivers_grow_downstream(mirror, kind, growing):
    recordings, truth = load(kind)
    flow = np.concatenate(recordings.arrays).mean(axis=0)
    target, source = np.nonzero(truth)
    assert np.sum(flow[target] > flow[source]) == growing


def test_the_danubes_gauges_share_their_dates(mirror):
    recordings, truth = load("danube")
    assert {(len(days), days[0].month, days[-1].month) for days in recordings.times} == {(92, 6, 8)}
    changes = np.concatenate([np.diff(np.log(flows), axis=0) for flows in recordings.arrays])
    assert np.corrcoef(changes.T)[truth].mean() > 0.75


def test_the_floods_sets_of_five_are_a_seeded_sample(mirror):
    whole, truth = load("flood")
    sets = connected_sets(truth, 5)
    assert len(sets) == SETS_OF_FIVE
    chosen = []
    for replicate, sample in [(0, 0), (1, 0), (0, 1), (0, 0)]:
        part, links = load("flood", replicate, stations=5, sample=sample)
        chosen.append([whole.variables.index(name) for name in part.variables])
        assert chosen[-1] in sets
        assert np.array_equal(links, truth[np.ix_(chosen[-1], chosen[-1])])
    assert chosen[0] == chosen[3] and len(set(map(tuple, chosen))) == 3


@pytest.mark.parametrize("simulation", [1, 2, 3, 4])
def test_netsim_is_made_of_rings_that_start_at_their_first_region(mirror, simulation):
    recordings, truth = load("netsim", 9, simulation=simulation)
    assert truth[[1, 2, 3, 4, 4], [0, 1, 2, 3, 0]].all()
    assert not truth[0, 1:5].any()
    correlation = np.corrcoef(recordings.arrays[0].T)
    assert correlation[between(truth)].mean() > 0.2


@pytest.mark.parametrize(("genes", "busiest"), [(50, 10), (100, 10)])
def test_few_genes_regulate_many(mirror, genes, busiest):
    recordings, truth = load("dream3", genes=genes)
    assert truth.any(axis=0).sum() < 0.6 * truth.any(axis=1).sum()
    assert truth.sum(axis=0).max() >= busiest
    values = np.array(recordings.arrays)  # Trajectories start apart and end together.
    assert values[:, 0].std(axis=0).mean() > 2 * values[:, -1].std(axis=0).mean()


def test_a_portfolio_follows_its_source(mirror):
    recordings, truth = load("finance")
    values = recordings.arrays[0]
    weights = np.abs(np.linalg.lstsq(values[:-1], values[1:])[0].T)
    assert np.mean((weights > weights.T)[truth & ~truth.T]) > 0.9


def test_feedback_links_are_listed_source_first(mirror):
    _, truth = load("feedback")
    links = {(source + 1, target + 1) for target, source in np.argwhere(truth)}
    assert links == {(1, 2), (1, 5), (2, 1), (2, 3), (3, 4), (4, 5)}


@pytest.mark.parametrize("damage", [Path.unlink, lambda file: file.write_text("1,5,1\n")])
def test_a_damaged_or_missing_download_is_named_and_nothing_is_lost(mirror, workdir, damage):
    plan = run_in_process({"replicates": 1, "datasets": {"finance": {}}, "methods": {"var_f": {}}})
    inputs, out = list(map(Path, plan.data_inputs("finance", 0))), plan.data_path("finance", 0)
    damage(inputs[1])
    with pytest.raises(InputError, match=f"{inputs[1]} is missing or damaged. Delete it"):
        prepare(plan.data_job("finance", 0), inputs, Path(out))
    assert read_dataset(out)["truth"].sum() == 20
