"""Small random problems for the heuristics, and their optima by brute force."""

import numpy as np
from scipy import sparse

from cycleplugins import Constraints, Problem

KINDS = ("dense", "sparse", "uneven", "reversible", "backflow")
CONSTRAINTS = {
    "none": Constraints(),
    "must_link": Constraints(must_link=[(0, 3), (3, 5)]),
    "cannot_link": Constraints(cannot_link=[(0, 1), (1, 2), (0, 2), (4, 5)]),
    "min_size": Constraints(min_size=2),
    "max_size": Constraints(max_size=2),
    "min_weight": Constraints(min_weight=0.17),
    "max_weight": Constraints(max_weight=0.36),
    "all": Constraints([(1, 6)], [(6, 2)], max_size=3, min_weight=0.05, max_weight=0.6),
}


def small_problem(seed, kind="dense", constraints=None, n=7, m=None):
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    weights = rng.random((n, n)) ** 3
    if kind == "sparse":
        weights = sparse.csr_array(weights * (rng.random((n, n)) < 0.4))
    elif kind == "uneven":
        scales = np.where(np.arange(n) % 3 == 2, 1e-18, 1.0)
        weights *= np.outer(scales, scales)
    elif kind == "reversible":
        weights += weights.T.copy()
    return Problem(
        weights,
        m or 3 + seed % 3,
        alpha=rng.choice([0.0, 0.001, 0.001, 0.3, 2.0]),
        allow_backflow=kind == "backflow",
        constraints=constraints,
    )


def optimum(problem, allowed=None):
    """The best objective over all labellings, or -inf. It shares no code with the package."""
    n, m, rules = problem.n_states, problem.n_clusters, problem.constraints
    weights = problem.dense_weights()
    shape = (m,) * n if allowed is not None else (1, *(m,) * (n - 1))
    labels = np.indices(shape).reshape(n, -1).T
    member = (labels[:, None, :] == np.arange(m)[:, None]).astype(float)
    sizes, shares = member.sum(axis=2), member @ problem.state_weights
    valid = (sizes >= rules.min_size) & (sizes <= (rules.max_size or n))
    valid &= (shares >= rules.min_weight - 1e-9) & (shares <= (rules.max_weight or 1) + 1e-9)
    valid = valid.all(axis=1)
    for first, second in rules.must_link:
        valid &= labels[:, first] == labels[:, second]
    for first, second in rules.cannot_link:
        valid &= labels[:, first] != labels[:, second]
    if allowed is not None:
        valid &= allowed[np.arange(n), labels].all(axis=1)
    member = member[valid]
    flows = (member @ (weights - weights.T) * np.roll(member, -1, axis=1)).sum(axis=2)
    values = flows.sum(axis=1) + problem.alpha * (member @ weights * member).sum(axis=(1, 2))
    if not problem.allow_backflow:
        values = values[flows.min(axis=1) >= -problem.flow_tolerance]
    return values.max(initial=-np.inf)
