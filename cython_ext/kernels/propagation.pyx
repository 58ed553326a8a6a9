# cython: wraparound=False
"""Bounds on net flow, coherence and value from a partial assignment.

Each quantity is bounded by a constant plus one term a free state, which depends on that state's
label alone. A pair of free states gives each of the two half of its best case.
"""

import numpy as np

from libc.math cimport INFINITY, fabs

from cycleplugins._native.kernels.dispatch cimport wrap


cdef enum Table:  # by free state and label; the sums run over the other states with that label
    FIXED_NET  # flow to the fixed ones
    FIXED_JOINT  # weight shared with the fixed ones
    FREE_OUT  # half the positive flow to the free ones
    FREE_IN  # half the positive flow from the free ones
    FREE_JOINT  # half the weight shared with the free ones
    FREE_VALUE  # half the best value of the pairs with free states, given the state's own label
    TERMS  # of the quantity in hand
    N_TABLES


cdef class Propagator:
    """Quantities come in the order f_0, ..., f_{m-1}, g_0, ..., g_{m-1}, value.

    After `run`, ``lower`` and ``upper`` bound them, and ``best_removed`` bounds the value of
    the labels that were removed for missing the threshold. ``kept`` holds the labels that were
    left, also where no labelling is.
    """

    cdef readonly double[::1] lower, upper
    cdef readonly double best_removed
    cdef double[:, ::1] net, joint, projected
    cdef double[:, :, ::1] tables
    cdef readonly unsigned char[:, ::1] kept
    cdef unsigned char[:, ::1] domains
    cdef int[::1] labels, free
    cdef double alpha
    cdef int n, m, n_free
    cdef bint flow, coherence, nonempty, objective

    def __init__(
        self, weights, int n_clusters, double alpha, *, bint flow=True, bint coherence=True,
        bint nonempty=True, bint objective=True,
    ):
        self.n, self.m, self.alpha = len(weights), n_clusters, alpha
        self.net = np.ascontiguousarray(weights - weights.T)
        self.joint = np.ascontiguousarray(weights + weights.T)
        self.tables = np.empty((self.n, <int> N_TABLES, self.m))
        self.projected = np.empty((2, self.m))
        self.labels, self.free = np.empty((2, self.n), np.int32)
        self.lower, self.upper = np.empty((2, 2 * self.m + 1))
        self.flow, self.coherence = flow, coherence
        self.nonempty, self.objective = nonempty, objective

    def run(
        self, unsigned char[:, ::1] domains, const double[::1] floors, const double[::1] ceilings,
        double threshold,
    ):
        """Return the labels that remain of ``domains``, or None if no labelling does.

        A labelling must keep each quantity within its floor and ceiling, and its value above
        ``threshold``.
        """
        cdef int k, m = self.m
        cdef bint feasible = True
        self.domains, self.kept = domains, domains.base.copy()
        self.lower[:], self.upper[:], self.best_removed = -INFINITY, INFINITY, -INFINITY
        with nogil:
            feasible = self.classify() and (not self.nonempty or self.fill_clusters())
            if feasible:
                self.accumulate()
                for k in range(m):
                    if self.flow:
                        feasible &= self.bound_flow(k, floors[k], ceilings[k])
                    if self.coherence:
                        feasible &= self.bound_coherence(k, floors[m + k], ceilings[m + k])
                if feasible and self.objective:
                    feasible = self.bound_value(threshold)
        return self.kept.base if feasible and self.kept.base.any(axis=1).all() else None

    cdef bint classify(self) noexcept nogil:
        cdef int i, k, count
        self.n_free = 0
        for i in range(self.n):
            count = 0
            for k in range(self.m):
                if self.domains[i, k]:
                    count, self.labels[i] = count + 1, k
            if count == 0:
                return False
            if count > 1:
                self.labels[i], self.free[self.n_free] = -1, i
                self.n_free += 1
        return True

    cdef bint fill_clusters(self) noexcept nogil:
        """Remove the labels that would leave a cluster empty."""
        cdef int i, k, label, candidates, last = 0, n_empty = 0
        cdef double[::1] filled = self.projected[0]
        filled[:] = 0
        for i in range(self.n):
            if self.labels[i] >= 0:
                filled[self.labels[i]] = 1
        for k in range(self.m):
            if filled[k]:
                continue
            n_empty, candidates = n_empty + 1, 0
            for i in range(self.n):
                if self.domains[i, k]:
                    candidates, last = candidates + 1, i
            if candidates == 0:
                return False
            if candidates == 1:
                for label in range(self.m):
                    self.kept[last, label] &= label == k
        if n_empty == self.n_free:
            for i in range(self.n_free):
                for k in range(self.m):
                    self.kept[self.free[i], k] &= not filled[k]
        return n_empty <= self.n_free

    cdef void accumulate(self) noexcept nogil:
        """Fill the tables, and ``projected`` with the flows and coherences of the fixed states."""
        cdef int i, j, k, m = self.m
        cdef double net, joint, best
        cdef const unsigned char *open_to
        self.tables[:, :, :] = 0
        self.projected[:, :] = 0
        for j in range(self.n):
            for i in range(self.n):
                net, joint = self.net[j, i], self.joint[j, i]
                if self.labels[i] >= 0:
                    self.tables[j, <int> FIXED_NET, self.labels[i]] += net
                    self.tables[j, <int> FIXED_JOINT, self.labels[i]] += joint
                elif self.labels[j] < 0 and i != j and joint != 0:
                    open_to = &self.domains[i, 0]
                    for k in range(m):
                        self.tables[j, <int> FREE_OUT, k] += open_to[k] * (fabs(net) + net) / 4
                        self.tables[j, <int> FREE_IN, k] += open_to[k] * (fabs(net) - net) / 4
                        self.tables[j, <int> FREE_JOINT, k] += open_to[k] * joint / 2
                        best = max(open_to[wrap(k + 1, m)] * net, open_to[wrap(k - 1, m)] * -net)
                        best = max(best, open_to[k] * self.alpha * joint)
                        self.tables[j, <int> FREE_VALUE, k] += best / 2
            k = self.labels[j]
            if k >= 0:
                self.projected[0, k] += self.tables[j, <int> FIXED_NET, wrap(k + 1, m)]
                self.projected[1, k] += self.tables[j, <int> FIXED_JOINT, k] / 2

    cdef double maximise(self, double constant, double floor, double *best_removed) noexcept nogil:
        """Return the most that constant + TERMS can be; remove labels that stay below ``floor``."""
        cdef int j, k, position
        cdef double best, total = constant, bound
        for position in range(2 * self.n_free):  # one pass to sum, and one to remove
            j, best = self.free[position % self.n_free], -INFINITY
            for k in range(self.m):
                if self.domains[j, k]:
                    best = max(best, self.tables[j, <int> TERMS, k])
            if position < self.n_free:
                total += best
                continue
            for k in range(self.m):
                bound = total - best + self.tables[j, <int> TERMS, k]
                if self.domains[j, k] and bound < floor:
                    self.kept[j, k] = False
                    best_removed[0] = max(best_removed[0], bound)
        return total

    cdef double extreme_flow(self, int k, int sign, double limit) noexcept nogil:
        cdef int position, j, following = wrap(k + 1, self.m)
        cdef int leaving = FREE_OUT if sign > 0 else FREE_IN
        cdef int entering = FREE_IN if sign > 0 else FREE_OUT
        cdef double unused = 0
        for position in range(self.n_free):
            j = self.free[position]
            self.tables[j, <int> TERMS, :] = 0
            self.tables[j, <int> TERMS, k] = (
                self.tables[j, leaving, following]
                + sign * self.tables[j, <int> FIXED_NET, following]
            )
            self.tables[j, <int> TERMS, following] = (
                self.tables[j, entering, k] - sign * self.tables[j, <int> FIXED_NET, k]
            )
        return sign * self.maximise(sign * self.projected[0, k], sign * limit, &unused)

    cdef bint bound_flow(self, int k, double floor, double ceiling) noexcept nogil:
        self.upper[k] = self.extreme_flow(k, 1, floor)
        self.lower[k] = self.extreme_flow(k, -1, ceiling)
        return self.upper[k] >= floor and self.lower[k] <= ceiling

    cdef double extreme_coherence(self, int k, int sign, double limit) noexcept nogil:
        cdef int position, j
        cdef double unused = 0
        for position in range(self.n_free):
            j = self.free[position]
            self.tables[j, <int> TERMS, :] = 0
            self.tables[j, <int> TERMS, k] = sign * (
                self.tables[j, <int> FIXED_JOINT, k] + self.joint[j, j] / 2
                + (sign > 0) * self.tables[j, <int> FREE_JOINT, k]
            )
        return sign * self.maximise(sign * self.projected[1, k], sign * limit, &unused)

    cdef bint bound_coherence(self, int k, double floor, double ceiling) noexcept nogil:
        self.upper[self.m + k] = self.extreme_coherence(k, 1, floor)
        self.lower[self.m + k] = self.extreme_coherence(k, -1, ceiling)
        return self.upper[self.m + k] >= floor and self.lower[self.m + k] <= ceiling

    cdef bint bound_value(self, double threshold) noexcept nogil:
        cdef int position, j, k, m = self.m
        cdef double constant = 0
        for k in range(m):
            constant += self.projected[0, k] + self.alpha * self.projected[1, k]
        for position in range(self.n_free):
            j = self.free[position]
            constant += self.alpha * self.joint[j, j] / 2
            for k in range(m):
                self.tables[j, <int> TERMS, k] = (
                    self.tables[j, <int> FIXED_NET, wrap(k + 1, m)]
                    - self.tables[j, <int> FIXED_NET, wrap(k - 1, m)]
                    + self.alpha * self.tables[j, <int> FIXED_JOINT, k]
                    + self.tables[j, <int> FREE_VALUE, k]
                )
        self.upper[2 * m] = self.maximise(constant, threshold, &self.best_removed)
        if self.upper[2 * m] < threshold:
            self.best_removed = self.upper[2 * m]
            return False
        return True
