"""Random rows, variables and objectives of a caller's own, with their worth for every labelling.

``python tests/additions.py FIRST LAST`` solves those seeds, and prints each false claim.
"""

import sys

import numpy as np
from enumeration import Enumeration, random_constraints, tiny_weights
from pyscipopt import Model, quicksum

import cycleplugins as cp

SHAPES = [(6, 3), (7, 3), (8, 3), (5, 4), (6, 4), (7, 4), (5, 5), (6, 5)]


def dot(factors, variables):
    return quicksum(a * v for a, v in zip(np.ravel(factors), np.ravel(variables), strict=True) if a)


class Additions:
    """Adds to a cycle's model. ``gain`` is to be maximised, and is ``worth`` where ``holds``."""

    def __init__(self, cycle, rng, first_fixed):
        self.cycle, self.model, self.rng = cycle, cycle.model, rng
        self.every = every = Enumeration(cycle.problem, first_fixed)
        self.n, self.m = cycle.x.shape
        self.f, self.g = cycle.scale * every.flows, cycle.scale * every.coherences
        self.holds, self.gain, self.worth = every.feasible.copy(), quicksum([]), 0 * every.values
        self.size = cycle.scale * np.abs(every.values).max() or 1.0

    def add_some(self):
        rng = self.rng
        for name in rng.choice([name for name in dir(self) if name[:4] == "row_"], rng.integers(3)):
            getattr(self, name)()
        self.earn(*self.form(rng.choice(["value", "value", "sums", "figures", "x", "all"])))
        for name in rng.choice([name for name in dir(self) if name[:4] == "own_"], rng.integers(3)):
            getattr(self, name)()

    def earn(self, expression, values):
        self.gain, self.worth = self.gain + expression, self.worth + values

    def form(self, kind):
        """A random linear form, and its value for each labelling."""
        rng, cycle, m = self.rng, self.cycle, self.m
        on_x = rng.normal(size=(self.n, m)) * (rng.random((self.n, m)) < rng.choice([0.2, 1]))
        on_x *= (kind in ("x", "all")) * self.size * rng.choice([0.01, 0.2])
        on_f, on_g = rng.normal(size=(2, m if kind in ("figures", "all") else 1)) * np.ones(m)
        on_g *= np.clip(self.size / (np.ptp(self.g.sum(axis=1)) or 1), 1e-3, 1) * rng.integers(2)
        on_f, on_g = (part * (kind in ("sums", "figures", "all")) for part in (on_f, on_g))
        on_value = {"value": 1, "x": rng.choice([0, 1]), "all": rng.choice([-1, 2])}.get(kind, 0)
        expression = dot(on_x, cycle.x) + dot(on_f, cycle.f) + dot(on_g, cycle.g)
        values = (self.every.x * on_x).sum(axis=(1, 2)) + self.f @ on_f + self.g @ on_g
        return (
            expression + on_value * cycle.value,
            values + on_value * cycle.scale * self.every.values,
        )

    def side(self, values, share):
        """Well clear of every labelling's value, so that tolerances decide nothing."""
        levels = np.unique(values)
        clear = np.flatnonzero(np.diff(levels) > 1e-4 * max(np.abs(levels).max(), 1))
        if not len(clear):
            return levels[0] - 1 - abs(levels[0])
        place = clear[np.abs(levels[clear] - np.quantile(values, share)).argmin()]
        return levels[place : place + 2].mean()

    def restrict(self, expression, values, side, is_floor):
        factor = self.rng.choice([1, 1, -1, 1e-2, -1e3, 1e5])
        left, right = factor * expression, factor * side
        self.model.addCons(left >= right if is_floor == (factor > 0) else left <= right)
        self.holds &= values >= side if is_floor else values <= side

    def row_of_any_form(self):
        expression, values = self.form(self.rng.choice(["value", "sums", "figures", "x", "all"]))
        share = self.rng.choice([0.1, 0.5, 0.9, 0.99])
        self.restrict(expression, values, self.side(values, share), self.rng.random() < 0.6)

    def row_for_every_cluster(self):
        """A quota, or on two states a link."""
        rng, loads = self.rng, np.zeros((self.n, self.m))
        states = rng.choice(self.n, rng.choice([1, 2, 2, 3, self.n]), replace=False)
        labels = rng.integers(self.m, size=len(states)) * rng.integers(2)
        loads[states, labels] = rng.integers(rng.choice([-4, 1]), 9, len(states))
        turned = [np.roll(loads, k, axis=1) for k in range(self.m)]
        values = [(self.every.x * table).sum(axis=(1, 2)) for table in turned]
        is_floor, is_uneven = rng.random() < 0.5, rng.random() < 0.25
        worst = np.min(values, axis=0) if is_floor else np.max(values, axis=0)
        side, factor = np.quantile(worst, rng.random(), method="nearest"), rng.choice([1, 0.1, 1e4])
        for table, own in zip(turned, values, strict=True):
            left, right = dot(factor * table, self.cycle.x), side + is_uneven * rng.integers(-1, 2)
            self.model.addCons(left >= factor * right if is_floor else left <= factor * right)
            self.holds &= own >= right if is_floor else own <= right

    def row_that_is_an_equation(self):
        factors = self.rng.integers(-1, 3, (self.n, self.m))
        values = (self.every.x * factors).sum(axis=(1, 2))
        side = self.rng.choice(values) + 0.5 * (self.rng.random() < 0.1)
        self.model.addCons(dot(factors, self.cycle.x) == side)
        self.holds &= values == side

    def row_on_each_figure(self):
        kind, is_floor = self.rng.integers(2), self.rng.random() < 0.5
        figures, values = (self.cycle.f, self.cycle.g)[kind], (self.f, self.g)[kind]
        side = self.side(values.ravel(), 0.2 if is_floor else 0.85)
        for figure, own in zip(figures, values.T, strict=True):
            self.restrict(1.0 * figure, own, side, is_floor)

    def row_as_a_bound(self):
        i, k = self.rng.integers(1, self.n), self.rng.integers(self.m)
        self.model.chgVarUb(self.cycle.x[i, k], 0)
        side = min(self.side(self.g[:, k], 0.8), self.cycle.g[k].getUbOriginal())
        self.model.chgVarUb(self.cycle.g[k], side if side > 0 else self.cycle.g[k].getUbOriginal())
        self.holds &= (self.every.labels[:, i] != k) & ((self.g[:, k] <= side) | (side <= 0))

    def row_that_is_not_linear(self):
        (i, j), k = self.rng.choice(self.n, 2, replace=False), self.rng.integers(self.m)
        self.model.addConsSOS1([self.cycle.x[i, k], self.cycle.x[j, 0]])
        self.holds &= (self.every.labels[:, i] != k) | (self.every.labels[:, j] != 0)

    def own_weakest_step(self):
        least = self.model.addVar(lb=None)
        for flow in self.cycle.f:
            self.model.addCons(least <= flow)
        self.earn(3 * least, 3 * self.f.min(axis=1))

    def own_charge_for_each_cluster_used(self):
        group, kind = self.rng.choice(self.n, 3, replace=False), self.rng.choice(["B", "C"])
        charge, most = 0.1 * self.size, self.rng.choice([2, 9, 9])
        used = [self.model.addVar(vtype=kind) for _ in range(self.m)]
        for k, variable in enumerate(used):
            for i in group:
                self.model.addCons(self.cycle.x[i, k] <= variable)
        counts = self.every.x[:, group].max(axis=1).sum(axis=1)
        if most < self.m:
            self.model.addCons(quicksum(used) <= most)
            self.holds &= counts <= most
        self.earn(-charge * quicksum(used), -charge * counts)

    def own_deviation(self):
        """Either as two rows, or as one equation with two unbounded parts."""
        expression, values = self.form(self.rng.choice(["sums", "x", "all"]))
        target, over, under = np.median(values), self.model.addVar(), self.model.addVar()
        if self.rng.random() < 0.5:
            self.model.addCons(expression - target == over - under)
        else:
            self.model.addCons(over >= expression - target)
            self.model.addCons(under >= target - expression)
        self.earn(-0.5 * (over + under), -0.5 * np.abs(values - target))

    def own_count(self):
        """Whole lots of two, or a count that an equation defines."""
        count, sizes = self.model.addVar(vtype="I"), self.every.x[:, :, 1].sum(axis=1)
        price = self.size * self.rng.choice([-0.1, 0.1])
        if price < 0:
            self.model.addCons(2 * count >= quicksum(self.cycle.x[:, 1]))
        else:
            self.model.addCons(count == quicksum(self.cycle.x[:, 1]))
        self.earn(price * count, price * (np.ceil(sizes / 2) if price < 0 else sizes))

    def own_chain_of_variables(self):
        """The objective reaches the cycle only through a second variable."""
        expression, values = self.form("value")
        near, far = self.model.addVar(lb=None), self.model.addVar(lb=None, ub=np.median(values))
        self.model.addCons(near <= expression)
        self.model.addCons(far <= near)
        self.earn(far, np.minimum(values, np.median(values)))


