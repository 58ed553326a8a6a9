from cycleplugins._native.kernels.walk cimport Walk


cdef class Annealing:
    cdef Walk walk
    cdef double[::1] temperatures  # of each state, at a heat of 1

    cdef void cool(self, int sweeps, double heat) noexcept nogil
