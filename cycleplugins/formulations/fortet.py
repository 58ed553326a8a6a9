"""The paper's MIP, with each product of two x replaced by a variable and Fortet's three rows."""

from collections.abc import Iterator

import numpy as np
from pyscipopt import Expr, Model, Variable
from pyscipopt.scip import ExprCons, Term

from cycleplugins.formulations import compact
from cycleplugins.formulations.assignment import add_assignment
from cycleplugins.formulations.rows import linear
from cycleplugins.problem import Problem
from cycleplugins.scip.cycle import Cycle

PLUGINS = ("cons_exact", "heur_greedy", "heur_rounding", "heur_exchange")

MAX_PRODUCTS = 500_000
_STEMS = ("same", "next")

# Outside this range the value is written on the products: SCIP would lose a tiny alpha, and a
# large one would magnify the tolerance on g.
_PLAIN_ALPHAS = (1e-4, 10.0)


def size_error(problem: Problem) -> str | None:
    if reason := compact.size_error(problem):
        return reason
    steps = _step_weights(problem.dense_weights())
    count = problem.n_clusters * sum(map(np.count_nonzero, steps))
    if count > MAX_PRODUCTS:
        return f"its {count:,} products exceed the limit of {MAX_PRODUCTS:,}"
    return None


def tune(model: Model) -> None:
    """This is the baseline, so SCIP keeps its defaults."""


def build(cycle: Cycle) -> None:
    add_assignment(cycle)
    model, name, alpha = cycle.model, cycle.prefix, cycle.problem.alpha
    joint, net = _step_weights(cycle.weights)
    within, onward = _Products(cycle, joint, 0), _Products(cycle, net, 1)
    cycle.auxiliary = _AllProducts(within, onward)
    staying = cycle.weights.diagonal()
    for k in range(cycle.n_clusters):
        cycle.while_building()
        model.addCons(
            linear([cycle.f[k], *onward.variables[:, k]], [-1, *onward.weights], 0, 0),
            f"{name}flow_{k}",
        )
        variables = [cycle.g[k], *cycle.x[:, k], *within.variables[:, k]]
        model.addCons(
            linear(variables, [-1, *staying, *within.weights], 0, 0), f"{name}coherence_{k}"
        )
    if alpha == 0 or _PLAIN_ALPHAS[0] <= alpha <= _PLAIN_ALPHAS[1]:
        variables, factors, constant = cycle.g, np.full(cycle.n_clusters, alpha), 0.0
    else:
        variables = within.variables.ravel().tolist()
        factors = np.repeat(alpha * within.weights, cycle.n_clusters)
        constant = -alpha * staying.sum()
    ones = [1] * cycle.n_clusters
    model.addCons(
        linear([cycle.value, *cycle.f, *variables], [-1, *ones, *factors], constant, constant),
        f"{name}objective",
    )


def product_names(problem: Problem, labels: np.ndarray) -> Iterator[str]:
    """The products that are 1 for these labels."""
    for step, weights in enumerate(_step_weights(problem.dense_weights())):
        is_one = (weights != 0) & ((labels[:, None] + step) % problem.n_clusters == labels)
        for i, j in np.argwhere(is_one).tolist():
            yield f"{_STEMS[step]}_{i}_{j}_{labels[i]}"


def _step_weights(weights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What x[i, k] x[j, k] adds to g[k], for i < j, and what x[i, k] x[j, k + 1] adds to f[k]."""
    return np.triu(weights + weights.T, 1), weights - weights.T


class _Products:
    """``variables[p, k]`` is ``x[first[p], k] * x[second[p], k + step]``."""

    def __init__(self, cycle: Cycle, weights: np.ndarray, step: int) -> None:
        self.first, self.second = np.nonzero(weights)
        self.weights, self.step = weights[self.first, self.second], step
        model, m, terms = cycle.model, cycle.n_clusters, [list(map(Term, row)) for row in cycle.x]
        self.variables = np.empty((len(self.weights), m), dtype=object)
        stem = cycle.prefix + _STEMS[step]
        for pair, (i, j) in enumerate(zip(self.first.tolist(), self.second.tolist(), strict=True)):
            cycle.while_building()
            for k in range(m):
                name = f"{stem}_{i}_{j}_{k}"
                self.variables[pair, k] = variable = model.addVar(name, "C", 0, 1)
                z, left, right = Term(variable), terms[i][k], terms[j][(k + step) % m]
                model.addCons(ExprCons(Expr({z: 1.0, left: -1.0}), None, 0.0), f"{name}_a")
                model.addCons(ExprCons(Expr({z: 1.0, right: -1.0}), None, 0.0), f"{name}_b")
                both = Expr({left: 1.0, right: 1.0, z: -1.0})
                model.addCons(ExprCons(both, None, 1.0), f"{name}_c")

    def ones(self, labels: np.ndarray) -> np.ndarray:
        first, second = labels[self.first], labels[self.second]
        hit = (first + self.step) % self.variables.shape[1] == second
        return self.variables[hit, first[hit]]


class _AllProducts:
    def __init__(self, *products: _Products) -> None:
        self._products = products

    def values(self, labels: np.ndarray) -> list[tuple[Variable, float]]:
        return [(variable, 1.0) for part in self._products for variable in part.ones(labels)]

    def lp_point(self, assignment: np.ndarray, at_any_size: bool) -> None:
        return None
