# cython: wraparound=False
"""Separation of closed-walk inequalities, by shortest paths over (vertex, shift) pairs.

The differences along a closed walk add up to 0. So if its shifts add up to -r, the terms
p(difference - shift) of a subadditive p add up to p(r) = 1 or more.
"""

import numpy as np

from cycleplugins._native.kernels.cuts import gather, shifted_functions
from cycleplugins._native.kernels.facets import triangle_facets

# Every step costs this much more, so that of two equal walks the shorter wins.
cdef double STEP_COST = 1e-5
# Arcs relaxed in one call, about a tenth of a second. The next call goes on from there.
cdef long long MOST_WORK = 100_000_000


cdef class WalkSearch:
    """A node of the search is ``vertex * m + shift``."""

    cdef int n, m, size, cursor
    cdef long long work
    cdef object tails, patterns, targets
    cdef int[::1] starts, heads, heap, place, previous
    cdef double[::1] distance

    def __init__(self, present, int n_clusters):
        """``present[i, j]`` marks the pairs that cuts may use."""
        self.n, self.m = len(present), n_clusters
        self.tails, heads = np.nonzero(present)
        self.heads = heads.astype(np.int32)
        self.starts = np.searchsorted(self.tails, np.arange(self.n + 1)).astype(np.int32)
        functions, self.targets, _, _ = triangle_facets(n_clusters)
        self.patterns = shifted_functions(functions)
        self.heap, self.place, self.previous = np.empty((3, self.n * self.m), np.int32)
        self.distance = np.empty(self.n * self.m)

    def find(self, point, double least_violation, int most):
        """Return up to ``most`` cuts that ``point[i, j, d]`` violates, the deepest first."""
        cdef int facet, source, goal, tabulated = -1, m = self.m
        cdef int n_searches = self.n * len(self.targets)
        cdef double[:, ::1] costs
        arcs, found = point[self.tails, np.asarray(self.heads)], []
        self.work = 0
        for _ in range(n_searches):
            if self.work > MOST_WORK:
                break
            facet, source = divmod(self.cursor, self.n)
            self.cursor = (self.cursor + 1) % n_searches
            if facet != tabulated:
                terms = arcs @ self.patterns[facet * m:(facet + 1) * m].T
                costs, tabulated = np.maximum(terms, 0) + STEP_COST, facet
                self.work += arcs.size * m
            goal = source * m + m - self.targets[facet]
            if self.shortest_path(costs, source, goal, 1 - least_violation):
                found.append((self.distance[goal], self.steps(facet, source * m, goal)))
        walks = [steps for _, steps in sorted(found)[:most]]
        steps = [step for walk in walks for step in walk]
        return gather(list(map(len, walks)), steps, self.patterns, [1] * len(walks))

    cdef list steps(self, int facet, int start, int node):
        cdef int before, m = self.m
        cdef list steps = []
        while node != start:
            before = self.previous[node]
            steps.append((before // m, node // m, facet * m + (node % m - before % m + m) % m))
            node = before
        return steps

    cdef bint shortest_path(
        self, const double[:, ::1] costs, int source, int goal, double limit
    ) noexcept nogil:
        """Dijkstra's algorithm. It skips lower vertices, whose own searches find their walks."""
        cdef int node, arc, shift, reached, head, own, m = self.m
        cdef double length
        self.distance[:] = limit
        self.place[:] = -1
        self.size = 0
        self.lower(source * m, 0)
        while self.size:
            node = self.pop()
            if node == goal:
                return True
            own = node % m
            for arc in range(self.starts[node // m + 1] - 1, self.starts[node // m] - 1, -1):
                head = self.heads[arc]
                if head < source:
                    break
                self.work += m
                for shift in range(m):
                    reached = head * m + own + shift - (m if own + shift >= m else 0)
                    length = self.distance[node] + costs[arc, shift]
                    if length < self.distance[reached]:
                        self.previous[reached] = node
                        self.lower(reached, length)
        return False

    cdef void lower(self, int node, double length) noexcept nogil:
        """Put a node into the heap, or move it up."""
        cdef int at = self.place[node]
        if at < 0:
            at = self.size
            self.size += 1
        self.distance[node] = length
        while at and self.distance[self.heap[(at - 1) // 2]] > length:
            self.put(self.heap[(at - 1) // 2], at)
            at = (at - 1) // 2
        self.put(node, at)

    cdef int pop(self) noexcept nogil:
        cdef int nearest = self.heap[0], last = self.heap[self.size - 1], at = 0, child = 1
        self.size -= 1
        while child < self.size:
            if child + 1 < self.size:
                child += self.distance[self.heap[child + 1]] < self.distance[self.heap[child]]
            if self.distance[self.heap[child]] >= self.distance[last]:
                break
            self.put(self.heap[child], at)
            at, child = child, 2 * child + 1
        self.put(last, at)
        return nearest

    cdef inline void put(self, int node, int at) noexcept nogil:
        self.heap[at], self.place[node] = node, at
