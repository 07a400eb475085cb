"""A file's controls reach the models that take them, and held-out errors stay comparable."""

import numpy as np
import pandas as pd
import pytest

import pfgcg
from pfgcg_study.datasets.file import KIND
from pfgcg_study.files.datafile import read_dataset, recordings_of, write_dataset
from pfgcg_study.jobs.fit import solve
from pfgcg_study.plugins import Request
from pfgcg_study.problem import Problem

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BRIEF = {"iterations": 100}


def test_only_gated_and_robust_adjust_for_controls(tmp_path):
    """The label moves a at once, and b a row later."""
    rng = np.random.default_rng(0)
    label = rng.integers(2, size=300)
    values = rng.standard_normal((300, 2)) + 3 * np.column_stack([label, np.roll(label, 1)])
    table = pd.DataFrame(values, columns=["a", "b"]).assign(day=np.where(label, "off", "work"))
    table.to_csv(path := tmp_path / "data.csv", index=False)
    options = {name: schema.get("default") for name, schema in KIND.options.items()}
    options |= {"controls": "day"}
    write_dataset(KIND.build(Request(options, 0, 0, (path,))), tmp_path / "data.nc")
    problem = Problem(recordings_of(read_dataset(tmp_path / "data.nc")), 1)

    adjusted, plain = (solve(model, problem, BRIEF) for model in ("gated", "pfgcg"))
    link = {"source": "a", "target": "b"}
    assert adjusted["score"].sel(link) < 0.5 < plain["score"].sel(link)
    assert adjusted.attrs["held_out_mse"] < 0.6 * plain.attrs["held_out_mse"]
    with pytest.raises(pfgcg.InputError, match="not the controls"):
        KIND.build(Request(options | {"detrend": True}, 0, 0, (path,)))


def test_the_error_after_a_shared_course_is_in_the_units_of_other_methods():
    values = np.random.default_rng(1).standard_normal((8, 50, 2))
    values[:, 10:20:2] += 6
    problem = Problem(pfgcg.read(values), 1)
    fit = solve("robust", problem, BRIEF)
    assert "course" in fit.dataset
    # With no links, and a course that is unknown in later rows, the forecast is the mean.
    held_out = problem.design.values[problem.design.held_out_rows]
    assert fit.attrs["held_out_mse"] == pytest.approx(np.mean(held_out**2), rel=0.1)
