from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st
from studies import TINY_VAR, run_in_process

from pfgcg_study.commands.progress import progress
from pfgcg_study.config.load import load_study
from pfgcg_study.files.recovery import checkpoint_path
from pfgcg_study.planning.plan import Plan
from pfgcg_study.planning.resources import Budget


def plan_of(**config):
    return Plan(load_study({"datasets": {"a": TINY_VAR}, "methods": {"pfgcg": {}}} | config))


def jobs(plan):
    return {plan.path(fit): plan.fit_job(fit) for fit in plan.fits}


def needs(dataset=TINY_VAR, lags=1, keep_draws=True, **options):
    plan = plan_of(
        datasets={"a": dataset}, methods={"pfgcg": options}, lags=lags, keep_draws=keep_draws
    )
    return Budget(plan).fit(plan.fits[0])


@settings(derandomize=True, max_examples=10, deadline=None)
@given(st.permutations([1, 2, 3]), st.permutations("abc"), st.permutations(["pfgcg", "var_f"]))
def test_growing_or_reordering_a_study_changes_none_of_its_jobs(values, datasets, methods):
    small = plan_of(replicates=2, lags=2, methods={"pfgcg": {"V": 2}})
    large = plan_of(
        replicates=3,
        lags=values,
        datasets=dict.fromkeys(datasets, TINY_VAR),
        methods={name: {"V": values} if name == "pfgcg" else {} for name in methods},
    )
    assert jobs(small).items() <= jobs(large).items()
    assert len({job.seed for job in jobs(large).values()}) == len(large.fits) == 3 * 3 * 3 * 4


def test_the_study_seed_reaches_data_and_fits():
    first, second = plan_of(seed=1), plan_of(seed=2)
    assert first.data_job("a", 0).seed != second.data_job("a", 0).seed
    assert first.fit_job(first.fits[0]).seed != second.fit_job(first.fits[0]).seed


def test_a_slow_method_can_take_the_first_replicates_alone():
    plan = plan_of(replicates=3, methods={"pfgcg": {"replicates": 1}, "var_f": {}})
    assert [(fit.method, fit.replicate) for fit in plan.fits] == [
        ("pfgcg", 0),
        *(("var_f", replicate) for replicate in range(3)),
    ]
    assert jobs(plan).items() < jobs(plan_of(methods={"pfgcg": {}, "var_f": {}})).items()


def test_any_listed_option_names_its_setting():
    plan = plan_of(replicates=1, methods={"pfgcg": {"factors": [5, 50]}})
    assert plan.paths == [
        f"results/default/fits/a/pfgcg/r0-lag1-V1-factors_{count}.nc" for count in (5, 50)
    ]
    assert plan.fit_job(plan.fits[0]).setting == "V=1, factors=5"


def test_requests_grow_with_the_problem_and_on_retry():
    small, wide = needs(), needs({"kind": "lorenz96", "variables": 1000, "length": 1000}, lags=3)
    assert (small.group, small.threads) == ("short", 1)
    assert (wide.group, wide.threads) == (None, 2)
    assert wide.mem_mb() > small.mem_mb()
    assert needs(iterations=10**7).runtime() > small.runtime()
    assert needs(TINY_VAR | {"length": 10**7}).mem_mb() > small.mem_mb()
    assert (small.mem_mb(2), small.runtime(2)) == (2 * small.mem_mb(), 2 * small.runtime())
    assert needs(keep_draws=False).disk_mb < small.disk_mb


def test_progress_counts_files(workdir):
    run_in_process({"replicates": 1, "datasets": {"a": TINY_VAR}, "methods": {"var_f": {}}})
    plan = plan_of(replicates=4, methods={"var_f": {}})
    Path(plan.paths[2]).write_text("damaged")
    checkpoint_path(Path(plan.paths[1])).touch()
    table = progress(Budget(plan))
    assert table.splitlines()[1].split() == ["var_f", "1", "0", "1", "2"]
    assert "1 of 4 fits have ended (25%)" in table
