import io
import signal

import numpy as np
import pytest
from pyscipopt import Heur, Model
from threadpoolctl import threadpool_info, threadpool_limits

import cycleplugins as cp
from cycleplugins._native.plugins import cons_cycle, heur_tabu, relax_sdp
from cycleplugins.generators import nine_states, planted_cycle, random_chain


@pytest.fixture(scope="module")
def problem():
    return random_chain(26, n_clusters=5, seed=2)


@pytest.fixture(scope="module")
def solved(problem):
    return cp.solve(problem)


def assert_brackets(result, status, optimum):
    assert result.status == status
    assert result.objective <= optimum * (1 + 1e-12) <= result.bound * (1 + 2e-12)
    assert result.gap == pytest.approx(result.bound / result.objective - 1)


def test_a_node_limit_and_a_gap_limit_keep_a_valid_bound(problem, solved):
    assert solved.nodes > 5
    assert_brackets(cp.solve(problem, node_limit=1), "node_limit", solved.objective)
    # With enumeration, so small a tree goes from a wider gap straight to a proof.
    for settings in ({"sdp_enumeration": False}, {"heuristics": False}):
        loose = cp.solve(problem, gap=0.05, settings=settings)
        assert_brackets(loose, "gap_limit", solved.objective)
        assert 1e-6 < loose.gap <= 0.05


def test_a_gap_limit_ends_a_hard_solve_with_the_default_settings():
    hard = random_chain(40, n_clusters=5)
    loose, tighter = (cp.solve(hard, gap=gap) for gap in (0.3, 0.15))
    assert_brackets(loose, "gap_limit", max(loose.objective, tighter.objective))
    assert 1e-6 < tighter.gap <= 0.15 and loose.gap <= 0.3


def test_a_time_limit_ends_a_hard_solve():
    hard = random_chain(120, n_clusters=5)
    result = cp.solve(hard, time_limit=0.3)
    assert_brackets(
        result, "time_limit", max(result.objective, cp.solve(hard, heuristic=True).objective)
    )


def test_no_time_at_all_still_gives_a_clustering(problem, solved):
    assert_brackets(cp.solve(problem, time_limit=0), "time_limit", solved.objective)


def test_ctrl_c_returns_the_best_so_far():
    def press_ctrl_c(seconds, nodes, objective, bound):
        if objective is not None:
            signal.raise_signal(signal.SIGINT)

    result = cp.solve(random_chain(120, n_clusters=5), progress=press_ctrl_c)
    assert result.status == "interrupted"
    assert result.objective < result.bound
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


