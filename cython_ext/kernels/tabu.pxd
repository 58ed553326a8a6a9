from libc.stdint cimport int32_t, int64_t

from cycleplugins._native.kernels.walk cimport Walk


cdef class Tabu:
    cdef Walk walk
    cdef int32_t[::1] window  # the states that may move now
    cdef int width
    cdef int64_t[::1] in_window  # the number of the last window that held each state
    cdef int64_t n_windows
    cdef int64_t[::1] free_from  # the step at which each state may move again
    cdef double[::1] stiffness
    cdef int32_t[::1] relabel
    cdef int64_t step

    cdef void open_window(self, int centre) noexcept nogil
    cdef void weigh_losses(self, double power) noexcept nogil
    cdef int make_best_move(self) noexcept nogil
    cdef int64_t run(self, int64_t moves, int patience, int tenure) noexcept nogil
    cdef void kick(self) noexcept nogil
    cdef void exchange(self) noexcept nogil
    cdef void search(self, int64_t moves) noexcept nogil
