import numpy as np
import pytest

import cycleplugins as cp
from cycleplugins.formulations import fortet
from cycleplugins.solving import exact_search


@pytest.fixture
def problem(monkeypatch):
    monkeypatch.setattr(exact_search, "_GRACE_SECONDS", 0)
    return cp.load_instance("omega3_20")


@pytest.mark.parametrize("formulation", ["fortet", "pairwise"])
def test_a_model_given_up_still_has_a_clustering_and_a_valid_bound(problem, formulation):
    result = cp.solve(problem, formulation=formulation, time_limit=0)
    assert result.status == "time_limit"
    assert cp.score(problem, result.labels).feasible
    assert result.bound > cp.solve(problem).objective
    assert any("too short" in warning for warning in result.warnings)


def test_ctrl_c_while_building_keeps_the_start(monkeypatch, problem):
    def interrupt(cycle):
        raise KeyboardInterrupt

    start = cp.solve(problem).labels
    monkeypatch.setattr(fortet, "add_assignment", interrupt)
    result = cp.solve(problem, formulation="fortet", start=start, settings={"plugins": False})
    assert result.status == "interrupted"
    np.testing.assert_array_equal(result.labels, start)
