# cython: wraparound=False
"""Non-emptiness and the bounds on size and weight, as rows of the relaxation.

A quota holds for every cluster, so it holds for the cluster d steps after any group g:

    sum over h and s of loads[h, s] y[g, h, d - s] >= floor
"""

import numpy as np

from cycleplugins._native.kernels.dispatch cimport aligned_zeros, row_start, wrap


cdef inline int pair_slot(int g, int h) noexcept nogil:
    return row_start(max(g, h)) + min(g, h)


cdef inline int stored_difference(QuotaRow row, Load load, int m) noexcept nogil:
    cdef int difference = row.difference - load.shift
    return wrap(difference if row.group > load.group else -difference, m)


cdef class QuotaRows:
    def __init__(self, Subproblem subproblem):
        cdef int q, g, s, count = 0, n_quotas = subproblem.loads.shape[0]
        cdef int n = subproblem.n_groups, m = subproblem.n_clusters
        cdef double amount, floor
        self.subproblem = subproblem
        self.multipliers = np.zeros((n_quotas, n, m), np.float32)
        self.memory = [
            aligned_zeros(sizeof(Load) * n_quotas * n * m, <void **> &self.loads),
            aligned_zeros(sizeof(QuotaRow) * n_quotas * n * m, <void **> &self.rows),
            aligned_zeros(sizeof(int) * (n_quotas + 1), <void **> &self.starts),
        ]
        for q in range(n_quotas):
            floor = subproblem.floors[q]
            for g in range(n):
                for s in range(m):
                    amount = subproblem.loads[q, g, s]
                    if amount != 0:
                        # A quota's loads share one sign. One that fills it alone counts as full.
                        self.loads[count] = Load(g, s, min(amount, floor) if floor > 0 else amount)
                        count += 1
            self.starts[q + 1] = count

    cdef double rhs(self, QuotaRow row) noexcept nogil:
        return (
            self.subproblem.floors[row.quota]
            - self.subproblem.loads[row.quota, row.group, row.difference]
        )

    cdef float shortfall(self, QuotaRow row, float *norm) noexcept nogil:
        cdef const Iterate *it = self.iterate
        cdef int entry, slot
        cdef float amount, reach, missing = self.rhs(row), squares = 0
        cdef Load load
        for entry in range(self.starts[row.quota], self.starts[row.quota + 1]):
            load = self.loads[entry]
            if load.group != row.group:
                slot, amount = pair_slot(row.group, load.group), load.amount
                missing -= amount * it.point[
                    slot * it.width + stored_difference(row, load, it.n_clusters)
                ]
                reach = amount * it.inverse_scale[slot]
                squares += reach * reach
        norm[0] = squares
        return missing

    cdef void push(self, QuotaRow row, float amount, float *target) noexcept nogil:
        cdef const Iterate *it = self.iterate
        cdef int entry, slot
        cdef Load load
        for entry in range(self.starts[row.quota], self.starts[row.quota + 1]):
            load = self.loads[entry]
            if load.group != row.group:
                slot = pair_slot(row.group, load.group)
                target[slot * it.width + stored_difference(row, load, it.n_clusters)] += (
                    amount * <float> load.amount * it.inverse_scale[slot] * it.inverse_scale[slot]
                )

    cdef void record(self) noexcept nogil:
        """Copy the multipliers of the rows in use into ``multipliers``."""
        cdef QuotaRow row
        for row in self.rows[:self.count]:
            self.multipliers[row.quota, row.group, row.difference] = row.multiplier

    cdef void select(self, bint with_violated) noexcept nogil:
        """Use the rows with a positive entry in ``multipliers``, and perhaps the violated ones."""
        cdef int q, g, d
        cdef float norm = 0
        cdef QuotaRow row
        self.count = 0
        for q in range(self.multipliers.shape[0]):
            for g in range(self.multipliers.shape[1]):
                for d in range(self.multipliers.shape[2]):
                    row = QuotaRow(q, g, d, self.multipliers[q, g, d])
                    if self.subproblem.floors[q] > 0 and self.rhs(row) <= 0:
                        continue
                    if row.multiplier > 0 or (with_violated and self.shortfall(row, &norm) > 1e-5):
                        self.rows[self.count] = row
                        self.count += 1

    cdef void sweep(self) noexcept nogil:
        cdef int r
        cdef float change, norm = 0
        for r in range(self.count):
            change = self.shortfall(self.rows[r], &norm)
            change = max(change / norm, -self.rows[r].multiplier) if norm > 1e-12 else 0
            if change != 0:
                self.rows[r].multiplier += change
                self.push(self.rows[r], change, self.iterate.point)

    cdef void spread(self, float *target) noexcept nogil:
        cdef QuotaRow row
        for row in self.rows[:self.count]:
            self.push(row, row.multiplier, target)

    cdef double weighted_rhs(self) noexcept nogil:
        cdef double total = 0
        cdef QuotaRow row
        for row in self.rows[:self.count]:
            total += row.multiplier * self.rhs(row)
        return total

    cdef double price(self, double[:, :, ::1] prices, double unit) noexcept nogil:
        """Add the rows times ``unit`` multipliers, and return their right-hand side."""
        cdef int m = self.subproblem.n_clusters
        cdef double multiplier, total = 0
        cdef QuotaRow row
        cdef Load load
        for row in self.rows[:self.count]:
            multiplier = unit * row.multiplier
            if not multiplier > 0:
                continue
            total += multiplier * self.rhs(row)
            for load in self.loads[self.starts[row.quota]:self.starts[row.quota + 1]]:
                if load.group != row.group:
                    prices[row.group, load.group, wrap(row.difference - load.shift, m)] += (
                        multiplier * load.amount
                    )
        return total
