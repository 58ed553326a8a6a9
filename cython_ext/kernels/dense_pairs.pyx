# cython: wraparound=False
"""Passes over the pairs W_ij, W_ji of a dense matrix, without temporaries of its size."""

import numpy as np

from libc.math cimport fabs
from libc.stdint cimport int32_t, int64_t

# Columns are read this many at a time, so that each cache line is fetched once.
cdef int BAND = 32


cdef void read_columns(
    const double[:, :] weights, Py_ssize_t first, double[:, ::1] columns
) noexcept nogil:
    cdef Py_ssize_t n = weights.shape[0], row, offset
    for row in range(n):
        for offset in range(min(BAND, n - first)):
            columns[offset, row] = weights[row, first + offset]


def dense_edges(const double[:, :] weights, double alpha):
    """Return the ``starts``, ``neighbours`` and ``edges`` that a `GainTable` takes."""
    cdef Py_ssize_t n = weights.shape[0], i, j, count = 0
    cdef double outward, inward
    cdef double[:, ::1] columns = np.empty((BAND, n))
    cdef int64_t[::1] starts = np.zeros(n + 1, dtype=np.int64)
    # Pages past the last edge are never touched, so they take no memory.
    cdef int32_t[::1] neighbours = np.empty(n * n, dtype=np.int32)
    cdef double[:, ::1] edges = np.empty((n * n, 2))
    with nogil:
        for i in range(n):
            if i % BAND == 0:
                read_columns(weights, i, columns)
            for j in range(n):
                outward, inward = weights[i, j], columns[i % BAND, j]
                if i != j and outward + inward > 0.0:
                    neighbours[count] = j
                    edges[count, 0] = outward - inward
                    edges[count, 1] = alpha * (outward + inward)
                    count += 1
            starts[i + 1] = count
    return np.asarray(starts), np.asarray(neighbours)[:count], np.asarray(edges)[:count]


def dense_row_sums(const double[:, :] weights, double alpha):
    """Return the row sums of |W - W^T|, of alpha (W + W^T) and of the larger, off the diagonal."""
    cdef Py_ssize_t n = weights.shape[0], i, j
    cdef double net, coherence, nets, coherences, larger
    cdef double[:, ::1] columns = np.empty((BAND, n))
    cdef double[:, ::1] sums = np.empty((3, n))
    with nogil:
        for i in range(n):
            if i % BAND == 0:
                read_columns(weights, i, columns)
            nets = coherences = larger = 0.0
            for j in range(n):
                if i != j:
                    net = fabs(weights[i, j] - columns[i % BAND, j])
                    coherence = alpha * (weights[i, j] + columns[i % BAND, j])
                    nets += net
                    coherences += coherence
                    larger += max(net, coherence)
            sums[0, i], sums[1, i], sums[2, i] = nets, coherences, larger
    return tuple(np.asarray(sums))
