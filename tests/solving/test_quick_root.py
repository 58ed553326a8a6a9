"""A small root is tried before any model of SCIP is made."""

import numpy as np
import pytest
from enumeration import Enumeration, assert_matches, tiny_problem

import cycleplugins as cp
from cycleplugins.limits import Limits
from cycleplugins.run import Run
from cycleplugins.solving import exact_search, quick_root


def bound_from_the_worst_clustering(seed):
    problem = tiny_problem(seed, constrained=False)
    every = Enumeration(problem)
    if not every.feasible.any():
        return False
    run = Run(problem, Limits(None, 1e-6, None, 1, 0), cp.Settings())
    worst = np.flatnonzero(every.feasible)[every.values[every.feasible].argmin()]
    run.offer(every.labels[worst])
    quick_root.try_root(run, exact_search.choose_pivot(problem))
    assert run.bound.value >= every.best() - 1e-12 * (1 + problem.alpha) * problem.weights.sum()
    return run.is_proven


def test_its_bound_holds_without_heuristics(monkeypatch):
    monkeypatch.setattr(quick_root, "polish", lambda search, labels: (labels, -np.inf))
    assert sum(map(bound_from_the_worst_clustering, range(300))) > 25


@pytest.mark.parametrize("seed", range(40))
def test_the_tree_goes_on_from_a_root_that_stays_open(seed, monkeypatch):
    monkeypatch.setattr(quick_root._Root, "_closes", lambda *_: False)
    problem = tiny_problem(seed, constrained=False)
    assert_matches(cp.solve(problem), problem, Enumeration(problem).best())


def test_a_small_instance_needs_no_model(monkeypatch):
    problem = cp.load_instance("omega3_20")
    by_plugins = cp.solve(problem, settings={"heur_tabu": False})
    monkeypatch.delattr(exact_search, "own_model")
    result = cp.solve(problem)
    assert (result.status, result.nodes) == ("optimal", 1)
    assert result.objective == pytest.approx(by_plugins.objective, rel=1e-6)
    assert result.statistics.keys() == by_plugins.statistics.keys() | {"heur_tabu"}


def test_an_estimate_that_dips_below_its_target_by_round_off_ends_the_node():
    upper = np.zeros((4, 4))
    upper[np.triu_indices(4)] = [
        *(0.2247376169992385, 2.49735148082327e-12, 1.5455943303179823e-10, 0.8307009443790867),
        *(1.7598766755730195e-19, 7.8690019870783995e-19, 3.911134683342267e-10),
        *(6.129939337699244e-19, 1.0574728649067473e-10, 1.0543109358637774),
    ]
    problem = cp.Problem(np.maximum(upper, upper.T), 4, alpha=0.1, allow_backflow=True)
    assert_matches(cp.solve(problem, time_limit=30), problem, Enumeration(problem).best())
