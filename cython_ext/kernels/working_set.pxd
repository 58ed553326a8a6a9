from libc.stdint cimport int32_t, int64_t

from cycleplugins._native.kernels.dispatch cimport LANES, TriangleCut
from cycleplugins._native.kernels.triangles cimport TriangleFamily


cdef class WorkingSet:
    cdef readonly int n_states, n_clusters, width, n_pairs, n_tiles, n_cuts, stripe
    cdef readonly int32_t[::1] first, second, origin
    cdef readonly float[::1] weight, dual
    cdef int32_t[::1] starts
    cdef readonly TriangleFamily family
    cdef TriangleCut[::1] cuts

    cdef allocate(self, int n_pairs)
    cdef int64_t row(self, int first, int second) noexcept nogil
    cdef int64_t key(self, int first, int second) noexcept nogil
    cdef index_rows(self)
    cdef int find(self, int first, int second) noexcept nogil
    cdef missing_pairs(self, const int32_t[:, ::1] triangles, float share, int64_t room)
    cdef replace_pairs(self, const int64_t[::1] keys, const float[::1] weights)
    cdef replace_cuts(self, const int32_t[:, ::1] triangles)
    cdef scale_penalties(self, float factor)
    cdef share_cuts(self, int n_shares)


cdef inline size_t tiled(size_t pair, int depth) noexcept nogil:
    """Where a pair starts in an array indexed [tile][depth][lane]."""
    return pair // LANES * LANES * depth + pair % LANES
