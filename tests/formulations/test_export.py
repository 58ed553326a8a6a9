import highspy
import numpy as np
import pytest
from enumeration import Enumeration, tiny_problem
from pyscipopt import Model

import cycleplugins as cp
from cycleplugins.cli.main import main
from cycleplugins.formulations.guarded_model import check_whole

SHAPES = [(5, 3), (6, 3), (5, 4)]


def solve_with_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 1e-8)
    assert highs.readModel(str(path)) != highspy.HighsStatus.kError
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
        return None, {}
    values = zip(highs.getLp().col_names_, highs.getSolution().col_value, strict=True)
    return highs.getInfo().objective_function_value, dict(values)


def solve_with_scip(path):
    model = Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    if model.getStatus() == "infeasible":
        return None, {}
    return model.getObjVal(), {v.name: model.getVal(v) for v in model.getVars()}


@pytest.mark.parametrize("seed", range(7))
@pytest.mark.parametrize(
    ("suffix", "solver"),
    [(".lp", solve_with_highs), (".mps", solve_with_highs), (".cip", solve_with_scip)],
)
def test_another_solver_finds_the_optimum(tmp_path, suffix, solver, seed):
    problem = tiny_problem(seed, constrained=seed % 3 == 2, shapes=SHAPES)
    scale = cp.export(problem, tmp_path / f"model{suffix}")
    value, values = solver(tmp_path / f"model{suffix}")
    optimum = Enumeration(problem).best()
    if optimum is None:
        assert value is None
        return
    states, clusters = range(problem.n_states), range(problem.n_clusters)
    labels = np.argmax([[values[f"x_{i}_{k}"] for k in clusters] for i in states], axis=1)
    assert value / scale == pytest.approx(optimum, rel=1e-6)
    assert cp.score(problem, labels).objective == pytest.approx(optimum, rel=1e-6)
    assert labels[0] == 0


@pytest.mark.parametrize(
    ("name", "formulation", "message"),
    [
        ("model.lp", "compact", "cannot be exported"),
        ("model.lp", "pairwise", "cannot be exported"),
        ("model.lp", "forte", "did you mean 'fortet'"),
        ("model.txt", "fortet", "must end in"),
    ],
)
def test_a_refusal_leaves_the_old_file(tmp_path, name, formulation, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(cp.InputError, match=message):
        cp.export(tiny_problem(0), tmp_path / name, formulation=formulation)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_file_cut_short_is_noticed(tmp_path):
    path = tmp_path / "model.lp"
    cp.export(tiny_problem(0), path)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(OSError, match="cut short"):
        check_whole(path)


def test_command(tmp_path, capsys):
    path = tmp_path / "nine states.MPS"
    assert main(["export", "nine_states", "--cannot-link", "1", "4", "-o", str(path)]) == 0
    scale = float(capsys.readouterr().out.split()[-1])
    problem = cp.load_instance("nine_states").replace(
        constraints=cp.Constraints(cannot_link=[(0, 3)])
    )
    assert solve_with_highs(path)[0] / scale == pytest.approx(Enumeration(problem).best())
    assert main(["export", "nine_states", "-o", str(tmp_path / "no" / "model.lp")]) == 2
    assert "no folder" in capsys.readouterr().err
