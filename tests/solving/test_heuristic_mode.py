import numpy as np
import pytest
from scipy import sparse
from search_cases import CONSTRAINTS, KINDS, optimum, small_problem
from threadpoolctl import threadpool_info

from cycleplugins import Constraints, InputError, Problem
from cycleplugins.assessment.scoring import score
from cycleplugins.generators import planted_cycle
from cycleplugins.solving import heuristic_mode
from cycleplugins.solving.heuristic_mode import solve_heuristically


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("rules", ["none", "all"])
def test_small_problems_get_their_optimum_and_a_valid_bound(kind, rules):
    for seed in range(3):
        problem = small_problem(seed, kind, CONSTRAINTS[rules])
        result, best = solve_heuristically(problem, seed=seed), optimum(problem)
        assert result.status == "heuristic"
        assert result.bound >= best
        if best == -np.inf:
            assert result.labels is None
        else:
            assert result.objective == pytest.approx(best)
            assert result.labels[0] == 0


def test_a_sparse_planted_cycle_is_matched_without_a_dense_matrix(monkeypatch):
    problem, planted = planted_cycle(6000, n_clusters=5, degree=20)
    monkeypatch.delattr(Problem, "dense_weights")
    result = solve_heuristically(problem)
    assert score(problem, planted).objective <= result.objective <= result.bound
    _, values, bounds = zip(*result.history[1:], strict=True)
    assert list(values) == sorted(values)
    assert (values[-1], bounds[-1]) == (result.objective, result.bound)


def test_a_seed_fixes_the_result():
    problem, _ = planted_cycle(500, n_clusters=4, noise=1.0, degree=8)
    first, again, other = (solve_heuristically(problem, seed=seed) for seed in (1, 1, 2))
    assert (first.labels == again.labels).all()
    assert first.bound == again.bound
    assert (first.labels != other.labels).any()


def test_no_time_still_gives_a_clustering_and_a_bound_and_keeps_the_start():
    problem, _ = planted_cycle(80, n_clusters=5, noise=1.0)
    full, hurried = solve_heuristically(problem), solve_heuristically(problem, time_limit=0)
    assert hurried.objective < full.objective < full.bound < hurried.bound
    started = solve_heuristically(problem, time_limit=0, start=full.labels)
    assert started.objective >= full.objective - 1e-15
    with pytest.raises(InputError, match="expected 80 labels"):
        solve_heuristically(problem, start=[0, 1, 2])


def test_finding_nothing_is_a_warning_and_no_proof():
    problem = small_problem(0, constraints=Constraints(max_size=2))
    result = solve_heuristically(problem, warnings=["passed on"])
    assert (result.status, result.labels) == ("heuristic", None)
    assert result.warnings[0] == "passed on"
    assert "no feasible clustering" in result.warnings[1]


@pytest.mark.parametrize("step", ["generate_seeds", "certified_bound"])
def test_ctrl_c_returns_the_best_so_far(step, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(heuristic_mode, step, interrupt)
    problem, _ = planted_cycle(40)
    result = solve_heuristically(problem)
    assert result.status == "interrupted"
    assert score(problem, result.labels).feasible
    assert result.bound > result.objective


@pytest.mark.parametrize("threads", [1, 2])
def test_progress_is_reported_under_the_thread_limit(threads):
    seen = set()

    def progress(seconds, nodes, value, bound):
        seen.update(pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas")

    solve_heuristically(small_problem(0), threads=threads, progress=progress)
    assert seen == {threads}


def one_edge(n):
    weights = np.zeros((n, n))
    weights[0, 1] = 1
    return weights


@pytest.mark.parametrize("n", [3, 300])
@pytest.mark.parametrize("storage", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize(
    ("make", "expected"),
    [
        (lambda n: np.zeros((n, n)), lambda n: 0),
        (np.eye, lambda n: 0.001 * n),
        (one_edge, lambda n: 1),
        (lambda n: np.ones((n, n)), lambda n: 0.001 * ((n - 2) ** 2 + 2)),
    ],
)
def test_degenerate_weights(n, storage, make, expected):
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        result = solve_heuristically(Problem(storage(make(n)), 3))
    assert result.objective == pytest.approx(expected(n))
    assert result.bound >= result.objective