@pytest.mark.parametrize(
    ("plugin", "method"),
    [
        (relax_sdp.PLUGIN, "bound"),
        (heur_tabu.PLUGIN, "propose"),
        (cons_cycle.PLUGIN, "holds"),
        (cons_cycle.PLUGIN, "propagate"),
        (cons_cycle.PLUGIN, "limits"),
    ],
)
def test_an_exception_in_our_callbacks_reaches_the_caller(problem, plugin, method, monkeypatch):
    monkeypatch.setattr(plugin, method, lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        cp.solve(problem)


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_bare_optimize_fails_too(problem, monkeypatch):
    monkeypatch.setattr(relax_sdp.PLUGIN, "bound", lambda *_: 1 / 0)
    cycle = cp.build_model(problem)
    with pytest.raises(Exception, match="SCIP"):
        cycle.model.optimize()
    with pytest.raises(ZeroDivisionError):
        cycle.result()


def test_an_exception_in_the_callers_code_reaches_the_caller(problem):
    class Broken(Heur):
        def heurexec(self, timing, infeasible):
            raise KeyError("mine")

    cycle = cp.build_model(problem)
    cycle.model.includeHeur(Broken(), "broken", "raises", "b")
    with pytest.raises(KeyError, match="mine"):
        cycle.solve()
    with pytest.raises(ZeroDivisionError):
        cp.solve(problem, progress=lambda *_: 1 / 0)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_seed_repeats(threads):
    problem, _ = planted_cycle(70, n_clusters=4, noise=0.9)
    runs = [cp.solve(problem, node_limit=6, seed=5, threads=threads) for _ in range(2)]
    assert len({(run.bound, run.nodes, run.labels.tobytes()) for run in runs}) == 1


def test_blas_threads_are_limited_and_put_back(problem):
    def blas_threads():
        pools = threadpool_info()
        return {pool["num_threads"] for pool in pools if pool["user_api"] == "blas"}

    during = []
    with threadpool_limits(2):
        before = blas_threads()
        cp.solve(problem, node_limit=1, progress=lambda *_: during.append(blas_threads()))
        assert blas_threads() == before
    assert before == {2}
    assert during[0] == {1}


def test_statistics_and_history(problem, solved):
    counts = solved.statistics
    assert counts["relax_sdp"]["calls"] >= solved.nodes / 2
    assert min(counts["relax_sdp"][key] for key in ("seconds", "cuts")) > 0
    assert min(counts[key]["calls"] for key in ("branch_state", "heur_rounding", "heur_tabu")) > 0
    with_lp = cp.build_model(problem).solve(node_limit=1)
    assert with_lp.statistics["sepa_certificate"]["cuts"] > 0
    assert with_lp.statistics["cons_cycle"]["reductions"] > 0
    assert sum(tally["solutions"] for tally in counts.values()) > 0
    times, primal, dual = np.array([row for row in solved.history if None not in row]).T
    assert min(np.diff(times).min(), np.diff(primal).min(), -np.diff(dual).max()) >= -1e-12
    assert (primal[-1], dual[-1]) == (solved.objective, solved.bound)

    table = io.StringIO()
    cp.solve(problem, node_limit=1, statistics_file=table)
    listed = {line.partition(":")[0].strip() for line in table.getvalue().splitlines()}
    ours = {"cycle", "sdp", "certificate", "state", "pair", "greedy", "exchange", "tabu"}
    assert ours | {"relaxrounding"} <= listed


def test_the_neighbourhood_search_improves_a_poor_start():
    problem = random_chain(40, n_clusters=4).replace(allow_backflow=True)
    settings = {"heuristics": False, "heur_neighbourhood": True, "heuristic_effort": 1000}
    start = np.arange(40) % 4
    result = cp.solve(problem, node_limit=1, start=start, settings=settings)
    assert result.statistics["heur_neighbourhood"]["solutions"] > 0
    assert result.objective > cp.score(problem, start).objective + 0.05


def test_start_solutions_as_labels_and_files(problem, solved, tmp_path):
    cp.solve(problem, solution_file=tmp_path / "best.sol")
    for start in ((solved.labels + 2) % 5, tmp_path / "best.sol"):
        result = cp.solve(problem, start=start, node_limit=0, settings={"heuristics": False})
        np.testing.assert_array_equal(result.labels, solved.labels)
    with pytest.raises(cp.InputError, match="cluster 1 is empty"):
        cp.solve(problem, start=np.zeros(26, int))


def test_scip_accepts_our_sol_file(problem, solved, tmp_path):
    cp.solve(problem, solution_file=tmp_path / "best.sol")
    model: Model = cp.build_model(problem).model
    assert model.checkSol(model.readSolFile(str(tmp_path / "best.sol")), original=True)


def test_the_log_goes_to_standard_error(capfd):
    cp.solve(nine_states())
    assert capfd.readouterr() == ("", "")
    cp.solve(nine_states(), verbose=True)
    printed = capfd.readouterr()
    assert (printed.out, "SCIP Status" in printed.err) == ("", True)


@pytest.mark.parametrize("verbose", [(True, True), (True, False), (False, True)])
def test_a_resumed_solve_logs_as_it_is_asked_to(verbose, capfd):
    cycle = cp.build_model(nine_states())
    for is_verbose, node_limit in zip(verbose, (0, None), strict=True):
        result = cycle.solve(verbose=is_verbose, node_limit=node_limit)
        printed = capfd.readouterr()
        assert (printed.out, "ERROR" in printed.err) == ("", False)
        assert ("SCIP Status" in printed.err) == (is_verbose and verbose[0])
    assert result.status == "optimal"


def test_a_bound_that_would_not_fit_the_time_gives_way_to_the_heuristics():
    result = cp.solve(planted_cycle(900, degree=5)[0], time_limit=1)
    assert result.status == "heuristic"
    assert any("heuristics ran alone" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    "option",
    [{"time_limit": -1}, {"gap": np.nan}, {"threads": 0}, {"seed": 2**31}, {"node_limit": 0.5}],
)
def test_bad_limits(option):
    with pytest.raises(cp.InputError, match=next(iter(option)).replace("_", " ")):
        cp.solve(nine_states(), **option)


def test_a_matrix_too_small_to_scale_is_refused():
    with pytest.raises(cp.InputError, match="scale the matrix up"):
        cp.Problem(np.full((3, 3), 1e-305), 3)


@pytest.mark.parametrize("factor", [0, 1e-250, 1e100])
def test_extreme_scales(factor):
    problem = nine_states()
    result = cp.solve(cp.Problem(factor * problem.dense_weights(), 3))
    assert result.status == "optimal"
    assert result.net_flow == pytest.approx(factor * 0.3 / 9, rel=1e-9, abs=0)
