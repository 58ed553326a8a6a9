"""W from a rate matrix and a lag."""

import math
from functools import partial

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.matrices import (
    Matrix,
    Names,
    clip_round_off,
    describe_state,
    is_sparse,
    without_diagonal,
)
from cycleplugins._common.validation import non_negative_number
from cycleplugins.errors import InputError
from cycleplugins.markov.flux import Flux, Options
from cycleplugins.markov.rounding import UNREMARKABLE, sum_tolerance
from cycleplugins.markov.stationary import DENSE_UP_TO
from cycleplugins.markov.transitions import flux_from_chain, normalise_rows

# A sparse exponential leaves out transitions less probable than this.
NEGLIGIBLE = 1e-13
# The expected number of jumps in the short step that is then squared.
SHORT_STEP = 0.5
SERIES_TERMS = 16


def flux_from_rates(matrix: Matrix, names: Names, options: Options) -> Flux:
    """Return ``diag(pi) exp(lag Q)``."""
    if (lag := options.lag) is None:
        raise InputError("a rate matrix needs the time of one step: give --lag")
    if non_negative_number(lag, "the lag") == 0:
        raise InputError("the lag must be positive")
    rates = without_diagonal(matrix)
    clip_round_off(rates, names)
    warnings = _check_diagonal(matrix, names)
    step = partial(_exponential, lag=lag)
    return flux_from_chain(rates, step, names, options).after([], warnings)


def row_imbalance(matrix: Matrix) -> np.ndarray:
    """Return each row's sum as a share of its size, which is 0 in a rate matrix."""
    return np.abs(matrix.sum(axis=1)) / np.maximum(abs(matrix).sum(axis=1), np.finfo(float).tiny)


def _check_diagonal(matrix: Matrix, names: Names) -> list[str]:
    if not matrix.diagonal().any():
        # Lists of reactions give the rates between states alone.
        return []
    misses = row_imbalance(matrix)
    if misses.max() <= UNREMARKABLE:
        return []
    state = int(misses.argmax())
    size = abs(matrix).sum(axis=1)[state]
    tolerance = sum_tolerance(matrix, len(misses), size)
    if misses[state] <= tolerance:
        worst = np.abs(matrix.sum(axis=1)).max()
        return [f"rows miss a sum of 0 by up to {worst:.2g}, as from rounding; diagonal adjusted"]
    if row_imbalance(matrix.T).max() <= tolerance:
        raise InputError(
            "the columns sum to 0 and the rows do not; here row i holds the rates out of state i, "
            "so transpose the matrix (--transpose)"
        )
    raise InputError(
        f"{describe_state(state, names)} sums to {matrix.sum(axis=1)[state]:.6g}, but the rows of "
        "a rate matrix sum to 0"
    )


def _exponential(rates: Matrix, lag: float) -> Matrix:
    """Return exp(lag Q) by uniformisation and squaring.

    Unlike in ``scipy.linalg.expm`` no term is negative, so rare transitions stay accurate.
    """
    n = rates.shape[0]
    if is_sparse(rates) and n <= DENSE_UP_TO:
        return type(rates)(_exponential(rates.toarray(), lag))
    exits = rates.sum(axis=1)
    fastest = float(exits.max()) or 1.0
    if not 0 < lag * fastest < math.inf:
        raise InputError(f"the lag {lag:g} is out of range for rates of up to {fastest:g}")
    squarings = max(0, math.ceil(math.log2(lag * fastest) - math.log2(SHORT_STEP)))
    jumps = math.ldexp(lag * fastest, -squarings)
    step = rates / fastest + _diagonal_like(rates, 1 - exits / fastest)
    total = term = _diagonal_like(rates, np.ones(n))
    for order in range(1, SERIES_TERMS):
        term = _product(term, step) * (jumps / order)
        total = total + term
    for _ in range(squarings):
        total = normalise_rows(total)
        total = _product(total, total)
    return normalise_rows(total)


def _diagonal_like(matrix: Matrix, values: np.ndarray) -> Matrix:
    if not is_sparse(matrix):
        return np.diag(values)
    states = np.arange(len(values))
    return type(matrix)((values, (states, states)), shape=matrix.shape)


def _product(left: Matrix, right: Matrix) -> Matrix:
    if not is_sparse(left):
        return left @ right
    n = left.shape[0]
    sample = left[:: max(1, n // 200)]
    if (sample @ right).nnz * n / sample.shape[0] > size_limits.MAX_SPARSE_ENTRIES:
        raise InputError(
            f"exp(lag Q) would exceed the limit of {size_limits.MAX_SPARSE_ENTRIES:,} entries; "
            "use a shorter lag, or give the transition matrix I + lag Q"
        )
    product = left @ right
    product.data[product.data < NEGLIGIBLE] = 0.0
    product.eliminate_zeros()
    return product
