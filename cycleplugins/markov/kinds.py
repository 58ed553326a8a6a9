"""Tell what kind of matrix a file holds, and convert each kind to W."""

from dataclasses import replace
from typing import Any

import numpy as np

from cycleplugins._common.matrices import Matrix, Names, clip_round_off, stored_values
from cycleplugins._common.text import shown
from cycleplugins.errors import InputError
from cycleplugins.markov.flux import Content, Flux, Options
from cycleplugins.markov.row_sums import NEVER_TOLERATED, check_row_sums, row_misses, sum_tolerance
from cycleplugins.markov.sample import Sample

_FOR_RATES = "for rates, give --kind rate and the time of one step as --lag"


def infer_kind(content: Content, options: Options) -> tuple[str, str]:
    """Return the kind and the reason for it, or raise an error if that would be a guess."""
    matrix, names, rate_heading = content.data, content.names, content.rate_heading
    if rate_heading and options.lag is not None:
        return "rate", f"the weights are headed {shown(rate_heading)}"
    if _looks_like_rates(matrix):
        if options.lag is not None:
            return "rate", "its diagonal is negative and a lag is given"
        raise InputError(f"this looks like a rate matrix, with its negative diagonal: {_FOR_RATES}")
    clip_round_off(matrix, names)
    n = matrix.shape[0]
    rows, columns = matrix.sum(axis=1), matrix.sum(axis=0)
    tolerance = sum_tolerance(matrix, n)
    stochastic = np.abs(rows - 1) <= tolerance
    if stochastic.all():
        return "transition", "rows sum to 1"
    if options.open_chain and rows.any() and stochastic[rows > 0].all():
        return "transition", "rows sum to 1 or 0"
    if (np.abs(columns - 1) <= tolerance).all():
        check_row_sums(matrix, names, "transition")
    if not rows.any():
        raise InputError("every entry is zero")
    if abs(rows.sum() - 1) <= sum_tolerance(matrix, n * n):
        return "counts" if options.open_chain else "flux", "entries sum to 1"
    if rate_heading:
        raise InputError(f"weights headed {shown(rate_heading)} need a --kind; {_FOR_RATES}")
    # Percentages are whole numbers at times, and must not pass for counts if they are transposed.
    tolerance = 100 * sum_tolerance(matrix, n, 100)
    if np.abs(rows - 100).max() > np.abs(columns - 100).max() <= min(tolerance, 1):
        advice = "give --transpose, or --kind counts if row i does hold the steps out of state i"
        raise InputError(f"the columns sum to 100, like percentages by column: {advice}")
    values = stored_values(matrix)
    if (values == np.rint(values)).all():
        return "counts", "entries are whole numbers"
    if np.abs(rows - 100).max() <= tolerance:
        return "counts", "rows sum to 100, as percentages do"
    if 2 * stochastic.sum() >= np.count_nonzero(rows):
        check_row_sums(matrix, names, "transition", options.open_chain)
    if options.open_chain:
        return "counts", "--open takes amounts of any size"
    raise InputError(
        f"cannot tell what the matrix holds: its rows sum to between {rows.min():.6g} and "
        f"{rows.max():.6g}, its entries sum to {rows.sum():.6g} and are not whole numbers; say so "
        "with --kind flux (W as it stands), --kind counts (rescale each row), --kind rate, or "
        "--open (shares of all steps)"
    )


def to_flux(data: Any, names: Names, kind: str, options: Options) -> Flux:
    """Convert a matrix, or for their kind `Trajectories`."""
    options.check(kind)
    if options.is_lag_auto:
        from cycleplugins.markov.horizon import at_horizon

        return at_horizon(lambda known: to_flux(data, names, kind, known), data, kind, options)
    if kind == "flux":
        clip_round_off(data, names)
        return Flux.whole(data, names)
    # Imported on use, so that a small .cyc file is solved sooner.
    from cycleplugins.markov import trajectories, transitions

    if kind == "trajectory":
        return trajectories.flux_from_trajectories(data, names, options)
    if kind == "counts":
        flux = transitions.flux_from_counts(data, names, options)
        return replace(flux, sample=Sample.of_counts(float(data.sum())))
    return transitions.flux_from_chain(data, names, kind, options)


def _looks_like_rates(matrix: Matrix) -> bool:
    diagonal = matrix.diagonal()
    is_negative = diagonal.min() <= -1e-12 * stored_values(matrix).max(initial=0)
    if not (is_negative and diagonal.max() < -1e-6 * diagonal.min()):
        return False
    return min(np.median(row_misses(it, "rate")) for it in (matrix, matrix.T)) <= NEVER_TOLERATED
