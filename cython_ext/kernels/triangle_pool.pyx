# cython: wraparound=False
"""The triangle cuts that a relaxation holds, with their multipliers."""

import numpy as np

from libc.stdlib cimport free, realloc
from libc.string cimport memset

from cycleplugins._native.kernels.dispatch cimport kernels, row_start, wrap
from cycleplugins._native.kernels.team cimport team_run
from cycleplugins._native.kernels.triangles cimport Triangle, decode


cdef void *resized(void *memory, size_t n_bytes) except NULL nogil:
    cdef void *moved = realloc(memory, n_bytes)
    if moved == NULL:
        with gil:
            raise MemoryError("no memory left for triangle cuts")
    return moved


cdef inline int bucket_of(uint64_t key, int n_states) noexcept nogil:
    """Buckets 2p and 2p + 1 never share a pair, so two threads can sweep them at once.

    The states form four quarters. Phase p < 4 sets the triangles across the other three quarters
    against those with two states in quarter p and one in the other half. Phase 4 sets the
    triangles within one half against those within the other.
    """
    cdef Triangle cut = decode(key)
    cdef int high = 4 * cut.states[0] // n_states, low = 4 * cut.states[2] // n_states
    cdef int middle = 4 * cut.states[1] // n_states
    if high // 2 == low // 2:
        return 8 + high // 2
    if high == middle or middle == low:
        return 2 * middle + 1
    return 2 * (6 - high - middle - low)


cdef void _sweep_half(void *pool, int half) noexcept nogil:
    (<TrianglePool> pool).sweep_bucket(2 * (<TrianglePool> pool).phase + half)


