"""What the workflow takes from Snakemake beyond its public interface, and from its own locks."""

import dataclasses
import inspect
import re
import subprocess
import sys

import pytest
from studies import PROJECT

from pfgcg import InputError
from pfgcg_study.config import load
from pfgcg_study.files.recovery import alone_on


def fields(settings):
    return {field.name for field in dataclasses.fields(settings)}


def test_snakemake_still_has_the_internals_that_the_session_uses():
    from snakemake.api import Workflow
    from snakemake.settings import types

    settings = {
        "config_settings": (types.ConfigSettings, "configfiles"),
        "deployment_settings": (types.DeploymentSettings, "deployment_method"),
        "group_settings": (types.GroupSettings, "group_components"),
        "execution_settings": (types.ExecutionSettings, "keep_going"),
        "scheduling_settings": (types.SchedulingSettings, "max_jobs_per_timespan"),
    }
    for name, (kind, field) in settings.items():
        assert name in fields(Workflow) and field in fields(kind)
    assert {"register_resource", "is_main_process", "remote_exec"} <= set(dir(Workflow))
    parameters = inspect.signature(Workflow.execute).parameters
    assert {"executor_plugin", "executor_settings"} <= set(parameters)
    slurm = pytest.importorskip("snakemake_executor_plugin_slurm")
    assert "jobname_prefix" in fields(slurm.ExecutorSettings)


def test_the_rules_leave_those_internals_to_the_session():
    files = [PROJECT / "workflow/Snakefile", *PROJECT.glob("workflow/rules/*.smk")]
    used = {name for file in files for name in re.findall(r"[ (]workflow\.(\w+)", file.read_text())}
    assert used == {"snakefile"}


def test_an_extra_need_not_be_installed_if_snakemake_deploys_it(monkeypatch):
    monkeypatch.setattr(load, "find_spec", lambda module: None)
    config = {"datasets": {"var": {}}, "methods": {"sru": {}}}
    with pytest.raises(InputError, match="torch"):
        load.load_study(config)
    assert list(load.load_study(config, check_extras=False).methods) == ["sru"]


def test_a_second_job_waits_for_the_one_that_is_at_its_fit(tmp_path):
    fit = tmp_path / "fit.nc"
    twin = (
        "import pathlib, sys; from pfgcg_study.files.recovery import alone_on\n"
        "print(flush=True)\n"
        "with alone_on(fit := pathlib.Path(sys.argv[1])): print(fit.read_text())"
    )
    with alone_on(fit):
        process = subprocess.Popen([sys.executable, "-c", twin, fit], stdout=subprocess.PIPE)
        process.stdout.readline()
        with pytest.raises(subprocess.TimeoutExpired):
            process.wait(0.5)
        fit.write_text("finished")
    assert process.communicate()[0].strip() == b"finished"
