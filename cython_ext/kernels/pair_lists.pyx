# cython: wraparound=False
"""Symmetric patterns as lists of pairs with ``first > second``."""

import numpy as np

from libc.stdint cimport int32_t, int64_t

from cycleplugins._native.kernels.dispatch cimport kernels
from cycleplugins._native.kernels.team cimport Team, team_dismiss, team_run, team_start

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


cdef struct Product:
    int64_t n_pairs, n_doubles
    int n_parts
    const int32_t *first
    const int32_t *second
    const float *slope
    const double *vectors
    double *parts


cdef void _multiply_part(void *product, int part) noexcept nogil:
    cdef Product *it = <Product *> product
    cdef int64_t start = part * it.n_pairs // it.n_parts
    kernels().multiply_form(
        (part + 1) * it.n_pairs // it.n_parts - start, it.first + start, it.second + start,
        it.slope + 2 * start, it.vectors, it.parts + part * it.n_doubles,
    )


def multiply_form(
    const int32_t[::1] first, const int32_t[::1] second, const float[:, ::1] slope,
    const double[:, ::1] vectors, int threads=1,
):
    """H times `COLUMNS` complex vectors, in pairs of doubles. H[second, first] is slope / 2."""
    if vectors.shape[1] != 2 * COLUMNS:
        raise ValueError(f"expected {2 * COLUMNS} doubles a row, not {vectors.shape[1]}")
    cdef double[:, :, ::1] parts = np.zeros((threads, vectors.shape[0], vectors.shape[1]))
    if first.shape[0] == 0:
        return parts.base[0]
    cdef Product product = Product(
        first.shape[0], vectors.shape[0] * vectors.shape[1], threads, &first[0], &second[0],
        &slope[0, 0], &vectors[0, 0], &parts[0, 0, 0],
    )
    cdef Team *team = team_start(threads)
    with nogil:
        team_run(team, _multiply_part, &product, threads)
    team_dismiss(team)
    return parts.base.sum(axis=0) if threads > 1 else parts.base[0]
