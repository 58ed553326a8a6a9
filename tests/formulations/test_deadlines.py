import time

import numpy as np
import pytest

import cycleplugins as cp
from cycleplugins.formulations import deadlines
from cycleplugins.formulations.builder import add_cycle
from cycleplugins.scip.cycle import OutOfTime


@pytest.fixture
def problem():
    return cp.load_instance("omega3_20")


@pytest.mark.parametrize("formulation", ["fortet", "pairwise"])
def test_building_stops_at_the_deadline(monkeypatch, problem, formulation):
    monkeypatch.setattr(deadlines, "_GRACE_SECONDS", 0)
    with pytest.raises(OutOfTime):
        add_cycle(problem, formulation, 0, None, cp.Settings(), time.monotonic())


def test_a_model_given_up_still_has_a_clustering_and_a_valid_bound(problem):
    result = deadlines.unbuilt_result(problem, cp.Settings(), None, time.monotonic(), {})
    assert result.status == "time_limit"
    assert cp.score(problem, result.labels).feasible
    assert result.bound > cp.solve(problem).objective
    assert "too short" in result.warnings[0]


def test_a_model_given_up_keeps_the_start(problem):
    start, settings = cp.solve(problem).labels, cp.Settings.from_mapping({"plugins": False})
    result = deadlines.unbuilt_result(problem, settings, start, time.monotonic(), {})
    np.testing.assert_array_equal(result.labels, start)
