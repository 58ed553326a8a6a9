# cython: wraparound=False
"""The value and the net flows of groups that are labelled one after another."""

import numpy as np

from libc.math cimport fabs

from cycleplugins._native.kernels.dispatch cimport wrap


cdef class FlowTables:
    """Row t of ``flows`` and of ``values`` covers the levels before t, up to ``n_summed``.

    The sums are brought up to date only when they are needed, which is at few nodes.
    """

    def __init__(
        self, Subproblem subproblem, const double[:, ::1] weights, const int[::1] order,
        double least_flow,
    ):
        cdef int n = subproblem.n_groups, m = subproblem.n_clusters, i, j, g, h
        cdef int[::1] levels = np.argsort(order).astype(np.int32), shifts = subproblem.shifts
        cdef double net, left_out = 0, total = 0
        self.n, self.m, self.order, self.cost = n, m, order, subproblem.cost
        self.net, self.anchored = np.zeros((n, n)), np.zeros((n, m))
        self.flows, self.values = np.zeros((n + 1, m)), np.zeros(n + 1)
        self.gains, self.open_levels = np.zeros((n, 2)), np.zeros(n, np.int32)
        self.values[1], self.n_summed = subproblem.constant, 1
        for i in range(weights.shape[0]):
            for j in range(weights.shape[0]):
                g, h = subproblem.groups[i], subproblem.groups[j]
                net = weights[i, j] - weights[j, i]
                total += weights[i, j] * (i != j)
                if g < 0 or h < 0:
                    left_out += fabs(net) / 2
                elif h > 0 and g > 0:
                    self.net[levels[g], levels[h]] += net * (g != h)
                elif g > 0:
                    self.anchored[levels[g], shifts[j]] += net
                elif h == 0 and shifts[j] == wrap(shifts[i] + 1, m):
                    self.flows[1, shifts[i]] += net
        self.floor = least_flow - left_out - 1e-12 * total

    cdef void sum_to(self, int level, const int *labels) noexcept nogil:
        cdef int t, g, k, label, ahead, behind, m = self.m
        cdef double value, out, back
        for t in range(self.n_summed, level):
            label, value = labels[t], self.cost[0, self.order[t], labels[t]]
            ahead, behind = wrap(label + 1, m), wrap(label - 1, m)
            out, back = self.anchored[t, ahead], self.anchored[t, behind]
            for g in range(1, t):
                value += self.cost[self.order[t], self.order[g], wrap(labels[g] - label, m)]
                out += self.net[t, g] * (labels[g] == ahead)
                back += self.net[t, g] * (labels[g] == behind)
            for k in range(m):
                self.flows[t + 1, k] = self.flows[t, k]
            self.flows[t + 1, label] += out
            self.flows[t + 1, behind] -= back
            self.values[t + 1] = self.values[t] + 2 * value
        self.n_summed = max(self.n_summed, level)

    cdef int backward_step(self, const int *labels) noexcept nogil:
        """The step of a full labelling that runs backwards the most, or -1."""
        cdef int k, worst = 0
        self.sum_to(self.n, labels)
        for k in range(self.m):
            if self.flows[self.n, k] < self.flows[self.n, worst]:
                worst = k
        return worst if self.flows[self.n, worst] < self.floor else -1

    cdef bint must_run_backward(
        self, int step, int level, const int *labels, const unsigned char *viable
    ) noexcept nogil:
        """Whether f_step is too small however the levels from ``level`` on are labelled.

        Bit 0 of ``viable[t]`` says that level t may take the label ``step``, bit 1 the next
        label, and bit 2 any other. The bound is that of `Propagator`.
        """
        cdef int t, g, place, count = 0, following = wrap(step + 1, self.m)
        cdef double leaving, entering, best
        self.sum_to(level, labels)
        cdef double most = self.flows[level, step]
        for t in range(level, self.n):
            self.open_levels[count] = t
            count += viable[t] & 3 != 0
        for t in self.open_levels[:count]:
            leaving, entering = self.anchored[t, following], -self.anchored[t, step]
            for g in range(1, level):
                leaving += self.net[t, g] * (labels[g] == following)
                entering -= self.net[t, g] * (labels[g] == step)
            for place in range(count):
                g = self.open_levels[place]
                # Against a level that has only one label, the whole flow counts, on one side.
                leaving += _share(self.net[t, g], viable[t], viable[g], 2)
                entering += _share(-self.net[t, g], viable[t], viable[g], 1)
            best = 0 if viable[t] & 4 else leaving if viable[t] & 1 else entering
            best = max(best, leaving) if viable[t] & 1 else best
            most += max(best, entering) if viable[t] & 2 else best
        return most < self.floor


cdef inline double _share(double net, int own, int other, int wanted) noexcept nogil:
    cdef bint is_fixed = own == 1 or own == 2
    if not other & wanted:
        return 0
    if other == wanted:
        return net / 2 if is_fixed else net
    return 0 if is_fixed else max(net, 0) / 2
