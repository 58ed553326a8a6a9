# cython: wraparound=False
"""Separation of partition inequalities, by growing two sets greedily.

Give each vertex of the disjoint sets S and T a shift, and say that two vertices meet if their
labels less their shifts are equal. Then

    meetings between S and T - meetings within S - meetings within T <= min(|S|, |T|).
"""

import numpy as np

from cycleplugins._native.kernels.cuts import gather

cdef enum:
    MOST_MEMBERS = 7
    FEWEST_MEMBERS = 4  # three make a triangle
    MOST_SEEDS = 3000

cdef double FRACTIONAL = 0.02


cdef class PartitionSearch:
    """A member's side is 1 for S and -1 for T."""

    cdef int n, m, size, balance
    cdef int vertices[MOST_MEMBERS]
    cdef int shifts[MOST_MEMBERS]
    cdef int sides[MOST_MEMBERS]
    cdef const unsigned char[:, ::1] present
    cdef unsigned char[::1] usable
    cdef double[:, ::1] lean  # meetings with S less meetings with T, by vertex and shift
    cdef object first, second, patterns

    def __init__(self, present, int n_clusters):
        """``present[i, j]`` marks the pairs that cuts may use."""
        self.n, self.m = len(present), n_clusters
        self.present = np.ascontiguousarray(present).view(np.uint8)
        self.first, self.second = np.nonzero(np.triu(present))
        self.usable, self.lean = np.empty(self.n, np.uint8), np.empty((self.n, self.m))
        self.patterns = np.vstack([np.eye(n_clusters), -np.eye(n_clusters)])

    def find(self, point, double least_violation, int most):
        """Return up to ``most`` cuts that ``point[i, j, d]`` violates, the deepest first."""
        cdef double violation
        cdef const double[:, :, ::1] values = np.ascontiguousarray(point)
        shares = point[self.first, self.second]
        shares = np.where((shares > FRACTIONAL) & (shares < 1 - FRACTIONAL), shares, 0)
        found = {}
        for pair in np.argsort(-shares.max(axis=1), kind="stable")[:MOST_SEEDS]:
            if not shares[pair].any():
                break
            difference = shares[pair].argmax()
            violation = self.grow(values, self.first[pair], self.second[pair], difference)
            if violation > least_violation:
                found[self.members()] = violation / self.size
        chosen = sorted(found, key=found.get, reverse=True)[:most]
        terms = [
            (i, j, (b - a + self.m) % self.m + (0 if side == other else self.m))
            for members in chosen
            for index, (i, a, side) in enumerate(members)
            for j, b, other in members[index + 1:]
        ]
        lengths = [len(members) * (len(members) - 1) // 2 for members in chosen]
        in_s = [sum([side > 0 for _, _, side in members]) for members in chosen]
        least = [-min(count, len(members) - count) for count, members in zip(in_s, chosen)]
        return gather(lengths, terms, self.patterns, least)

    cdef tuple members(self):
        """(vertex, shift, side) of each member, in the one form that equal cuts share."""
        cdef int k, lowest = 0
        for k in range(self.size):
            if self.vertices[k] < self.vertices[lowest]:
                lowest = k
        return tuple(sorted([
            (
                self.vertices[k],
                (self.shifts[k] - self.shifts[lowest] + self.m) % self.m,
                self.sides[k] * self.sides[lowest],
            )
            for k in range(self.size)
        ]))

    cdef double grow(
        self, const double[:, :, ::1] point, int first, int second, int difference
    ) noexcept nogil:
        """Grow the sets from one pair, keep their best stage, and return its violation."""
        cdef int vertex, shift, side, best_vertex, best_shift = 0, best_side = 0, best_size = 0
        cdef double gain, best_gain, violation = point[first, second, difference] - 1, best = 0
        self.usable[:] = 1
        self.lean[:, :] = 0
        self.size = self.balance = 0
        self.add(point, first, 0, 1)
        self.add(point, second, difference, -1)
        while self.size < MOST_MEMBERS:
            best_vertex, best_gain = -1, -1
            for vertex in range(self.n):
                if not self.usable[vertex]:
                    continue
                for shift in range(self.m):
                    side = -1 if self.lean[vertex, shift] > 0 else 1
                    # Joining the smaller set raises the right-hand side.
                    gain = -side * self.lean[vertex, shift] - (side * self.balance < 0)
                    if gain > best_gain:
                        best_gain, best_vertex, best_shift, best_side = gain, vertex, shift, side
            if best_vertex < 0:
                break
            self.add(point, best_vertex, best_shift, best_side)
            violation += best_gain
            if self.size >= FEWEST_MEMBERS and violation * best_size >= best * self.size:
                if violation > best:
                    best, best_size = violation, self.size
        self.size = best_size
        return best

    cdef void add(
        self, const double[:, :, ::1] point, int member, int shift, int side
    ) noexcept nogil:
        cdef int vertex, d, m = self.m
        self.vertices[self.size], self.shifts[self.size] = member, shift
        self.sides[self.size] = side
        self.size += 1
        self.balance += side
        for vertex in range(self.n):
            self.usable[vertex] &= self.present[member, vertex]
            if self.usable[vertex]:
                for d in range(m):
                    self.lean[vertex, d + shift - (m if d + shift >= m else 0)] += (
                        side * point[member, vertex, d]
                    )