def random_problem(rng, shapes=SHAPES):
    n, m = shapes[rng.integers(len(shapes))]
    weights = tiny_weights(rng, n, rng.choice(["dense", "balanced", "sparse", "whole"]))
    rules = random_constraints(rng, n, m) if rng.random() < 0.2 else None
    alpha = rng.choice([0, 0.001, 0.1])
    return cp.Problem(weights, m, alpha, bool(rng.random() < 0.6), constraints=rules)


def random_model(seed):
    """The cycle, and its additions. Every fourth model has SCIP's presolving and heuristics."""
    rng, model = np.random.default_rng([seed, 20]), None
    if seed % 4 == 3:
        (model := Model()).hideOutput()
    settings = {"heuristics": seed % 3 == 0, "sdp_enumeration": seed % 5 > 0}
    settings["low_rank_always"], first_fixed = seed % 7 == 0, bool(rng.integers(2))
    problem = random_problem(rng)
    cycle = cp.build_model(problem, "compact", first_fixed, model=model, settings=settings)
    (additions := Additions(cycle, rng, first_fixed)).add_some()
    return cycle, additions


def false_claims(cycle, gain, best, rng):
    """Sets the objective in either sense and at some scale, and solves it in two steps."""
    model, factor = cycle.model, rng.choice([1, 1, -1, 0.05, -300])
    model.setObjective(factor * gain + 7, "maximize" if factor > 0 else "minimize")
    slack = 2e-6 * abs(best or 0) + 1e-4
    for node_limit in (1, None):
        result = cycle.solve(node_limit=node_limit)
        bound = (model.getDualbound() - 7) / factor
        if best is not None and bound < best - slack:
            yield f"the bound {bound} is below {best}"
    if result.status != ("infeasible" if best is None else "optimal"):
        yield f"the status is {result.status}, with the optimum {best}"
    elif best is not None and abs((model.getObjVal() - 7) / factor - best) > slack:
        yield f"{(model.getObjVal() - 7) / factor} is called optimal, not {best}"


def check(seed):
    cycle, additions = random_model(seed)
    best = additions.every.best(additions.holds, additions.worth)
    faults = list(false_claims(cycle, additions.gain, best, additions.rng))
    cycle.model.free()
    return faults


if __name__ == "__main__":
    for seed in range(*map(int, sys.argv[1:])):
        for fault in check(seed):
            print(f"seed {seed}: {fault}", flush=True)
