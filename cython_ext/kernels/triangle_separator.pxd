from cycleplugins._native.kernels.team cimport Team
from cycleplugins._native.kernels.triangle_pool cimport TrianglePool
from cycleplugins._native.kernels.triangles cimport TriangleFinder


cdef class TriangleSeparator:
    cdef TrianglePool pool
    cdef TriangleFinder finder
    cdef double[::1] yields, credits  # by facet
    cdef double least_violation, due
    cdef int n_calls

    cdef void load_point(self) noexcept nogil
    cdef int next_facet(self) noexcept nogil
    cdef int separate(self, Team *team) except -1 nogil
