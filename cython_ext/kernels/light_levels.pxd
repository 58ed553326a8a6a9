cdef class LightLevels:
    cdef const double[:, :, ::1] cost
    cdef const int[::1] order
    cdef double[:, :, ::1] gains  # [level, light level, label]: its worth with those before
    cdef double[::1] best_cases  # by level: of the pairs from there on
    cdef int n, m, first, n_summed

    cdef double most_added(self, int level, const int *labels) noexcept nogil
