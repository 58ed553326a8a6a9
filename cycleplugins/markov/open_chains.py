"""W for a chain that ends in absorbing states, and so has no stationary flow."""

import numpy as np

from cycleplugins._common.matrices import (
    Matrix,
    Names,
    describe_states,
    is_sparse,
    restrict,
    scale_rows,
    without_diagonal,
)
from cycleplugins.errors import InputError
from cycleplugins.markov.classes import transient_states
from cycleplugins.markov.flux import Flux
from cycleplugins.markov.stationary import stationary_distribution


def flux_until_absorption(chain: Matrix, names: Names) -> Flux:
    """Return each step's share of the expected steps, from a uniform start on transient states."""
    is_transient, n_closed = transient_states(chain)
    if not is_transient.any():
        if n_closed > 1:
            raise InputError(
                f"the chain has {n_closed:,} closed classes and no transient state, so --open has "
                "nowhere to start: use --largest-class or --stationary"
            )
        note = "no state is transient, so --open changes nothing"
        return Flux.whole(scale_rows(chain, stationary_distribution(chain)), names, note)
    visits = np.zeros(chain.shape[0])
    visits[is_transient] = _visits(chain, is_transient)
    note = (
        f"open: the expected steps from a uniform start on {is_transient.sum():,} transient states"
    )
    flux = Flux.whole(scale_rows(chain, visits / visits.sum()), names, note)
    moving = np.flatnonzero(~is_transient & (without_diagonal(chain).sum(axis=1) > 0))
    if not len(moving):
        return flux
    warning = (
        "--open stops on entering a closed class, so the steps among these states have no weight: "
        + describe_states(moving, names)
    )
    return flux.after([], [warning])


def _visits(chain: Matrix, is_transient: np.ndarray) -> np.ndarray:
    """Restart the chain through one extra state; its stationary weights then follow the visits."""
    inner = restrict(chain, np.flatnonzero(is_transient))
    exits = (chain @ (~is_transient).astype(np.float64))[is_transient, None]
    starts = np.full((1, len(exits)), 1 / len(exits))
    if not is_sparse(chain):
        return stationary_distribution(np.block([[inner, exits], [starts, 0.0]]))[:-1]
    import scipy.sparse

    blocks = [[inner, scipy.sparse.csr_array(exits)], [scipy.sparse.csr_array(starts), None]]
    return stationary_distribution(scipy.sparse.block_array(blocks, format="csr"))[:-1]
