"""The stationary distribution of a chain: computed, or given and checked."""

from typing import Any

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.matrices import Matrix, Names, describe_state, is_sparse, without_diagonal
from cycleplugins._common.text import shown
from cycleplugins.errors import InputError
from cycleplugins.markov.elimination import eliminate_sparse, solve_dense
from cycleplugins.markov.row_sums import UNREMARKABLE

# A sparse chain of at most this many states is solved as a dense one.
DENSE_UP_TO = 1500
# The largest relative difference between a state's inflow and its outflow.
MAX_RESIDUAL = 1e-9
# States with less than this share of the largest outflow are subject to underflow.
NEGLIGIBLE = 1e-200
# A given distribution is refused if one step of the chain moves more of its weight than this.
MAX_DRIFT = 0.01
_INACCURATE = "the stationary distribution cannot be computed accurately: give --stationary, or W"


def stationary_distribution(chain: Matrix) -> np.ndarray:
    """Solve ``pi P = pi`` or ``pi Q = 0`` for an irreducible chain, ignoring its diagonal."""
    if chain.shape[0] == 1:
        return np.ones(1)
    rates = without_diagonal(chain)
    rates /= rates.max()
    weights = _solve_sparse(rates) if is_sparse(rates) else solve_dense(rates)
    outflow = weights * rates.sum(axis=1)
    residuals = np.abs(weights @ rates - outflow) / (outflow + NEGLIGIBLE * outflow.max())
    if not residuals.max() <= MAX_RESIDUAL:
        raise InputError(_INACCURATE)
    return weights / weights.sum()


def _solve_sparse(rates: Matrix) -> np.ndarray:
    from cycleplugins.markov.aggregation import solve_by_aggregation

    core, rounds = eliminate_sparse(rates, DENSE_UP_TO)
    weights = solve_by_aggregation(core) if core.shape[0] > DENSE_UP_TO else None
    if weights is None and core.shape[0] > size_limits.MAX_DENSE_STATES:
        raise InputError(_INACCURATE)
    weights = solve_dense(core.toarray()) if weights is None else weights
    for kept, inflow in reversed(rounds):
        known, weights = weights, np.empty(len(kept))
        weights[kept], weights[~kept] = known, known @ inflow
        weights /= weights.max()
    return weights


def given_distribution(given: Any, chain: Matrix, names: Names, warnings: list[str]) -> np.ndarray:
    """Return a vector, a dict or a pandas series as pi, after checking that it is stationary."""
    n = chain.shape[0]
    if hasattr(given, "keys") and np.ndim(given) < 2:
        given = _in_order_of(names or [str(state) for state in range(n)], given)
    try:
        weights = np.real_if_close(np.squeeze(given)).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError("the stationary distribution must be a vector of real numbers") from None
    if weights.shape != (n,):
        size = f"{weights.size} entries" if weights.ndim < 2 else f"shape {weights.shape}"
        raise InputError(f"the stationary distribution has {size}, but there are {n} states")
    if (bad := ~np.isfinite(weights) | (weights < -1e-12 * np.abs(weights).max())).any():
        state = describe_state(int(bad.argmax()), names)
        raise InputError(f"the stationary weight of {state} is {weights[bad][0]:g}")
    if not (total := np.maximum(weights, 0.0, out=weights).sum()):
        raise InputError("the stationary distribution is all zeros")
    if abs(total - 1) > UNREMARKABLE:
        warnings.append(f"the stationary distribution sums to {total:.6g}; rescaled to 1")
    weights /= total
    drift = np.abs(weights @ chain - weights) / 2
    moved = f"{drift.sum():.2g} of the given distribution's weight"
    finding = f"one step moves {moved}, most at {describe_state(drift.argmax(), names)}"
    if drift.sum() > MAX_DRIFT:
        raise InputError(f"{finding}, so it is not stationary: leave it out, or use --kind flux")
    if drift.sum() > UNREMARKABLE:
        warnings.append(f"{finding}; it is only roughly stationary")
    return weights


def _in_order_of(names: Any, weights: Any) -> list[float]:
    by_name = {str(name): weight for name, weight in weights.items()}
    missing = [name for name in names if name not in by_name]
    if not missing and len(by_name) == len(names):
        return [by_name[name] for name in names]
    counters = [[str(state + start) for state in range(len(by_name))] for start in (0, 1)]
    # Where either side has only row numbers for names, the order is all there is to go by.
    if len(by_name) != len(names) or list(by_name) in counters or list(names) == counters[0]:
        return list(by_name.values())
    raise InputError(f"the stationary distribution has no entry for state {shown(missing[0])}")
