from libc.stdint cimport uint16_t, uint64_t

from cycleplugins._native.kernels.dispatch cimport TriangleCut
from cycleplugins._native.kernels.team cimport Team


# sum over d of p(d - a) y[i,j,d] + p(d - b) y[j,k,d] + p(d - c) y[k,i,d] >= 1, with
# states (i, j, k), shifts (a, b, c) and p the facet's function.
cdef struct Triangle:
    int states[3]
    int shifts[3]
    int facet


# The pair of state i from which a cut was found, and the cut's left-hand side.
cdef struct Source:
    uint16_t state, total


cdef inline uint64_t key_of(Triangle cut) noexcept nogil:
    cdef int side
    cdef uint64_t key = cut.facet
    for side in range(3):
        key |= <uint64_t> cut.states[side] << (50 - 12 * side)
        key |= <uint64_t> cut.shifts[side] << (20 - 6 * side)
    return key


cdef inline Triangle decode(uint64_t key) noexcept nogil:
    cdef Triangle cut
    cdef int side
    cut.facet = key & 255
    for side in range(3):
        cut.shifts[side] = (key >> (20 - 6 * side)) & 63
        cut.states[side] = (key >> (50 - 12 * side)) & 4095
    return cut


cdef class TriangleFamily:
    cdef readonly int n_clusters, n_facets
    cdef readonly const double[:, ::1] functions
    cdef readonly const int[::1] targets, periods, mirrors
    cdef const double[:, ::1] twice  # each function, so that a shift is an offset
    cdef const unsigned char[:, :, ::1] reduced  # [facet, is negated, shift to 2 m]
    cdef float[:, :, :, ::1] quantised
    cdef float[:, :, :, ::1] patterns
    cdef float[::1] norms, centred_rhs

    cdef Triangle in_order(self, Triangle cut) noexcept nogil
    cdef void describe(self, Triangle triangle, TriangleCut *cut) noexcept nogil


cdef class TriangleFinder:
    cdef TriangleFamily family
    cdef int n_states, length, row, facet, most_sum
    cdef list memory
    cdef float *point
    cdef uint16_t *sides
    cdef uint16_t *closing
    cdef unsigned char *undecided
    cdef Triangle *found  # those of state i start at i (i - 1) / 2
    cdef Source *sources
    cdef int *counts

    cdef void set_pair(self, int i, int j, const float *differences) noexcept nogil
    cdef void tabulate(self, int part) noexcept nogil
    cdef void scan(self, int part) noexcept nogil
    cdef void scan_state(self, int i, uint16_t *closing) noexcept nogil
    cdef void search(self, int facet, float least_score, Team *team) noexcept nogil
