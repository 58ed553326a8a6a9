"""Check that rows sum to 1, or rates to 0, as far as their printed digits allow."""

import numpy as np

from cycleplugins._common.matrices import Matrix, Names, describe_state, scale_rows, stored_values
from cycleplugins.errors import InputError
from cycleplugins.markov.flux import KINDS

# Single precision misses by less than this, which needs no mention.
UNREMARKABLE = 1e-6
# Five significant digits miss by less than this.
ALWAYS_TOLERATED = 1e-4
# Beyond this a row is wrong, however few digits it has.
NEVER_TOLERATED = 0.05


def normalise_rows(matrix: Matrix) -> Matrix:
    return scale_rows(matrix, 1 / np.maximum(matrix.sum(axis=1), np.finfo(float).tiny))


def row_misses(matrix: Matrix, kind: str) -> np.ndarray:
    """Return how far each row is from a sum of 1, or for rates from 0 as a share of its size."""
    if kind != "rate":
        return np.abs(matrix.sum(axis=1) - 1)
    return np.abs(matrix.sum(axis=1)) / np.maximum(abs(matrix).sum(axis=1), np.finfo(float).tiny)


def check_row_sums(matrix: Matrix, names: Names, kind: str, open_chain: bool = False) -> list[str]:
    """Refuse rows that miss their sum, and warn of those that miss it by rounding."""
    is_rate, sums, misses = kind == "rate", matrix.sum(axis=1), row_misses(matrix, kind)
    if open_chain and sums.any():
        # A state with no way out is where an open chain ends.
        misses[sums == 0] = 0.0
    # Lists of reactions give the rates between states alone.
    if misses.max() <= UNREMARKABLE or (is_rate and not matrix.diagonal().any()):
        return []
    worst, target = int(misses.argmax()), int(not is_rate)
    tolerance = sum_tolerance(matrix, len(sums), abs(matrix[[worst]]).sum() if is_rate else 1)
    if misses[worst] <= tolerance:
        miss = np.abs(sums - target).max() if is_rate else misses[worst]
        cure = "diagonal adjusted" if is_rate else "renormalised"
        return [f"rows miss a sum of {target} by up to {miss:.2g}, as from rounding; {cure}"]
    if row_misses(matrix.T, kind).max() <= tolerance:
        advice = "row i holds the steps out of state i, so transpose the matrix (--transpose)"
        raise InputError(f"the columns sum to {target} and the rows do not; here {advice}")
    bad = np.flatnonzero(misses > tolerance)
    state = worst if is_rate else int(bad[0])
    fault = f"sums to {sums[state]:.6g}, but the rows of {KINDS[kind]} sum to {target}"
    advice = "" if is_rate else ", or use --kind counts to rescale every row"
    if sums[state] == 0:
        fault = "has no way out: its row is all zeros"
        advice = ", or use --kind counts to drop such states, or --open if the chain ends there"
    others = f" ({len(bad) - 1:,} more rows miss {target})" if len(bad) > 1 else ""
    raise InputError(f"{describe_state(state, names)} {fault}{others}; correct it{advice}")


def sum_tolerance(matrix: Matrix, n_terms: int, scale: float = 1.0) -> float:
    """Bound the rounding error in a sum of ``n_terms`` entries, relative to ``scale``."""
    values = stored_values(matrix).ravel()
    # A few thousand entries tell how many digits were printed.
    values = np.abs(values[values > 1e-200][:5000])
    mantissas = values / 10.0 ** np.floor(np.log10(values))
    decimals = next((it for it in range(9) if _are_whole(values * 10.0**it)), np.inf)
    digits = next((it for it in (3, 4) if _are_whole(mantissas * 10.0 ** (it - 1))), np.inf)
    tolerance = max(ALWAYS_TOLERATED, n_terms * 0.5 * 10.0**-decimals / scale, 5 * 10.0**-digits)
    return min(tolerance, NEVER_TOLERATED) * (1 + 1e-9)


def _are_whole(values: np.ndarray) -> bool:
    """Whether all values are whole numbers, but for the error of single precision."""
    return bool((np.abs(values - np.rint(values)) <= np.minimum(2e-7 * np.abs(values), 0.01)).all())
