# cython: wraparound=False
"""Finds violated triangles among a few neighbours of each state, where a full scan is too slow."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t

from cycleplugins._native.kernels.dispatch cimport (
    LANES, MAX_CLUSTERS, PairIterate, kernels, wrap,
)
from cycleplugins._native.kernels.team cimport Team, team_run
from cycleplugins._native.kernels.triangles cimport Triangle
from cycleplugins._native.kernels.working_set cimport WorkingSet

cdef enum:
    TILES = 2
    DRAWS = 16  # TILES * LANES
    PART = 64  # states in a thread's task
    N_PARTS = 64  # tasks between two looks for Ctrl-C


cdef void _scan(void *sampler, int part) noexcept nogil:
    (<TriangleSampler> sampler).scan(part)


cdef class TriangleSampler:
    cdef draw(self, WorkingSet held, const float[::1] chances, rng):
        """Cut each state's pairs into strata of equal chance, and draw one from each."""
        cdef int n = held.n_states, pair, _end, state, other
        cdef const float[:, ::1] offsets = rng.random((n, DRAWS + 1), np.float32)
        cdef double[::1] stride = np.zeros(n), passed = np.zeros(n)
        cdef int32_t[::1] strata = np.zeros(n, np.int32)
        cdef bint hit
        self.counts = np.zeros(n, np.int32)
        self.neighbours = np.zeros((n, DRAWS), np.int32)
        for pair in range(held.n_pairs):
            stride[held.first[pair]] += chances[pair] / DRAWS
            stride[held.second[pair]] += chances[pair] / DRAWS
        for pair in range(held.n_pairs):
            state, other = held.first[pair], held.second[pair]
            for _end in range(2):
                passed[state] += chances[pair]
                hit = False
                while strata[state] < DRAWS and (
                    passed[state] > (strata[state] + offsets[state, strata[state]]) * stride[state]
                ):
                    strata[state], hit = strata[state] + 1, True
                if hit:
                    self.neighbours[state, self.counts[state]] = other
                    self.counts[state] += 1
                state, other = other, state

    cdef void scan(self, int part) noexcept nogil:
        cdef int state, start = self.batch + part * PART
        for state in range(start, min(start + PART, self.counts.shape[0])):
            if self.counts[state] > 1:
                self.scan_state(state)

    cdef void scan_state(self, int state) noexcept nogil:
        """For each neighbour drawn, find its most violated triangle with another."""
        cdef float spokes[TILES][MAX_CLUSTERS * LANES]
        cdef float left[MAX_CLUSTERS * LANES]
        cdef float right[MAX_CLUSTERS * LANES]
        cdef float least[LANES]
        cdef float shifts[LANES]
        cdef int32_t same[LANES]
        cdef const int32_t *drawn = &self.neighbours[state, 0]
        cdef int m = self.family.n_clusters, count = self.counts[state]
        cdef int tiles = (count + LANES - 1) // LANES, tile, j, lane, d, turn, facet
        cdef int first_facet = (self.first_facet + state) % self.family.n_facets
        cdef float norm, best
        cdef Triangle cut
        for lane in range(LANES):
            same[lane] = state
        for tile in range(tiles):
            kernels().tile_of_pairs(self.iterate, drawn + tile * LANES, same, spokes[tile])
        for j in range(count):
            best = self.least_violation
            for lane in range(LANES):
                same[lane] = drawn[j]
                for d in range(m):
                    left[d * LANES + lane] = spokes[j // LANES][wrap(-d, m) * LANES + j % LANES]
            for tile in range(tiles):
                kernels().tile_of_pairs(self.iterate, same, drawn + tile * LANES, right)
                for turn in range(self.n_facets):
                    facet = wrap(first_facet + turn, self.family.n_facets)
                    kernels().least_triangles(
                        left, right, spokes[tile], &self.functions[facet, 0], m,
                        self.family.periods[facet], self.family.targets[facet], least, shifts,
                    )
                    norm = self.family.norms[facet]
                    for lane in range(min(LANES, count - tile * LANES)):
                        if least[lane] < 1 - best * norm and tile * LANES + lane != j:
                            best, cut.facet = (1 - least[lane]) / norm, facet
                            cut.states[2] = drawn[tile * LANES + lane]
                            cut.shifts[0], cut.shifts[1] = divmod(<int> shifts[lane], m)
            if best > self.least_violation:
                cut.states[0], cut.states[1] = state, drawn[j]
                cut.shifts[2] = (
                    3 * m - self.family.targets[cut.facet] - cut.shifts[0] - cut.shifts[1]
                ) % m
                (<Triangle *> &self.found[state * DRAWS + j, 0])[0] = self.family.in_order(cut)
                self.scores[state * DRAWS + j] = best

    cdef tuple search(
        self, WorkingSet held, const PairIterate *iterate, const float[::1] chances,
        float least_violation, rng, Team *team,
    ):
        """Return rows that hold a `Triangle` in order, and their violations."""
        self.family, self.iterate, self.least_violation = held.family, iterate, least_violation
        self.functions = np.array(self.family.functions, np.float32)
        # With many clusters the facets take turns.
        self.n_facets = min(self.family.n_facets, max(1, 24 // self.family.n_clusters))
        self.first_facet = rng.integers(self.family.n_facets)
        self.draw(held, chances, rng)
        self.found = np.empty((held.n_states * DRAWS, sizeof(Triangle) // 4), np.int32)
        self.scores = np.zeros(held.n_states * DRAWS, np.float32)
        for batch in range(0, held.n_states, N_PARTS * PART):
            PyErr_CheckSignals()
            self.batch = batch
            with nogil:
                team_run(team, _scan, <void *> self, N_PARTS)
        violated = self.scores.base > 0
        return self.found.base[violated], self.scores.base[violated]
