# cython: wraparound=False
"""What the last and lightest groups of an enumeration can still add to the value.

A certificate's errors exceed their weight, so by its losses alone all their labellings would pass.
"""

import numpy as np

from cycleplugins._native.kernels.dispatch cimport wrap


cdef class LightLevels:
    """Those from ``first`` on, whose labels together change the value by less than ``most``."""

    def __init__(self, const double[:, :, ::1] cost, const int[::1] order, double most):
        cdef int g, h, d, n = cost.shape[0], m = cost.shape[2]
        cdef double high, low
        self.cost, self.order, self.n, self.m, self.first = cost, order, n, m, n
        self.best_cases = np.zeros(n + 1)
        for g in range(n - 1, 0, -1):
            self.best_cases[g] = self.best_cases[g + 1]
            for h in range(n):
                high = low = cost[order[g], order[h], 0]
                for d in range(1, m):
                    high = max(high, cost[order[g], order[h], d])
                    low = min(low, cost[order[g], order[h], d])
                most -= 2 * (high - low) * (h < g)
                self.best_cases[g] += 2 * high * (h > g)
            if most < 0:
                break
            self.first = g
        self.gains = np.zeros((n + 1, n - self.first + 1, m))

    cdef double most_added(self, int level, const int *labels) noexcept nogil:
        """For a level that is light. Rows of ``gains`` up to ``n_summed`` are still right."""
        cdef int t, h, k, m = self.m
        cdef const double *pair
        cdef double best, total = self.best_cases[level]
        for t in range(self.n_summed, level):
            for h in range(max(t + 1, self.first), self.n):
                pair = &self.cost[self.order[t], self.order[h], 0]
                for k in range(m):
                    self.gains[t + 1, h - self.first, k] = (
                        self.gains[t, h - self.first, k] + 2 * pair[wrap(k - labels[t], m)]
                    )
        self.n_summed = max(self.n_summed, level)
        for h in range(level - self.first, self.n - self.first):
            best = self.gains[level, h, 0]
            for k in range(1, m):
                best = max(best, self.gains[level, h, k])
            total += best
        return total
