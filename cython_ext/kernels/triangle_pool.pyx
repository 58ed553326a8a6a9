# cython: wraparound=False
"""The triangle cuts that a relaxation holds, with their multipliers."""

import numpy as np

from cycleplugins._native.kernels.triangles import triangle_family

from libc.stdlib cimport free, realloc
from libc.string cimport memset

from cycleplugins._native.kernels.dispatch cimport kernels, row_start, wrap
from cycleplugins._native.kernels.team cimport team_run
from cycleplugins._native.kernels.triangles cimport decode, key_of

cdef enum:
    BATCH = 64  # triangles that are tried at once

cdef float OVER_RELAXATION = 1.3


cdef void *resized(void *memory, size_t n_bytes) except NULL nogil:
    cdef void *moved = realloc(memory, n_bytes)
    if moved == NULL:
        with gil:
            raise MemoryError("no memory left for triangle cuts")
    return moved


cdef inline int *locate(const Bucket *bucket, uint64_t key) noexcept nogil:
    """The entry of the table that holds the key's place, or the free one for it."""
    cdef uint64_t entry = (key * 0x9E3779B97F4A7C15ULL) >> (64 - bucket.bits)
    while bucket.table[entry] >= 0 and bucket.keys[bucket.table[entry]] != key:
        entry = (entry + 1) & ((1 << bucket.bits) - 1)
    return &bucket.table[entry]


cdef int rebuild(Bucket *bucket, int bits) except -1 nogil:
    cdef size_t room = 1 << (bits - 1)
    cdef int c
    if bits != bucket.bits:
        bucket.cuts = <TriangleCut *> resized(bucket.cuts, room * sizeof(TriangleCut))
        bucket.keys = <uint64_t *> resized(bucket.keys, room * sizeof(uint64_t))
        bucket.earlier = <float *> resized(bucket.earlier, room * sizeof(float))
        bucket.table = <int *> resized(bucket.table, sizeof(int) << bits)
        bucket.bits = bits
    memset(bucket.table, -1, sizeof(int) << bits)
    for c in range(bucket.count):
        locate(bucket, bucket.keys[c])[0] = c
    return 0


cdef inline int add(Bucket *bucket, uint64_t key, const TriangleCut *cut) except -1 nogil:
    """A cut that is already held gets this one's multiplier too."""
    if 2 * bucket.count >= 1 << bucket.bits:
        rebuild(bucket, bucket.bits + 1)
    cdef int *place = locate(bucket, key)
    if place[0] >= 0:
        bucket.cuts[place[0]].multiplier += cut.multiplier
        return 0
    place[0], bucket.cuts[bucket.count], bucket.keys[bucket.count] = bucket.count, cut[0], key
    bucket.earlier[bucket.count] = cut.multiplier
    bucket.count += 1
    return 0


cdef void _sweep_half(void *pool, int half) noexcept nogil:
    (<TrianglePool> pool).sweep_bucket(2 * (<TrianglePool> pool).phase + half)


