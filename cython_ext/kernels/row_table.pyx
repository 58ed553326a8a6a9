# cython: wraparound=False
"""The rows of a program, kept current under the moves of a local search."""

import numpy as np

from libc.float cimport DBL_MIN
from libc.math cimport ceil, fabs

from cycleplugins._native.kernels.gain_table cimport Link, after, before, links_of


cdef class RowTable:
    """Each row has a surplus: its terms in x, f and g, less its floor.

    The first rows are hard, and pay a price while their surplus is negative. Each of the others
    belongs to a variable that must make up its lack, and whose cost is part of the objective.

    Parameters
    ----------
    table : GainTable
    starts, rows, factors : ndarray
        The terms in compressed columns: x by state and label, then f, then g.
    floors : ndarray
    margins, units : ndarray
        For each hard row, the lack that may be round-off, and the usual price of a lack of 1.
    owner_starts : ndarray
        Where each variable's rows begin.
    costs, least, is_whole : ndarray
        For each variable.
    """

    def __init__(
        self, GainTable table not None, starts, rows, factors, floors, margins, units,
        owner_starts, costs, least, is_whole,
    ):
        self.table, self.starts, self.rows, self.factors = table, starts, rows, factors
        self.floors, self.margins, self.units = floors, margins, units
        self.owner_starts, self.costs = owner_starts, costs
        self.least, self.is_whole = least, is_whole
        self.n_rows, self.n_hard, self.has_variables = len(floors), len(units), len(costs) > 0
        self.has_figures = self.n_rows > 0 and starts[table.n * table.m] < len(rows)
        counts = np.diff(owner_starts, prepend=0)
        self.owners = np.repeat(np.arange(-1, len(costs), dtype=np.int32), counts)
        self.surplus, self.prices, self.changes = np.zeros((3, self.n_rows))
        self.touched, self.values = np.zeros(self.n_rows, np.int32), np.zeros(len(costs))
        self.row_marks = np.zeros(self.n_rows, np.int64)
        self.variable_marks = np.zeros(len(costs), np.int64)

    cdef void clear(self) noexcept nogil:
        """Follows the table's own `clear`."""
        cdef int row, variable
        self.mark += 1
        for row in range(self.n_rows):
            self.surplus[row] = -self.floors[row]
        for variable in range(self.values.shape[0]):
            self.values[variable] = self.needed(variable)
            self.table.value -= self.costs[variable] * self.values[variable]
        self.update_total()

    cdef inline void touch(self, int64_t column, double change) noexcept nogil:
        cdef int64_t entry
        cdef int row
        for entry in range(self.starts[column], self.starts[column + 1]):
            row = self.rows[entry]
            if self.row_marks[row] != self.mark:
                self.row_marks[row], self.changes[row] = self.mark, 0.0
                self.touched[self.n_touched] = row
                self.n_touched += 1
            self.changes[row] += change * self.factors[entry]

    cdef void gather(self, int state, int old, int new) noexcept nogil:
        """Find the rows that a move would touch, and their changes. ``old`` may be -1."""
        cdef int m = self.table.m, cluster, side
        cdef int64_t flows = <int64_t> self.table.n * m
        cdef const Link* links = links_of(self.table, state)
        cdef double sign
        self.mark, self.n_touched = self.mark + 1, 0
        for side in range(1 + (old >= 0)):
            cluster, sign = old if side else new, -1.0 if side else 1.0
            self.touch(<int64_t> state * m + cluster, sign)
            if self.has_figures:
                self.touch(flows + cluster, sign * links[after(cluster, m)].net)
                self.touch(flows + before(cluster, m), -sign * links[before(cluster, m)].net)
                self.touch(
                    flows + m + cluster, sign * (links[cluster].joint + self.table.stays[state])
                )

    cdef inline double needed(self, int variable) noexcept nogil:
        """Its least value after the gathered move."""
        cdef int row
        cdef double value = self.least[variable], change
        for row in range(self.owner_starts[variable], self.owner_starts[variable + 1]):
            change = self.changes[row] if self.row_marks[row] == self.mark else 0.0
            value = max(value, -self.surplus[row] - change)
        return ceil(value - 1e-9 * (1 + fabs(value))) if self.is_whole[variable] else value

    cdef double variables_gain(self, bint is_made) noexcept nogil:
        cdef int place, variable
        cdef double value, gain = 0.0
        for place in range(self.n_touched):
            variable = self.owners[self.touched[place]]
            if variable >= 0 and self.variable_marks[variable] != self.mark:
                self.variable_marks[variable], value = self.mark, self.needed(variable)
                gain += self.costs[variable] * (self.values[variable] - value)
                if is_made:
                    self.values[variable] = value
        return gain

    cdef double move_gain(self, int state, int old, int new) noexcept nogil:
        """What the variables' part of the objective would gain."""
        self.gather(state, old, new)
        return self.variables_gain(False)

    cdef double move_cost(self, int state, int old, int new) noexcept nogil:
        """What the hard rows' penalty would rise by."""
        cdef int place, row
        cdef double lack, cost = 0.0
        self.gather(state, old, new)
        for place in range(self.n_touched):
            row = self.touched[place]
            lack = -self.surplus[row]
            cost += self.prices[row] * (positive(lack - self.changes[row]) - positive(lack))
        return cost

    cdef void book(self, int state, int cluster) noexcept nogil:
        """Account for a move that the table is about to make."""
        cdef int place, row
        self.total += self.move_cost(state, self.table.labels[state], cluster)
        if self.has_variables:
            self.table.value += self.variables_gain(True)
        for place in range(self.n_touched):
            row = self.touched[place]
            self.n_broken -= row < self.n_hard and self.surplus[row] < 0
            self.surplus[row] += self.changes[row]
            self.n_broken += row < self.n_hard and self.surplus[row] < 0
        self.total = max(self.total, DBL_MIN) if self.n_broken else 0.0

    cdef void update_total(self) noexcept nogil:
        """After a change of prices. The total is zero exactly when no row is broken."""
        cdef int row
        self.total, self.n_broken = 0.0, 0
        for row in range(self.n_hard):
            if self.surplus[row] < 0:
                self.total += max(-self.prices[row] * self.surplus[row], DBL_MIN)
                self.n_broken += 1

    cdef bint has_room(self, int state, int cluster) noexcept nogil:
        """Whether a state without a label can join without running into a row."""
        cdef int64_t entry, column = <int64_t> state * self.table.m + cluster
        for entry in range(self.starts[column], self.starts[column + 1]):
            if self.rows[entry] < self.n_hard and self.factors[entry] < 0:
                if self.surplus[self.rows[entry]] + self.factors[entry] < 0:
                    return False
        return True

    cdef bint may_hold(self) noexcept nogil:
        """Whether no hard row is broken by more than round-off."""
        cdef int row
        for row in range(self.n_hard if self.n_broken else 0):
            if self.surplus[row] < -self.margins[row]:
                return False
        return True
