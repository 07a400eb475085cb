"""Each file records what made it, so a folder can be judged, copied and merged by itself."""

import subprocess
import sys
from contextlib import chdir
from pathlib import Path

import pandas as pd
import pytest
from studies import TINY_VAR, metrics_without_timings, run_in_process, write_own_files

from pfgcg import InputError
from pfgcg_study._util.code import source_files
from pfgcg_study.commands.merge import merge
from pfgcg_study.config.load import load_study
from pfgcg_study.jobs.fit import run_fit
from pfgcg_study.planning import ledger
from pfgcg_study.planning.ledger import Ledger
from pfgcg_study.planning.plan import Plan
from pfgcg_study.planning.reruns import changed_libraries
from pfgcg_study.planning.sources import Code, method_sources
from pfgcg_study.scoring import study as gathering
from pfgcg_study.scoring.piece import store_piece
from pfgcg_study.scoring.study import score_study

CONFIG = {"replicates": 3, "datasets": {"a": TINY_VAR}, "methods": {"var_f": {}}}
OWN = CONFIG | {"replicates": 1, "methods": {"ridge": {"method": "methods/ridge.py"}}}


def faults(config):
    plan = Plan(load_study(config))
    judge = Ledger(plan, Code.of(plan.study))
    return judge.data_fault("a", 0), judge.fit_fault(plan.fits[0])


def test_other_settings_show_in_the_files_themselves(workdir):
    run_in_process(CONFIG, hashed=True)
    assert faults(CONFIG) == ("", "")
    assert faults(CONFIG | {"methods": {"var_f": {"fdr": 0.1}}}) == ("", ledger.OTHER_SETTINGS)
    assert faults(CONFIG | {"seed": 2}) == (ledger.OTHER_SETTINGS,) * 2


def test_new_fits_to_old_data_are_not_scored_under_new_settings(workdir):
    run_in_process(CONFIG)
    plan = Plan(load_study(CONFIG | {"datasets": {"a": TINY_VAR | {"length": 90}}}))
    for fit in plan.fits:
        run_fit(plan.fit_job(fit), Path(plan.data_path("a", fit.replicate)), Path(plan.path(fit)))
    with pytest.raises(InputError, match=r"a/r0\.nc was made with other settings"):
        score_study(plan.study)


def test_a_users_file_counts_by_its_contents(workdir):
    table = pd.DataFrame({"x": [n % 7 for n in range(60)], "y": [n**2 % 11 for n in range(60)]})
    table.to_csv("mine.csv", index=False)
    config = CONFIG | {"datasets": {"a": {"path": "mine.csv"}}}
    run_in_process(config, hashed=True)
    Path("mine.csv").touch()
    assert faults(config) == ("", "")
    table[::-1].to_csv("mine.csv", index=False)
    assert faults(config) == (ledger.OTHER_INPUTS,) * 2


def test_a_models_defaults_are_part_of_its_code():
    files = source_files(*method_sources("robust"), imports=True)
    assert any(path.match("models/robust/__init__.py") for path in files)


def test_a_job_refuses_code_that_was_edited_after_planning(workdir):
    write_own_files(workdir)
    plan = run_in_process(OWN, hashed=True)
    planned, out = Code.of(plan.study).methods["ridge"], Path("again.nc")
    with Path("methods/ridge.py").open("a") as file:
        file.write("EDITED = True\n")
    with pytest.raises(InputError, match="edited after the run was planned"):
        run_fit(plan.fit_job(plan.fits[0]), Path(plan.data_path("a", 0)), out, code=planned)
    assert not out.exists() and faults(OWN) == ("", ledger.OTHER_CODE)


def test_a_change_in_an_imported_package_is_pointed_out(workdir, tmp_path_factory, monkeypatch):
    write_own_files(workdir)
    library = tmp_path_factory.mktemp("elsewhere") / "colleagues.py"
    library.write_text("RATE = 1\n")
    monkeypatch.syspath_prepend(library.parent)
    ridge = Path("methods/ridge.py")
    ridge.write_text(
        ridge.read_text().replace("    values, t", "    import colleagues\n    values, t")
    )
    plan = run_in_process(OWN)
    assert "colleagues" in pd.read_csv("results/default/versions.csv").library.tolist()
    library.write_text("RATE = 2\n")
    (note,) = (note for note in changed_libraries(plan) if "colleagues" in note)
    assert note.startswith("Note: fits of ridge were made with colleagues at checksum")


def test_a_stored_piece_is_not_scored_again_until_one_of_its_fits_changes(workdir, monkeypatch):
    plan = run_in_process(CONFIG)
    before, scored = Path("results/default/metrics.csv").read_text(), []
    for piece in plan.pieces:
        store_piece(plan, *piece, "code")
    score = gathering.score_piece
    monkeypatch.setattr(gathering, "score_piece", lambda *a: scored.append(a[2]) or score(*a))
    Path(plan.paths[1]).touch()
    Path(plan.piece_path("a", 2)).write_text("damaged")
    score_study(plan.study, code="code")
    assert scored == [1, 2]
    assert Path("results/default/metrics.csv").read_text() == before


def run_in(folder, **keys):
    Path(folder).mkdir()
    with chdir(folder):
        return Path(folder, run_in_process(CONFIG | keys, hashed=True).results)


def test_ranges_of_replicates_merge_into_the_whole_study(workdir):
    whole, plan = run_in("whole"), Plan(load_study(CONFIG))
    run_in("one", replicate_range="0-1")
    run_in("two", replicate_range=2)
    assert "Fits copied: 3. Still to make: 0" in merge(plan, [Path("one"), Path("two")])
    score_study(plan.study)
    pd.testing.assert_frame_equal(*map(metrics_without_timings, (plan.results, whole)))


def test_folders_that_mismatch_are_not_merged(workdir):
    run_in("one", replicate_range="0-1")
    run_in("two", replicate_range=2, seed=2)
    with pytest.raises(InputError, match=r"two/data/studies/default/a/r2\.nc was made with other"):
        merge(Plan(load_study(CONFIG)), [Path("one"), Path("two")])
    assert not list(workdir.glob("results/**/*.nc"))


def test_a_system_without_posix_locks_is_told_what_a_study_needs():
    code = "import sys; sys.modules['fcntl'] = None; import pfgcg_study._util.commands"
    said = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
    assert said.startswith("Error: a study needs Linux or macOS")
