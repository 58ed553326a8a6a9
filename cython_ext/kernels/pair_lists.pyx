# cython: wraparound=False
"""Symmetric patterns as lists of pairs with ``first > second``."""

import numpy as np

from libc.stdint cimport int32_t, int64_t

from cycleplugins._native.kernels.dispatch cimport kernels

COLUMNS = 2  # fill one vector register, and so take hardly longer than one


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
    const int32_t[::1] first, const int32_t[::1] second, const float[:, ::1] slope,
    const double[:, ::1] vectors,
):
    """H times `COLUMNS` complex vectors, in pairs of doubles. H[second, first] is slope / 2."""
    if vectors.shape[1] != 2 * COLUMNS:
        raise ValueError(f"expected {2 * COLUMNS} doubles a row, not {vectors.shape[1]}")
    cdef double[:, ::1] product = np.zeros((vectors.shape[0], vectors.shape[1]))
    if first.shape[0]:
        with nogil:
            kernels().multiply_form(
                first.shape[0], &first[0], &second[0], &slope[0, 0], &vectors[0, 0], &product[0, 0]
            )
    return product.base
