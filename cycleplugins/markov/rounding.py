"""How far a sum may miss its target because its terms were printed with few digits."""

import numpy as np

from cycleplugins._common.matrices import Matrix, stored_values

# Single precision misses by less than this, which needs no mention.
UNREMARKABLE = 1e-6
# Five significant digits miss by less than this.
ALWAYS_TOLERATED = 1e-4
# Beyond this a row is wrong, however few digits it has.
NEVER_TOLERATED = 0.05


def sum_tolerance(matrix: Matrix, n_terms: int, scale: float = 1.0) -> float:
    """Bound the rounding error in a sum of ``n_terms`` entries, relative to ``scale``."""
    values = stored_values(matrix).ravel()
    # A few thousand entries tell how many digits were printed.
    values = np.abs(values[values > 1e-200][:5000])
    tolerance = ALWAYS_TOLERATED
    for decimals in range(9):
        if are_whole(values * 10.0**decimals):
            tolerance = max(tolerance, n_terms * 0.5 * 10.0**-decimals / scale)
            break
    mantissas = values / 10.0 ** np.floor(np.log10(values))
    for digits in (3, 4):
        if are_whole(mantissas * 10.0 ** (digits - 1)):
            tolerance = max(tolerance, 0.5 * 10.0 ** (1 - digits))
    return min(tolerance, NEVER_TOLERATED) * (1 + 1e-9)


def are_whole(values: np.ndarray) -> bool:
    """Whether all values are whole numbers, but for the error of single precision."""
    return bool((np.abs(values - np.rint(values)) <= np.minimum(2e-7 * np.abs(values), 0.01)).all())
