# cython: wraparound=False
"""A certificate, laid out for labelling the groups one after another.

A labelling falls short of the bound by its pairs' slacks, its cuts' slacks and a sum of squares.
With a triangular factor, each square is known once some first groups are labelled.
"""

from functools import cache

import numpy as np

from cycleplugins._native.kernels.certificate import square_roots
from cycleplugins._native.kernels.facets import triangle_facets, whole_facets
from cycleplugins._native.kernels.triangles import cut_table

from libc.float cimport FLT_EPSILON
from libc.math cimport INFINITY, sqrt

from cycleplugins._native.kernels.dispatch cimport LANES, LossCut, aligned_zeros, round_up, wrap
from cycleplugins._native.kernels.warm_start cimport WarmStart

# Tuned on dense random chains.
cdef double CUT_TIE = 0.3
cdef double OWN_WEIGHT = 0.2
cdef double LEAST_CUT = 6e-4  # of the gap; a lighter multiplier costs more time than it prunes

cdef double LARGEST = 1e20  # in units of the gap, so that sums of floats stay finite


cdef class LossTables:
    """Levels are places in ``order``, and losses count in ``unit``.

    A computed loss L is truly at least ``L (1 - round_off) - round_off``.
    """

    def __init__(self, const double[:, :, ::1] slack, blocks, WarmStart state, double unit):
        cdef Losses *it = &self.losses
        cdef int n = slack.shape[0], m = slack.shape[2], h, label
        cuts = cut_table(state.cut_keys)
        multipliers = np.multiply(state.cut_multipliers, 2 * state.unit, dtype=float)
        self.order = _tightest_order(slack, cuts, multipliers)
        it.n, it.n_clusters, it.n_rows = n, m, n + LANES
        it.width = 4 if m <= 4 else round_up(m, LANES)
        it.stride = round_up(m + it.width, LANES if m <= 4 else 2 * LANES)
        cdef size_t cells = <size_t> n * n * it.stride
        self.memory = [
            aligned_zeros(4 * cells, <void **> &it.slack),
            aligned_zeros(8 * cells, <void **> &it.roots),
            aligned_zeros(4 * <size_t> (n + 1) * it.n_rows * it.width, <void **> &it.tables),
            aligned_zeros(4 * (2 * n + 2), <void **> &it.labels),
            aligned_zeros(sizeof(LossCut) * len(cuts), <void **> &it.cuts),
        ]
        it.starts = it.labels + n
        for h in range(n):
            for label in range(m if h else 1, it.width):
                it.tables[h * it.width + label] = INFINITY
        self.load_slack(slack, unit)
        roots, raised = square_roots(blocks, state.scales, self.order.base[::-1], m)
        self.load_roots(roots, 1 / sqrt(unit))
        heavy = multipliers > LEAST_CUT * unit
        self.load_cuts(cuts[heavy], np.minimum(multipliers[heavy] / unit, LARGEST))
        most_terms = np.bincount(cuts[:, :3].ravel(), minlength=1).max() + 2 * n + 8
        self.round_off = max(most_terms * FLT_EPSILON, 2 * raised / unit)

    cdef void load_slack(self, const double[:, :, ::1] slack, double unit) noexcept:
        cdef Losses *it = &self.losses
        cdef int g, h, d, m = it.n_clusters
        cdef float *row
        for g in range(it.n):
            for h in range(g + 1, it.n):
                row = it.slack + (<size_t> g * it.n + h) * it.stride
                for d in range(m):
                    row[d] = min(slack[self.order[g], self.order[h], d] / unit, LARGEST)
                    row[m + d] = row[d]

    cdef void load_roots(self, const double[:, :, :] roots, double factor) noexcept:
        """``roots`` runs backwards, so that square r has the groups up to level r."""
        cdef Losses *it = &self.losses
        cdef int r, g, s, n = it.n, m = it.n_clusters
        cdef double *row
        for r in range(n):
            for g in range(r + 1):
                row = it.roots + (<size_t> r * n + g) * it.stride
                for s in range(m):
                    row[s] = row[m + s] = factor * roots[n - 1 - g, n - 1 - r, s]

    cdef load_cuts(self, const short[:, ::1] cuts, const double[::1] multipliers):
        """Sort the cuts by their middle level, at which they become a term of their last."""
        cdef Losses *it = &self.losses
        cdef int c, side, tail, head, middle, shift, m = it.n_clusters, length = 2 * m + it.width
        cdef int[::1] levels = np.argsort(self.order).astype(np.int32)
        cdef int[::1] middles = np.empty(len(cuts), np.int32)
        cdef int at[3]
        cdef LossCut *cut
        cdef const float[:, :, :, ::1] slacks = _cut_slacks(m, length)
        cdef const long[::1] factors = whole_facets(m)[1]
        it.cut_slacks = <float *> &slacks[0, 0, 0, 0]
        for c in range(len(cuts)):
            for side in range(3):
                at[side] = levels[cuts[c, side]]
            middles[c] = max(min(at[0], at[1]), min(max(at[0], at[1]), at[2]))
            it.starts[middles[c] + 2] += middles[c] + 2 <= it.n
        for middle in range(2, it.n + 1):
            it.starts[middle] += it.starts[middle - 1]
        for c in range(len(cuts)):
            middle = middles[c]
            cut = &it.cuts[it.starts[middle + 1]]
            it.starts[middle + 1] += 1
            cut.multiplier = multipliers[c] / factors[cuts[c, 6]]
            cut.first = cut.last = middle
            cut.offset = 0
            for side in range(3):
                tail, head = levels[cuts[c, side]], levels[cuts[c, (side + 1) % 3]]
                cut.first, cut.last = min(cut.first, tail), max(cut.last, tail)
                shift = 2 * m - wrap(cuts[c, 3 + side] if tail < head else -cuts[c, 3 + side], m)
                if max(tail, head) == middle:
                    cut.offset += ((2 * cuts[c, 6] + (tail > head)) * 3 * m + shift) * length
                elif min(tail, head) == middle:
                    cut.offset += shift


