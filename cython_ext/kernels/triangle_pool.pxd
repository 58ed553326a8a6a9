from libc.stdint cimport uint64_t

from cycleplugins._native.kernels.dispatch cimport Iterate, TriangleCut
from cycleplugins._native.kernels.team cimport Team
from cycleplugins._native.kernels.triangles cimport Triangle, TriangleFamily


cdef enum:
    N_PHASES = 5
    N_BUCKETS = 10  # two in each phase


cdef struct Bucket:
    TriangleCut *cuts
    uint64_t *keys
    float *earlier  # the multipliers at the last extrapolation
    int *table  # from a key's hash to its place, or -1
    int count, bits  # it has room for half of 2 ** bits
    double total


cdef class TrianglePool:
    cdef TriangleFamily family
    cdef const Iterate *iterate
    cdef Bucket buckets[N_BUCKETS]
    cdef unsigned char[::1] quarters
    cdef int phase

    cdef int count(self) noexcept nogil
    cdef int drop_idle(self) except -1 nogil
    cdef void extrapolate(self, float momentum) noexcept nogil
    cdef TriangleCut describe(self, Triangle triangle) noexcept nogil
    cdef Bucket *bucket_of(self, Triangle triangle) noexcept nogil
    cdef double admit(self, const Triangle *triangles, int count) except -1 nogil
    cdef void sweep_bucket(self, int number) noexcept nogil
    cdef double sweep(self, Team *team) noexcept nogil
    cdef void spread(self, float *target) noexcept nogil
    cdef double price(self, double[:, :, ::1] prices, double unit) noexcept nogil
    cdef tuple active(self)
    cdef int inherit(
        self, const uint64_t[::1] keys, const float[::1] multipliers, const int[::1] groups,
        const int[::1] shifts, double unit,
    ) except -1
