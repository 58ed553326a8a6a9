"""The low-rank relaxation's state means the same to the dense one."""

import numpy as np
import pytest
from enumeration import Enumeration, assert_matches, best_of_all, tiny_problem

import cycleplugins as cp
from cycleplugins._common.clock import Deadline
from cycleplugins._native.kernels.admm import Relaxation
from cycleplugins.bounds.lifting import Lifting
from cycleplugins.bounds.low_rank import LowRankBound
from cycleplugins.generators import repressilator, sampled
from cycleplugins.program.program import Program


def both_bounds(problem, best):
    low_rank = LowRankBound(problem, None, must_be_certain=True)
    bound = [low_rank.advance(best, Deadline()).value for _ in range(2)][-1]
    if (start := low_rank.warm_start(100.0)) is None:  # no pair has any worth
        return bound, bound, 0
    domains = np.ones((problem.n_states, problem.n_clusters), np.uint8)
    domains[0, 1:] = 0
    node = Lifting(Program(problem), 100 * problem.dense_weights(), 100.0).subproblem(domains, [])
    return bound, Relaxation(node, start).certify()[0] / 100, len(start.cut_keys)


@pytest.mark.parametrize("m", [3, 4, 5, 6, 7])
def test_the_dense_certificate_of_the_start_gives_the_same_bound(m):
    problem = repressilator(30, n_clusters=m)
    best = cp.solve(problem, heuristic=True).objective
    low_rank, dense, n_cuts = both_bounds(problem, best)
    assert n_cuts > 10
    assert best <= dense <= low_rank * (1 + 1e-5)
    assert dense > low_rank - 0.3 * (low_rank - best)


@pytest.mark.parametrize("seed", range(20))
def test_that_bound_is_valid(seed):
    best = best_of_all(problem := tiny_problem(seed))
    assert both_bounds(problem, best)[1] >= best


@pytest.mark.parametrize("seed", range(500, 540))
def test_enumerating_it_misses_no_optimum(seed):
    problem = tiny_problem(seed, constrained=seed % 3 == 0)
    settings = {"low_rank_always": True, "heuristics": False, "heur_greedy": seed % 2}
    assert_matches(cp.solve(problem, settings=settings), problem, Enumeration(problem).best())


def test_it_ends_a_proof_before_the_dense_relaxation_runs():
    problem, settings = sampled(60, frames=20_000)[0], {"low_rank_always": True}
    result, without = (
        cp.solve(problem, settings=settings | {"sdp_enumeration": is_on}) for is_on in (True, False)
    )
    assert_matches(result, problem, without.objective)
    assert result.statistics["relax_sdp"]["cuts"] == 0
    assert (
        result.statistics["relax_low_rank"]["calls"] < without.statistics["relax_low_rank"]["calls"]
    )
