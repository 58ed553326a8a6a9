"""The stationary distribution of an irreducible chain."""

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.matrices import Matrix, is_sparse, without_diagonal
from cycleplugins.errors import InputError
from cycleplugins.markov.elimination import eliminate_sparse, solve_dense

# A sparse chain of at most this many states is solved as a dense one.
DENSE_UP_TO = 1500
# The largest relative difference between a state's inflow and its outflow.
MAX_RESIDUAL = 1e-9
# States with less than this share of the largest outflow are subject to underflow.
NEGLIGIBLE = 1e-200


def stationary_distribution(chain: Matrix) -> np.ndarray:
    """Return pi with ``pi P = pi``, or ``pi Q = 0``; only the entries off the diagonal count."""
    if chain.shape[0] == 1:
        return np.ones(1)
    rates = without_diagonal(chain)
    rates /= rates.max()
    weights = _solve_sparse(rates) if is_sparse(rates) else solve_dense(rates)
    if weights is None or not _residual(rates, weights) <= MAX_RESIDUAL:
        raise InputError(
            "the stationary distribution could not be computed accurately; give it with "
            "--stationary, or give W = diag(pi) P itself"
        )
    return weights / weights.sum()


def _solve_sparse(rates: Matrix) -> np.ndarray | None:
    from cycleplugins.markov.aggregation import solve_by_aggregation

    core, rounds = eliminate_sparse(rates, DENSE_UP_TO)
    weights = solve_by_aggregation(core) if core.shape[0] > DENSE_UP_TO else None
    if weights is None:
        if core.shape[0] > size_limits.MAX_DENSE_STATES:
            return None
        weights = solve_dense(core.toarray())
    for elimination in reversed(rounds):
        weights = elimination.expand(weights)
    return weights


def _residual(rates: Matrix, weights: np.ndarray) -> float:
    outflow = weights * rates.sum(axis=1)
    return float((np.abs(weights @ rates - outflow) / (outflow + NEGLIGIBLE * outflow.max())).max())
