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


def recurrent_states(chain: Matrix, names: Names, largest_class: bool) -> Flux:
    """Keep the states of the chain's one closed class."""
    if _is_plainly_irreducible(chain):
        return Flux.whole(chain, names)
    classes = _Classes(chain)
    closed = classes.by_size(classes.is_closed)
    if len(closed) > 1 and not largest_class:
        raise InputError(
            f"{classes.describe(closed, 'closed classes', names)}, so it has no single stationary "
            "distribution: keep the largest with --largest-class, or weigh the states with "
            f"--stationary; {OPEN_HINT}"
        )
    reason = "outside the largest closed class" if len(closed) > 1 else "with no stationary weight"
    if len(closed) > 1 and classes.sizes[closed[0]] == classes.sizes[closed[1]]:
        reason = "outside the first of the largest closed classes"
    return keep_states(chain, classes.labels == closed[0], reason, names)


def connected_states(counts: Matrix, names: Names, largest_class: bool) -> Flux:
    """Keep the set of mutually reachable states that counts describe."""
    if _is_plainly_irreducible(counts):
        return Flux.whole(counts, names)
    classes = _Classes(counts)
    if not classes.inner.any():
        raise InputError(
            "no sequence of transitions returns to its first state, so there is no cycle; "
            + OPEN_HINT
        )
    is_ending = classes.is_entered & (classes.inner < ENDING_SHARE * classes.inner.sum())
    is_candidate = classes.is_closed & (classes.inner > 0) & ~is_ending
    is_candidate[classes.inner.argmax()] = True
    candidates = classes.by_size(is_candidate)
    if len(candidates) > 1 and not largest_class:
        raise InputError(
            f"{classes.describe(candidates, 'classes that do not reach each other', names)}: "
            "keep the largest with --largest-class, or give a transition matrix and --stationary; "
            + OPEN_HINT
        )
    keep = classes.labels == candidates[0]
    # States without a single count are a gap in the numbering; nothing is lost with them.
    unseen = counts.sum(axis=0) + counts.sum(axis=1) == 0
    reason = "with no counts" if (keep | unseen).all() else "outside the largest connected set"
    return keep_states(counts, keep, reason, names, "counts")


def keep_states(
    matrix: Matrix, keep: np.ndarray, why: str, names: Names, of: str = "states"
) -> Flux:
    """Restrict the matrix, and warn of the share ``of`` the states or counts that is lost."""
    kept, dropped = np.flatnonzero(keep), np.flatnonzero(~keep)
    if not len(dropped):
        return Flux.whole(matrix, names)
    share = len(dropped) / len(keep)
    if of == "counts":
        lost = matrix.sum(axis=1)[dropped].sum() + (matrix @ (~keep).astype(float))[kept].sum()
        share = float(lost / matrix.sum())
    warning = (
        f"dropped {len(dropped):,} state{'s' * (len(dropped) > 1)}, {100 * share:.3g}% of the "
        f"{of}, {why} (label -1): {describe_states(dropped, names)}"
    ) + f"; {OPEN_HINT}" * (share >= LARGE_SHARE)
    return Flux(restrict(matrix, kept), names, len(keep), kept, (), (warning,), share)


def transient_states(chain: Matrix) -> tuple[np.ndarray, int]:
    """Mark the states outside all closed classes, and count those classes."""
    classes = _Classes(chain)
    return ~classes.is_closed[classes.labels], int(classes.is_closed.sum())


def strong_components(links: Matrix) -> np.ndarray:
    """Label the states alike that can reach each other."""
    if _is_plainly_irreducible(links):
        return np.zeros(links.shape[0], dtype=np.int32)
    return _Classes(links).labels


class _Classes:
    """The strongly connected components of a chain."""

    def __init__(self, chain: Matrix) -> None:
        import scipy.sparse
        from scipy.sparse.csgraph import connected_components

        # Given a dense array, csgraph would take entries below 1e-8 for missing links.
        links = scipy.sparse.coo_array(chain)
        count, self.labels = connected_components(links, connection="strong")
        sources, targets = self.labels[links.row], self.labels[links.col]
        crossing = sources != targets
        self.sizes = np.bincount(self.labels)
        self.is_closed = np.bincount(sources[crossing], minlength=count) == 0
        self.is_entered = np.bincount(targets[crossing], minlength=count) > 0
        self.inner = np.bincount(sources[~crossing], links.data[~crossing], minlength=count)

    def by_size(self, chosen: np.ndarray) -> np.ndarray:
        """Return the chosen classes, the largest first, and of equal ones the earliest."""
        first_states = np.unique(self.labels, return_index=True)[1]
        order = np.lexsort((first_states, -self.sizes))
        return order[chosen[order]]

    def describe(self, classes: np.ndarray, what: str, names: Names) -> str:
        sizes = [f"{size:,}" for size in self.sizes[classes[:6]]]
        last = "fewer" if len(classes) > 6 else sizes.pop()
        smallest = describe_states(np.flatnonzero(self.labels == classes[-1]), names)
        return (
            f"the chain has {len(classes):,} {what}, of {', '.join(sizes)} and {last} states "
            f"(the smallest holds {smallest})"
        )


def _is_plainly_irreducible(chain: Matrix) -> bool:
    """Settle the usual dense case without importing scipy.sparse, which slows start-up."""
    if is_sparse(chain):
        return False
    links = chain != 0
    return _reaches_all(links) and _reaches_all(links.T)


def _reaches_all(links: np.ndarray) -> bool:
    reached = frontier = np.arange(len(links)) == 0
    while frontier.any():
        frontier = links[frontier].any(axis=0) & ~reached
        reached = reached | frontier
    return bool(reached.all())
