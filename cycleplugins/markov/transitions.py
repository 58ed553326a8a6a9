"""W from a transition matrix or from counts."""

import sys
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from cycleplugins._common.matrices import Matrix, Names, clip_round_off, describe_state, scale_rows
from cycleplugins._common.text import shown
from cycleplugins.errors import InputError
from cycleplugins.markov.classes import connected_states, keep_states, recurrent_states
from cycleplugins.markov.flux import Flux, Options
from cycleplugins.markov.open_chains import flux_until_absorption
from cycleplugins.markov.rounding import UNREMARKABLE, sum_tolerance
from cycleplugins.markov.stationary import stationary_distribution

# A given distribution is refused if one step of the chain moves more of its weight than this.
MAX_DRIFT = 0.01


def flux_from_chain(
    links: Matrix, step: Callable[[Matrix], Matrix], names: Names, options: Options
) -> Flux:
    """Return ``diag(pi) P``. ``step`` makes P of the ``links``, which may be rates."""
    if options.stationary is not None:
        return _flux_with_given_weights(step(links), names, options.stationary)
    if options.open_chain:
        return flux_until_absorption(step(links), names)
    kept = recurrent_states(links, names, options.largest_class)
    weights = scale_rows(step(kept.weights), stationary_distribution(kept.weights))
    return replace(kept, weights=weights)


def flux_from_transitions(matrix: Matrix, names: Names, options: Options) -> Flux:
    clip_round_off(matrix, names)
    warnings = check_row_sums(matrix, names, options.open_chain)
    chain = normalise_rows(matrix)
    return flux_from_chain(chain, lambda links: links, names, options).after([], warnings)


def flux_from_counts(
    counts: Matrix, names: Names, largest_class: bool = False, open_chain: bool = False
) -> Flux:
    """Return the stationary flux of the maximum-likelihood chain, which is not made reversible."""
    clip_round_off(counts, names)
    if open_chain:
        if not counts.sum():
            raise InputError("every entry is zero")
        return Flux.whole(counts / counts.sum(), names, "open: W is each step's share of all steps")
    kept = connected_states(counts, names, largest_class)
    chain = normalise_rows(kept.weights)
    return replace(kept, weights=scale_rows(chain, stationary_distribution(chain)))


def _flux_with_given_weights(chain: Matrix, names: Names, stationary: Any) -> Flux:
    """Return ``diag(stationary) P`` after checking that the distribution is stationary."""
    weights = _checked_weights(stationary, names, chain.shape[0])
    warnings = []
    if abs(weights.sum() - 1) > UNREMARKABLE:
        warnings.append(f"the stationary distribution sums to {weights.sum():.6g}; rescaled to 1")
    weights /= weights.sum()
    drift = np.abs(weights @ chain - weights)
    moved = drift.sum() / 2
    if moved > UNREMARKABLE:
        finding = (
            f"one step of the chain moves {moved:.2g} of the given distribution's weight, "
            f"most at {describe_state(int(drift.argmax()), names)}"
        )
        if moved > MAX_DRIFT:
            raise InputError(
                f"{finding}, so it is not stationary; leave it out to have it computed, or give "
                "diag(pi) P itself with --kind flux"
            )
        warnings.append(f"{finding}; it is only roughly stationary")
    flux = keep_states(scale_rows(chain, weights), weights > 0, "with no stationary weight", names)
    return flux.after([], warnings)


def check_row_sums(matrix: Matrix, names: Names, open_chain: bool = False) -> list[str]:
    """Refuse rows that do not sum to 1, and warn of those that miss it by rounding."""
    sums = matrix.sum(axis=1)
    misses = np.abs(sums - 1)
    if open_chain and sums.any():
        # A state with no way out is where an open chain ends.
        misses[sums == 0] = 0.0
    if misses.max() <= UNREMARKABLE:
        return []
    tolerance = sum_tolerance(matrix, len(sums))
    bad = np.flatnonzero(misses > tolerance)
    if not len(bad):
        return [f"rows miss a sum of 1 by up to {misses.max():.2g}, as from rounding; renormalised"]
    if np.abs(matrix.sum(axis=0) - 1).max() <= tolerance:
        raise InputError(
            "the columns sum to 1 and the rows do not; here row i holds the transitions out of "
            "state i, so transpose the matrix (--transpose)"
        )
    state = describe_state(int(bad[0]), names)
    others = f" ({len(bad) - 1:,} more rows miss 1)" if len(bad) > 1 else ""
    if sums[bad[0]] == 0:
        raise InputError(
            f"{state} has no way out: its row is all zeros{others}; correct it, or use "
            "--kind counts to drop such states, or --open if the chain ends there"
        )
    raise InputError(
        f"{state} sums to {sums[bad[0]]:.6g}, but the rows of a transition matrix sum to 1"
        f"{others}; correct it, or use --kind counts to rescale every row"
    )


def normalise_rows(matrix: Matrix) -> Matrix:
    return scale_rows(matrix, 1 / np.maximum(matrix.sum(axis=1), np.finfo(float).tiny))


def _checked_weights(stationary: Any, names: Names, n: int) -> np.ndarray:
    if "pandas" in sys.modules and isinstance(stationary, sys.modules["pandas"].Series):
        stationary = stationary.to_dict()
    if isinstance(stationary, dict):
        stationary = _in_order_of(names or [str(state) for state in range(n)], stationary)
    try:
        weights = np.real_if_close(np.squeeze(stationary)).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError("the stationary distribution must be a vector of real numbers") from None
    if weights.shape != (n,):
        size = f"{weights.size} entries" if weights.ndim < 2 else f"shape {weights.shape}"
        raise InputError(f"the stationary distribution has {size}, but there are {n} states")
    bad = ~np.isfinite(weights) | (weights < -1e-12 * np.abs(weights).max())
    if bad.any():
        state = int(bad.argmax())
        raise InputError(
            f"the stationary weight of {describe_state(state, names)} is {weights[state]:g}"
        )
    if not weights.any():
        raise InputError("the stationary distribution is all zeros")
    return np.maximum(weights, 0.0)


def _in_order_of(names: Any, weights: dict[Any, float]) -> list[float]:
    by_name = {str(name): weight for name, weight in weights.items()}
    missing = [name for name in names if name not in by_name]
    if not missing and len(by_name) == len(names):
        return [by_name[name] for name in names]
    counters = [[str(state + start) for state in range(len(by_name))] for start in (0, 1)]
    # Where either side has only row numbers for names, the order is all there is to go by.
    if len(by_name) != len(names) or list(by_name) in counters or list(names) == counters[0]:
        return list(by_name.values())
    raise InputError(f"the stationary distribution has no entry for state {shown(missing[0])}")
