import pytest
from pyscipopt import Model

import cycleplugins as cp
from cycleplugins.generators import nine_states, random_chain


@pytest.fixture
def model():
    model = Model()
    model.hideOutput()
    return model


@pytest.mark.parametrize("formulation", ["compact", "pairwise", "fortet"])
def test_one_model_reads_and_solves_file_after_file(model, formulation, tmp_path):
    reader = cp.include_plugins(model, formulation=formulation)
    for problem in (nine_states(), random_chain(7, n_clusters=4)):
        cp.write_cyc(problem, tmp_path / "chain.cyc")
        model.readProblem(str(tmp_path / "chain.cyc"))
        model.optimize()
        optimum = cp.solve(problem).objective
        assert model.getStatus() == "optimal"
        assert model.getObjVal() / reader.cycle.scale == pytest.approx(optimum)
        assert reader.cycle.result().objective == pytest.approx(optimum)


def test_another_format_can_follow_a_cyc_file(model, tmp_path):
    cp.include_plugins(model)
    cp.write_cyc(nine_states(), tmp_path / "nine.cyc")
    (tmp_path / "other.lp").write_text("Maximize\n obj: y\nSubject To\n c: y <= 4\nEnd\n")
    for name in ("nine.cyc", "other.lp"):
        model.readProblem(str(tmp_path / name))
        model.optimize()
    assert model.getObjVal() == 4


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_malformed_file_fails_and_says_why(model, tmp_path):
    reader = cp.include_plugins(model)
    (tmp_path / "short.cyc").write_text("# p 3 3\n1 2 3\n")
    with pytest.raises(Exception, match="SCIP"):
        model.readProblem(str(tmp_path / "short.cyc"))
    with pytest.raises(cp.InputError, match=r"short\.cyc"):
        _ = reader.cycle
