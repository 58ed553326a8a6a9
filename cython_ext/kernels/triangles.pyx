# cython: wraparound=False
"""Separation of triangle inequalities, for the semidefinite relaxation and the LP alike."""

from functools import cache

import numpy as np

from cycleplugins._native.kernels.facets import triangle_facets

from libc.string cimport memcpy

from cycleplugins._native.kernels.dispatch cimport (
    MAX_CLUSTERS, ONE, TABLE_BLOCK, aligned_zeros, kernels, round_up, wrap,
)
from cycleplugins._native.kernels.team cimport Team, team_run

cdef enum:
    MAX_STATES = 4096  # a key has 12 bits for a state
    N_PARTS = 16  # tasks for the threads

# In a semidefinite point, a pair this close to integral is on no violated triangle.
cdef float DECIDED = 0.9995

# By the outcomes of three comparisons: where the states and the shifts of a triangle in order come
# from, and whether it runs the other way round. A table, as a branch could not be predicted.
cdef int[7][7] ORDERS = [
    [0, 0, 0, 0, 0, 0, 0],
    [0, 2, 1, 2, 1, 0, 1],
    [1, 0, 2, 0, 2, 1, 1],
    [0, 1, 2, 0, 1, 2, 0],
    [2, 1, 0, 1, 0, 2, 1],
    [2, 0, 1, 2, 0, 1, 0],
    [1, 2, 0, 1, 2, 0, 0],
]