cdef class TrianglePool:
    """Holds its cuts in buckets for threads, or all in one unless ``is_shared``."""

    def __init__(self, int n_states, int n_clusters, bint is_shared):
        self.family = triangle_family(n_clusters)
        self.quarters = (4 * is_shared * np.arange(n_states) // n_states).astype(np.uint8)
        for number in range(N_BUCKETS):
            rebuild(&self.buckets[number], 6)

    def __dealloc__(self):
        cdef Bucket bucket
        for bucket in self.buckets[:N_BUCKETS]:
            free(bucket.cuts)
            free(bucket.keys)
            free(bucket.earlier)
            free(bucket.table)

    cdef int count(self) noexcept nogil:
        cdef int number, total = 0
        for number in range(N_BUCKETS):
            total += self.buckets[number].count
        return total

    cdef int drop_idle(self) except -1 nogil:
        cdef int number, c, kept
        cdef Bucket *bucket
        for number in range(N_BUCKETS):
            bucket, kept = &self.buckets[number], 0
            for c in range(bucket.count):
                bucket.cuts[kept], bucket.keys[kept] = bucket.cuts[c], bucket.keys[c]
                bucket.earlier[kept] = bucket.earlier[c]
                kept += bucket.cuts[c].multiplier > 0
            bucket.count = kept
            rebuild(bucket, bucket.bits)
        return 0

    cdef void extrapolate(self, float momentum) noexcept nogil:
        """The multipliers keep up with the point, which two sweeps alone would not achieve."""
        cdef int c
        cdef float now
        cdef Bucket bucket
        for bucket in self.buckets[:N_BUCKETS]:
            for c in range(bucket.count):
                now = bucket.cuts[c].multiplier
                bucket.cuts[c].multiplier = max(now + momentum * (now - bucket.earlier[c]), 0)
                bucket.earlier[c] = now

    cdef inline TriangleCut describe(self, Triangle triangle) noexcept nogil:
        """For a triangle in order."""
        cdef TriangleCut cut
        cdef int side, slot
        for side in range(3):
            slot = row_start(triangle.states[side % 2]) + triangle.states[min(side + 1, 2)]
            cut.offset[side] = slot * self.iterate.width
            cut.reach[side] = self.iterate.inverse_scale[slot] * self.iterate.inverse_scale[slot]
        self.family.describe(triangle, &cut)
        cut.multiplier, cut.inverse_norm = 0, OVER_RELAXATION * cut.inverse_norm
        return cut

    cdef inline Bucket *bucket_of(self, Triangle triangle) noexcept nogil:
        """Buckets 2p and 2p + 1 never share a pair, so two threads can sweep them at once.

        The states form four quarters. Phase p < 4 sets the triangles across the other three
        quarters against those with two states in quarter p and one in the other half. Phase 4 sets
        the triangles within one half against those within the other.
        """
        cdef int high = self.quarters[triangle.states[0]], low = self.quarters[triangle.states[2]]
        cdef int middle = self.quarters[triangle.states[1]]
        if high // 2 == low // 2:
            return &self.buckets[8 + high // 2]
        if high == middle or middle == low:
            return &self.buckets[2 * middle + 1]
        return &self.buckets[2 * (6 - high - middle - low)]

    cdef double admit(self, const Triangle *triangles, int count) except -1 nogil:
        """Project on each of these in turn, and keep those that were still violated.

        Returns the sum of the squared distances.
        """
        cdef TriangleCut batch[BATCH]
        cdef int c, size
        cdef double squares = 0
        while count > 0:
            size = min(BATCH, count)
            for c in range(size):
                batch[c] = self.describe(triangles[c])
            kernels().sweep_triangles(
                batch, size, &self.family.patterns[0, 0, 0, 0], self.iterate.point,
                self.iterate.width,
            )
            for c in range(size):
                if batch[c].multiplier > 0:
                    add(self.bucket_of(triangles[c]), key_of(triangles[c]), &batch[c])
                    squares += batch[c].multiplier * batch[c].multiplier / batch[c].inverse_norm
            triangles, count = triangles + size, count - size
        return squares

    cdef void sweep_bucket(self, int number) noexcept nogil:
        cdef Bucket *bucket = &self.buckets[number]
        bucket.total = kernels().sweep_triangles(
            bucket.cuts, bucket.count, &self.family.patterns[0, 0, 0, 0], self.iterate.point,
            self.iterate.width,
        )

    cdef double sweep(self, Team *team) noexcept nogil:
        """One round of coordinate ascent. Return the multipliers times the right-hand sides."""
        cdef int phase
        cdef double total = 0
        for phase in range(N_PHASES):
            self.phase = phase
            team_run(team, _sweep_half, <void *> self, 2)
            total += self.buckets[2 * phase].total + self.buckets[2 * phase + 1].total
        return total

    cdef void spread(self, float *target) noexcept nogil:
        """Add what the multipliers add to the point under projection."""
        cdef Bucket bucket
        for bucket in self.buckets[:N_BUCKETS]:
            kernels().spread_triangles(
                bucket.cuts, bucket.count, &self.family.patterns[0, 0, 0, 0], target,
                self.iterate.width,
            )

    cdef double price(self, double[:, :, ::1] prices, double unit) noexcept nogil:
        """Add the exact cuts times ``unit`` multipliers, and return their right-hand side."""
        cdef int c, side, d, m = self.family.n_clusters
        cdef double multiplier, total = 0
        cdef double *pair
        cdef const double *function
        cdef Triangle cut
        cdef Bucket bucket
        for bucket in self.buckets[:N_BUCKETS]:
            for c in range(bucket.count):
                multiplier = unit * bucket.cuts[c].multiplier
                if not multiplier > 0:
                    continue
                total += multiplier
                cut = decode(bucket.keys[c])
                for side in range(3):
                    pair = &prices[cut.states[side], cut.states[(side + 1) % 3], 0]
                    function = &self.family.twice[cut.facet, m - cut.shifts[side]]
                    for d in range(m):
                        pair[d] += multiplier * function[d]
        return total

    cdef tuple active(self):
        """The keys and multipliers of the cuts in use."""
        cdef uint64_t[::1] keys = np.empty(self.count() + 1, np.uint64)
        cdef float[::1] multipliers = np.empty(len(keys), np.float32)
        cdef int c, kept = 0
        cdef Bucket bucket
        for bucket in self.buckets[:N_BUCKETS]:
            for c in range(bucket.count):
                keys[kept], multipliers[kept] = bucket.keys[c], bucket.cuts[c].multiplier
                kept += multipliers[kept] > 0
        return keys.base[:kept].copy(), multipliers.base[:kept].copy()

    cdef int inherit(
        self, const uint64_t[::1] keys, const float[::1] multipliers, const int[::1] groups,
        const int[::1] shifts, double unit,
    ) except -1:
        """Take over cuts whose state g now has the label of groups[g] plus shifts[g]."""
        cdef int c, side, tail, head, m = self.family.n_clusters
        cdef bint whole
        cdef Triangle old, new
        cdef TriangleCut cut
        for c in range(len(keys)):
            new = old = decode(keys[c])
            whole = True
            for side in range(3):
                tail, head = old.states[side], old.states[(side + 1) % 3]
                whole &= groups[tail] >= 0 and groups[tail] != groups[head]
                new.states[side] = groups[tail]
                new.shifts[side] = wrap(old.shifts[side] + shifts[tail] - shifts[head], m)
            if whole:
                new = self.family.in_order(new)
                cut = self.describe(new)
                cut.multiplier = multipliers[c] / unit
                add(self.bucket_of(new), key_of(new), &cut)
        return 0
