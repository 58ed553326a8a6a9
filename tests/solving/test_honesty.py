"""No formulation claims more than its tolerances support."""

import numpy as np
import pytest
from differential import FORMULATIONS, false_claims
from pyscipopt import Model

import cycleplugins as cp
from cycleplugins.solving.readout import Readout

HEAVY = np.array(
    [[9e9, 2, 7, 4, 3], [0, 6e9, 5, 2, 7], [1, 8, 4e9, 3, 7], [1, 1, 3, 3e9, 5], [1, 2, 2, 6, 5e9]]
)
SPIKED = [[2, 1e7, 2, 1, 1], [2, 2, 2, 0, 2], [1, 1, 2, 0, 0], [2, 2, 1, 0, 0], [1, 1, 2, 2, 0]]


def spiked():
    return cp.Problem(SPIKED, 4, 1e-5, constraints=cp.Constraints(must_link=[(0, 1)]))


def metastable(size, n=14):
    weights = np.random.default_rng(3).random((n, n))
    np.fill_diagonal(weights, 0)
    return cp.Problem(weights, 4), cp.Problem(weights + size * np.eye(n), 4)


@pytest.mark.parametrize("seed", [*range(25), 215, 609, 1000, 3127, 3179])
def test_no_false_claim_over_twenty_orders_of_magnitude(seed):
    assert list(false_claims(seed)) == []


@pytest.mark.parametrize("formulation", FORMULATIONS)
def test_a_heavy_diagonal_hides_no_flow(formulation):
    result = cp.solve(cp.Problem(HEAVY, 3, 0), formulation=formulation)
    assert (result.status, result.objective) == ("optimal", pytest.approx(10))
    assert result.coherence > 2e10


@pytest.mark.parametrize("suffix", [".lp", ".mps", ".cip"])
@pytest.mark.parametrize("alpha", [0, 1e-9])
def test_an_exported_model_has_the_optimum_and_takes_our_solution(suffix, alpha, tmp_path):
    for weights in (HEAVY, HEAVY % 1000):
        problem, model, path = cp.Problem(weights, 3, alpha), Model(), tmp_path / f"model{suffix}"
        scale = cp.export(problem, path)
        result = cp.solve(problem, solution_file=tmp_path / "start.sol")
        model.hideOutput()
        model.readProblem(str(path))
        start = model.readSolFile(str(tmp_path / "start.sol"))
        assert model.checkSol(start, original=True)
        assert model.getSolObjVal(start) / scale == pytest.approx(result.objective)
        model.optimize()
        assert model.getObjVal() / scale == pytest.approx(result.objective)


@pytest.mark.parametrize("formulation", ["pairwise", "fortet"])
def test_a_claim_that_an_lp_cannot_support_is_settled_by_compact(formulation):
    result = cp.solve(spiked(), formulation=formulation)
    assert (result.status, result.objective) == ("optimal", pytest.approx(105.00008))
    assert any("tolerances cannot support" in text for text in result.warnings)
    assert result.settings["formulation"] == formulation


@pytest.mark.parametrize("formulation", ["pairwise", "fortet"])
def test_in_a_callers_model_such_a_claim_is_not_made(formulation):
    assert cp.build_model(spiked(), formulation).solve().objective == pytest.approx(105.00008)
    cycle = cp.build_model(spiked().replace(allow_backflow=True), formulation)
    cycle.model.addCons(cycle.value <= 0.99 * cycle.scale * cp.solve(cycle.problem).objective)
    result = cycle.solve()
    assert result.status == "heuristic"
    assert result.bound > 1e6
    assert any("tolerances cannot support" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("size", "own_status"), [(1e3, "optimal"), (1e8, "heuristic"), (1e14, "heuristic")]
)
def test_optimal_is_decided_without_the_diagonal(size, own_status, tmp_path):
    (plain, heavy), shown = metastable(size), []
    best = cp.solve(plain).objective
    result = cp.solve(
        heavy,
        settings={"heuristics": False},
        progress=lambda *figures: shown.append(figures[3]),
        proof_file=tmp_path / "proof.npz",
    )
    assert result.status == "optimal"
    assert result.objective_without_diagonal == pytest.approx(best, rel=1e-6)
    assert result.gap == (result.bound - result.objective) / result.objective
    assert all(bound is None or bound > 0.013 * size for bound in shown)
    assert min(bound for _, _, bound in result.history if bound) >= result.objective * (1 - 1e-15)
    assert cp.verify(heavy, tmp_path / "proof.npz").gap <= 1e-6

    own = cp.build_model(heavy, settings={"heuristics": False}).solve()
    assert own.status == own_status
    assert own.status != "optimal" or cp.score(plain, own.labels).objective >= best * (1 - 1e-6)
    assert own.bound >= result.objective * (1 - 1e-15)


def test_an_overstated_incumbent_is_no_gap_limit(monkeypatch):
    honest = Readout._dual_bound
    monkeypatch.setattr(Readout, "_dual_bound", lambda readout: 1.001 * honest(readout))
    result = cp.build_model(cp.load_instance("nine_states")).solve()
    assert result.status == "heuristic"
    assert any("overstated" in text for text in result.warnings)


def test_the_statistics_do_not_change_the_status(tmp_path):
    problem, settings = metastable(0)[0], {"sdp_enumeration": False, "sdp_triangles": False}
    with (tmp_path / "statistics").open("w") as stream:
        result = cp.solve(problem, node_limit=1, settings=settings, statistics_file=stream)
    assert result.status == "node_limit"


@pytest.mark.parametrize("formulation", ["pairwise", "fortet"])
def test_compact_does_not_overrule_a_callers_bounds(formulation):
    problem = cp.Problem(np.random.default_rng(0).random((6, 6)) + 1e7 * np.eye(6), 3, 0.1)
    flow = cp.solve(problem).flows[0]
    capped, crowded = (cp.build_model(problem, formulation) for _ in range(2))
    capped.model.chgVarUb(capped.f[0], 0.5 * flow * capped.scale)
    result = capped.solve()
    assert result.status == "heuristic"
    assert result.flows[0] < 0.6 * flow
    crowded.model.chgVarLb(crowded.g[0], 0.999 * crowded.scale * problem.weights.sum())
    assert crowded.solve().status == "infeasible"
