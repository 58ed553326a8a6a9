"""Decide which states of a reducible chain carry its stationary weight."""

import numpy as np

from cycleplugins._common.matrices import Matrix, Names, describe_states, is_sparse
from cycleplugins.errors import InputError

# A trajectory may end in states that it never leaves. Below this share of the counts they are
# taken for such an ending, and not for a second process.
ENDING_SHARE = 0.05


def recurrent_states(
    chain: Matrix, names: Names, largest_class: bool
) -> tuple[np.ndarray, list[str]]:
    """Return the states of the chain's one closed class, and a warning about the others."""
    if _is_plainly_irreducible(chain):
        return np.arange(chain.shape[0]), []
    classes = _Classes(chain)
    closed = classes.by_size(classes.is_closed)
    if len(closed) > 1 and not largest_class:
        raise InputError(
            f"{classes.describe(closed, 'closed classes', names)}, so it has no single stationary "
            "distribution: keep the largest with --largest-class, or weigh the states with "
            "--stationary"
        )
    reason = "outside the largest closed class" if len(closed) > 1 else "with no stationary weight"
    if len(closed) > 1 and classes.sizes[closed[0]] == classes.sizes[closed[1]]:
        reason = "outside the first of the largest closed classes"
    return _keep(classes.labels == closed[0], reason, names)


def connected_states(
    counts: Matrix, names: Names, largest_class: bool
) -> tuple[np.ndarray, list[str]]:
    """Return the set of mutually reachable states that counts describe, and a warning."""
    if _is_plainly_irreducible(counts):
        return np.arange(counts.shape[0]), []
    classes = _Classes(counts)
    if not classes.inner.any():
        raise InputError(
            "no sequence of transitions returns to its first state, so there is no cycle"
        )
    is_ending = classes.is_entered & (classes.inner < ENDING_SHARE * classes.inner.sum())
    is_candidate = classes.is_closed & (classes.inner > 0) & ~is_ending
    is_candidate[classes.inner.argmax()] = True
    candidates = classes.by_size(is_candidate)
    if len(candidates) > 1 and not largest_class:
        raise InputError(
            f"{classes.describe(candidates, 'classes that do not reach each other', names)}: "
            "keep the largest with --largest-class, or give a transition matrix and --stationary"
        )
    keep = classes.labels == candidates[0]
    # States without a single count are a gap in the numbering; nothing is lost with them.
    unseen = counts.sum(axis=0) + counts.sum(axis=1) == 0
    reason = "with no counts" if (keep | unseen).all() else "outside the largest connected set"
    return _keep(keep, reason, names)


def dropped_warning(dropped: np.ndarray, reason: str, names: Names) -> list[str]:
    if not len(dropped):
        return []
    count = f"{len(dropped):,} state{'s' * (len(dropped) > 1)}"
    return [f"dropped {count} {reason} (label -1): {describe_states(dropped, names)}"]


def _keep(keep: np.ndarray, reason: str, names: Names) -> tuple[np.ndarray, list[str]]:
    return np.flatnonzero(keep), dropped_warning(np.flatnonzero(~keep), reason, names)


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
