from cycleplugins._native.kernels.subproblem cimport Subproblem


cdef class FlowTables:
    cdef double[:, ::1] net, anchored, flows, gains
    cdef double[::1] values
    cdef const double[:, :, ::1] cost
    cdef const int[::1] order
    cdef int[::1] open_levels
    cdef int n, m, n_summed
    cdef double floor

    cdef void sum_to(self, int level, const int *labels) noexcept nogil
    cdef int backward_step(self, const int *labels) noexcept nogil
    cdef bint must_run_backward(
        self, int step, int level, const int *labels, const unsigned char *viable
    ) noexcept nogil
