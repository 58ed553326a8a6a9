# cython: wraparound=False
"""What is left of the problem at a node of the tree."""

import numpy as np

from libc.math cimport fabs

from cycleplugins._native.kernels.dispatch cimport wrap


cdef class Subproblem:
    """States whose differences are known, merged into groups.

    State i has the label of ``groups[i]`` plus ``shifts[i]``. Group 0 is the anchor: its label
    is 0 and it holds the fixed states. The objective is at most ``constant`` plus the sum
    over all g != h of ``cost[g, h, label of h - label of g]``, plus the costs of the
    variables in ``rows``, with equality unless states were left out (group -1).

    Parameters
    ----------
    weights, objective
        W; and the factors on the sums of f and of g, the price of each state in each cluster or
        None, and a constant.
    domains
        ``domains[i, k]`` says whether state i may take label k.
    links
        Rows (i, j, d, equal): the label of j minus that of i is d, or is not.
    quotas, floors
        For every k, ``quotas[q, i, label of i - k]`` sums over the states to ``floors[q]`` or more.
    rows
        The other rows, for `SideRows`, or None.
    negligible
        States that may be left out, at the price of their largest possible contribution. They
        have no prices, and are in no such row.
    """

    def __init__(
        self, const double[:, ::1] weights, objective, const unsigned char[:, ::1] domains, links,
        const double[:, :, ::1] quotas, const double[::1] floors, rows=None, negligible=(),
    ):
        cdef int n = domains.shape[0], m = domains.shape[1], i, j, k, q, count, label = 0
        self.n_clusters, self.weights, self.rows = m, weights, rows
        # Until they are renumbered, a group is named by a member, and n stands for the anchor.
        self.groups, self.shifts = np.arange(n + 1, dtype=np.int32), np.zeros(n + 1, np.int32)
        for i in range(n):
            count = 0
            for k in range(m):
                if domains[i, k]:
                    count, label = count + 1, k
            if count == 1:
                self.groups[i], self.shifts[i] = n, label
        linked = set()
        for i, j, k, equal in links:
            linked.update((i, j))
            if equal:
                self.merge(i, j, k)
        cdef int[::1] numbers = np.zeros(n + 1, np.int32)
        for i in negligible:
            if i not in linked:
                numbers[i] = -1
        self.n_groups = 1
        for i in range(n):
            if self.groups[i] == i and numbers[i] == 0:
                numbers[i] = self.n_groups
                self.n_groups += 1
        for i in range(n + 1):
            self.groups[i] = numbers[self.groups[i]]

        self.cost = np.zeros((self.n_groups, self.n_groups, m))
        cdef const double[:, ::1] prices
        flow, coherence, prices, self.constant = objective
        self.constant += self.add_costs(self.cost, flow, coherence)
        for i in range(0 if prices is None else n):
            for k in range(m):
                self.constant += self.add_term(self.cost, n, i, k, prices[i, k])
        self.allowed = np.ones((self.n_groups, self.n_groups, m), np.uint8)
        for i in range(n):
            for k in range(m):
                if not domains[i, k] and self.groups[i] >= 0:
                    self.forbid(n, i, k)
        for i, j, k, equal in links:
            if not equal:
                self.forbid(i, j, k)

        self.loads = np.zeros((len(floors), self.n_groups, m))
        self.floors = np.array(floors)
        for q in range(len(floors)):
            for i in range(n):
                j = self.groups[i]
                for k in range(m):
                    if j >= 0:
                        self.loads[q, j, wrap(self.shifts[i] - k, m)] += quotas[q, i, k]
                    else:
                        self.floors[q] -= max(quotas[q, i, k], 0)

    cdef void merge(self, int first, int second, int difference) noexcept:
        cdef int i, m = self.n_clusters, kept = self.groups[first], gone = self.groups[second]
        cdef int offset = wrap(self.shifts[first] + difference - self.shifts[second], m)
        if kept == gone:
            self.infeasible |= offset != 0
            return
        if kept < gone:  # the anchor must stay
            kept, gone, offset = gone, kept, wrap(-offset, m)
        for i in range(len(self.groups)):
            if self.groups[i] == gone:
                self.groups[i], self.shifts[i] = kept, wrap(self.shifts[i] + offset, m)

    cdef double add_costs(self, double[:, :, ::1] table, double flow, double coherence) noexcept:
        """Add multiples of the sums of f and g to a table like ``cost``. Returns the constant."""
        cdef const double[:, ::1] weights = self.weights
        cdef int i, j, g, h, step, d, m = self.n_clusters
        cdef double net, joint, share, row_constant, constant = 0
        for i in range(weights.shape[0]):
            row_constant = coherence * weights[i, i]
            for j in range(i):
                g, h = self.groups[i], self.groups[j]
                net = flow * (weights[i, j] - weights[j, i])
                joint = coherence * (weights[i, j] + weights[j, i])
                if g < 0 or h < 0:
                    row_constant += max(fabs(net), joint)
                    continue
                d = wrap(self.shifts[i] - self.shifts[j] - 1, m)
                for step in range(-1, 2):
                    share = joint if step == 0 else step * net
                    if g != h:
                        table[g, h, d] += share / 2
                        table[h, g, wrap(-d, m)] += share / 2
                    elif d == 0:
                        row_constant += share
                    d = wrap(d + 1, m)
            constant += row_constant
        return constant

    cdef double add_term(
        self, double[:, :, ::1] table, int first, int second, int difference, double factor
    ) noexcept:
        """Likewise for ``factor`` where two states have this difference. State n is the anchor."""
        cdef int m = self.n_clusters, g = self.groups[first], h = self.groups[second]
        cdef int d = wrap(difference + self.shifts[first] - self.shifts[second], m)
        if g == h:
            return factor * (d == 0)
        table[g, h, d] += factor / 2
        table[h, g, wrap(-d, m)] += factor / 2
        return 0

    cdef void forbid(self, int first, int second, int difference) noexcept:
        cdef int m = self.n_clusters, g = self.groups[first], h = self.groups[second], left = 0
        cdef int d = wrap(difference + self.shifts[first] - self.shifts[second], m)
        if g == h:
            self.infeasible |= d == 0
            return
        self.allowed[g, h, d] = self.allowed[h, g, wrap(-d, m)] = False
        for d in range(m):
            left += self.allowed[g, h, d]
        self.infeasible |= left == 0

    def by_state(self, const double[:, ::1] by_group):
        """Turn a table by group and label into one by state and label, alike for all members."""
        cdef int i, k, m = self.n_clusters, n = len(self.groups) - 1
        cdef double[:, ::1] table = np.zeros((n, m))
        for i in range(n):
            for k in range(m):
                if self.groups[i] >= 0:
                    table[i, k] = by_group[self.groups[i], wrap(k - self.shifts[i], m)]
        return table.base

    def shared_out(self, const double[:, ::1] by_group):
        """Like `by_state`, but the members split their group's entry, so that it may be summed."""
        groups = self.groups.base[:len(self.groups) - 1] + 1
        return self.by_state(by_group) / np.bincount(groups)[groups, None]
