"""Angles, joined runs, a common signal and shifted copies are named, and each remedy works."""

import warnings

import numpy as np
import pandas as pd
import pytest

import pfgcg
from pfgcg.checks.series import check_recordings
from pfgcg.cli import main

WORDS = "looks like an angle", "joined end to end", "added to all series", "shifted copies"


def linked(rows, width=4, seed=0, memory=0.4, shocks=None):
    """a drives b at lag 1."""
    values = (
        np.random.default_rng(seed).standard_normal((rows, width)) if shocks is None else shocks
    )
    for t in range(1, rows):
        values[t] += memory * values[t - 1]
        values[t, 1] += 0.6 * values[t - 1, 0]
    return pd.DataFrame(values, columns=list("abcdefgh"[:width]))


def persistent(rows, memory, seed):
    return linked(rows, 2, seed, memory)["a"].to_numpy()


def named(data, **options):
    """The warnings of these four kinds."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        check_recordings(pfgcg.read(data, **options))
    return [str(w.message) for w in caught if any(words in str(w.message) for words in WORDS)]


@pytest.fixture
def sure_links(quick_fit):
    """Their signs, from a fit that must draw none of the four warnings."""

    def fit(data):
        assert named(data) == []
        links = quick_fit(data, model="robust").edges(self_links=False).query("probability > 0.9")
        return {(link.source, link.target): np.sign(link.effect) for link in links.itertuples()}

    return fit


def with_angle(turn, start, centre):
    """The angle swings about `centre`, and b follows its sine."""
    data = linked(500, 3, seed=1)
    radians = 0.7 * persistent(500, 0.5, seed=2)
    data["b"] = data["c"].to_numpy()[::-1] + 2 * np.roll(np.sin(radians), 1)
    return data.assign(a=(centre + radians * turn / (2 * np.pi) - start) % turn + start)


@pytest.mark.parametrize(
    ("turn", "start", "unit"),
    [(360, 0, "degrees"), (360, -180, "degrees"), (2 * np.pi, -np.pi, "radians"), (24, 0, "hours")],
)
def test_an_angle_is_named_only_if_it_wraps(turn, start, unit):
    (message,) = named(with_angle(turn, start, centre=start))
    assert f"'a' looks like an angle in {unit}" in message
    assert named(with_angle(turn, start, centre=start + turn / 2)) == []


def test_the_points_of_a_compass():
    data = with_angle(360, 0, centre=0)
    assert named(data.assign(a=(data["a"] / 45).round() * 45 % 360))


def test_sine_and_cosine_give_the_true_link(sure_links):
    data = with_angle(360, 0, centre=0)
    radians = np.radians(data.pop("a"))
    assert sure_links(data.assign(sin=np.sin(radians), cos=np.cos(radians))) == {("sin", "b"): 1}


def joined(lengths, width=4, spread=2.5):
    levels = np.random.default_rng(3).normal(0, spread, (len(lengths), width))
    runs = [linked(rows, width, seed) + levels[seed] for seed, rows in enumerate(lengths)]
    return pd.concat(runs, ignore_index=True)


@pytest.mark.parametrize(
    ("lengths", "width"), [([24] * 15, 4), ([7] * 50, 2), ([90] * 5 + [31], 6)]
)
def test_runs_of_one_length(lengths, width):
    (message,) = named(joined(lengths, width))
    assert f"jump together every {lengths[0]} rows" in message


def test_runs_of_several_lengths():
    lengths = [37, 52, 29, 61, 44, 33, 58, 47]
    (message,) = named(joined(lengths, 6, spread=5))
    rows = message.split("at rows ")[1].split(" (")[0]
    assert set(map(int, rows.split(", "))) <= set(np.cumsum(lengths))


def test_numbering_the_runs_gives_the_true_link(sure_links):
    data = joined([30] * 12)
    assert "numpy.arange(len(data)) // 30" in named(data)[0]
    assert sure_links(data.assign(run=np.arange(len(data)) // 30)) == {("a", "b"): 1}


def referenced(width, memory):
    return linked(700, width, seed=4).sub(persistent(700, memory, seed=5), axis=0)


@pytest.mark.parametrize(("width", "memory"), [(4, 0.8), (8, 0.93)])
def test_a_common_reference(width, memory):
    (message,) = named(1e-6 * referenced(width, memory))
    assert "added to all series" in message


def test_differences_of_pairs_give_the_true_link(sure_links):
    data = referenced(6, 0.9)
    pairs = pd.DataFrame({x + y: data[x] - data[y] for x, y in ("ad", "be", "cf")})
    assert sure_links(pairs) == {("ad", "be"): 1}


def test_each_shifted_copy_is_named_with_its_original(written_copies):
    (message,) = named(written_copies)
    assert "'b_1' repeats 'b' 1 row later, 'b_2' repeats 'b' 2 rows later" in message
    assert "'a_12' repeats 'a' 12 rows later" in message
    assert "--drop b_1 --drop b_2 --drop a_12" in message


@pytest.fixture
def written_copies(tmp_path):
    data = linked(300, 3).round(3)
    shifted = {"b_1": data["b"].shift(1), "b_2": data["b"].shift(2, fill_value=0)}
    data.assign(**shifted, a_12=100 * data["a"].shift(12)).to_csv(tmp_path / "x.csv", index=False)
    return tmp_path / "x.csv"


def test_dropping_the_copies_gives_the_true_link(written_copies, sure_links):
    assert sure_links(pfgcg.read(written_copies, drop="b_1,b_2,a_12")) == {("a", "b"): 1}


def test_a_copy_within_the_subjects_of_a_short_panel():
    subjects = [linked(5, 2, seed) for seed in range(60)]
    (message,) = named([rows.assign(before=rows["a"].shift(1)) for rows in subjects])
    assert "'before' repeats 'a' 1 row later" in message


@pytest.mark.parametrize("words", WORDS)
def test_a_fit_and_inspect_both_warn(words, quick_fit, tmp_path, capsys):
    copied = linked(200, 2).assign(c=lambda data: data["a"].shift(1)).dropna()
    spoiled = [with_angle(360, 0, 0), joined([20] * 10), referenced(4, 0.9), copied]
    spoiled[WORDS.index(words)].to_csv(tmp_path / "data.csv", index=False)
    with pytest.warns(pfgcg.DataWarning) as caught:
        quick_fit(tmp_path / "data.csv", model="robust", iterations=10)
    assert any(words in str(warning.message) for warning in caught)
    main(["inspect", str(tmp_path / "data.csv")])
    assert words in capsys.readouterr().out


def look_alikes(seed):
    """Clean data that share one sign with a fault."""
    rng = np.random.default_rng(seed)
    noise, time = rng.standard_normal((480, 4)), np.arange(480)[:, None]
    yield linked(480, shocks=noise + rng.standard_normal((480, 1)))
    yield linked(480, shocks=noise / np.sqrt(rng.chisquare(3, (480, 1))), memory=0.9)
    yield noise + 3 * np.sin(time * np.pi / 6)
    yield noise + 6 * (time % 12 == 0)
    yield np.column_stack([noise, np.eye(7)[time[:, 0] % 7, :3]])
    yield np.column_stack([rng.uniform(0, 360, 480), rng.choice([0, 0, 1, 2, 4, 5, 6, 6], 480)])
    yield noise.cumsum(axis=0).cumsum(axis=0)


def test_clean_data_that_look_alike_draw_no_warning():
    assert [
        found for seed in range(3) for data in look_alikes(seed) if (found := named(data))
    ] == []