@cache
def _cut_slacks(m, length):
    """[facet, turns backwards, u, v] for two shifted sides u and v. Whole, so that 0 is exact."""
    (functions, factors), targets = whole_facets(m), triangle_facets(m)[1]
    sign, u, v = np.ix_([1, -1], range(3 * m), range(length))
    return np.array([
        p[sign * u % m] + p[sign * v % m] + p[(r - sign * (u + v)) % m] - factor
        for p, factor, r in zip(functions, factors, targets)
    ], np.float32)


cdef int[::1] _tightest_order(
    const double[:, :, ::1] slack, const short[:, ::1] cuts, const double[::1] multipliers
):
    """From the anchor on, take the group that is most tied to those before it."""
    cdef int n = slack.shape[0], m = slack.shape[2], g, h, d, c, level
    cdef double[:, ::1] ties = np.zeros((n, n))
    cdef double[::1] scores = np.zeros(n)
    cdef int[::1] order = np.zeros(n, np.int32)
    for g in range(n):
        for h in range(g):
            for d in range(m):
                if slack[g, h, d] < INFINITY:
                    ties[g, h] += slack[g, h, d] / m
    for c in range(len(cuts)):
        for d in range(3):
            g, h = cuts[c, d], cuts[c, (d + 1) % 3]
            ties[max(g, h), min(g, h)] += CUT_TIE / 2 * multipliers[c]
    for g in range(n):
        for h in range(g):
            ties[h, g] = ties[g, h]
            scores[g] += OWN_WEIGHT * ties[g, h]
            scores[h] += OWN_WEIGHT * ties[g, h]
    for level in range(1, n):
        g = order[level - 1]
        scores[g] = -INFINITY
        for h in range(n):
            scores[h] += ties[g, h]
            if scores[h] > scores[order[level]]:
                order[level] = h
    return order
