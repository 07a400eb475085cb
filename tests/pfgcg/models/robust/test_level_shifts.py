"""The screen for shifts in level, where series share their shocks."""

import numpy as np
import pytest

from pfgcg.models.screens import time_course

TABLES = 60


def tables_with_a_step(size):
    rng = np.random.default_rng(0)
    found = 0
    for _ in range(TABLES):
        innovations = rng.normal(size=(1, 600)) + 0.5 * rng.normal(size=(20, 600))
        innovations[:, 300:] += size
        found += len(time_course.find_steps(innovations)) > 0
    return found


def check_false_steps():
    """At most one table in ten, give or take three binomial SDs."""
    assert tables_with_a_step(0) <= 0.1 * TABLES + 3 * np.sqrt(0.09 * TABLES)


def test_a_chance_run_of_a_shared_shock_is_no_step():
    check_false_steps()


def test_counting_that_run_once_for_each_series_is_caught(monkeypatch):
    monkeypatch.setattr(time_course, "_principal_axes", lambda _: (np.eye(20), np.ones(20)))
    with pytest.raises(AssertionError):
        check_false_steps()


def test_a_step_in_all_series_is_still_found():
    assert tables_with_a_step(0.7) == TABLES
