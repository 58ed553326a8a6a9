"""Models as users of `build_model` write them: a chain, with rows or an objective of their own.

``python benchmarks/own_models.py KIND FILE SECONDS`` solves one, and prints the outcome as JSON.
Without arguments it lists the kinds.

Each kind adds to the model, given the optimum of the plain problem. It returns a function that
scores labels without the solver: the objective in the units of W, or None if they break a row.
"""

import json
import math
import sys
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from pyscipopt import quicksum

import cycleplugins as cp

Scorer = Callable[[np.ndarray], float | None]

_TOLERANCE = 1e-6
_ROOM = 1.03  # in a cluster, as a multiple of an even share
_OTHER_ALPHA = 0.1
_READY_MADE = "sizes_by_constraints"


def sizes(cycle: cp.CycleModel, plain: cp.Result, rng: Generator) -> Scorer:
    return _limit_each_cluster(cycle, np.ones(len(cycle.x)), _largest_size(cycle.problem))


def capacity(cycle: cp.CycleModel, plain: cp.Result, rng: Generator) -> Scorer:
    loads = _loads(cycle, rng)
    return _limit_each_cluster(cycle, loads, math.ceil(_ROOM * loads.sum() / cycle.x.shape[1]))


def budget(cycle: cp.CycleModel, plain: cp.Result, rng: Generator) -> Scorer:
    loads = _loads(cycle, rng)
    most = np.floor(0.7 * np.bincount(plain.labels, loads).min())
    cycle.model.addCons(quicksum(loads * cycle.x[:, 0]) <= most)
    return _value_where(cycle, lambda labels: loads[labels == 0].sum() <= most)


def coherent(cycle: cp.CycleModel, plain: cp.Result, rng: Generator) -> Scorer:
    floor = plain.coherence + 0.03 * (1 - plain.coherence)
    cycle.model.addCons(quicksum(cycle.g) >= floor * cycle.scale)
    least = floor * (1 - _TOLERANCE)
    return _value_where(cycle, lambda labels: cp.score(cycle.problem, labels).coherence >= least)


def alpha(cycle: cp.CycleModel, plain: cp.Result, rng: Generator) -> Scorer:
    cycle.model.setObjective(quicksum(cycle.f) + _OTHER_ALPHA * quicksum(cycle.g), "maximize")
    other = cycle.problem.replace(alpha=_OTHER_ALPHA)
    return lambda labels: cp.score(other, labels).objective


def costs(cycle: cp.CycleModel, plain: cp.Result, rng: Generator) -> Scorer:
    problem = cycle.problem
    prices = rng.random(cycle.x.shape) * problem.state_weights[:, None] * plain.objective / 2
    paid = quicksum((cycle.scale * prices * cycle.x).flat)
    cycle.model.setObjective(cycle.value - paid, "maximize")
    states = np.arange(problem.n_states)
    return lambda labels: cp.score(problem, labels).objective - prices[states, labels].sum()


def tradeoff(cycle: cp.CycleModel, plain: cp.Result, rng: Generator) -> Scorer:
    floor = 0.9 * plain.net_flow
    cycle.model.addCons(quicksum(cycle.f) >= floor * cycle.scale)
    cycle.model.setObjective(quicksum(cycle.g), "maximize")

    def score(labels: np.ndarray) -> float | None:
        scored = cp.score(cycle.problem, labels)
        return scored.coherence if scored.net_flow >= floor * (1 - _TOLERANCE) else None

    return score


def weakest(cycle: cp.CycleModel, plain: cp.Result, rng: Generator) -> Scorer:
    least = cycle.model.addVar("least")
    for flow in cycle.f:
        cycle.model.addCons(least <= flow)
    cycle.model.setObjective(least, "maximize")
    return lambda labels: cp.score(cycle.problem, labels).flows.min()


def splits(cycle: cp.CycleModel, plain: cp.Result, rng: Generator) -> Scorer:
    n, m = cycle.x.shape
    # The groups mostly follow the plain optimum, as those of a related experiment would.
    order = rng.random(n)
    near_optimum = np.where(rng.random(n) < 0.8, plain.labels, rng.integers(m, size=n))
    groups = np.array_split(np.lexsort((order, near_optimum)), n // 4)
    charge, uses = 0.1 * plain.objective / len(groups), []
    for group in groups:
        for k in range(m):
            uses.append(cycle.model.addVar(vtype="B"))
            for state in group:
                cycle.model.addCons(cycle.x[state, k] <= uses[-1])
    cycle.model.setObjective(cycle.value - cycle.scale * charge * quicksum(uses), "maximize")

    def score(labels: np.ndarray) -> float:
        n_uses = sum(len(set(labels[group])) for group in groups)
        return cp.score(cycle.problem, labels).objective - charge * n_uses

    return score


KINDS = {
    kind.__name__: kind
    for kind in (sizes, capacity, budget, coherent, alpha, costs, tradeoff, weakest, splits)
}
_NAMING_A_CLUSTER = (budget, costs)


def _largest_size(problem: cp.Problem) -> int:
    return math.ceil(_ROOM * problem.n_states / problem.n_clusters)


def _loads(cycle: cp.CycleModel, rng: Generator) -> np.ndarray:
    return rng.integers(1, 20, len(cycle.x)).astype(float)


def _limit_each_cluster(cycle: cp.CycleModel, loads: np.ndarray, most: int) -> Scorer:
    for column in cycle.x.T:
        cycle.model.addCons(quicksum(loads * column) <= most)
    return _value_where(cycle, lambda labels: np.bincount(labels, loads).max() <= most)


def _value_where(cycle: cp.CycleModel, holds: Callable[[np.ndarray], bool]) -> Scorer:
    return lambda labels: cp.score(cycle.problem, labels).objective if holds(labels) else None


def solve(kind: str, problem: cp.Problem, seconds: float) -> dict[str, object]:
    """The gap is that between the model's bound and the labels' own score."""
    plain = cp.solve(problem)
    if kind == _READY_MADE:
        constraints = cp.Constraints(max_size=_largest_size(problem))
        result = cp.solve(problem.replace(constraints=constraints), seconds)
        return {"status": result.status, "seconds": result.seconds, "gap": result.gap}
    cycle = cp.build_model(problem, break_symmetry=KINDS[kind] not in _NAMING_A_CLUSTER)
    score = KINDS[kind](cycle, plain, np.random.default_rng(1))
    result, gap = cycle.solve(time_limit=seconds), None
    if result.labels is not None:
        found, bound = score(result.labels), cycle.model.getDualbound()
        if found is None or not cp.score(problem, result.labels).feasible:
            sys.exit(f"the labels of {kind} break a row")
        if found and not cycle.model.isInfinity(bound):
            gap = (bound / cycle.scale - found) / abs(found)
        if gap is not None and gap < -10 * _TOLERANCE:
            sys.exit(f"the labels of {kind} score {found}, which is above the bound")
    return {"status": result.status, "seconds": result.seconds, "gap": gap}


if __name__ == "__main__":
    match sys.argv[1:]:
        case []:
            print(_READY_MADE, *KINDS, sep="\n")
        case [kind, path, seconds] if kind in (_READY_MADE, *KINDS):
            print(json.dumps(solve(kind, cp.read(path), float(seconds))))
        case _:
            sys.exit(__doc__)
