# cython: wraparound=False
"""The pairs and the triangle cuts that the low-rank relaxation holds."""

import numpy as np

from cycleplugins._native.kernels.triangles import triangle_family

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport sqrtf
from libc.stdint cimport uint8_t, uint64_t

from cycleplugins._native.kernels.dispatch cimport MAX_CLUSTERS, round_up
from cycleplugins._native.kernels.triangles cimport Triangle

CUT = np.dtype([
    ("offset", np.int32, 3), ("pattern", np.int32, 3), ("reach", np.float32, 3),
    ("rhs", np.float32), ("inverse_norm", np.float32), ("multiplier", np.float32),
])

cdef int64_t SECOND_BITS = 0xFFFFFFFF
# A pair's penalty rises to keep its U below this. One with a much larger slope would oscillate.
cdef float MOST_STRAIN = 1


cdef inline bint is_new(const TriangleCut *cut, uint64_t[::1] seen) noexcept nogil:
    """Enter a cut in a table of fingerprints. Two that collide only lose a cut."""
    cdef uint64_t mark = <uint64_t> cut.offset[0] << 32 | cut.offset[1]
    mark = (mark * 0x9E3779B97F4A7C15ULL ^ <uint64_t> cut.pattern[0] << 32 ^ cut.pattern[1])
    mark = mark * 0xD6E8FEB86659FD93ULL | 1
    cdef size_t place = (mark >> 32) * seen.shape[0] >> 32
    while seen[place] and seen[place] != mark:
        place = place + 1 if place + 1 < <size_t> seen.shape[0] else 0
    if seen[place]:
        return False
    seen[place] = mark
    return True


