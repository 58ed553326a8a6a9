"""Proofs that the solver writes verify, and what they prove is true."""

import signal

import numpy as np
import pytest
from enumeration import Enumeration, assert_matches, tiny_problem
from scipy import sparse

import cycleplugins as cp
from cycleplugins import generators
from cycleplugins.proofs import checker, evidence

SHAPES = [(3, 3), (5, 3), (8, 3), (4, 4), (7, 4), (6, 5), (6, 6)]
SETTINGS = [
    {},
    {"heuristics": False},
    {"heuristics": False, "sdp_patience": 0, "sdp_triangles": False},
    {"branch_state": False, "break_symmetry": False, "low_rank_always": True},
    {"presolving/maxrounds": -1, "lp/solvefreq": 1, "branching/state/priority": -1},
]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "proof.npz"


@pytest.mark.parametrize("constrained", [False, True])
@pytest.mark.parametrize("seed", range(35))
def test_a_proof_verifies_and_is_true(seed, constrained, path):
    problem = tiny_problem(seed, constrained=constrained, shapes=SHAPES)
    result = cp.solve(problem, proof_file=path, settings=SETTINGS[seed % len(SETTINGS)])
    optimum, proven = Enumeration(problem).best(), cp.verify(problem, path)
    assert_matches(result, problem, optimum)
    if optimum is None:
        assert (proven.objective, proven.bound) == (None, -np.inf)
        assert "infeasible" in str(proven)
        return
    round_off = 1e-12 * problem.weights.sum()
    assert optimum <= proven.bound <= optimum + 1e-6 * abs(optimum) + round_off
    assert proven.objective == pytest.approx(result.objective, rel=1e-12, abs=round_off)
    assert (proven.gap > 1e-6) == any("weaker bound" in text for text in result.warnings)


@pytest.mark.parametrize("seed", range(7))
def test_the_rules_alone_make_a_proof(seed, path):
    problem = tiny_problem(seed, constrained=True, shapes=[(5, 3), (5, 4)])
    cp.solve(problem, proof_file=path, settings={"relax_sdp": False, "heuristics": False})
    optimum = Enumeration(problem).best()
    assert cp.verify(problem, path).bound == pytest.approx(
        -np.inf if optimum is None else optimum, rel=1e-6, abs=1e-12 * problem.weights.sum()
    )


def test_light_states_are_left_out(path):
    weights = generators.planted_cycle(12, n_clusters=3, seed=1)[0].dense_weights().copy()
    weights[:3] *= 1e-12
    weights[:, :3] *= 1e-12
    problem = cp.Problem(weights, 3)
    cp.solve(problem, proof_file=path)
    assert (np.load(path)["groups_0"][:3] == -1).all()
    assert cp.verify(problem, path).gap <= 1e-6


def test_a_dual_too_large_for_the_grid_takes_a_coarser_one(path, monkeypatch):
    monkeypatch.setattr(evidence, "_DIAGONAL_BITS", 40)
    problem = cp.load_instance("omega3_20")
    cp.solve(problem, proof_file=path)
    steps = np.load(path)["steps"]
    assert steps[steps[:, 0] == checker.CERTIFICATE, 2].min() > 0
    assert cp.verify(problem, path).gap <= 1e-6


@pytest.mark.parametrize("limit", [{"node_limit": 0}, {"node_limit": 4}, {"gap": 0.05}])
def test_a_limit_proves_the_weaker_bound(limit, path):
    problem = cp.Problem(np.random.default_rng(0).random((22, 22)), 5)
    result = cp.solve(problem, proof_file=path, **limit)
    proven = cp.verify(problem, path)
    assert result.status != "optimal"
    assert result.objective < proven.bound <= result.bound * (1 + 1e-6)
    assert "not proven optimal" in str(proven)


def test_ctrl_c_leaves_a_proof(path):
    def interrupt(seconds, nodes, *_):
        if nodes > 0:
            signal.raise_signal(signal.SIGINT)

    problem = cp.Problem(np.random.default_rng(0).random((40, 40)), 5)
    result = cp.solve(problem, proof_file=path, progress=interrupt)
    assert result.status == "interrupted"
    assert result.objective < cp.verify(problem, path).bound <= result.bound * (1 + 1e-6)


def test_a_low_rank_bound_is_said_not_to_be_in_the_proof(path):
    problem = cp.load_instance("omega3_20")
    result = cp.solve(problem, heuristic=True, proof_file=path)
    assert any("low-rank bound cannot be written" in text for text in result.warnings)
    assert cp.verify(problem, path).bound > result.bound


def test_dropped_states_and_sparse_weights(path):
    counts = np.random.default_rng(3).integers(1, 9, (7, 7))
    counts[:, 2] = 0
    problem = cp.Problem.from_counts(sparse.csr_array(counts), 3)
    result = cp.solve(problem, proof_file=path)
    assert result.labels[2] == -1
    assert cp.verify(problem, path).objective == pytest.approx(result.objective)


@pytest.mark.parametrize(
    "change",
    [
        {"n_clusters": 4},
        {"alpha": 0.01},
        {"allow_backflow": True},
        {"constraints": cp.Constraints(cannot_link=[(0, 1)])},
    ],
)
def test_a_proof_of_another_task_is_rejected(change, path):
    problem = cp.load_instance("omega3_20")
    cp.solve(problem, proof_file=path)
    with pytest.raises(cp.ProofError, match="the claim has"):
        cp.verify(problem.replace(**change), path)


def test_what_cannot_be_proven_is_refused_before_the_solve(tmp_path, path):
    def never(*_):
        pytest.fail("the solve began")

    problem = cp.load_instance("omega3_20")
    for formulation in ("pairwise", "fortet"):
        with pytest.raises(cp.InputError, match="cannot write a proof"):
            cp.solve(problem, formulation=formulation, proof_file=path, progress=never)
    with pytest.raises(cp.InputError, match="at most 2,000 states"):
        cp.solve(cp.Problem(sparse.eye(2001), 3), proof_file=path, progress=never)
    for bad in (tmp_path / "missing" / "proof.npz", tmp_path / "proof.txt"):
        with pytest.raises(cp.InputError, match="cannot write"):
            cp.solve(problem, proof_file=bad, progress=never)
    with pytest.raises(cp.InputError, match="rows of your own"):
        cp.build_model(problem).solve(proof_file=path)
    assert list(tmp_path.iterdir()) == []


def test_a_full_disk_costs_the_proof_but_not_the_result(path, monkeypatch):
    def fail(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(np.lib.format, "write_array", fail)
    result = cp.solve(cp.load_instance("omega3_20"), proof_file=path)
    assert result.status == "optimal"
    assert any("no proof" in text and "No space" in text for text in result.warnings)
    assert list(path.parent.iterdir()) == []
