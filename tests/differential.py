"""All formulations against exact enumeration, with entries spread over 20 orders of magnitude.

``python tests/differential.py FIRST LAST`` runs those seeds, and prints each false claim.
"""

import itertools
import sys
from fractions import Fraction

import numpy as np
from enumeration import random_constraints

import cycleplugins as cp

FORMULATIONS = ("compact", "pairwise", "fortet")
SHAPES = [(4, 3), (5, 3), (5, 3), (6, 3), (4, 4), (5, 4), (5, 4), (5, 5)]


def wide_problem(seed):
    rng = np.random.default_rng([seed, 20])
    n, m = SHAPES[rng.integers(len(SHAPES))]
    weights = rng.integers(0, 9, (n, n)) * 1.0 if rng.random() < 0.5 else rng.random((n, n))
    span = rng.choice([4, 7, 10, 14, 20])
    huge = 10.0 ** rng.uniform(span / 2, span, (n, n))
    weights *= [
        10.0 ** rng.uniform(0, span, (n, n)),
        np.where(rng.random((n, n)) < 0.08, huge, 1),
        np.where(np.eye(n), huge, 1),
        10.0 ** rng.uniform(0, span, (n, 1)),
        1.0,
    ][seed % 5]
    if seed % 5 == 4:  # pairs that are heavy both ways
        bond = np.triu(huge * (rng.random((n, n)) < 0.25))
        weights += bond + bond.T
    constraints = random_constraints(rng, n, m) if rng.random() < 0.25 else None
    heaviest = np.unravel_index((weights * ~np.eye(n, dtype=bool)).argmax(), (n, n))
    if rng.random() < 0.25 and heaviest[0] != heaviest[1]:
        constraints = cp.Constraints(must_link=[heaviest])
    alpha = rng.choice([0, 0, 1e-9, 1e-5, 0.001, 0.001, 1.0])
    scale = 10.0 ** rng.integers(-20, 3)
    return cp.Problem(weights * scale, m, alpha, rng.random() < 0.3, constraints=constraints)


def exact_values(problem):
    """The objective without the diagonal of each feasible labelling, with state 0 in cluster 0."""
    n, m, rules = problem.n_states, problem.n_clusters, problem.constraints
    weights = [[Fraction(entry) for entry in row] for row in problem.weights.tolist()]
    pairs, values = list(itertools.permutations(range(n), 2)), {}
    least = -sum(weights[i][j] for i, j in pairs) / 10**7
    for rest in itertools.product(range(m), repeat=n - 1):
        labels = (0, *rest)
        sizes, shares = (np.bincount(labels, w, m) for w in (None, problem.state_weights))
        if not rules.hold_for(labels, sizes, shares):
            continue
        flows, coherence = [Fraction(0)] * m, Fraction(0)
        for i, j in pairs:
            if labels[i] == labels[j]:
                coherence += weights[i][j]
            elif labels[j] == (labels[i] + 1) % m:
                flows[labels[i]] += weights[i][j] - weights[j][i]
        if problem.allow_backflow or min(flows) >= least:
            values[labels] = sum(flows) + Fraction(problem.alpha) * coherence
    return values


def false_claims(seed):
    problem = wide_problem(seed)
    values, weights = exact_values(problem), problem.weights
    optimum = float(max(values.values(), default=-np.inf))
    moving, constant = (
        weights[~np.eye(len(weights), dtype=bool)].sum(),
        problem.alpha * weights.trace(),
    )
    # What docs/method.md allows for round-off.
    trivial = abs(weights - weights.T).sum() / 2 + problem.alpha * moving
    round_off = max(2e-11 * trivial, 3e-13 * moving)
    for formulation in FORMULATIONS:
        settings = {"heuristics": seed % 2 == 0}
        result = cp.solve(problem, formulation=formulation, settings=settings)
        if result.status != ("optimal" if values else "infeasible"):
            yield f"seed {seed}, {formulation}: the status is {result.status}"
        elif values:
            found = float(values.get(tuple(result.labels.tolist()), -np.inf))
            if found < optimum - 1e-6 * abs(optimum) - round_off:
                yield f"seed {seed}, {formulation}: {found} is called optimal, not {optimum}"
            elif result.bound < (optimum + constant) * (1 - 1e-14) - round_off:
                yield f"seed {seed}, {formulation}: the bound is below {optimum + constant}"


if __name__ == "__main__":
    faults = 0
    for seed in range(*map(int, sys.argv[1:])):
        for fault in false_claims(seed):
            faults += 1
            print(fault, flush=True)
    print(f"{faults} false claims")
    sys.exit(faults > 0)