cdef class TrianglePool:
    def __init__(self, TriangleFamily family):
        self.family = family

    def __dealloc__(self):
        free(self.cuts)
        free(self.keys)
        free(self.table)

    cdef int make_room(self, int extra) except -1 nogil:
        """Drop the cuts whose multiplier is zero, and prepare for ``extra`` calls of add."""
        cdef int c, kept = 0
        for c in range(self.count):
            self.cuts[kept], self.keys[kept] = self.cuts[c], self.keys[c]
            kept += self.cuts[c].multiplier > 0
        self.count, self.in_buckets = kept, False
        if kept + extra >= self.capacity:
            self.capacity = (kept + extra) * 5 // 4 + 16
            self.cuts = <TriangleCut *> resized(self.cuts, self.capacity * sizeof(TriangleCut))
            self.keys = <uint64_t *> resized(self.keys, self.capacity * sizeof(uint64_t))
            while 1 << self.table_bits < 2 * self.capacity:
                self.table_bits += 1
            self.table = <int *> resized(self.table, sizeof(int) << self.table_bits)
        memset(self.table, -1, sizeof(int) << self.table_bits)
        for c in range(kept):
            self.locate(self.keys[c])[0] = c
        return 0

    cdef int *locate(self, uint64_t key) noexcept nogil:
        """The place in the hash table that holds the key's index, or the free one for it."""
        cdef uint64_t place = (key * 0x9E3779B97F4A7C15ULL) >> (64 - self.table_bits)
        while self.table[place] >= 0 and self.keys[self.table[place]] != key:
            place = (place + 1) & ((1 << self.table_bits) - 1)
        return &self.table[place]

    cdef void add(self, uint64_t key, float multiplier) noexcept nogil:
        cdef int *index = self.locate(key)
        if index[0] >= 0:
            self.cuts[index[0]].multiplier += multiplier
            return
        cdef Triangle triangle = decode(key)
        cdef TriangleCut *cut = &self.cuts[self.count]
        cdef int side, slot
        for side in range(3):
            slot = row_start(triangle.states[side % 2]) + triangle.states[min(side + 1, 2)]
            cut.offset[side] = slot * self.iterate.width
            cut.reach[side] = self.iterate.inverse_scale[slot] * self.iterate.inverse_scale[slot]
        self.family.describe(triangle, cut)
        cut.multiplier = multiplier
        self.keys[self.count], index[0] = key, self.count
        self.count += 1

    cdef int arrange(self, int n_states) except -1 nogil:
        """Sort the cuts into buckets. Call `make_room` before adding more."""
        cdef int c, bucket
        cdef int places[N_BUCKETS]
        cdef TriangleCut *cuts = <TriangleCut *> resized(NULL, self.capacity * sizeof(TriangleCut))
        cdef uint64_t *keys = <uint64_t *> resized(NULL, self.capacity * sizeof(uint64_t))
        memset(self.starts, 0, sizeof(self.starts))
        for c in range(self.count):
            self.table[c] = bucket_of(self.keys[c], n_states)
            self.starts[self.table[c] + 1] += 1
        for bucket in range(N_BUCKETS):
            places[bucket] = self.starts[bucket]
            self.starts[bucket + 1] += self.starts[bucket]
        for c in range(self.count):
            bucket = self.table[c]
            cuts[places[bucket]], keys[places[bucket]] = self.cuts[c], self.keys[c]
            places[bucket] += 1
        free(self.cuts)
        free(self.keys)
        self.cuts, self.keys, self.in_buckets = cuts, keys, True
        return 0

    cdef void sweep_bucket(self, int bucket) noexcept nogil:
        self.totals[bucket] = kernels().sweep_triangles(
            self.cuts + self.starts[bucket], self.starts[bucket + 1] - self.starts[bucket],
            &self.family.patterns[0, 0, 0, 0], self.iterate.point, self.iterate.width,
        )

    cdef double sweep(self, Team *team) noexcept nogil:
        """One round of coordinate ascent. Return the multipliers times the right-hand sides."""
        cdef int phase
        cdef double total = 0
        if not self.in_buckets:
            self.starts[0], self.starts[1] = 0, self.count
            self.sweep_bucket(0)
            return self.totals[0]
        for phase in range(N_PHASES):
            self.phase = phase
            team_run(team, _sweep_half, <void *> self, 2)
            total += self.totals[2 * phase] + self.totals[2 * phase + 1]
        return total

    cdef void spread(self, float *target) noexcept nogil:
        """Add what the multipliers add to the point under projection."""
        kernels().spread_triangles(
            self.cuts, self.count, &self.family.patterns[0, 0, 0, 0], target, self.iterate.width
        )

    cdef double price(self, double[:, :, ::1] prices, double unit) noexcept nogil:
        """Add the exact cuts times ``unit`` multipliers, and return their right-hand side."""
        cdef int c, side, d, m = self.family.n_clusters
        cdef double multiplier, total = 0
        cdef double *pair
        cdef const double *function
        cdef Triangle cut
        for c in range(self.count):
            multiplier = unit * self.cuts[c].multiplier
            if not multiplier > 0:
                continue
            total += multiplier
            cut = decode(self.keys[c])
            function = &self.family.functions[cut.facet, 0]
            for side in range(3):
                pair = &prices[cut.states[side], cut.states[(side + 1) % 3], 0]
                for d in range(m):
                    pair[d] += multiplier * function[wrap(d - cut.shifts[side], m)]
        return total

    cdef tuple active(self):
        """The keys and multipliers of the cuts in use."""
        cdef int c, kept = 0
        for c in range(self.count):
            kept += self.cuts[c].multiplier > 0
        cdef uint64_t[::1] keys = np.empty(kept, np.uint64)
        cdef float[::1] multipliers = np.empty(kept, np.float32)
        kept = 0
        for c in range(self.count):
            if self.cuts[c].multiplier > 0:
                keys[kept], multipliers[kept] = self.keys[c], self.cuts[c].multiplier
                kept += 1
        return keys.base, multipliers.base

    cdef int inherit(
        self, const uint64_t[::1] keys, const float[::1] multipliers, const int[::1] groups,
        const int[::1] shifts, double unit,
    ) except -1:
        """Take over cuts whose state g now has the label of groups[g] plus shifts[g]."""
        cdef int c, side, tail, head, m = self.family.n_clusters
        cdef bint whole
        cdef Triangle old, new
        self.make_room(len(keys))
        for c in range(len(keys)):
            new = old = decode(keys[c])
            whole = True
            for side in range(3):
                tail, head = old.states[side], old.states[(side + 1) % 3]
                whole &= groups[tail] >= 0 and groups[tail] != groups[head]
                new.states[side] = groups[tail]
                new.shifts[side] = wrap(old.shifts[side] + shifts[tail] - shifts[head], m)
            if whole:
                self.add(self.family.encode(new), multipliers[c] / unit)
        return 0
