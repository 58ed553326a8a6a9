# cython: wraparound=False
"""Separation of triangle inequalities, for the semidefinite relaxation and the LP alike."""

from functools import cache

import numpy as np

from cycleplugins._native.kernels.facets import triangle_facets

from cpython.time cimport monotonic
from libc.math cimport INFINITY
from libc.string cimport memcpy

from cycleplugins._native.kernels.dispatch cimport (
    MAX_CLUSTERS, ONE, aligned_zeros, kernels, round_up, wrap,
)
from cycleplugins._native.kernels.team cimport Team, team_run

cdef enum:
    MAX_STATES = 4096  # a key has 12 bits for a state
    N_PARTS = 16  # tasks for the threads

# In a semidefinite point, a pair this close to integral is on no violated triangle.
cdef float DECIDED = 0.9995


cdef class TriangleFamily:
    """The triangle inequalities for m clusters. A 64-bit key names each one."""

    def __init__(self, int n_clusters):
        if n_clusters > MAX_CLUSTERS:
            raise ValueError(f"triangle cuts take at most {MAX_CLUSTERS} clusters")
        m = n_clusters
        functions, self.targets, self.periods, self.mirrors = triangle_facets(m)
        self.functions, self.n_clusters, self.n_facets = functions, m, len(functions)
        shift, difference = np.ogrid[:m, :m]
        # [facet, reflected, shift, difference]; reflected serves a pair stored the other way.
        shifted = functions[:, np.stack([difference - shift, -difference - shift]) % m]
        # The closing side of the search runs through its shifts backwards.
        tables = functions[:, np.stack([difference - shift, shift - difference]) % m]
        self.quantised = np.ascontiguousarray(ONE * tables, np.float32)
        mean = functions.mean(axis=1)
        patterns = np.zeros((*shifted.shape[:3], 4 if m <= 4 else round_up(m, 8)), np.float32)
        patterns[..., :m] = shifted - mean[:, None, None, None]
        self.patterns = patterns
        self.norms = np.linalg.norm(patterns[:, 0, 0], axis=1)
        self.centred_rhs = (1 - 3 * mean).astype(np.float32)

    cdef Triangle in_order(self, Triangle cut) noexcept nogil:
        """The same cut, written with its states in falling order."""
        cdef int side, start = 0, m = self.n_clusters, period = self.periods[cut.facet]
        cdef Triangle ordered
        for side in range(1, 3):
            if cut.states[side] > cut.states[start]:
                start = side
        cdef bint reverse = cut.states[(start + 1) % 3] < cut.states[(start + 2) % 3]
        ordered.facet = self.mirrors[cut.facet] if reverse else cut.facet
        for side in range(3):
            if reverse:
                ordered.states[side] = cut.states[(start + 3 - side) % 3]
                ordered.shifts[side] = wrap(-cut.shifts[(start + 2 - side) % 3], m) % period
            else:
                ordered.states[side] = cut.states[(start + side) % 3]
                ordered.shifts[side] = cut.shifts[(start + side) % 3] % period
        return ordered

    cdef uint64_t encode(self, Triangle cut) noexcept nogil:
        cdef int side
        cut = self.in_order(cut)
        cdef uint64_t key = cut.facet
        for side in range(3):
            key |= <uint64_t> cut.states[side] << (50 - 12 * side)
            key |= <uint64_t> cut.shifts[side] << (20 - 6 * side)
        return key

    cdef void describe(self, Triangle triangle, TriangleCut *cut) noexcept nogil:
        """Complete a cut that has its pairs' reach, for a triangle in order."""
        cdef int side, facet = triangle.facet
        cdef float norm = self.norms[facet]
        for side in range(3):  # the last side runs from the smallest state to the largest
            cut.pattern[side] = self.patterns.shape[3] * (
                (2 * facet + (side == 2)) * self.n_clusters + triangle.shifts[side]
            )
        cut.rhs = self.centred_rhs[facet]
        cut.inverse_norm = 1 / ((cut.reach[0] + cut.reach[1] + cut.reach[2]) * norm * norm)

    def expand(self, key):
        """Return the cut's sides as (i, j, coefficients of y[i,j,:]). They sum to 1 or more."""
        cdef Triangle cut = decode(key)
        function = np.asarray(self.functions[cut.facet])
        return [
            (cut.states[side], cut.states[(side + 1) % 3], np.roll(function, cut.shifts[side]))
            for side in range(3)
        ]


def cut_table(const uint64_t[::1] keys):
    """One row a cut: its three states, its three shifts and its facet."""
    cdef short[:, ::1] table = np.empty((len(keys), 7), np.int16)
    cdef int c, side
    cdef Triangle cut
    for c in range(len(keys)):
        cut = decode(keys[c])
        table[c, 6] = cut.facet
        for side in range(3):
            table[c, side], table[c, 3 + side] = cut.states[side], cut.shifts[side]
    return table.base


def cut_keys(table):
    """The reverse of `cut_table`."""
    places = np.array([50, 38, 26, 20, 14, 8, 0], np.uint64)
    return np.bitwise_or.reduce(table.astype(np.uint64) << places, axis=1)


@cache
def triangle_family(n_clusters):
    return TriangleFamily(n_clusters)


cdef void _tabulate(void *finder, int part) noexcept nogil:
    (<TriangleFinder> finder).tabulate(part)


cdef void _scan(void *finder, int part) noexcept nogil:
    (<TriangleFinder> finder).scan(part)