cdef class WorkingSet:
    """Pairs with ``first > second``, and cuts on them.

    The second states form stripes of ``stripe`` states, whose factors should fit a cache. Pairs
    are given in lexical order, and held stripe by stripe.

    ``origin`` is a pair's place among those given, or -1 if it joined as the side of a triangle.
    ``weight`` is its penalty, and ``dual`` its tiled part of U. Weightless padding fills the
    last tile and one more, which the kernels look ahead to.
    """

    def __init__(self, int n_states, int n_clusters, first, second, weight, int stripe):
        self.n_states, self.n_clusters, self.stripe = n_states, n_clusters, stripe
        self.width = 4 if n_clusters <= 4 else round_up(n_clusters, LANES)
        self.family = triangle_family(n_clusters) if n_clusters <= MAX_CLUSTERS else None
        cdef int count = len(first)
        self.allocate(count)
        order = np.argsort(second // stripe, kind="stable")
        self.first.base[:count], self.second.base[:count] = first[order], second[order]
        self.weight.base[:count], self.origin.base[:count] = weight[order], order
        self.index_rows()
        self.cuts = np.zeros(1, CUT)

    cdef allocate(self, int n_pairs):
        self.n_pairs, self.n_tiles = n_pairs, round_up(n_pairs, LANES) // LANES
        cdef size_t slots = (self.n_tiles + 1) * LANES
        self.first = np.full(slots, self.n_states - 1, np.int32)
        self.second, self.origin = np.zeros(slots, np.int32), np.full(slots, -1, np.int32)
        self.weight = np.zeros(slots, np.float32)
        self.dual = np.zeros(slots * (self.n_clusters - 1), np.float32)

    cdef int64_t row(self, int first, int second) noexcept nogil:
        return <int64_t> (second // self.stripe) * self.n_states + first

    cdef int64_t key(self, int first, int second) noexcept nogil:
        """Rises with a pair's place."""
        return self.row(first, second) << 32 | second

    cdef index_rows(self):
        cdef int pair, last = self.n_states - 1
        self.starts = np.zeros(self.row(last, last) + 2, np.int32)
        for pair in range(self.n_pairs):
            self.starts[self.row(self.first[pair], self.second[pair]) + 1] += 1
        np.cumsum(self.starts.base, out=self.starts.base)

    cdef int find(self, int first, int second) noexcept nogil:
        """The place of a pair, or -1."""
        cdef int64_t row = self.row(first, second)
        cdef int low = self.starts[row], size = self.starts[row + 1] - low, half
        if size == 0:
            return -1
        while size > 1:
            half = size // 2
            low += half * (self.second[low + half] <= second)
            size -= half
        return low if self.second[low] == second else -1

    def revise(self, const int32_t[:, ::1] triangles, float share, int64_t most_pairs):
        """Drop the idle cuts and the pairs that only they needed, and add these triangles.

        They come as rows that hold a `Triangle` in order. A side that is missing joins with
        ``share`` of the lighter other side's weight, while there are under ``most_pairs``.
        """
        cdef int c, kept = 0
        for c in range(self.n_cuts):
            self.cuts[kept] = self.cuts[c]
            kept += self.cuts[c].multiplier > 0
        self.n_cuts = kept
        keys, weights = self.missing_pairs(triangles, share, most_pairs - self.n_pairs)
        PyErr_CheckSignals()
        self.replace_pairs(keys, weights)
        PyErr_CheckSignals()
        self.replace_cuts(triangles)

    cdef missing_pairs(self, const int32_t[:, ::1] triangles, float share, int64_t room):
        """Sorted keys and weights of the sides to add. Those to keep get the origin -2."""
        cdef int64_t[::1] keys = np.empty(3 * len(triangles), np.int64)
        cdef float[::1] weights = np.empty(3 * len(triangles), np.float32)
        cdef int t, side, high, low, count = 0, missing
        cdef int pairs[3]
        cdef float lightest
        for t in range(len(triangles)):
            lightest, missing = 1e30, 0
            for side in range(3):
                pairs[side] = self.find(triangles[t, side % 2], triangles[t, min(side + 1, 2)])
                if pairs[side] >= 0:
                    lightest = min(lightest, self.weight[pairs[side]])
                missing += pairs[side] < 0
            if missing > min(room, 1):
                continue
            room -= missing
            for side in range(3):
                if pairs[side] < 0:
                    high, low = triangles[t, side % 2], triangles[t, min(side + 1, 2)]
                    keys[count], weights[count] = self.key(high, low), share * lightest
                    count += 1
                elif self.origin[pairs[side]] < 0:
                    self.origin[pairs[side]] = -2
        distinct, places = np.unique(keys.base[:count], return_index=True)
        return distinct, weights.base[places]

    cdef replace_pairs(self, const int64_t[::1] keys, const float[::1] weights):
        cdef int32_t[::1] first = self.first, second = self.second, origin = self.origin
        cdef float[::1] weight = self.weight, dual = self.dual
        cdef int c, side, old, plane, new = 0, count = 0, n_old = self.n_pairs
        cdef int depth = self.n_clusters - 1
        cdef float strain, before, after
        cdef TriangleCut *cut
        cdef uint8_t[::1] needed = (origin.base != -1).view(np.uint8)
        cdef int32_t[::1] moved = np.empty(n_old, np.int32)
        for c in range(self.n_cuts):
            for side in range(3):
                needed[self.cuts[c].offset[side] // self.width] = True
        self.allocate(np.count_nonzero(needed) + len(keys))
        for old in range(n_old + 1):
            while new < len(keys) and (
                old == n_old or keys[new] < self.key(first[old], second[old])
            ):
                self.first[count] = (keys[new] >> 32) % self.n_states
                self.second[count], self.weight[count] = keys[new] & SECOND_BITS, weights[new]
                new, count = new + 1, count + 1
            if old == n_old or not needed[old]:
                continue
            self.first[count], self.second[count] = first[old], second[old]
            strain = 0
            for plane in range(depth):
                strain += dual[tiled(old, depth) + plane * LANES] ** 2
            strain = max(sqrtf(strain / depth) / MOST_STRAIN, 1)
            self.origin[count], self.weight[count] = max(origin[old], -1), strain * weight[old]
            for plane in range(depth):
                self.dual[tiled(count, depth) + plane * LANES] = (
                    dual[tiled(old, depth) + plane * LANES] / strain
                )
            moved[old] = count
            count += 1
        self.index_rows()
        for c in range(self.n_cuts):
            cut, before, after = &self.cuts[c], 0, 0
            for side in range(3):
                old = moved[cut.offset[side] // self.width]
                before += cut.reach[side]
                cut.offset[side], cut.reach[side] = old * self.width, 1 / self.weight[old]
                after += cut.reach[side]
            cut.inverse_norm *= before / after

    cdef replace_cuts(self, const int32_t[:, ::1] triangles):
        """Merge the new cuts in by their largest state, which keeps a sweep within the cache."""
        cdef TriangleCut[::1] old = self.cuts
        cdef TriangleCut *cut
        cdef const Triangle *triangle
        cdef int n_old = self.n_cuts, total = n_old + len(triangles), c = 0, t, side, pair
        cdef uint64_t[::1] seen = np.zeros(2 * total + 1, np.uint64)
        cdef int64_t[::1] order = np.argsort(np.asarray(triangles)[:, 0], kind="stable")
        self.cuts, self.n_cuts = np.empty(total + 1, CUT), 0
        for t in range(len(triangles) + 1):
            triangle = <const Triangle *> &triangles[order[t], 0] if t < len(triangles) else NULL
            while c < n_old and (
                triangle == NULL
                or self.first[old[c].offset[0] // self.width] <= triangle.states[0]
            ):
                self.cuts[self.n_cuts] = old[c]
                self.n_cuts += is_new(&old[c], seen)
                c += 1
            if triangle == NULL:
                break
            cut = &self.cuts[self.n_cuts]
            for side in range(3):
                pair = self.find(triangle.states[side % 2], triangle.states[min(side + 1, 2)])
                if pair < 0:
                    break
                cut.offset[side], cut.reach[side] = pair * self.width, 1 / self.weight[pair]
            else:
                self.family.describe(triangle[0], cut)
                cut.multiplier = 0
                self.n_cuts += is_new(cut, seen)

    cdef share_cuts(self, int n_shares):
        """Ranges of cuts that have no pair in common, one a share, then the range of the rest."""
        if n_shares == 1 or self.n_cuts == 0:
            return np.array([[0, self.n_cuts]] + n_shares * [[0, 0]], np.int64)
        cuts = self.cuts.base[:self.n_cuts]
        owners = (cuts["offset"] // self.width).astype(np.int64) * n_shares // self.n_pairs
        shares = np.where(owners.min(axis=1) == owners.max(axis=1), owners[:, 0], n_shares)
        cuts[:] = cuts[np.argsort(shares.astype(np.uint16), kind="stable")]
        ends = np.cumsum(np.bincount(shares, minlength=n_shares + 1))
        return np.column_stack([np.append(0, ends[:n_shares]), ends]).astype(np.int64)

    cdef scale_penalties(self, float factor):
        """The multipliers stay as they are."""
        self.weight.base[:] *= factor
        self.dual.base[:] /= factor
        cuts = self.cuts.base[:self.n_cuts]
        cuts["reach"] /= factor
        cuts["inverse_norm"] *= factor

    def multipliers(self):
        return self.cuts.base["multiplier"][:self.n_cuts]

    def cut_table(self):
        """For each cut: its three pairs, its facet, and the shifts of its first two sides."""
        cuts, m = self.cuts.base[:self.n_cuts], self.n_clusters
        table = np.empty((self.n_cuts, 6), np.int32)
        table[:, :3] = cuts["offset"] // self.width
        table[:, 3] = cuts["pattern"][:, 0] // (2 * m * self.width)
        table[:, 4:] = cuts["pattern"][:, :2] // self.width % m
        return table
