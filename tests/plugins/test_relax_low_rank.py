import numpy as np
from enumeration import assert_matches

import cycleplugins as cp
from cycleplugins.bounds import low_rank
from cycleplugins.generators import random_chain

FORCED = {"low_rank_always": True}


def test_the_dense_relaxation_follows_at_the_root():
    problem = cp.Problem(np.random.default_rng(1).random((16, 16)) ** 4, 4)
    result = cp.solve(problem, node_limit=1, settings=FORCED)
    assert result.status == "optimal"
    assert min(result.statistics[key]["calls"] for key in ("relax_low_rank", "relax_sdp")) > 0


def test_a_solve_stopped_during_the_low_rank_bound_resumes_with_both():
    problem = random_chain(22, n_clusters=4)
    cycle = cp.build_model(problem, settings=FORCED | {"sdp_enumeration": False})
    assert cycle.solve(gap=0.5).statistics["relax_sdp"]["cuts"] == 0
    result = cycle.solve(node_limit=500)
    assert_matches(result, problem, cp.solve(problem).objective)
    assert result.statistics["relax_sdp"]["cuts"] > 0


def test_an_objective_that_ignores_the_cycle_gets_no_bound():
    cycle = cp.build_model(random_chain(6), settings=FORCED)
    cycle.model.setObjective(cycle.x[1, 1] + cycle.x[2, 2], "maximize")
    result = cycle.solve()
    assert (result.status, result.statistics["relax_low_rank"]["calls"]) == ("optimal", 0)


def test_the_exact_search_goes_on_when_the_bound_runs_out_of_memory(monkeypatch):
    def refuse(*arguments):
        raise MemoryError

    monkeypatch.setattr(low_rank.PairCosts, "of", refuse)
    problem = random_chain(10)
    assert_matches(cp.solve(problem, settings=FORCED), problem, cp.solve(problem).objective)
