"""Tell what kind of matrix a file holds, and convert each kind to W."""

from typing import Any

import numpy as np

from cycleplugins._common.matrices import Matrix, Names, clip_round_off, stored_values
from cycleplugins.errors import InputError
from cycleplugins.markov.flux import Flux
from cycleplugins.markov.rounding import NEVER_TOLERATED, UNREMARKABLE, sum_tolerance

KINDS = {
    "transition": "a transition matrix",
    "flux": "the weight matrix W",
    "counts": "transition counts",
    "rate": "a rate matrix",
    "trajectory": "a discrete trajectory",
}


def infer_kind(matrix: Matrix, names: Names, has_lag: bool) -> tuple[str, str]:
    """Return the kind and the reason for it, or raise an error if that would be a guess."""
    from cycleplugins.markov.transitions import check_row_sums

    if _looks_like_rates(matrix):
        if has_lag:
            return "rate", "its diagonal is negative and a lag is given"
        raise InputError(
            "this looks like a rate matrix, with its negative diagonal: give --kind rate and the "
            "time of one step as --lag"
        )
    clip_round_off(matrix, names)
    n = matrix.shape[0]
    rows, columns = matrix.sum(axis=1), matrix.sum(axis=0)
    tolerance = sum_tolerance(matrix, n)
    stochastic = np.abs(rows - 1) <= tolerance
    if stochastic.all():
        return "transition", "rows sum to 1"
    if (np.abs(columns - 1) <= tolerance).all():
        check_row_sums(matrix, names)
    if not rows.any():
        raise InputError("every entry is zero")
    if abs(rows.sum() - 1) <= sum_tolerance(matrix, n * n):
        return "flux", "entries sum to 1"
    # Percentages are whole numbers at times, and must not pass for counts if they are transposed.
    tolerance = 100 * sum_tolerance(matrix, n, 100)
    if np.abs(rows - 100).max() > np.abs(columns - 100).max() <= min(tolerance, 1):
        raise InputError(
            "the columns sum to 100, as percentages in the column convention do: give --transpose, "
            "or --kind counts if row i does hold the transitions out of state i"
        )
    values = stored_values(matrix)
    if (values == np.rint(values)).all():
        return "counts", "entries are whole numbers"
    if np.abs(rows - 100).max() <= tolerance:
        return "counts", "rows sum to 100, as percentages do"
    if 2 * stochastic.sum() >= np.count_nonzero(rows):
        check_row_sums(matrix, names)
    raise InputError(
        f"cannot tell what the matrix holds: its rows sum to between {rows.min():.6g} and "
        f"{rows.max():.6g}, its entries sum to {rows.sum():.6g} and are not whole numbers; say so "
        "with --kind flux (W as it stands), --kind counts (rescale each row) or --kind rate"
    )


def check_options(kind: str, lag: Any, stationary: Any, largest_class: bool) -> None:
    """Refuse an option that would have no effect on this kind."""
    options = {
        "--lag": (lag is not None, ("rate", "trajectory")),
        "--stationary": (stationary is not None, ("transition", "rate")),
        "--largest-class": (largest_class, ("transition", "counts", "rate", "trajectory")),
    }
    for flag, (is_given, kinds) in options.items():
        if is_given and kind not in kinds:
            raise InputError(
                f"{flag} does not apply to {KINDS[kind]}, only to --kind {' or '.join(kinds)}"
            )
    if largest_class and stationary is not None:
        raise InputError("give either --largest-class or --stationary, not both")


def to_flux(
    matrix: Matrix, names: Names, kind: str, lag: Any, stationary: Any, largest_class: bool
) -> Flux:
    if kind == "flux":
        clip_round_off(matrix, names)
        return Flux(matrix, names, matrix.shape[0], np.arange(matrix.shape[0]))
    # Imported on use, so that a small .cyc file is solved sooner.
    from cycleplugins.markov import rates, transitions

    if kind == "transition":
        return transitions.flux_from_transitions(matrix, names, stationary, largest_class)
    if kind == "counts":
        return transitions.flux_from_counts(matrix, names, largest_class)
    return rates.flux_from_rates(matrix, names, lag, stationary, largest_class)


def _looks_like_rates(matrix: Matrix) -> bool:
    from cycleplugins.markov.rates import row_imbalance

    diagonal = matrix.diagonal()
    round_off = UNREMARKABLE * np.abs(diagonal).max()
    if not diagonal.any() or diagonal.max() > round_off:
        return False
    if diagonal.min() > -1e-12 * stored_values(matrix).max():
        return False
    return min(np.median(row_imbalance(side)) for side in (matrix, matrix.T)) <= NEVER_TOLERATED
