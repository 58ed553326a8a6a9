"""Tiny random instances, and their answers by full enumeration, independent of the package."""

from functools import cache

import numpy as np
import pytest

import cycleplugins as cp

SHAPES = [(3, 3), (5, 3), (8, 3), (9, 3), (4, 4), (6, 4), (8, 4), (5, 5), (7, 5), (6, 6), (7, 6)]
SHAPES += [(7, 7), (7, 4), (7, 3), (6, 5)]
KINDS = ["dense", "balanced", "sparse", "reversible", "scaled", "whole", "acyclic"]


def tiny_weights(rng, n, kind):
    weights = rng.random((n, n)) ** 3
    if kind == "balanced":
        weights /= weights.sum(axis=1, keepdims=True)
        weights *= np.linalg.matrix_power(weights, 512)[0][:, None]
    elif kind == "sparse":
        weights *= rng.random((n, n)) < 0.35
    elif kind == "reversible":
        weights = weights + weights.T
    elif kind == "scaled":
        weights *= 10.0 ** -rng.choice([0, 0, 1, 3, 6, 12, 18], (n, 1)) * 10.0 ** rng.integers(
            -9, 9
        )
    elif kind == "whole":
        weights = rng.integers(0, 3, (n, n)).astype(float)
    elif kind == "acyclic":
        weights = np.triu(weights + 0.01)
    return weights


def tiny_problem(seed, *, constrained=False, shapes=SHAPES):
    rng = np.random.default_rng(seed)
    n, m = shapes[rng.integers(len(shapes))]
    return cp.Problem(
        tiny_weights(rng, n, KINDS[seed % len(KINDS)]),
        m,
        alpha=rng.choice([0, 1e-9, 0.001, 0.001, 0.1, 3.0]),
        allow_backflow=bool(rng.random() < 0.4),
        constraints=random_constraints(rng, n, m) if constrained else None,
    )


def random_constraints(rng, n, m):
    def pairs():
        return [tuple(rng.choice(n, 2, replace=False)) for _ in range(rng.integers(1, 3))]

    options = {
        "must_link": pairs(),
        "cannot_link": pairs(),
        "min_size": n // m,
        "max_size": -(-n // m) + int(rng.integers(2)),
        "min_weight": rng.uniform(0.1, 0.7) / m,
        "max_weight": rng.uniform(1.2, 2.5) / m,
    }
    return cp.Constraints(**{name: options[name] for name in rng.choice(list(options), 2)})


@cache
def all_labellings(n, m, first_fixed=True):
    return np.indices((1 if first_fixed else m, *[m] * (n - 1)), np.int8).reshape(n, -1).T.copy()


class Enumeration:
    """Arrays with one row a labelling. ``first_fixed`` keeps state 0 in cluster 0."""

    def __init__(self, problem, first_fixed=True, *, with_empty=False):
        weights, m, limits = problem.dense_weights(), problem.n_clusters, problem.constraints
        labels = all_labellings(problem.n_states, m, first_fixed)
        if not with_empty:
            used = np.bitwise_or.reduce(1 << labels.astype(int), axis=1)
            labels = labels[used == 2**m - 1]
        self.labels, self.x = labels, np.eye(m)[labels]
        projected = self.x.transpose(0, 2, 1) @ weights @ self.x
        k = np.arange(m)
        self.flows = projected[:, k, (k + 1) % m] - projected[:, (k + 1) % m, k]
        self.coherences = projected[:, k, k]
        self.values = self.flows.sum(axis=1) + problem.alpha * self.coherences.sum(axis=1)
        sizes, shares = self.x.sum(axis=1), problem.state_weights @ self.x
        holds = (sizes >= limits.min_size) & (sizes <= (limits.max_size or np.inf))
        holds &= (shares >= limits.min_weight - 1e-9) & (shares <= (limits.max_weight or 1) + 1e-9)
        if not problem.allow_backflow:
            holds &= self.flows >= -problem.flow_tolerance
        self.feasible = holds.all(axis=1)
        for i, j in limits.must_link:
            self.feasible &= labels[:, i] == labels[:, j]
        for i, j in limits.cannot_link:
            self.feasible &= labels[:, i] != labels[:, j]

    def best(self, also=True, values=None):
        """The optimum over the feasible labellings that ``also`` marks, or None."""
        chosen = (self.values if values is None else values)[self.feasible & also]
        return chosen.max() if chosen.size else None


def assert_matches(result, problem, optimum):
    if optimum is None:
        assert (result.status, result.labels) == ("infeasible", None)
        return
    round_off = 1e-10 * (1 + problem.alpha) * problem.dense_weights().sum()
    assert result.status == "optimal"
    assert cp.score(problem, result.labels).feasible
    assert result.objective == pytest.approx(optimum, rel=1e-6, abs=round_off)
    assert result.bound >= optimum - round_off
    assert result.gap <= 1e-6


def best_of_all(problem):
    """What every bound must reach, less this sum's own round-off. No constraint hides a fault."""
    best = Enumeration(problem, with_empty=True).values.max()
    return best - 1e-15 * problem.weights.sum()
