from libc.stdint cimport int32_t

from cycleplugins._native.kernels.dispatch cimport PairIterate
from cycleplugins._native.kernels.team cimport Team
from cycleplugins._native.kernels.triangles cimport TriangleFamily
from cycleplugins._native.kernels.working_set cimport WorkingSet


cdef class TriangleSampler:
    cdef TriangleFamily family
    cdef const PairIterate *iterate
    cdef const float[:, ::1] functions
    cdef int32_t[:, ::1] neighbours, found
    cdef int32_t[::1] counts
    cdef float[::1] scores
    cdef float least_violation
    cdef int n_facets, first_facet, batch

    cdef draw(self, WorkingSet held, const float[::1] chances, rng)
    cdef void scan(self, int part) noexcept nogil
    cdef void scan_state(self, int state) noexcept nogil
    cdef tuple search(
        self, WorkingSet held, const PairIterate *iterate, const float[::1] chances,
        float least_violation, rng, Team *team,
    )
