# cython: wraparound=False
"""The part of the low-rank certificate that treats each pair alone, in double precision."""

import numpy as np

from cycleplugins._native.kernels.facets import triangle_facets

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport int32_t

from cycleplugins._native.kernels.dispatch cimport wrap


def pair_terms(
    int m, const double[::1] net, const double[::1] coherence, const int32_t[::1] first,
    const int32_t[::1] second, const int32_t[::1] origin, const float[:, :] slopes,
    const int32_t[:, ::1] cuts, const float[::1] multipliers,
):
    """Bound the pairs' value less the quadratic forms that ``slopes`` define, for any labelling.

    Pair p has the difference d = c[second] - c[first]. It adds ``coherence[origin[p]]`` at 0 and
    ``net[origin[p]]`` times d at 1 and -1, or nothing if its origin is negative. With
    w = exp(2 pi i / m), its share of the forms is the sum over
    k = 1 ... m // 2 of ``Re(conj(slopes[p, 2k - 2] + i slopes[p, 2k - 1]) w^(k d))``, times
    1 / m for the real block k = m / 2, and 2 / m for the others.

    A row of ``cuts`` holds the pairs (i, j), (j, k) and (i, k), a facet, and the shifts of the
    first two. Any slopes and multipliers give a valid bound, which is infinite if they are not
    finite.
    """
    cdef Py_ssize_t n_pairs = first.shape[0], n_valued = 0, p
    cdef int d, plane
    cdef double[:, ::1] gains = np.zeros((n_pairs, m))
    cdef double rhs = _add_cuts(first, second, cuts, multipliers, gains) if len(cuts) else 0
    blocks = np.arange(2, m + 1)[:, None] // 2
    angles = 2 * np.pi / m * (blocks * np.arange(m) % m)
    cdef double[:, ::1] waves = np.where(
        np.arange(m - 1)[:, None] % 2, np.sin(angles), np.cos(angles)
    ) * np.where(2 * blocks == m, 1, 2) / m
    cdef double total = 0, size = 4 * rhs, best, gain
    for p in range(n_pairs):
        if origin[p] >= 0:
            gains[p, 0] += coherence[origin[p]]
            gains[p, 1] += net[origin[p]]
            gains[p, m - 1] -= net[origin[p]]
            size += fabs(net[origin[p]]) + fabs(coherence[origin[p]])
            n_valued += 1
        best = -INFINITY
        for d in range(m):
            gain = gains[p, d]
            for plane in range(m - 1):
                gain -= waves[plane, d] * slopes[p, plane]
            best = max(best, gain)
        for plane in range(m - 1):
            size += fabs(slopes[p, plane])
        total += best
    if n_valued != len(net):
        raise ValueError(f"{n_valued} pairs have a worth, but {len(net)} should")
    if not isfinite(size):
        return INFINITY
    # No sum has more terms than this, and none has more than `size` in absolute value.
    return total - rhs + (n_pairs + len(cuts) + 32 * m) * DBL_EPSILON * size


cdef double _add_cuts(
    const int32_t[::1] first, const int32_t[::1] second, const int32_t[:, ::1] cuts,
    const float[::1] multipliers, double[:, ::1] gains,
) except? -1:
    """Add each cut's left-hand side times its multiplier, and return the right-hand sides."""
    cdef int m = gains.shape[1], d, facet, a, b, c, ij, jk, ik
    cdef const double[:, ::1] functions = triangle_facets(m)[0]
    cdef const int[::1] targets = triangle_facets(m)[1]
    cdef double total = 0, multiplier
    cdef Py_ssize_t cut
    for cut in range(len(cuts)):
        multiplier = multipliers[cut]
        if not multiplier > 0:
            continue
        ij, jk, ik, facet = cuts[cut, 0], cuts[cut, 1], cuts[cut, 2], cuts[cut, 3]
        if second[ij] != first[jk] or second[jk] != second[ik] or first[ik] != first[ij]:
            raise ValueError(f"the pairs of cut {cut} form no triangle")
        a, b = cuts[cut, 4], cuts[cut, 5]
        c = (3 * m - targets[facet] - a - b) % m
        for d in range(m):
            gains[ij, d] += multiplier * functions[facet, wrap(d - a, m)]
            gains[jk, d] += multiplier * functions[facet, wrap(d - b, m)]
            gains[ik, wrap(-d, m)] += multiplier * functions[facet, wrap(d - c, m)]
        total += multiplier
    return total
