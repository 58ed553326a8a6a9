"""W from a transition matrix, from rates or from counts."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from cycleplugins._common import matrices, size_limits
from cycleplugins._common.matrices import Matrix, Names, is_sparse, scale_rows, without_diagonal
from cycleplugins.errors import InputError
from cycleplugins.markov.classes import class_flows, keep_states, main_class, strong_components
from cycleplugins.markov.flux import Flux, Options
from cycleplugins.markov.row_sums import check_row_sums, normalise_rows
from cycleplugins.markov.stationary import DENSE_UP_TO, given_distribution, stationary_distribution

# A sparse exponential leaves out transitions less probable than this.
NEGLIGIBLE = 1e-13
# The expected number of jumps in the short step that is then squared.
SHORT_STEP = 0.5
SERIES_TERMS = 16


def flux_from_chain(matrix: Matrix, names: Names, kind: str, options: Options) -> Flux:
    """Return ``diag(pi) P``. The matrix is P, or else the rates Q of ``P = exp(lag Q)``."""
    links = without_diagonal(matrix) if kind == "rate" else matrix
    matrices.clip_round_off(links, names)
    warnings = check_row_sums(matrix, names, kind, options.open_chain)
    links = links if kind == "rate" else normalise_rows(links)
    step = partial(_exponential, lag=options.lag) if kind == "rate" else lambda chain: chain
    if options.open_chain:
        return _until_absorption(step(links), names).after([], warnings)
    if options.stationary is None:
        flux = main_class(links, names, options.largest_class)
        weights = scale_rows(step(flux.weights), stationary_distribution(flux.weights))
        return replace(flux, weights=weights).after([], warnings)
    pi = given_distribution(options.stationary, chain := step(links), names, warnings)
    flux = keep_states(scale_rows(chain, pi), pi > 0, "with no stationary weight", names, "states")
    return flux.after([], warnings)


def flux_from_counts(counts: Matrix, names: Names, options: Options) -> Flux:
    """Return the stationary flux of the maximum-likelihood chain, which is not made reversible."""
    matrices.clip_round_off(counts, names)
    if options.open_chain:
        if not counts.sum():
            raise InputError("every entry is zero")
        return Flux.whole(counts / counts.sum(), names, "open: W is each step's share of all steps")
    kept = main_class(counts, names, options.largest_class, "counts")
    chain = normalise_rows(kept.weights)
    return replace(kept, weights=scale_rows(chain, stationary_distribution(chain)))


def _until_absorption(chain: Matrix, names: Names) -> Flux:
    """Return each step's share of the expected steps, from a uniform start on transient states."""
    labels = strong_components(chain)
    if not labels.any():
        note = "no state is transient, so --open changes nothing"
        return Flux.whole(scale_rows(chain, stationary_distribution(chain)), names, note)
    is_transient = class_flows(chain, labels)[1][labels] > 0
    if not (count := is_transient.sum()):
        finding = f"the chain has {labels.max() + 1:,} closed classes and no transient state"
        raise InputError(f"{finding} for --open to start on: use --largest-class or --stationary")
    visits = np.zeros(len(labels))
    visits[is_transient] = _visits(chain, is_transient)
    note = f"open: the expected steps from a uniform start on {count:,} transient states"
    moving = np.flatnonzero(~is_transient & (np.bincount(labels)[labels] > 1))
    states = matrices.describe_states(moving, names)
    warning = f"--open stops in a closed class, so the steps among states {states} have no weight"
    flux = Flux.whole(scale_rows(chain, visits / visits.sum()), names, note)
    return flux.after([], [warning] if len(moving) else [])


def _visits(chain: Matrix, is_transient: np.ndarray) -> np.ndarray:
    """Restart the chain through one extra state; its stationary weights then follow the visits."""
    from scipy.sparse import block_array, csr_array

    inner = matrices.restrict(chain, np.flatnonzero(is_transient))
    exits = (chain @ (~is_transient).astype(np.float64))[is_transient, None]
    starts = np.full((1, len(exits)), 1 / len(exits))
    if not is_sparse(chain):
        return stationary_distribution(np.block([[inner, exits], [starts, 0.0]]))[:-1]
    return stationary_distribution(csr_array(block_array([[inner, exits], [starts, None]])))[:-1]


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
        finding = f"exp(lag Q) would exceed the limit of {size_limits.MAX_SPARSE_ENTRIES:,} entries"
        raise InputError(f"{finding}; use a shorter lag, or give the transition matrix I + lag Q")
    product = left @ right
    product.data[product.data < NEGLIGIBLE] = 0.0
    product.eliminate_zeros()
    return product
