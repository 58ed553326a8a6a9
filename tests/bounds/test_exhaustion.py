"""A forecast decides whether an enumeration runs, and only a full one ends a node."""

import numpy as np
import pytest

import cycleplugins as cp
from cycleplugins._native.kernels.admm import Relaxation
from cycleplugins._native.kernels.enumeration import Enumeration
from cycleplugins.bounds.exhaustion import exhaust
from cycleplugins.bounds.lifting import Lifting
from cycleplugins.program.program import Program


class Best:
    """Takes what it is offered as it is."""

    def __init__(self, problem, threshold):
        self.problem, self.threshold = problem, threshold

    def offer(self, labels):
        if labels.min() >= 0 and (scored := cp.score(self.problem, labels)).feasible:
            self.threshold = max(self.threshold, scored.objective * (1 + 1e-9))

    def must_stop(self):
        return False


def enumeration_of(seed, share):
    """A random chain's optimum, and a search for what beats this share of it."""
    problem = cp.Problem(np.random.default_rng(seed).random((22, 22)), 3 + seed % 3)
    optimum = cp.solve(problem, settings={"sdp_enumeration": False}).objective
    weights, domains = problem.dense_weights(), np.ones((22, problem.n_clusters), np.uint8)
    domains[0, 1:] = 0
    node = Lifting(Program(problem), weights, 1.0).subproblem(domains, ())
    (relaxation := Relaxation(node)).iterate(12)
    bound, slack, state = relaxation.certify()
    best = Best(problem, share * optimum)
    search = Enumeration(
        node, bound, slack, relaxation.blocks, state, best.threshold, weights, -1e-12
    )
    return optimum, search, best


@pytest.mark.parametrize("seed", range(6))
def test_forecasts_are_right_on_average(seed):
    _, search, best = enumeration_of(seed, 1 + 1e-6)
    assert search.run(best.threshold, np.inf) is None
    whole, forecasts = search.work, []
    for _ in range(200):
        search.begin(4)
        search.run(best.threshold, np.inf)
        forecasts.append(search.forecast)
    assert np.mean(forecasts) == pytest.approx(whole, rel=0.35)
    assert search.work - whole < 0.9 * 200 * whole


@pytest.mark.parametrize("seed", range(6))
def test_a_complete_search_has_met_the_optimum(seed):
    optimum, search, best = enumeration_of(seed, 0.9)
    assert exhaust(search, best, 1e7).is_complete
    assert best.threshold == pytest.approx(optimum, rel=1e-6)


def test_a_search_that_would_take_too_long_is_not_complete():
    _, search, best = enumeration_of(2, 1 + 1e-6)
    outcome = exhaust(search, best, 1.0)
    assert not outcome.is_complete
    assert outcome.work > 1.0