cdef class TriangleFamily:
    """The triangle inequalities for m clusters. A 64-bit key names each one."""

    def __init__(self, int n_clusters):
        if n_clusters > MAX_CLUSTERS:
            raise ValueError(f"triangle cuts take at most {MAX_CLUSTERS} clusters")
        m = n_clusters
        functions, self.targets, self.periods, self.mirrors = triangle_facets(m)
        self.functions, self.n_clusters, self.n_facets = functions, m, len(functions)
        self.twice = np.tile(functions, 2)
        signed = np.outer([1, -1], np.arange(2 * m + 1))
        self.reduced = (signed % self.periods.base[:, None, None]).astype(np.uint8)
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
        """The same cut, written with its states in falling order. Shifts may be up to 2 m."""
        cdef int side, i = cut.states[0], j = cut.states[1], k = cut.states[2]
        cdef const int *order = ORDERS[(i > j) + 2 * (j > k) + 4 * (k > i)]
        cdef int reverse = order[6]
        cdef const unsigned char *reduced = &self.reduced[cut.facet, reverse, 0]
        cdef Triangle ordered
        ordered.facet = cut.facet + reverse * (self.mirrors[cut.facet] - cut.facet)
        for side in range(3):
            ordered.states[side] = cut.states[order[side]]
            ordered.shifts[side] = reduced[cut.shifts[order[3 + side]]]
        return ordered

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
        self.family = triangle_family(n_clusters)
        self.n_states, self.length = n_states, round_up(n_states, 16)
        self.row = round_up(n_clusters * self.length, TABLE_BLOCK)
        cdef size_t place, row = self.row, pairs = n_states * n_states
        self.memory = [
            aligned_zeros(4 * n_states * row, <void **> &self.point),
            aligned_zeros(2 * n_states * row, <void **> &self.sides),
            aligned_zeros(4 * N_PARTS * row, <void **> &self.closing),
            aligned_zeros(pairs, <void **> &self.undecided),
            aligned_zeros(sizeof(Triangle) * pairs // 2, <void **> &self.found),
            aligned_zeros(sizeof(Source) * pairs // 2, <void **> &self.sources),
            aligned_zeros(sizeof(int) * n_states, <void **> &self.counts),
        ]
        for place in range(n_states * row):
            self.sides[place] = ONE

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
        cdef int i, a, k, facet = self.facet, m = self.family.n_clusters
        cdef uint16_t *sides
        for i in range(part * self.n_states // N_PARTS, (part + 1) * self.n_states // N_PARTS):
            sides = self.sides + i * self.row
            kernels().tabulate_side(
                self.point + i * m * self.length, m, self.length,
                &self.family.quantised[facet, 0, 0, 0], sides,
            )
            for a in range(m):  # so that no triangle uses the padding, or a state twice
                sides[a * self.length + i] = ONE
                for k in range(self.n_states, self.length):
                    sides[a * self.length + k] = ONE

    cdef void scan(self, int part) noexcept nogil:
        cdef int i, a, m = self.family.n_clusters, size = m * self.length
        cdef uint16_t *closing = self.closing + 2 * part * self.row
        for i in range(self.n_states):
            if i % N_PARTS != part:  # interleaved, because later rows are longer
                continue
            # Row t holds the shift c = -t, twice over, so a + b + c = -r is a plain offset.
            kernels().tabulate_side(
                self.point + i * size, m, self.length,
                &self.family.quantised[self.facet, 1, 0, 0], closing,
            )
            for a in range(m):
                closing[a * self.length + i] = ONE
            memcpy(closing + size, closing, 2 * size)
            self.scan_state(i, closing)

    cdef void scan_state(self, int i, uint16_t *closing) noexcept nogil:
        cdef float per_length = 1.0 / self.length
        cdef int j, a, shift, total, where, n_sides = 0, count = 0, m = self.family.n_clusters
        cdef int period = self.family.periods[self.facet], target = self.family.targets[self.facet]
        cdef int length = self.length, span = round_up(period * length, TABLE_BLOCK)
        cdef const uint16_t *own = self.sides + i * self.row
        cdef const unsigned char *undecided = self.undecided + i * self.n_states
        cdef Triangle *found = self.found + i * (i - 1) // 2
        cdef Source *sources = self.sources + i * (i - 1) // 2
        cdef int sides[MAX_STATES]
        cdef int lowest[MAX_STATES]
        cdef Triangle cut
        for j in range(i):
            lowest[j] = own[j] * MAX_CLUSTERS
        for a in range(1, period):
            for j in range(i):
                lowest[j] = min(lowest[j], own[a * length + j] * MAX_CLUSTERS + a)
        for j in range(i):
            # Every violated triangle has a side below a third: look from that side.
            sides[n_sides] = j
            n_sides += (lowest[j] < ONE // 3 * MAX_CLUSTERS) & undecided[j]
        cut.states[0], cut.facet = i, self.facet
        for j in sides[:n_sides]:
            a = lowest[j] % MAX_CLUSTERS
            total = own[a * length + j] + kernels().min_plus(
                self.sides + j * self.row, closing + wrap(a + target, m) * length, span, &where
            )
            if total < self.most_sum:
                shift = <int> ((where + <float> 0.5) * per_length)
                cut.states[1], cut.states[2] = j, where - shift * length
                cut.shifts[0], cut.shifts[1] = a, shift
                cut.shifts[2] = 2 * m - wrap(a + target, m) - cut.shifts[1]
                found[count], sources[count] = self.family.in_order(cut), Source(j, total)
                count += 1
        self.counts[i] = count

    cdef void search(self, int facet, float least_score, Team *team) noexcept nogil:
        """Fill ``found``, ``sources`` and ``counts`` with cuts of one facet."""
        self.facet = facet
        self.most_sum = <int> (ONE * (1 - least_score * self.family.norms[facet]))
        team_run(team, _tabulate, <void *> self, N_PARTS)
        team_run(team, _scan, <void *> self, N_PARTS)

    def find(self, const float[:, :, ::1] point, float least_score):
        """Return the keys of cuts that ``point[i, j, d]`` violates, the most violated first.

        A cut's score is its violation over the norm of its function. A pair whose entries are
        all 1 takes part in no cut.
        """
        cdef int i, j, place, facet, _turn, n = self.n_states
        cdef float score
        cdef uint64_t[:, ::1] keys = np.zeros((n, n), np.uint64)
        cdef float[:, ::1] scores = np.zeros((n, n), np.float32)
        for i in range(n):
            for j in range(i):
                self.set_pair(i, j, &point[i, j, 0])
                self.undecided[i * n + j] = True
        # With many clusters the facets take turns.
        for _turn in range(min(self.family.n_facets, 160 // self.family.n_clusters)):
            facet = (self.facet + 1) % self.family.n_facets
            self.search(facet, least_score, NULL)
            for i in range(n):
                for place in range(i * (i - 1) // 2, i * (i - 1) // 2 + self.counts[i]):
                    j = self.sources[place].state
                    score = (ONE - self.sources[place].total) / self.family.norms[facet]
                    if score > scores[i, j]:
                        scores[i, j], keys[i, j] = score, key_of(self.found[place])
        ranked = np.argsort(-scores.base, axis=None)[:np.count_nonzero(scores.base)]
        return list(dict.fromkeys(keys.base.ravel()[ranked].tolist()))
