# cython: wraparound=False
"""The objective, the flows and the gain of every move, kept current in O(degree) a move."""

import numpy as np

from libc.string cimport memset


cdef class GainTable:
    """A partial labelling with the links from each state to each cluster.

    Parameters
    ----------
    n_clusters : int
    starts, neighbours : ndarray
        The pattern of W + W^T without its diagonal, in compressed rows.
    edges : ndarray of shape (entries, 2)
        W_ij - W_ji and W_ij + W_ji for each entry.
    stays : ndarray
        The diagonal of W.
    objective : tuple
        The factors on the sums of f and of g, the price of each state in each cluster or None,
        and a constant.
    scales, reach
        About how much the objective and its variables depend on those two sums, and on each state.
    """

    def __init__(
        self, int n_clusters, starts, neighbours, edges, stays, objective, scales, reach
    ):
        self.n, self.m = len(starts) - 1, n_clusters
        self.starts, self.neighbours, self.edges, self.stays = starts, neighbours, edges, stays
        self.flow, self.coherence, self.prices, self.constant = objective
        self.constant += self.coherence * stays.sum()
        self.has_prices = self.prices is not None
        self.flow_scale, self.coherence_scale = scales
        self.reach, self.total_reach = reach, reach.sum() or 1.0
        self.links = np.empty((self.n, self.m, 2))
        self.labels = np.empty(self.n, dtype=np.int32)
        self.flows = np.empty(self.m)
        self.clear()

    cdef void clear(self) noexcept nogil:
        """Leave every state without a label."""
        memset(&self.links[0, 0, 0], 0, sizeof(Link) * self.n * self.m)
        self.labels[:] = -1
        self.flows[:] = 0.0
        self.value = self.constant

    cdef void assign(self, int state, int cluster) noexcept nogil:
        """Move a state, which may have no label yet, to another cluster."""
        cdef int m = self.m, old = self.labels[state]
        cdef Link* own = links_of(self, state)
        self.labels[state] = cluster
        self.value += worth(self, state, cluster) - (worth(self, state, old) if old >= 0 else 0.0)
        self.flows[cluster] += own[after(cluster, m)].net
        self.flows[before(cluster, m)] -= own[before(cluster, m)].net
        if old >= 0:
            self.flows[old] -= own[after(old, m)].net
            self.flows[before(old, m)] += own[before(old, m)].net

        cdef int64_t first = self.starts[state], degree = self.starts[state + 1] - first, entry
        if degree == 0:
            return
        cdef const int32_t* neighbours = &self.neighbours[first]
        cdef const Link* edges = <const Link*> &self.edges[first, 0]
        cdef Link* links = links_of(self, 0)
        cdef Link* other
        cdef Link edge
        # An edge points away from the state, so its neighbour sees the opposite net flow.
        for entry in range(degree):
            other = links + <int64_t> neighbours[entry] * m
            edge = edges[entry]
            other[cluster].net -= edge.net
            other[cluster].joint += edge.joint
            if old >= 0:
                other[old].net += edge.net
                other[old].joint -= edge.joint
