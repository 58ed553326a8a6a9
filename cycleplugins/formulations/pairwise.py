"""The pairwise formulation: the ``cycle`` constraint, bounded by an LP over the pairs."""

import numpy as np
from pyscipopt import Model

from cycleplugins.formulations import compact
from cycleplugins.formulations.assignment import add_assignment
from cycleplugins.formulations.rows import linear
from cycleplugins.problem import Problem
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.pairs import PairVariables

PLUGINS = (
    "cons_cycle",
    "cons_pairs",
    "sepa_triangle",
    "sepa_walk",
    "sepa_partition",
    "branch_state",
    "branch_pair",
    "heur_greedy",
    "heur_rounding",
    "heur_exchange",
    "heur_tabu",
)

MAX_VARIABLES = 500_000
MAX_TABLE = 10_000_000  # the separators see y as a dense n x n x m array

# From this share of pairs with weight, the others get variables too, to complete the triangles.
_DENSE = 0.5

_WEIGHT_SLACK = 1e-6  # the rows on x decide; those on y must not be tighter by round-off


def size_error(problem: Problem) -> str | None:
    n, m = problem.n_states, problem.n_clusters
    if n * n * m > MAX_TABLE:
        return f"with {m} clusters it takes at most {int((MAX_TABLE / m) ** 0.5):,} states"
    count = m * len(_chosen_pairs(problem.dense_weights(), problem.alpha)[0])
    if count > MAX_VARIABLES:
        return f"its {count:,} pair variables exceed the limit of {MAX_VARIABLES:,}"
    return None


def tune(model: Model) -> None:
    """Nearly all the time goes into the LP, so it is kept small and priced with care."""
    compact.tune(model)
    model.setParam("constraints/linear/sepafreq", 1)  # for the rows of `_add_quotas`
    model.setParam("lp/pricing", "s")  # exact steepest edge
    model.setParam("lp/rowagelimit", 0)  # drop a cut as soon as it is slack
    model.setParam("lp/rowrepswitch", -1)


def build(cycle: Cycle) -> None:
    add_assignment(cycle, propagate_nonempty=False)
    model, weights, alpha = cycle.model, cycle.weights, cycle.problem.alpha
    first, second = _chosen_pairs(weights, alpha)
    cycle.auxiliary = pairs = PairVariables(cycle, first, second)
    ones = [1.0] * cycle.n_clusters
    for i, j, row in zip(pairs.first, pairs.second, pairs.y, strict=True):
        cycle.while_building()
        model.addCons(linear(row, ones, 1, 1), f"{cycle.prefix}pair_{i}_{j}")

    forward, backward = weights[first, second], weights[second, first]
    gains = np.stack([alpha * (forward + backward), forward - backward, backward - forward], axis=1)
    variables = pairs.variables[pairs.columns[first, second][:, [0, 1, -1]]]
    constant = -alpha * weights.trace()
    model.addCons(
        linear([cycle.value, *variables.flat], [-1, *gains.flat], constant, constant),
        f"{cycle.prefix}objective",
    )
    constraints = cycle.problem.constraints
    sizes = np.ones(cycle.n_states)
    _add_quotas(cycle, pairs, "size", sizes, constraints.min_size, constraints.max_size or np.inf)
    if constraints.min_weight > 0 or constraints.max_weight is not None:
        least = cycle.n_states * (constraints.min_weight - _WEIGHT_SLACK)
        most = cycle.n_states * ((constraints.max_weight or 1) + _WEIGHT_SLACK)
        shares = cycle.n_states * cycle.problem.state_weights
        _add_quotas(cycle, pairs, "weight", shares, least, most)


def _add_quotas(
    cycle: Cycle, pairs: PairVariables, kind: str, shares: np.ndarray, least: float, most: float
) -> None:
    """Bound each cluster as each state sees it. The rows on x imply these, but not in the LP."""
    for i in range(cycle.n_states):
        cycle.while_building()
        seen = np.flatnonzero(pairs.present[i, : cycle.n_states])
        unseen = shares.sum() - shares[seen].sum() - shares[i]
        for d in range(cycle.n_clusters):
            own = shares[i] if d == 0 else 0.0
            lhs = least - own - unseen if least > own + unseen else None
            rhs = most - own if most < own + shares[seen].sum() else None
            if i != pairs.anchor and (lhs, rhs) != (None, None):
                cycle.model.addCons(
                    linear(pairs.variables[pairs.columns[i, seen, d]], shares[seen], lhs, rhs),
                    f"{cycle.prefix}{kind}_seen_{i}_{d}",
                    initial=False,
                    enforce=False,
                    check=False,
                    propagate=False,
                    removable=True,
                )


def _chosen_pairs(weights: np.ndarray, alpha: float) -> tuple[np.ndarray, ...]:
    """The pairs i < j that get variables."""
    weighted = np.triu(weights + weights.T > 0 if alpha else weights != weights.T, 1)
    every = np.triu(np.ones_like(weighted), 1)
    return np.nonzero(every if weighted.sum() >= _DENSE * every.sum() else weighted)
