import numpy as np
import pyscipopt
import pytest
from enumeration import Enumeration

import cycleplugins as cp
from cycleplugins.experiments.bench.configurations import Configuration
from cycleplugins.experiments.bench.highs import solve_with_highs
from cycleplugins.experiments.bench.runs import ResourceLimits, StudyTask

pytest.importorskip("highspy")

PROBLEM = cp.Problem(np.random.default_rng(0).random((8, 8)), 4)


def solved(problem, folder, gap=1e-6, shrink=1.0, **settings):
    scale = shrink * cp.export(problem, folder / "model.mps")
    model = pyscipopt.Model()
    model.readProblem(str(folder / "model.mps"))
    model.setRealParam("numerics/epsilon", 1e-20)
    model.setObjective(shrink * (model.getObjective() + model.getObjoffset()), "maximize")
    model.writeProblem(str(folder / "model.mps"))
    configuration = Configuration(name="highs", solver="highs", gap=gap, settings=settings)
    task = StudyTask(problem, configuration, 0, ResourceLimits(20, None, 0))
    outcome = solve_with_highs(task, folder / "model.mps", lambda *progress: None)
    outcome.convert(unit=1 / scale)
    return outcome


@pytest.mark.parametrize(
    ("options", "status"),
    [
        ({"mip_abs_gap": 1e9}, "gap_limit"),
        ({"gap": 10.0}, "gap_limit"),
        ({"mip_max_nodes": 0}, "node_limit"),
        ({"mip_max_improving_sols": 1}, "other_limit"),
    ],
)
def test_an_early_stop_is_named_after_its_cause(tmp_path, options, status):
    assert solved(PROBLEM, tmp_path, **options).status == status


def test_an_optimum_near_its_absolute_tolerance_is_not_claimed(tmp_path):
    outcome = solved(PROBLEM, tmp_path, shrink=1e-9)
    assert outcome.status == "other_limit"
    assert outcome.bound >= Enumeration(PROBLEM).best()
