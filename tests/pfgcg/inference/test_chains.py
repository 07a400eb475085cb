"""Seeds, threads, checkpoints, Ctrl-C and the progress bar."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
import xarray as xr

import pfgcg
from pfgcg.inference import chains
from pfgcg.inference.checkpoint import Checkpoint
from pfgcg.models import MODELS

pytestmark = pytest.mark.filterwarnings("ignore::pfgcg.ConvergenceWarning", "ignore:The residuals")


def assert_same(first, second):
    assert first.draws.equals(second.draws)
    assert first.trace.equals(second.trace)
    assert first.dataset.equals(second.dataset)


@pytest.mark.parametrize("model", MODELS)
def test_draws_depend_on_the_seed_alone(river_table, model, monkeypatch):
    options = {"model": model, "iterations": 300, "chains": 3}
    first = pfgcg.fit(river_table, 2, seed=1, threads=2, **options)
    monkeypatch.setattr(chains, "_CALL_SECONDS", 0)
    monkeypatch.setattr(chains, "_ROUND_SECONDS", 1e-3)
    assert_same(first, pfgcg.fit(river_table, 2, seed=1, threads=1, **options))
    assert not first.draws.equals(pfgcg.fit(river_table, 2, seed=2, **options).draws)
    assert (first.draws["weight"][0].values != first.draws["weight"][1].values).any()


def test_a_random_seed_is_recorded(river_table):
    first = pfgcg.fit(river_table, iterations=100)
    assert_same(first, pfgcg.fit(river_table, iterations=100, seed=first.dataset.attrs["seed"]))


def test_thinning_changes_only_which_draws_are_stored(river_table):
    every, some = (
        pfgcg.fit(river_table, iterations=90, burn_in=20, thin=n, seed=1) for n in (1, 7)
    )
    assert (every.draws["weight"][:, 6::7].values == some.draws["weight"].values).all()
    assert every.dataset.equals(some.dataset)


@pytest.fixture
def interrupt(monkeypatch):
    """Run a fit, and press Ctrl-C for it once it is past burn-in."""

    def press(checkpoint, running):
        if running[0].sweeps > running[0].settings.burn_in + 10:
            raise KeyboardInterrupt

    def run(*arguments, **options):
        with monkeypatch.context() as patch:
            patch.setattr(chains, "_ROUND_SECONDS", 1e-4)
            patch.setattr(Checkpoint, "save_if_due", press)
            with pytest.raises(KeyboardInterrupt):
                pfgcg.fit(*arguments, **options)
        assert options["checkpoint"].exists()

    return run


@pytest.mark.parametrize(("model", "lags"), [*((name, 2) for name in MODELS), ("pfgcg", "auto")])
def test_a_resumed_fit_goes_on_with_the_same_draws(
    river_table, model, lags, tmp_path, interrupt, monkeypatch
):
    gappy, path = (
        river_table.mask(river_table > river_table.quantile(0.99)),
        tmp_path / "checkpoint",
    )
    options = {"model": model, "iterations": 600}
    interrupt(gappy, lags, checkpoint=path, **options)
    starts, run_for = [], chains.Chain.run_for

    def watched(chain, seconds):
        starts.extend([chain.sweeps] * (chain.settings.iterations == 600))
        run_for(chain, seconds)

    monkeypatch.setattr(chains.Chain, "run_for", watched)
    resumed = pfgcg.fit(gappy, lags, checkpoint=path, **options)
    assert min(starts) > 0
    assert not path.exists()
    assert_same(resumed, pfgcg.fit(gappy, lags, seed=resumed.dataset.attrs["seed"], **options))


@pytest.mark.parametrize(
    "change",
    [{"seed": 2}, {"V": 2}, {"forbid": [("wind", "rain")]}, {"holdout": 0.1}, "data", "cut"],
)
def test_another_fits_checkpoint_is_not_used(river_table, change, tmp_path, interrupt):
    path, options = tmp_path / "checkpoint", {"iterations": 600, "seed": 1}
    interrupt(river_table, checkpoint=path, **options)
    if change == "data":
        river_table = river_table.copy()
        river_table.iloc[5, 0] += 1e-6
    elif change == "cut":
        path.write_bytes(path.read_bytes()[:5000])
    else:
        options |= change
    with pytest.warns(UserWarning, match="starts afresh"):
        assert_same(
            pfgcg.fit(river_table, checkpoint=path, **options), pfgcg.fit(river_table, **options)
        )


@pytest.fixture
def slow_to_mix(river_table):
    """Data and options with which the default sweeps are too few."""
    copy = river_table["rain"] + 0.25 * np.random.default_rng(1).standard_normal(len(river_table))
    return {"data": river_table.assign(copy=copy), "lags": 2, "link_update": "paper", "factors": 3}


def test_auto_runs_until_converged_and_gives_what_that_length_gives(slow_to_mix):
    assert not pfgcg.fit(**slow_to_mix, seed=1).converged
    auto = pfgcg.fit(**slow_to_mix, seed=1, iterations="auto")
    assert auto.converged
    same = {name: int(auto.dataset.attrs[name]) for name in ("iterations", "burn_in", "thin")}
    fixed = pfgcg.fit(**slow_to_mix, seed=1, **same)
    assert auto.draws.equals(fixed.draws) and auto.trace.equals(fixed.trace)
    xr.testing.assert_allclose(auto.dataset, fixed.dataset, rtol=1e-3, atol=1e-5)


def test_auto_stops_at_its_budget_and_resumes(slow_to_mix, tmp_path, monkeypatch):
    options = slow_to_mix | {"seed": 1, "iterations": "auto", "checkpoint": tmp_path / "saved"}
    hurried = pfgcg.fit(**options, max_seconds=1e-3)
    assert hurried.dataset.attrs["iterations"] == 10_000 and "max_seconds" in hurried.verdict

    def press(checkpoint, running):
        if running[0].sweeps > 10_000:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Checkpoint, "save_if_due", press)
        pfgcg.fit(**options)
    assert_same(pfgcg.fit(**options), pfgcg.fit(**options))


def test_a_file_that_is_no_checkpoint_is_left_alone(river_table, tmp_path):
    path = tmp_path / "notes.txt"
    path.write_text("keep me")
    with pytest.raises(pfgcg.InputError, match="not a checkpoint"):
        pfgcg.fit(river_table, checkpoint=path)
    assert path.read_text() == "keep me"


SCRIPT = """
import sys, numpy, pfgcg
data = numpy.random.default_rng(0).standard_normal((100, 8))
pfgcg.fit(data, 2, iterations=int(sys.argv[1]), seed=1, checkpoint="checkpoint").save("out.nc")
"""


def start(folder, iterations, **streams):
    return subprocess.Popen(
        [sys.executable, "-W", "ignore", "-c", SCRIPT, str(iterations)],
        cwd=folder,
        env=os.environ | {"PFGCG_CHECKPOINT_SECONDS": "0"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        **streams,
    )


def wait_for(path, process):
    while not path.exists():
        assert process.poll() is None
        time.sleep(0.01)


def test_a_killed_fit_resumes_and_is_quiet_in_a_log(tmp_path):
    with start(tmp_path, 20_000) as process:
        wait_for(tmp_path / "checkpoint", process)
        process.kill()
    assert not (tmp_path / "out.nc").exists()
    results = []
    for _ in ("resumed", "unbroken"):
        assert start(tmp_path, 20_000, stderr=subprocess.PIPE).communicate()[1] == b""
        results.append(pfgcg.load(tmp_path / "out.nc"))
    assert_same(*results)


def test_a_terminal_shows_progress_and_ctrl_c_stops_the_fit(tmp_path):
    pty, termios = pytest.importorskip("pty"), pytest.importorskip("termios")
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    with start(tmp_path, 500_000, stderr=terminal) as process:
        wait_for(tmp_path / "checkpoint", process)
        process.send_signal(signal.SIGINT)
    assert process.returncode == -signal.SIGINT
    assert not (tmp_path / "out.nc").exists()
    assert b"Sampling" in os.read(screen, 10_000)
    os.close(screen)
    os.close(terminal)