cdef class TriangleFinder:
    """Finds each pair's most violated triangle, by a min-plus product in 16-bit integers."""

    def __init__(self, int n_states, int n_clusters):
        if n_states > MAX_STATES:
            raise ValueError(f"triangle cuts take at most {MAX_STATES} states")
        self.family, self.n_turns = triangle_family(n_clusters), 1
        self.n_states, self.length = n_states, round_up(n_states, 16)
        cdef size_t row = n_clusters * self.length, pairs = n_states * n_states
        self.memory = [
            aligned_zeros(4 * n_states * row, <void **> &self.point),
            aligned_zeros(2 * n_states * row, <void **> &self.sides),
            aligned_zeros(4 * N_PARTS * row, <void **> &self.closing),
            aligned_zeros(pairs, <void **> &self.undecided),
            aligned_zeros(sizeof(Violation) * pairs, <void **> &self.best),
            aligned_zeros(4 * pairs, <void **> &self.found),
            aligned_zeros(2 * pairs, <void **> &self.scores),
        ]

    cdef void set_pair(self, int i, int j, const float *differences) noexcept nogil:
        """Take y[i,j,:], for i > j."""
        cdef int d, m = self.family.n_clusters
        cdef float largest = 0
        for d in range(m):
            self.point[(i * m + d) * self.length + j] = differences[d]
            self.point[(j * m + wrap(-d, m)) * self.length + i] = differences[d]
            largest = max(largest, differences[d])
        self.undecided[i * self.n_states + j] = largest < DECIDED

    cdef void tabulate(self, int part) noexcept nogil:
        """Fill sides[i, a, k] with the left-hand side's term for the pair (i, k) and shift a."""
        cdef int i, a, k, facet = self.facet, m = self.family.n_clusters, row = m * self.length
        for i in range(part * self.n_states // N_PARTS, (part + 1) * self.n_states // N_PARTS):
            kernels().tabulate_side(
                self.point + i * row, m, self.length, &self.family.quantised[facet, 0, 0, 0],
                self.sides + i * row,
            )
            for a in range(m):  # so that no triangle uses the padding, or a state twice
                self.sides[i * row + a * self.length + i] = ONE
                for k in range(self.n_states, self.length):
                    self.sides[i * row + a * self.length + k] = ONE

    cdef void scan(self, int part) noexcept nogil:
        cdef int i, j, a, own, limit, least, where = 0, facet = self.facet
        cdef int n = self.n_states, m = self.family.n_clusters, row = m * self.length
        cdef int period = self.family.periods[facet], target = self.family.targets[facet]
        cdef float unit = ONE * self.family.norms[facet]
        cdef uint16_t *closing = self.closing + 2 * part * row
        cdef Violation *best
        for i in range(n):
            if i % N_PARTS != part:  # interleaved, because later rows are longer
                continue
            # Row t holds the shift c = -t, twice over, so a + b + c = -r is a plain offset.
            kernels().tabulate_side(
                self.point + i * row, m, self.length, &self.family.quantised[facet, 1, 0, 0],
                closing,
            )
            for a in range(m):
                closing[a * self.length + i] = ONE
            memcpy(closing + row, closing, 2 * row)
            for a in range(period):
                for j in range(i):
                    own = self.sides[i * row + a * self.length + j]
                    # Every violated triangle has a side below a third: look from that side.
                    if own >= ONE // 3 or not self.undecided[i * n + j]:
                        continue
                    best = &self.best[i * n + j]
                    limit = ONE - own - <int> (best.score * unit)
                    least = kernels().min_plus(
                        self.sides + j * row, closing + wrap(a + target, m) * self.length,
                        period * self.length, limit, &where,
                    )
                    if least < limit:
                        best[0] = Violation((ONE - own - least) / unit, facet, a, where)

    cdef int search(self, float least_score, Team *team, double deadline) noexcept nogil:
        """Fill ``found`` and ``scores``, and return their length."""
        cdef int i, j, step, count = 0, n = self.n_states, m = self.family.n_clusters
        # A facet costs about m / 100 iterations, so with many clusters the facets take turns.
        cdef int n_facets = (min(self.family.n_facets, 160 // m) - 1) // self.n_turns + 1
        cdef Violation best
        cdef Triangle cut
        for i in range(n):
            for j in range(i):
                self.best[i * n + j] = Violation(least_score, -1, 0, 0)
        self.n_searches += 1
        for step in range(n_facets):
            if monotonic() > deadline:
                break
            self.facet = (self.n_searches * n_facets + step) % self.family.n_facets
            team_run(team, _tabulate, <void *> self, N_PARTS)
            team_run(team, _scan, <void *> self, N_PARTS)
        for i in range(n):
            for j in range(i):
                best = self.best[i * n + j]
                if best.facet < 0:
                    continue
                cut.facet = best.facet
                cut.states[0], cut.states[1], cut.states[2] = i, j, best.where % self.length
                cut.shifts[0], cut.shifts[1] = best.shift, best.where // self.length
                cut.shifts[2] = (
                    3 * m - self.family.targets[cut.facet] - cut.shifts[0] - cut.shifts[1]
                ) % m
                self.found[count], self.scores[count] = self.family.encode(cut), best.score
                count += 1
        return count

    def find(self, const float[:, :, ::1] point, float least_score):
        """Return the keys of cuts that ``point[i, j, d]`` violates, the most violated first.

        A cut's score is its violation over the norm of its function. A pair whose entries are
        all 1 takes part in no cut.
        """
        cdef int i, j, count
        for i in range(self.n_states):
            for j in range(i):
                self.set_pair(i, j, &point[i, j, 0])
                self.undecided[i * self.n_states + j] = True
        with nogil:
            count = self.search(least_score, NULL, INFINITY)
        ranked = sorted({self.found[i]: -self.scores[i] for i in range(count)}.items(),
                        key=lambda item: item[1])
        return [key for key, _ in ranked]
