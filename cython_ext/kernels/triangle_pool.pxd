from libc.stdint cimport uint64_t

from cycleplugins._native.kernels.dispatch cimport Iterate, TriangleCut
from cycleplugins._native.kernels.team cimport Team
from cycleplugins._native.kernels.triangles cimport TriangleFamily


cdef enum:
    N_PHASES = 5
    N_BUCKETS = 10  # two in each phase


cdef class TrianglePool:
    cdef TriangleFamily family
    cdef const Iterate *iterate
    cdef readonly int count
    cdef int capacity, table_bits
    cdef TriangleCut *cuts
    cdef uint64_t *keys
    cdef int *table
    cdef int starts[N_BUCKETS + 1]
    cdef double totals[N_BUCKETS]
    cdef int phase
    cdef bint in_buckets

    cdef int make_room(self, int extra) except -1 nogil
    cdef int *locate(self, uint64_t key) noexcept nogil
    cdef void add(self, uint64_t key, float multiplier) noexcept nogil
    cdef int arrange(self, int n_states) except -1 nogil
    cdef void sweep_bucket(self, int bucket) noexcept nogil
    cdef double sweep(self, Team *team) noexcept nogil
    cdef void spread(self, float *target) noexcept nogil
    cdef double price(self, double[:, :, ::1] prices, double unit) noexcept nogil
    cdef tuple active(self)
    cdef int inherit(
        self, const uint64_t[::1] keys, const float[::1] multipliers, const int[::1] groups,
        const int[::1] shifts, double unit,
    ) except -1
