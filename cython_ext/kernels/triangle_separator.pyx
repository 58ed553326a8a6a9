# cython: wraparound=False
"""When the dense relaxation seeks triangle cuts, of which facets, and how many.

Its bound falls as fast as good cuts come in, so every iteration brings some.
"""

import numpy as np

from libc.math cimport pow, sqrt

from cycleplugins._native.kernels.dispatch cimport LANES, Iterate, row_start

# Tuned on the public set, on dense random chains and on sampled ones.
cdef double SEARCHES = 2  # in an iteration, each for one facet
cdef double SEARCHES_OF_THREE = 1  # three clusters have few facets
cdef double SMALL = 150  # states; fewer get fewer searches, which cost more beside their cone
cdef double WANTED = 0.2  # cuts that a search finds, for each pair
cdef double FIRST_VIOLATION = 0.03
cdef double LEAST_VIOLATION = 1e-4
cdef int DROP_INTERVAL = 3


cdef class TriangleSeparator:
    def __init__(self, TrianglePool pool, int n_states):
        self.pool, self.finder = pool, TriangleFinder(n_states, pool.family.n_clusters)
        self.yields, self.credits = np.full((2, pool.family.n_facets), 1e30)
        self.least_violation = FIRST_VIOLATION

    cdef void load_point(self) noexcept nogil:
        """A band of rows at a time, so that writing the other triangle stays in the cache."""
        cdef const Iterate *it = self.pool.iterate
        cdef int band, g, h, n = self.finder.n_states
        for band in range((n + LANES - 1) // LANES):
            for h in range(min(LANES * (band + 1), n)):
                for g in range(max(LANES * band, h + 1), min(LANES * (band + 1), n)):
                    self.finder.set_pair(g, h, it.point + (row_start(g) + h) * it.width)

    cdef int next_facet(self) noexcept nogil:
        """A facet comes up the more often, the further its last cuts moved the point."""
        cdef int facet, best = 0
        for facet in range(self.credits.shape[0]):
            self.credits[facet] += self.yields[facet]
            if self.credits[facet] > self.credits[best]:
                best = facet
        self.credits[best] = 0
        return best

    cdef int separate(self, Team *team) except -1 nogil:
        cdef int g, facet, found, n = self.finder.n_states
        cdef double squares
        self.due += min(n / SMALL, 1) * (
            SEARCHES_OF_THREE if self.pool.family.n_clusters == 3 else SEARCHES
        )
        if self.due < 1:
            return 0
        self.n_calls += 1
        if self.n_calls % DROP_INTERVAL == 0:
            self.pool.drop_idle()
        self.load_point()
        while self.due >= 1:
            self.due -= 1
            facet, found, squares = self.next_facet(), 0, 1e-20
            self.finder.search(facet, self.least_violation, team)
            for g in range(n):
                found += self.finder.counts[g]
                squares += self.pool.admit(
                    self.finder.found + g * (g - 1) // 2, self.finder.counts[g]
                )
            self.yields[facet] = sqrt(squares)
            self.least_violation *= pow(min(max(found / (WANTED * n * n / 2), 0.1), 4), 0.15)
            self.least_violation = max(self.least_violation, LEAST_VIOLATION)
        return 0
