import re
import subprocess
import sys

from studies import PROJECT, TINY_VAR, Workflow

from pfgcg_study.config.load import load_study
from pfgcg_study.config.validation import read_yaml
from pfgcg_study.planning.plan import Plan


def snakemake(*arguments, directory):
    command = [sys.executable, "-m", "snakemake", "--snakefile", PROJECT / "Snakefile", *arguments]
    done = subprocess.run(command, cwd=directory, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def job_counts(printed):
    return {rule: int(count) for rule, count in re.findall(r"^(\w+) +(\d+)$", printed, re.M)}


def test_the_default_study_needs_no_download(tmp_path):
    printed = snakemake("--dry-run", directory=tmp_path)
    assert "download" not in job_counts(printed)
    for name in ("var", "lorenz96", "lotka_volterra", "macro"):
        assert f"results/default/fits/{name}/gated/" in printed
    assert "results/default/fits/hidden_driver/robust/" in printed


def test_the_papers_full_grid_is_planned():
    plan = Plan(load_study(read_yaml(PROJECT / "config/paper.yaml"), check_extras=False))
    at_each_lag = 3 + 1 + 1 + 1 + 1 + 25 + 6 + 1
    benchmarks = 5 * 5 * (3 * at_each_lag + 9 + 27)
    assert (len(plan.fits), len(plan.refits)) == (benchmarks + (5 + 1) * 6, 3)


def test_no_command_grows_with_the_study(tmp_path):
    datasets = {"a": TINY_VAR | {"length": list(range(100, 200))}}
    study = Workflow(tmp_path, {"replicates": 1, "datasets": datasets, "methods": {"var_f": {}}})
    printed = study.run("--dry-run", "--printshellcmds")
    commands = [line for line in printed.splitlines() if line.startswith("Shell command: py")]
    assert len(commands) == 3 * 100 + 2 and max(map(len, commands)) < 1000


def test_a_wrong_key_stops_the_run_with_one_message(tmp_path):
    study = Workflow(tmp_path, {"methods": {"pfgcg": {"iteration": 10}}})
    printed = study.run(fails=True)
    assert "Unknown key 'iteration'. Did you mean 'iterations'?" in printed
    assert "Traceback" not in printed
    assert not (tmp_path / "results").exists()


def test_a_failed_download_is_explained_on_the_terminal(tmp_path):
    study = Workflow(
        tmp_path, {"replicates": 1, "datasets": {"netsim": {}}, "methods": {"var_f": {}}}
    )
    printed = study.run(fails=True, environment={"PFGCG_DATA_MIRROR": str(tmp_path / "empty")})
    assert "netsim/sim3_subject_0.npz is not in the mirror" in printed
    assert [path for path in tmp_path.glob("data/downloads/**/*") if path.is_file()] == []


def test_a_job_uses_only_its_own_threads(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import sys\n"
        "if 'pfgcg_study.jobs.fit' in sys.orig_argv:\n"
        "    import numba, numpy, threadpoolctl\n"
        "    pools = {pool['num_threads'] for pool in threadpoolctl.threadpool_info()}\n"
        "    print('threads', pools | {numba.config.NUMBA_NUM_THREADS})\n"
    )
    config = {"replicates": 1, "datasets": {"a": TINY_VAR}, "methods": {"self_links": {}}}
    study, fit = Workflow(tmp_path, config), "fits/a/self_links/r0-lag1-default"
    many = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"], "8")
    study.run(f"results/tiny/{fit}.nc", environment=many | {"PYTHONPATH": str(tmp_path)})
    assert "threads {1}" in (study.results / f"logs/{fit}.log").read_text()


def test_jobs_leave_no_timers_that_keep_waking_snakemake(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import threading\nthreading.Timer.start = lambda timer: print('A timer starts.')\n"
    )
    config = {"replicates": 1, "datasets": {"a": TINY_VAR}, "methods": {"self_links": {}}}
    study, environment = Workflow(tmp_path, config), {"PYTHONPATH": str(tmp_path)}
    command = "data/studies/tiny/a/r0.nc", "--force"
    assert "A timer starts." not in study.run(*command, environment=environment)
    # A limit that the user sets is kept.
    limited = study.run(*command, "--max-jobs-per-timespan", "5/1s", environment=environment)
    assert "A timer starts." in limited


def test_the_cluster_profiles_group_alike():
    slurm, generic = (
        read_yaml(PROJECT / f"profiles/{n}/config.yaml") for n in ("slurm", "generic")
    )
    assert slurm["group-components"] == generic["group-components"]
    overridden = read_yaml(PROJECT / "profiles/default/config.yaml").keys()
    assert not overridden & (slurm.keys() | generic.keys())
