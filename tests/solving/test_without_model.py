import numpy as np
import pytest
from enumeration import Enumeration, tiny_problem
from scipy import sparse
from search_cases import CONSTRAINTS, KINDS, optimum, small_problem
from threadpoolctl import threadpool_info

from cycleplugins import Constraints, InputError, Problem, solve
from cycleplugins._common.resources import usable_cores
from cycleplugins._native.plugins import relax_low_rank
from cycleplugins.assessment.scoring import score
from cycleplugins.bounds import low_rank, workload
from cycleplugins.bounds.bound import Bound
from cycleplugins.bounds.pairs import pair_bound
from cycleplugins.generators import planted_cycle, sampled
from cycleplugins.search import thorough
from cycleplugins.solving import entry


def solve_heuristically(problem, **options):
    return solve(problem, heuristic=True, **options)


@pytest.fixture
def no_tree(monkeypatch):
    monkeypatch.setattr(entry, "obstacle_to_tree", lambda *_: "there is no room")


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
    monkeypatch.setattr(Problem, "dense_weights", None)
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
    result = solve_heuristically(problem)
    assert (result.status, result.labels) == ("heuristic", None)
    assert "no feasible clustering" in result.warnings[0]


@pytest.mark.parametrize("step", [(thorough, "generate_seeds"), (low_rank.Certifier, "certify")])
def test_ctrl_c_returns_the_best_so_far(step, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(*step, interrupt)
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
    assert seen == {min(threads, usable_cores())}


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


@pytest.mark.usefixtures("no_tree")
@pytest.mark.parametrize("seed", range(14))
def test_the_stages_alone_claim_no_more_than_enumeration_allows(seed):
    problem = tiny_problem(seed, constrained=seed % 2)
    result, best = solve(problem), Enumeration(problem).best()
    assert result.status in ("optimal", "heuristic")
    assert best is None or result.bound >= best - 1e-15 * problem.weights.sum()
    if result.status == "optimal":
        assert result.objective == pytest.approx(best, rel=1e-6)


@pytest.mark.usefixtures("no_tree")
def test_only_a_certain_bound_proves_an_optimum(monkeypatch):
    problem, _ = sampled(25, frames=20_000)
    proven = solve(problem)
    assert (proven.status, proven.notes) == ("optimal", ())
    assert all("winds" in warning for warning in proven.warnings)  # as the lag is short
    assert proven.statistics["relax_low_rank"]["cuts"] > 0
    monkeypatch.setattr(low_rank, "_MOST_FACTOR_BYTES", 0)
    monkeypatch.setattr(low_rank.Certifier, "certify", lambda *_: Bound(proven.bound, False))
    likely = solve(problem)
    assert (likely.status, likely.bound) == ("heuristic", proven.bound)
    assert "at most 1e-12" in likely.notes[-1]


@pytest.mark.parametrize("has_tree", [True, False])
def test_a_chain_beyond_a_proof_ends_by_itself_and_beats_heuristic_mode(has_tree, monkeypatch):
    problem, _ = planted_cycle(350, degree=5, noise=1.0)
    monkeypatch.setattr(relax_low_rank, "HOPELESS_STATES", 10)
    if not has_tree:
        monkeypatch.setattr(workload, "free_memory", lambda: 10**6)
    result, quick = solve(problem), solve_heuristically(problem)
    assert result.status == "heuristic"
    assert "ended by itself" in result.notes[-1]
    assert any("GB of memory" in warning for warning in result.warnings) != has_tree
    assert quick.objective <= result.objective < result.bound < quick.bound
    times, _, bounds = zip(*result.history[1:], strict=True)
    assert list(times) == sorted(times)
    assert list(bounds) == sorted(bounds, reverse=True)


def test_a_chain_beyond_a_proof_ends_by_itself_with_a_checkpoint_too(monkeypatch, tmp_path):
    problem, _ = planted_cycle(350, degree=5, noise=1.0)
    monkeypatch.setattr(relax_low_rank, "HOPELESS_STATES", 10)
    result = solve(problem, checkpoint=tmp_path)
    assert (result.status, result.statistics["jobs"]["calls"]) == ("heuristic", 1)
    assert "ended by itself" in result.notes[-1]


@pytest.mark.usefixtures("no_tree")
def test_a_gap_limit_and_the_switch_end_the_stages_early():
    problem, _ = planted_cycle(80, noise=0.9, degree=8)
    loose = solve(problem, gap=0.9)
    assert (loose.gap <= 0.9, loose.statistics["relax_low_rank"]["calls"]) == (True, 1)
    assert solve(problem, settings={"relax_low_rank": False}).bound == pair_bound(problem)


@pytest.mark.usefixtures("no_tree")
def test_running_out_of_memory_keeps_the_clustering(monkeypatch):
    monkeypatch.setattr(low_rank, "free_memory", lambda: 1000)
    problem, _ = planted_cycle(350, degree=5)
    result = solve(problem)
    assert "ran out of memory" in result.warnings[0]
    assert result.objective < result.bound == pair_bound(problem)


@pytest.mark.parametrize("heuristic", [True, False])
def test_the_command_lines_progress_hears_each_stage(heuristic):
    class Line:
        def enter_stage(self, stage):
            heard.append(stage)

        def __call__(self, *figures):
            assert len(figures) == 4

    heard = []
    problem, _ = planted_cycle(12, n_clusters=5, noise=1.0)
    solve(problem, heuristic=heuristic, progress=Line(), settings={"low_rank_always": True})
    assert {"search" if heuristic else "exact search", "low-rank bound"} == set(heard)
