"""The transition matrix that rates give over a lag."""

import math

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.matrices import Matrix, is_sparse, scale_rows
from cycleplugins.errors import InputError
from cycleplugins.markov.row_sums import normalise_rows
from cycleplugins.markov.stationary import DENSE_UP_TO

# A sparse exponential leaves out transitions less probable than this.
NEGLIGIBLE = 1e-13
# The expected number of jumps in the short step that is then squared.
SHORT_STEP = 0.5
SERIES_TERMS = 16


def exponential(rates: Matrix, lag: float) -> Matrix:
    """Return exp(lag Q) by uniformisation and squaring.

    Unlike in ``scipy.linalg.expm`` no term is negative, so rare transitions stay accurate.
    """
    n = rates.shape[0]
    if is_sparse(rates) and n <= DENSE_UP_TO:
        return type(rates)(exponential(rates.toarray(), lag))
    exits = rates.sum(axis=1)
    fastest = float(exits.max()) or 1.0
    if not 0 < lag * fastest < math.inf:
        raise InputError(f"the lag {lag:g} is out of range for rates of up to {fastest:g}")
    squarings = max(0, math.ceil(math.log2(lag * fastest) - math.log2(SHORT_STEP)))
    jumps = math.ldexp(lag * fastest, -squarings)
    # The series starts with the identity.
    states = np.arange(n)
    total = term = type(rates)((np.ones(n), (states, states))) if is_sparse(rates) else np.eye(n)
    step = rates / fastest + scale_rows(term, 1 - exits / fastest)
    for order in range(1, SERIES_TERMS):
        term = _product(term, step) * (jumps / order)
        total = total + term
    for _ in range(squarings):
        total = normalise_rows(total)
        total = _product(total, total)
    return normalise_rows(total)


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
