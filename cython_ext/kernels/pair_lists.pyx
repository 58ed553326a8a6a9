# cython: wraparound=False
"""Symmetric patterns as lists of pairs with ``first > second``, sorted by ``first``."""

import numpy as np

from libc.stdint cimport int32_t, int64_t


cdef extern from * nogil:
    void __builtin_prefetch(const void *address)

cdef enum:
    AHEAD = 24  # pairs


def lower_pairs(
    const int64_t[::1] starts, const int32_t[::1] neighbours, const double[:, ::1] edges,
    const int32_t[::1] places,
):
    """Renumber the states of `pair_edges`, and list each pair once, in lexical order.

    Returns the first and second states, the net flow from first to second, and the other column.
    """
    cdef int n = len(places), state, high, low
    cdef int64_t entry, pair, count = len(neighbours) // 2
    cdef int64_t[::1] free = np.zeros(n + 1, np.int64), by_place = np.argsort(places)
    cdef int32_t[::1] first = np.empty(count, np.int32), second = np.empty(count, np.int32)
    cdef double[::1] net = np.empty(count), joint = np.empty(count)
    for state in range(n):
        for entry in range(starts[state], starts[state + 1]):
            free[places[state] + 1] += places[neighbours[entry]] < places[state]
    np.cumsum(free.base, out=free.base)
    for low in range(n):
        state = by_place[low]
        for entry in range(starts[state], starts[state + 1]):
            high = places[neighbours[entry]]
            if high > low:
                pair, free[high] = free[high], free[high] + 1
                first[pair], second[pair] = high, low
                net[pair], joint[pair] = -edges[entry, 0], edges[entry, 1]
    return first.base, second.base, net.base, joint.base


def multiply_form(
    const int32_t[::1] first, const int32_t[::1] second, const float[:, ::1] pull,
    const double[:, ::1] vector,
):
    """H times a vector, with complex numbers as rows of two. H[second, first] is pull / 2."""
    cdef double[:, ::1] product = np.zeros((vector.shape[0], 2))
    cdef Py_ssize_t p = 0, n_pairs = first.shape[0]
    cdef int i, j
    cdef double re, im, own_re, own_im, sum_re, sum_im
    with nogil:
        while p < n_pairs:
            i = first[p]
            own_re, own_im, sum_re, sum_im = vector[i, 0] / 2, vector[i, 1] / 2, 0, 0
            while p < n_pairs and first[p] == i:
                __builtin_prefetch(&vector[second[min(p + AHEAD, n_pairs - 1)], 0])
                __builtin_prefetch(&product[second[min(p + AHEAD, n_pairs - 1)], 0])
                j, re, im = second[p], pull[p, 0], pull[p, 1]
                sum_re += re * vector[j, 0] + im * vector[j, 1]
                sum_im += re * vector[j, 1] - im * vector[j, 0]
                product[j, 0] += re * own_re - im * own_im
                product[j, 1] += re * own_im + im * own_re
                p += 1
            product[i, 0] += sum_re / 2
            product[i, 1] += sum_im / 2
    return product.base
