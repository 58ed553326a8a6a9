"""Stationary distributions of large sparse chains by multilevel aggregation.

Power iteration evens out the weights within strongly coupled groups of states, but cannot see
how weight is split between weakly coupled ones. The chain on the groups settles that split, and
is solved in the same way. Corrections are factors, so tiny weights stay positive and accurate.
"""

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import connected_components

from cycleplugins._common.matrices import Matrix, entry_rows, scale_rows, with_values
from cycleplugins.markov.elimination import TINY, solve_dense

COARSEST = 300
SWEEPS = 8
# Below 1, so that a periodic chain converges.
DAMPING = 0.8
# A link is strong for a state if it carries this share of the state's strongest link.
STRONG = 0.25
MAX_CYCLES = 300
MEMORY = 12
# The largest relative change of any weight in one cycle at which the iteration has converged.
TOLERANCE = 1e-12


def solve_by_aggregation(rates: Matrix) -> np.ndarray | None:
    """Return the stationary distribution, or None if the iteration does not converge.

    ``rates`` is sparse and irreducible, and has no diagonal.
    """
    level = _Level(rates)
    logs = grouped_at = np.zeros(rates.shape[0])
    history: list[tuple[np.ndarray, np.ndarray]] = []
    for _ in range(MAX_CYCLES):
        improved = np.log(level.cycle(rates.data, np.exp(logs)))
        change = np.abs(improved - logs).max()
        if change < TOLERANCE:
            return _normalised(np.exp(improved))
        if np.ptp(improved - grouped_at) > 3:
            # Which links are strong depends on the weights, and those have moved.
            level.coarse, history = None, []
            logs = grouped_at = improved
        else:
            history = [*history[-MEMORY:], (improved, improved - logs)]
            logs = np.log(_normalised(np.exp(_extrapolated(history))))
    return None


class _Level:
    """A chain's pattern and its groups. The rates change from cycle to cycle."""

    def __init__(self, pattern: Matrix) -> None:
        self.pattern = pattern
        self.rows = entry_rows(pattern)
        self.coarse: _Level | None = None

    def cycle(self, values: np.ndarray, weights: np.ndarray, repeats: int = 1) -> np.ndarray:
        """Improve ``weights`` for the chain with these rates."""
        pattern = self.pattern
        rates = scipy.sparse.csr_array((values, pattern.indices, pattern.indptr), pattern.shape)
        if len(weights) <= COARSEST:
            return _normalised(solve_dense(rates.toarray()))
        exits = np.maximum(rates.sum(axis=1), TINY)
        incoming = rates.T
        for _ in range(repeats):
            weights = _smooth(incoming, exits, weights)
            weights = _smooth(incoming, exits, self._correct(rates, weights))
        return weights

    def _correct(self, rates: Matrix, weights: np.ndarray) -> np.ndarray:
        coarse = self.coarse or self._coarsen(rates, weights)
        totals = np.bincount(self.groups, weights)
        shares = weights / totals[self.groups]
        lumped = np.bincount(self.slots, rates.data * shares[self.rows], coarse.pattern.nnz + 1)
        # A second visit pays where the coarse chain is much cheaper than this one.
        repeats = 2 if 3 * coarse.pattern.nnz < rates.nnz else 1
        return shares * coarse.cycle(lumped[:-1], totals, repeats)[self.groups]

    def _coarsen(self, rates: Matrix, weights: np.ndarray) -> "_Level":
        n_groups, self.groups = _group_states(scale_rows(rates, weights))
        sources, targets = self.groups[self.rows].astype(np.int64), self.groups[rates.indices]
        # Links within a group share the last slot, which is then left out.
        keys = np.where(sources == targets, n_groups**2, sources * n_groups + targets)
        links, self.slots = np.unique(keys, return_inverse=True)
        links = links[links < n_groups**2]
        entries = np.ones(len(links)), np.divmod(links, n_groups)
        self.coarse = _Level(scipy.sparse.csr_array(entries, shape=(n_groups, n_groups)))
        return self.coarse


def _smooth(incoming: Matrix, exits: np.ndarray, weights: np.ndarray) -> np.ndarray:
    for _ in range(SWEEPS):
        weights = (1 - DAMPING) * weights + DAMPING * (incoming @ weights) / exits
    return _normalised(weights)


def _normalised(weights: np.ndarray) -> np.ndarray:
    return np.maximum(weights / weights.sum(), TINY)


def _group_states(flux: Matrix) -> tuple[int, np.ndarray]:
    """Gather each state with a strongly linked root, in groups of two or more."""
    n = flux.shape[0]
    flux = with_values(flux, np.maximum(flux.data, np.finfo(float).tiny))
    links = (flux + flux.T).tocsr()
    rows = entry_rows(links)
    strong = links.data >= STRONG * np.maximum.reduceat(links.data, links.indptr[:-1])[rows]
    sources, targets = rows[strong], links.indices[strong]
    any_neighbour = np.arange(n)
    any_neighbour[sources] = targets

    priority = np.random.default_rng(0).permutation(n)
    root = np.full(n, -1)
    while (undecided := root < 0).any():
        new_roots = undecided.copy()
        new_roots[sources[priority[targets] > priority[sources]]] = False
        joining = new_roots[targets] & ~new_roots[sources]
        root[new_roots] = np.flatnonzero(new_roots)
        root[sources[joining]] = targets[joining]
        open_links = (root[sources] < 0) & (root[targets] < 0)
        sources, targets = sources[open_links], targets[open_links]

    alone = np.bincount(root, minlength=n) == 1
    root[alone] = any_neighbour[alone]
    pointers = scipy.sparse.csr_array((np.ones(n), (np.arange(n), root)), shape=(n, n))
    return connected_components(pointers, directed=False)


def _extrapolated(history: list[tuple[np.ndarray, np.ndarray]]) -> np.ndarray:
    """Extrapolate a fixed-point iteration from its last images and steps (Anderson)."""
    images, steps = zip(*history, strict=True)
    differences = np.diff(steps, axis=0)
    norms = np.maximum(np.linalg.norm(differences, axis=1), TINY)
    differences /= norms[:, None]
    mix = np.linalg.lstsq(differences @ differences.T, differences @ steps[-1], 1e-12)[0]
    return images[-1] - np.clip((mix / norms) @ np.diff(images, axis=0), -1, 1)
