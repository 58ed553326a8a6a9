"""Tiny models with rows and an objective of a caller's own, and their optima by enumeration."""

import numpy as np
import pytest
from enumeration import Enumeration, tiny_problem
from pyscipopt import Model, quicksum

import cycleplugins as cp

# The enumeration fixes the first state wherever the model does.
NAMES_A_CLUSTER = "ignore:the model's rows or objective name a cluster"
SHAPES = [(6, 3), (7, 3), (6, 4), (7, 4), (5, 5)]


def quiet_model():
    model = Model()
    model.hideOutput()
    return model


def with_own_rows(seed, formulation, model=None, settings=None):
    """A cycle, and the most that it adds to the model's objective, which is None if infeasible."""
    rng = np.random.default_rng(seed)
    drawn = tiny_problem(7 * seed + seed % 3, constrained=seed % 4 == 1, shapes=SHAPES)
    problem = drawn.replace(alpha=rng.choice([0.001, 0.1]), allow_backflow=seed % 3 > 0)
    is_fixed, (n, m) = seed % 2 == 0, (problem.n_states, problem.n_clusters)
    cycle = cp.build_model(problem, formulation, is_fixed, model=model, settings=settings)
    model, everything = cycle.model, Enumeration(problem, is_fixed)
    loads, state, label = rng.integers(1, 9, n), rng.integers(1, n), rng.integers(m)
    model.addCons(quicksum(loads * cycle.x[:, 1]) <= loads.sum() // m + 2)
    model.addCons(cycle.x[state, label] == 0)
    holds = everything.x[:, :, 1] @ loads <= loads.sum() // m + 2
    holds &= everything.labels[:, state] != label
    values = cycle.scale * everything.values
    if seed % 3 == 1:  # a charge, through a variable of the caller's, for using the last cluster
        charged = model.addVar(f"charged_{seed}", "B", obj=-50)
        model.addCons(cycle.x[1, -1] + cycle.x[2, -1] <= 2 * charged)
        values = values - 50 * everything.x[:, 1:3, -1].max(axis=1)
    return cycle, everything.best(holds, values)


def assert_solves_to(model, optimum):
    """A copy of a transformed problem minimises the negated objective."""
    model.optimize()
    assert model.getStatus() == ("infeasible" if optimum is None else "optimal")
    if optimum is not None:
        sign = 1 if model.getObjectiveSense() == "maximize" else -1
        assert sign * model.getObjVal() == pytest.approx(optimum, rel=2e-6, abs=1e-5)
