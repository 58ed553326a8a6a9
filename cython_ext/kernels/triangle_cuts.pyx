# cython: wraparound=False
"""The shared triangle kernel's findings as rows for an LP."""

import numpy as np

from cycleplugins._native.kernels.cuts import gather, shifted_functions
from cycleplugins._native.kernels.triangles import TriangleFinder, triangle_family

from cycleplugins._native.kernels.triangles cimport Triangle, decode


class TriangleSearch:
    def __init__(self, present, int n_clusters):
        """``present[i, j]`` marks the pairs that cuts may use."""
        self.absent, self.n_clusters = ~present, n_clusters
        self.finder = TriangleFinder(len(present), n_clusters)
        self.patterns = shifted_functions(triangle_family(n_clusters).functions)

    def find(self, point, double least_violation, int most):
        """Return up to ``most`` cuts that ``point[i, j, d]`` violates, the deepest first."""
        cdef Triangle cut
        cdef int row, side, m = self.n_clusters
        single = point.astype(np.float32)
        single[self.absent] = 1
        keys = self.finder.find(single, least_violation)[:most]
        terms = np.empty((len(keys), 3, 3), np.intp)
        cdef Py_ssize_t[:, :, ::1] sides = terms
        for row in range(len(keys)):
            cut = decode(keys[row])
            for side in range(3):
                sides[row, side, 0] = cut.states[side]
                sides[row, side, 1] = cut.states[(side + 1) % 3]
                sides[row, side, 2] = cut.facet * m + cut.shifts[side]
        return gather([3] * len(keys), terms, self.patterns, [1] * len(keys))
