# cython: wraparound=False
"""A program's other rows in the relaxation, and the variables that they bring.

Each row says that its terms in y and in the variables reach a floor. A variable lies between its
bounds. It is no part of the cone, so ADMM moves it by proximal steps from its ``centre``.
"""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isinf

from cycleplugins._native.kernels.dispatch cimport row_start, wrap

# Of the objective: the guess at what the rows without a cost are priced at, all together.
cdef double TYPICAL_SHARE = 0.2
cdef int REPAIRS = 8


cdef inline double clip(double value, double low, double high) noexcept nogil:
    return min(max(value, low), high)


cdef class SideRows:
    def __init__(self, Subproblem subproblem):
        rows = subproblem.rows
        self.count, self.n_variables = len(rows.floors), len(rows.costs)
        self.n_states = len(subproblem.groups)
        self.variable_starts, self.variables = rows.variable_starts, rows.variables
        self.variable_factors, self.costs = rows.variable_factors, rows.costs
        self.lower, self.upper = rows.lower, rows.upper
        self.floors, self.sizes = np.array(rows.floors), np.abs(rows.floors)
        self.norms, self.multipliers = np.zeros((2, self.count))
        self.centres = np.clip(0.0, rows.lower, rows.upper)
        self.unclipped, self.mobility = np.zeros((2, self.n_variables))
        self.lift(subproblem)

    cdef lift(self, Subproblem subproblem):
        """Write the rows on the node's groups. What is constant there goes into the floors."""
        rows = subproblem.rows
        cdef const int64_t[::1] starts = rows.starts
        cdef const int32_t[:, ::1] terms = rows.terms
        cdef const double[::1] factors = rows.factors
        cdef const double[:, ::1] figures = rows.figures
        cdef int n = subproblem.n_groups, m = subproblem.n_clusters, row, g, h, d
        cdef int64_t term, count = 0, first, most = len(factors)
        # A figure has three differences for two states, but any for two groups.
        most += <int64_t> np.count_nonzero(np.any(figures, axis=1)) * n * (n - 1) // 2 * m
        cdef double[:, :, ::1] table = np.zeros((n, n, m))
        cdef double constant
        self.starts, self.exact = np.zeros(self.count + 1, np.int64), np.empty(most)
        self.places = np.empty((most, 3), np.int32)
        for row in range(self.count):
            first, constant = count, 0
            if figures[row, 0] or figures[row, 1]:
                constant = subproblem.add_costs(table, figures[row, 0], figures[row, 1])
            for term in range(starts[row], starts[row + 1]):
                constant += subproblem.add_term(
                    table, terms[term, 0], terms[term, 1], terms[term, 2], factors[term]
                )
                self.sizes[row] += fabs(factors[term])
            self.floors[row] -= constant
            self.sizes[row] += fabs(constant)
            for term in range(starts[row], starts[row + 1]):
                g, h = subproblem.groups[terms[term, 0]], subproblem.groups[terms[term, 1]]
                for d in range(m if g != h else 0):
                    count += _take(self, subproblem, table, max(g, h), min(g, h), d, count)
            for g in range(n if figures[row, 0] or figures[row, 1] else 0):
                for h in range(g):
                    for d in range(m):
                        count += _take(self, subproblem, table, g, h, d, count)
            for term in range(first, count):
                self.sizes[row] += fabs(self.exact[term])
            self.starts[row + 1] = count

    cdef add_typical_prices(self, double[:, :, ::1] typical):
        """Guess the multipliers, so that the groups can be scaled as the rows will weigh them."""
        cdef int row, v, g, h, d, n_hard = 0, is_hard, m = typical.shape[2]
        cdef int64_t term
        cdef double[::1] guesses = np.zeros(self.count)
        cdef const int64_t[::1] uses = np.bincount(self.variables, minlength=self.n_variables)
        cdef double share, size, guess
        for row in range(self.count):
            for term in range(self.variable_starts[row], self.variable_starts[row + 1]):
                v = self.variables[term]
                guesses[row] += fabs(self.costs[v] / self.variable_factors[term]) / uses[v]
            n_hard += guesses[row] == 0 and self.starts[row + 1] > self.starts[row]
        for is_hard in range(2):
            share = TYPICAL_SHARE * (np.abs(typical).sum() or 1) / max(n_hard, 1)
            for row in range(self.count):
                if (guesses[row] == 0) != is_hard:
                    continue
                size = 0
                for term in range(self.starts[row], self.starts[row + 1]):
                    size += fabs(self.exact[term])
                guess = share / (size or 1) if is_hard else guesses[row]
                for term in range(self.starts[row], self.starts[row + 1]):
                    g, h, d = self.places[term, 0], self.places[term, 1], self.places[term, 2]
                    typical[g, h, d] += guess * self.exact[term] / 2
                    typical[h, g, wrap(-d, m)] = typical[g, h, d]

    cdef attach(self, const Iterate *iterate, double unit):
        """A variable gets the mobility at which it weighs in its rows about as much as y does."""
        cdef int row, v, slot, _pass
        cdef int64_t term, n_terms = self.starts[self.count]
        cdef double[::1] sums, counts
        cdef double norm, factor
        self.iterate, self.unit = iterate, 2 * unit
        self.offsets = np.empty(n_terms, np.int32)
        self.factors, self.pushes = np.empty((2, n_terms), np.float32)
        for row in range(self.count):
            for term in range(self.starts[row], self.starts[row + 1]):
                slot = row_start(self.places[term, 0]) + self.places[term, 1]
                self.offsets[term] = slot * iterate.width + self.places[term, 2]
                self.factors[term] = self.exact[term]
                self.pushes[term] = self.exact[term] * iterate.inverse_scale[slot] ** 2
                self.norms[row] += self.exact[term] * self.pushes[term]
        for _pass in range(3):
            sums, counts = np.zeros((2, self.n_variables))
            for row in range(self.count):
                norm, n_terms = self.norms[row], self.variable_starts[row + 1]
                for term in range(self.variable_starts[row], n_terms):
                    norm += self.variable_factors[term] ** 2 * self.mobility[self.variables[term]]
                for term in range(self.variable_starts[row], n_terms if norm else 0):
                    v, factor = self.variables[term], self.variable_factors[term]
                    sums[v] += factor * factor * (n_terms - self.variable_starts[row]) / norm
                    counts[v] += 1
            for v in range(self.n_variables):
                if counts[v] and not self.mobility[v]:
                    self.mobility[v] = counts[v] / sums[v]
        for v in range(self.n_variables):
            self.mobility[v] = self.mobility[v] or self.unit / (fabs(self.costs[v]) or self.unit)
            self.unclipped[v] = self.centres[v] + self.mobility[v] * self.costs[v] / self.unit

    cdef resume(self, const double[::1] prices, const double[::1] values):
        """Take over a `snapshot`, which lacks any rows and variables that were added since."""
        cdef int row, v
        cdef int64_t term
        for v in range(min(len(values), self.n_variables)):
            self.unclipped[v] += clip(values[v], self.lower[v], self.upper[v]) - self.centres[v]
            self.centres[v] = clip(values[v], self.lower[v], self.upper[v])
        for row in range(min(len(prices), self.count)):
            self.multipliers[row] = prices[row] / self.unit
            for term in range(self.variable_starts[row], self.variable_starts[row + 1]):
                v = self.variables[term]
                self.unclipped[v] += (
                    self.multipliers[row] * self.variable_factors[term] * self.mobility[v]
                )

    cdef void push(self, int row, double amount, float *target) noexcept nogil:
        cdef int64_t term
        cdef float step = amount
        for term in range(self.starts[row], self.starts[row + 1]):
            target[self.offsets[term]] += step * self.pushes[term]

    cdef double sweep(self) noexcept nogil:
        """One round of coordinate ascent. Return what the rows take off the dual's value."""
        cdef const float *point = self.iterate.point
        cdef int row, v
        cdef int64_t term
        cdef double lack, norm, change, factor, slope, value, total = 0
        for row in range(self.count):
            lack, norm = self.floors[row], self.norms[row]
            for term in range(self.starts[row], self.starts[row + 1]):
                lack -= self.factors[term] * point[self.offsets[term]]
            for term in range(self.variable_starts[row], self.variable_starts[row + 1]):
                v, factor = self.variables[term], self.variable_factors[term]
                lack -= factor * clip(self.unclipped[v], self.lower[v], self.upper[v])
                norm += factor * factor * self.mobility[v]
            change = max(lack / norm if norm > 0 else -INFINITY, -self.multipliers[row])
            if change != 0:
                self.multipliers[row] += change
                self.push(row, change, self.iterate.point)
                for term in range(self.variable_starts[row], self.variable_starts[row + 1]):
                    v = self.variables[term]
                    self.unclipped[v] += change * self.variable_factors[term] * self.mobility[v]
            total += self.multipliers[row] * self.floors[row]
        for v in range(self.n_variables):
            slope = (self.unclipped[v] - self.centres[v]) / self.mobility[v]
            value = self.upper[v] if slope > 0 else self.lower[v]
            if isinf(value):
                value = clip(self.unclipped[v], self.lower[v], self.upper[v])
            total -= slope * value
        return total

    cdef void advance(self) noexcept nogil:
        cdef int v
        cdef double value
        for v in range(self.n_variables):
            value = clip(self.unclipped[v], self.lower[v], self.upper[v])
            self.unclipped[v] += value - self.centres[v]
            self.centres[v] = value

    cdef void spread(self, float *target) noexcept nogil:
        cdef int row
        for row in range(self.count):
            if self.multipliers[row]:
                self.push(row, self.multipliers[row], target)

    cdef double objective(self) noexcept nogil:
        cdef int v
        cdef double total = 0
        for v in range(self.n_variables):
            total += self.costs[v] * self.centres[v]
        return total

    cdef tuple snapshot(self):
        """The rows' prices and the variables' values."""
        return np.multiply(self.multipliers, self.unit), np.array(self.centres)

    cdef double price(self, double[:, :, ::1] gain) except? -1:
        """Add the exact rows times their prices. Return what they and the variables add at most.

        It holds for any multipliers. Prices that would send a variable to infinity are lowered.
        """
        cdef double[::1] prices = np.maximum(self.snapshot()[0], 0), reduced, errors
        cdef int row, v, _repair
        cdef int64_t term
        cdef double total = 0, size = 0, best, own
        for _repair in range(REPAIRS):
            if not self.lower_prices(prices):
                break
        reduced, errors = self.reduced_costs(prices)
        for v in range(self.n_variables):
            best = -INFINITY
            for own in (reduced[v] - errors[v], reduced[v] + errors[v]):
                best = max(best, own * (self.upper[v] if own > 0 else self.lower[v]) if own else 0)
            total, size = total + best, size + fabs(best)
        for row in range(self.count):
            if prices[row] > 0:
                total -= prices[row] * self.floors[row]
                size += prices[row] * self.sizes[row]
                for term in range(self.starts[row], self.starts[row + 1]):
                    gain[self.places[term, 0], self.places[term, 1], self.places[term, 2]] += (
                        prices[row] * self.exact[term]
                    )
        return total + 4 * (self.count + self.n_variables + self.n_states) * DBL_EPSILON * size

    cdef bint lower_prices(self, double[::1] prices) except -1:
        """Shrink the rows that push a variable to infinity, and tell whether there were any."""
        cdef double[::1] reduced, errors
        cdef double[:, ::1] pushes = np.zeros((self.n_variables, 2))  # downwards, and upwards
        cdef int row, v, is_up
        cdef int64_t term
        cdef double kept, excess
        cdef bint has_lowered = False
        reduced, errors = self.reduced_costs(prices)
        for row in range(self.count):
            for term in range(self.variable_starts[row], self.variable_starts[row + 1]):
                v, is_up = self.variables[term], self.variable_factors[term] > 0
                pushes[v, is_up] += fabs(prices[row] * self.variable_factors[term])
        for row in range(self.count):
            kept = 1
            for term in range(self.variable_starts[row], self.variable_starts[row + 1]):
                v, is_up = self.variables[term], self.variable_factors[term] > 0
                excess = (reduced[v] if is_up else -reduced[v]) + errors[v]
                if prices[row] and excess > 0 and isinf(self.upper[v] if is_up else self.lower[v]):
                    kept = min(kept, 1 - (excess + 2 * errors[v]) / pushes[v, is_up])
            prices[row] *= max(kept, 0)
            has_lowered |= kept < 1
        return has_lowered

    cdef tuple reduced_costs(self, const double[::1] prices):
        """With a bound on the round-off of each."""
        cdef double[::1] reduced = np.array(self.costs), errors = np.abs(self.costs)
        cdef int row, v
        cdef int64_t term
        for row in range(self.count):
            for term in range(self.variable_starts[row], self.variable_starts[row + 1]):
                v = self.variables[term]
                reduced[v] += prices[row] * self.variable_factors[term]
                errors[v] += fabs(prices[row] * self.variable_factors[term])
        return reduced, np.multiply(errors, (self.count + 2) * DBL_EPSILON)


cdef inline int _take(
    SideRows rows, Subproblem subproblem, double[:, :, ::1] table, int g, int h, int d,
    int64_t place,
) noexcept:
    """Move an entry of a symmetric table into the rows, and return whether there was any."""
    cdef double factor = 2 * table[g, h, d]
    table[g, h, d] = table[h, g, wrap(-d, subproblem.n_clusters)] = 0
    if factor == 0 or not subproblem.allowed[g, h, d]:
        return 0
    rows.places[place, 0], rows.places[place, 1], rows.places[place, 2] = g, h, d
    rows.exact[place] = factor
    return 1
