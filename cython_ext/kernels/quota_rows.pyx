# cython: wraparound=False
"""Non-emptiness, and any other row that holds for every cluster, in the relaxation.

A quota says that each cluster's load L_k reaches a floor b. So does the cluster d steps after
any group g, which gives a plain row:

    sum over h and s of loads[h, s] y[g, h, d - s] >= b

The sum over k of (L_k - b) (L_{k+d} - b) is not negative either. That product row is the plain
rows, weighted by the loads, with up to twice their right-hand side. Its group is n_groups.
"""

import numpy as np

from cycleplugins._native.kernels.dispatch cimport aligned_zeros, row_start, wrap
from cycleplugins._native.kernels.subproblem cimport Subproblem


cdef inline int pair_slot(int g, int h) noexcept nogil:
    return row_start(max(g, h)) + min(g, h)


cdef inline int stored_difference(QuotaRow row, Load load, int m) noexcept nogil:
    cdef int difference = row.difference - load.shift
    return wrap(difference if row.group > load.group else -difference, m)


cdef inline QuotaRow factor_row(QuotaRow product, Load load, int m) noexcept nogil:
    """The plain row that ``load`` weighs in a product row."""
    return QuotaRow(product.quota, load.group, wrap(product.difference + load.shift, m), 0)


cdef class QuotaRows:
    def __init__(self, Subproblem subproblem):
        cdef int q, g, s, count = 0, n_quotas = subproblem.loads.shape[0]
        cdef int n = subproblem.n_groups, m = subproblem.n_clusters
        cdef bint has_no_negative
        self.n, self.m, self.floors = n, m, subproblem.floors
        self.amounts = subproblem.loads.copy()
        self.has_no_negative = np.empty(n_quotas, np.uint8)
        self.multipliers = np.zeros((n_quotas, n + 1, m), np.float32)
        self.memory = [
            aligned_zeros(sizeof(Load) * n_quotas * n * m, <void **> &self.loads),
            aligned_zeros(sizeof(QuotaRow) * n_quotas * (n + 1) * m, <void **> &self.rows),
            aligned_zeros(sizeof(int) * (n_quotas + 1), <void **> &self.starts),
        ]
        for q in range(n_quotas):
            has_no_negative = True
            for g in range(n):
                for s in range(m):
                    has_no_negative &= self.amounts[q, g, s] >= 0
            for g in range(n):
                for s in range(m):
                    # A load that fills the quota alone counts as just full.
                    if self.floors[q] > 0 and has_no_negative:
                        self.amounts[q, g, s] = min(self.amounts[q, g, s], self.floors[q])
                    if self.amounts[q, g, s] != 0:
                        self.loads[count] = Load(g, s, self.amounts[q, g, s])
                        count += 1
            self.starts[q + 1], self.has_no_negative[q] = count, has_no_negative

    cdef double rhs(self, QuotaRow row) noexcept nogil:
        """The right-hand side, less the terms within one group, which are constant."""
        cdef double floor = self.floors[row.quota], total = -self.m * floor * floor
        cdef Load load
        if row.group < self.n:
            return floor - self.amounts[row.quota, row.group, row.difference]
        for load in self.loads[self.starts[row.quota]:self.starts[row.quota + 1]]:
            total += load.amount * (floor + self.rhs(factor_row(row, load, self.m)))
        return total

    cdef double activity(self, QuotaRow row, double *norm) noexcept nogil:
        """The left-hand side at the point. ``norm`` gets the row's squared norm, or more."""
        cdef const Iterate *it = self.iterate
        cdef int slot
        cdef double reach, part = 0, total = 0, squares = 0
        cdef Load load
        for load in self.loads[self.starts[row.quota]:self.starts[row.quota + 1]]:
            if row.group == self.n:
                total += load.amount * self.activity(factor_row(row, load, self.m), &part)
                squares += 2 * load.amount * load.amount * part  # each pair comes up twice
            elif load.group != row.group:
                slot = pair_slot(row.group, load.group)
                total += load.amount * it.point[
                    slot * it.width + stored_difference(row, load, self.m)
                ]
                reach = load.amount * it.inverse_scale[slot]
                squares += reach * reach
        norm[0] = squares
        return total

    cdef void push(self, QuotaRow row, float amount, float *target) noexcept nogil:
        cdef const Iterate *it = self.iterate
        cdef int slot
        cdef Load load
        for load in self.loads[self.starts[row.quota]:self.starts[row.quota + 1]]:
            if row.group == self.n:
                self.push(factor_row(row, load, self.m), amount * load.amount, target)
            elif load.group != row.group:
                slot = pair_slot(row.group, load.group)
                target[slot * it.width + stored_difference(row, load, self.m)] += (
                    amount * <float> load.amount * it.inverse_scale[slot] * it.inverse_scale[slot]
                )

    cdef void add_exactly(
        self, QuotaRow row, double multiplier, double[:, :, ::1] prices
    ) noexcept nogil:
        cdef Load load
        for load in self.loads[self.starts[row.quota]:self.starts[row.quota + 1]]:
            if row.group == self.n:
                self.add_exactly(factor_row(row, load, self.m), multiplier * load.amount, prices)
            elif load.group != row.group:
                prices[row.group, load.group, wrap(row.difference - load.shift, self.m)] += (
                    multiplier * load.amount
                )

    cdef void record(self) noexcept nogil:
        """Copy the multipliers of the rows in use into ``multipliers``."""
        cdef QuotaRow row
        for row in self.rows[:self.count]:
            self.multipliers[row.quota, row.group, row.difference] = row.multiplier

    cdef void select(self, bint with_violated) noexcept nogil:
        """Use the rows with a positive entry in ``multipliers``, and perhaps the violated ones."""
        cdef int q, g, d
        cdef double rhs, norm = 0
        cdef QuotaRow row
        self.count = 0
        for q in range(self.multipliers.shape[0]):
            for g in range(self.n + 1):
                # The product rows for d and -d are the same, and the cone implies that for 0.
                for d in range(g == self.n, self.m // 2 + 1 if g == self.n else self.m):
                    row = QuotaRow(q, g, d, self.multipliers[q, g, d])
                    if not (with_violated or row.multiplier > 0):
                        continue
                    rhs = self.rhs(row)
                    if self.has_no_negative[q] and rhs <= 0:
                        self.multipliers[q, g, d] = 0
                        continue
                    if row.multiplier > 0 or self.activity(row, &norm) < rhs - 1e-5:
                        self.rows[self.count] = row
                        self.count += 1

    cdef double sweep(self) noexcept nogil:
        """One round of coordinate ascent. Return the multipliers times the right-hand sides."""
        cdef int r
        cdef double rhs, change, norm = 0, total = 0
        for r in range(self.count):
            rhs = self.rhs(self.rows[r])
            change = rhs - self.activity(self.rows[r], &norm)
            change = max(change / norm, -self.rows[r].multiplier) if norm > 1e-12 else 0
            if change != 0:
                self.rows[r].multiplier += change
                self.push(self.rows[r], change, self.iterate.point)
            total += self.rows[r].multiplier * rhs
        return total

    cdef void spread(self, float *target) noexcept nogil:
        cdef QuotaRow row
        for row in self.rows[:self.count]:
            self.push(row, row.multiplier, target)

    cdef double price(self, double[:, :, ::1] prices, double unit, double *size) noexcept nogil:
        """Add the rows times ``unit`` multipliers, and return their right-hand side.

        ``size`` grows by a bound on the terms, which may cancel in the sum.
        """
        cdef double multiplier, reach, total = 0
        cdef QuotaRow row
        cdef Load load
        for row in self.rows[:self.count]:
            multiplier = unit * row.multiplier
            if not multiplier > 0:
                continue
            total += multiplier * self.rhs(row)
            self.add_exactly(row, multiplier, prices)
            reach = self.m * abs(self.floors[row.quota])
            for load in self.loads[self.starts[row.quota]:self.starts[row.quota + 1]]:
                reach += abs(load.amount)
            size[0] += multiplier * (reach * reach if row.group == self.n else reach)
        return total
