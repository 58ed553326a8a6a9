"""Decide which states of a reducible chain carry its stationary weight."""

import numpy as np

from cycleplugins._common.matrices import Matrix, Names, describe_states, is_sparse, restrict
from cycleplugins.errors import InputError
from cycleplugins.markov.flux import Flux

# A trajectory may end in states that it never leaves. Below this share of the counts they are
# taken for such an ending, and not for a second process.
ENDING_SHARE = 0.05
# Dropping this share suggests an open system, and not a few stray states.
LARGE_SHARE = 0.1
OPEN_HINT = "if things enter and leave the system, --open keeps every state"


def main_class(chain: Matrix, names: Names, largest_class: bool, of: str = "states") -> Flux:
    """Keep the one closed class ``of`` a chain's states, or the one that its counts describe."""
    if not (labels := strong_components(chain)).any():
        return Flux.whole(chain, names)
    inner, outflow, inflow = class_flows(chain, labels)
    is_main = outflow == 0
    if of == "counts":
        if not inner.any():
            raise InputError(f"no state is ever returned to, so there is no cycle; {OPEN_HINT}")
        is_ending = (inflow > 0) & (inner < ENDING_SHARE * inner.sum())
        is_main &= (inner > 0) & ~is_ending
        is_main[inner.argmax()] = True
    # The largest first, and of equal ones the earliest.
    _, first_states, sizes = np.unique(labels, return_index=True, return_counts=True)
    main = sorted(np.flatnonzero(is_main), key=lambda at: (-sizes[at], first_states[at]))
    if len(main) > 1 and not largest_class:
        largest = ", ".join(map(str, sizes[main[:-1][:6]])) + ", ..." * (len(main) > 7)
        smallest = np.flatnonzero(labels == main[-1])
        raise InputError(
            f"the chain has {len(main):,} closed classes, of {largest} and {len(smallest)} "
            f"states (the smallest holds {describe_states(smallest, names)}), so it has no single "
            "stationary distribution: keep the largest with --largest-class, or weigh a transition "
            f"matrix's states with --stationary; {OPEN_HINT}"
        )
    keep, reason = labels == main[0], "with no stationary weight"
    if of == "counts":
        # States without a single count are a gap in the numbering; nothing is lost with them.
        is_gap = np.count_nonzero(inner + outflow + inflow) == 1
        reason = "with no counts" if is_gap else "outside the largest connected set"
    elif len(main) > 1:
        is_tie = sizes[main[0]] == sizes[main[1]]
        reason = f"outside the {'first ' if is_tie else ''}largest closed class"
    return keep_states(chain, keep, reason, names, of)


def keep_states(chain: Matrix, keep: np.ndarray, why: str, names: Names, of: str) -> Flux:
    """Restrict the matrix, and warn of the share ``of`` the states or counts that is lost."""
    kept, dropped = np.flatnonzero(keep), np.flatnonzero(~keep)
    if not len(dropped):
        return Flux.whole(chain, names)
    share = len(dropped) / len(keep)
    if of == "counts":
        lost = chain.sum(axis=1)[dropped].sum() + (chain @ (~keep).astype(float))[kept].sum()
        share = float(lost / chain.sum())
    amount = f"{len(dropped):,} state{'s' * (len(dropped) > 1)}, {100 * share:.3g}% of the {of}"
    warning = f"dropped {amount}, {why} (label -1): {describe_states(dropped, names)}"
    warning += f"; {OPEN_HINT}" * (share >= LARGE_SHARE)
    return Flux(restrict(chain, kept), names, len(keep), kept, (), (warning,), share)


def class_flows(chain: Matrix, labels: np.ndarray) -> list[np.ndarray]:
    """Return the weight within each class, out of it and into it."""
    import scipy.sparse

    links = scipy.sparse.coo_array(chain)
    sources, targets = labels[links.row], labels[links.col]
    is_inner = sources == targets
    parts = (sources, is_inner), (sources, ~is_inner), (targets, ~is_inner)
    return [np.bincount(ends[part], links.data[part], labels.max() + 1) for ends, part in parts]


def strong_components(chain: Matrix) -> np.ndarray:
    """Label the states alike that can reach each other."""
    # The usual dense case is settled without importing scipy.sparse, which slows start-up.
    if not is_sparse(chain) and _reaches_all(links := chain != 0) and _reaches_all(links.T):
        return np.zeros(len(chain), dtype=np.int32)
    from scipy.sparse import csgraph, csr_array

    # Given a dense array, csgraph would take entries below 1e-8 for missing links.
    return csgraph.connected_components(csr_array(chain), connection="strong")[1]


def _reaches_all(links: np.ndarray) -> bool:
    reached = frontier = np.arange(len(links)) == 0
    while frontier.any():
        frontier = links[frontier].any(axis=0) & ~reached
        reached = reached | frontier
    return bool(reached.all())
