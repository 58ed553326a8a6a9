"""Stationary distributions by eliminating states (Grassmann, Taksar and Heyman).

A state's exit rate is taken as the sum of its rates to the other states, never as one minus the
diagonal. Nothing is subtracted, so every weight has a small relative error, however small it is
and however weakly the parts of the chain are coupled.
"""

import numpy as np

from cycleplugins._common.matrices import Matrix, entry_rows, scale_columns, without_diagonal

BLOCK = 64
# Sparse elimination stops once the entries have grown by this factor,
FILL_BUDGET = 1.5
# or once a round would remove less than this share of the states.
LEAST_PROGRESS = 0.01
# Weights are kept above this share of the largest, so that they can be divided by.
TINY = 1e-280


def solve_dense(rates: np.ndarray) -> np.ndarray:
    """Return the stationary distribution of an irreducible chain. The diagonal is ignored."""
    work = np.array(rates, dtype=np.float64)
    n = len(work)
    exits = np.ones(n)
    for stop in range(n, 1, -BLOCK):
        _eliminate_block(work, exits, max(stop - BLOCK, 1), stop)
    weights = np.ones(n)
    for state in range(1, n):
        inflow = weights[:state] @ work[:state, state]
        if inflow > exits[state]:
            weights[:state] *= exits[state] / inflow
        else:
            weights[state] = inflow / exits[state]
    return weights / weights.sum()


def _eliminate_block(work: np.ndarray, exits: np.ndarray, start: int, stop: int) -> None:
    """Eliminate states ``start:stop``, updating the states before them in one product."""
    columns = work[:stop, start:stop].T.copy()
    for state in range(stop - 1, start - 1, -1):
        at = state - start
        row, done = work[state, :state], slice(state + 1, stop)
        row += columns[at + 1 :, state] @ work[done, :state]
        columns[at, :state] += work[done, state] @ columns[at + 1 :, :state]
        exits[state] = max(row.sum(), TINY)
        row /= exits[state]
    for at in range(stop - start):
        work[: start + at, start + at] = columns[at, : start + at]
    work[:start, :start] += columns[:, :start].T @ work[start:stop, :start]


def eliminate_sparse(rates: Matrix, target: int) -> tuple[Matrix, list[tuple[np.ndarray, Matrix]]]:
    """Eliminate states while that keeps the matrix sparse, down to ``target`` states.

    This reduces chains, rings, bands and trees fully. It leaves a random graph alone, whose
    factors would fill in. ``rates`` has no diagonal. Each round gives the states that it kept, and
    the weight of the others for a unit of weight on each of those.
    """
    random = np.random.default_rng(0)
    rounds = []
    budget = FILL_BUDGET * rates.nnz
    while (n := rates.shape[0]) > target:
        chosen = _independent_states(rates, random)
        if chosen.sum() < LEAST_PROGRESS * n:
            break
        staying, leaving = rates[~chosen], rates[chosen][:, ~chosen]
        exits = np.maximum(leaving.sum(axis=1), TINY)
        inflow = scale_columns(staying[:, chosen], 1 / exits)
        products = np.bincount(inflow.indices, minlength=len(exits)) @ np.diff(leaving.indptr)
        if products > 4 * budget:
            break
        reduced = without_diagonal(staying[:, ~chosen] + inflow @ leaving)
        if reduced.nnz > min(budget, rates.nnz * (1 + 2 * chosen.mean())):
            break
        rates = reduced
        rounds.append((~chosen, inflow))
    return rates, rounds


def _independent_states(rates: Matrix, random: np.random.Generator) -> np.ndarray:
    """Mark states that cause less fill than all of their neighbours, so no two are adjacent."""
    n = rates.shape[0]
    successors = np.diff(rates.indptr)
    fill = successors * np.bincount(rates.indices, minlength=n) * random.uniform(1, 1.5, n)
    sources, targets = entry_rows(rates), rates.indices
    chosen = np.ones(n, dtype=bool)
    chosen[np.where(fill[sources] > fill[targets], sources, targets)] = False
    return chosen
