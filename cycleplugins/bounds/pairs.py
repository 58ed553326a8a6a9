"""The objective as a sum over pairs of states, and the bound that takes each pair alone."""

from dataclasses import dataclass

import numpy as np

from cycleplugins._common.pair_weights import pair_edges, pair_sums
from cycleplugins._native.kernels.pair_lists import lower_pairs
from cycleplugins.bounds.workload import PANEL
from cycleplugins.problem import Problem

# Covers the round-off of sums in which nothing cancels.
SUM_MARGIN = 1 + 1e-9

_NEGLIGIBLE = 1e-9  # of the bound from pairs: what the pairs left out may be worth in all


def pair_bound(problem: Problem) -> float:
    """Return the objective that every pair of states in its best case would give."""
    larger = pair_sums(problem.weights, problem.alpha)[2]
    return SUM_MARGIN * (float(larger.sum()) / 2 + problem.alpha * problem._trace)


@dataclass(frozen=True, eq=False)
class PairCosts:
    """Pairs with ``first > second`` in lexical order, among renumbered states.

    The objective is at most ``constant`` plus ``unit`` times the sum over pairs of ``coherence``
    where the labels agree, ``net`` where the second is one step ahead, and ``-net`` where it is
    one behind.

    Attributes
    ----------
    places : ndarray
        The new number of each state. Neighbours get nearby numbers, which keeps both the cache
        and a Cholesky factor small.
    traffic : ndarray
        ``W_ij + W_ji``, in ``unit``.
    """

    n_states: int
    places: np.ndarray
    first: np.ndarray
    second: np.ndarray
    net: np.ndarray
    coherence: np.ndarray
    traffic: np.ndarray
    unit: float
    constant: float

    @classmethod
    def of(cls, problem: Problem, most: int) -> "PairCosts":
        """The heaviest pairs. The best case of all the others goes into the constant."""
        starts, neighbours, edges = pair_edges(problem.weights, 1.0)
        places = _band_order(starts, neighbours)
        first, second, net, traffic = lower_pairs(starts, neighbours, edges, places)
        del starts, neighbours, edges
        worth = np.maximum(np.abs(net), problem.alpha * traffic)
        kept = worth > (_NEGLIGIBLE * worth.mean() if len(worth) else 0.0)
        if (surplus := len(worth) - most) > 0:
            kept[np.argpartition(worth, surplus - 1)[:surplus]] = False
        constant = SUM_MARGIN * (problem.alpha * problem._trace + float(worth.sum(where=~kept)))
        unit = float(worth.mean(where=kept)) if kept.any() else 1.0
        if not kept.all():
            first, second, net, traffic = first[kept], second[kept], net[kept], traffic[kept]
        net /= unit
        coherence = problem.alpha * traffic / unit
        # With a tiny alpha, a reversible pair's traffic could exceed any float in these units.
        traffic = (np.minimum(traffic, 1e6 * unit) / unit).astype("f4")
        return cls(problem.n_states, places, first, second, net, coherence, traffic, unit, constant)


def _band_order(starts: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    n = len(starts) - 1
    if n <= PANEL or len(neighbours) > n * n / 2:
        return np.arange(n, dtype=np.int32)
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    pattern = np.ones(len(neighbours), np.int8), neighbours, starts.astype(np.int32)
    order = reverse_cuthill_mckee(csr_array(pattern, shape=(n, n)), symmetric_mode=True)
    return np.argsort(order).astype(np.int32)
