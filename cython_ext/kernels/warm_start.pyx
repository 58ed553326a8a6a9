# cython: wraparound=False
"""A relaxation's state, kept so that a child node can start from it."""

import numpy as np

from cycleplugins._native.kernels.dispatch cimport wrap


cdef class WarmStart:
    """The primal point, the dual matrix and the multipliers. Dual values count in ``unit``."""

    @staticmethod
    def of(*, groups, point, dual, scales, cut_keys, cut_multipliers, unit):
        """One that no relaxation has left, and so has no shifts, quotas or other rows."""
        cdef WarmStart start = WarmStart()
        start.groups, start.shifts, start.scales = groups, np.zeros_like(groups), scales
        start.point, start.dual, start.unit = point, dual, unit
        start.cut_keys, start.cut_multipliers = cut_keys, cut_multipliers
        start.quota_multipliers = np.zeros((0, len(point) + 1, point.shape[2]), np.float32)
        start.row_prices = start.variables = np.zeros(0)
        return start

    @property
    def nbytes(self):
        others = self.quota_multipliers, self.row_prices, self.variables
        n_bytes = sum([array.nbytes for array in others if array is not None])
        return 2 * self.point.nbytes + 12 * len(self.cut_keys) + n_bytes

    cdef tuple map_groups(self, Subproblem subproblem):
        """For each old group, its new one (-1 if none) and its shift within that."""
        cdef const int[::1] old_groups = self.groups, old_shifts = self.shifts
        cdef int[::1] groups = np.empty(len(self.point), np.int32)
        cdef int[::1] shifts = np.empty(len(self.point), np.int32)
        cdef int i
        for i in range(len(old_groups)):
            if old_groups[i] >= 0:
                groups[old_groups[i]] = subproblem.groups[i]
                shifts[old_groups[i]] = wrap(
                    subproblem.shifts[i] - old_shifts[i], subproblem.n_clusters
                )
        return groups, shifts

    cdef tuple contract(self, Subproblem subproblem, const int[::1] groups, const int[::1] shifts):
        """The point, the dual and the quota multipliers on the new groups.

        Dual values add up, which keeps the dual matrix semidefinite. Points are averaged.
        """
        cdef const float[:, :, ::1] old_point = self.point, old_dual = self.dual
        cdef const float[:, :, ::1] old_multipliers = self.quota_multipliers
        cdef const double[::1] scales = self.scales
        cdef int n = subproblem.n_groups, m = subproblem.n_clusters, i, j, g, h, d, moved, q
        cdef float[:, :, ::1] point = np.zeros((n, n, m), np.float32)
        cdef float[:, :, ::1] dual = np.zeros((n, n, m), np.float32)
        cdef float[:, :, ::1] multipliers = np.zeros((len(subproblem.floors), n + 1, m), np.float32)
        cdef double[::1] totals = np.zeros(n)
        cdef float share
        # Those of the product rows.
        multipliers.base[:len(old_multipliers), n] = self.quota_multipliers[:, len(groups)]
        for i in range(len(groups)):
            if groups[i] >= 0:
                totals[groups[i]] += scales[i] * scales[i]
        for i in range(len(groups)):
            g = groups[i]
            if g < 0:
                continue
            for q in range(len(old_multipliers)):
                for d in range(m):
                    multipliers[q, g, wrap(d + shifts[i], m)] += old_multipliers[q, i, d]
            for j in range(len(groups)):
                h = groups[j]
                if not 0 <= h <= g:
                    continue
                share = scales[i] * scales[i] * scales[j] * scales[j] / (totals[g] * totals[h])
                moved = wrap(shifts[i] - shifts[j], m)
                for d in range(m):
                    point[g, h, wrap(d + moved, m)] += share * old_point[i, j, d]
                    dual[g, h, wrap(d + moved, m)] += old_dual[i, j, d]
        return point, dual, multipliers
