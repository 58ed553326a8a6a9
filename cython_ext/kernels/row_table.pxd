from libc.stdint cimport int32_t, int64_t, uint8_t

from cycleplugins._native.kernels.gain_table cimport GainTable


cdef class RowTable:
    cdef GainTable table
    cdef readonly int n_rows, n_hard
    cdef bint has_figures, has_variables
    cdef const int64_t[::1] starts
    cdef const int32_t[::1] rows, owners, owner_starts
    cdef const double[::1] factors, floors, margins, units, costs, least
    cdef const uint8_t[::1] is_whole
    cdef double[::1] surplus, prices, changes, values
    cdef int32_t[::1] touched
    cdef int64_t[::1] row_marks, variable_marks
    cdef int64_t mark
    cdef int n_touched, n_broken
    cdef double total

    cdef void clear(self) noexcept nogil
    cdef void touch(self, int64_t column, double change) noexcept nogil
    cdef void gather(self, int state, int old, int new) noexcept nogil
    cdef double needed(self, int variable) noexcept nogil
    cdef double variables_gain(self, bint is_made) noexcept nogil
    cdef double move_gain(self, int state, int old, int new) noexcept nogil
    cdef double move_cost(self, int state, int old, int new) noexcept nogil
    cdef void book(self, int state, int cluster) noexcept nogil
    cdef void update_total(self) noexcept nogil
    cdef bint has_room(self, int state, int cluster) noexcept nogil
    cdef bint may_hold(self) noexcept nogil


cdef inline double positive(double value) noexcept nogil:
    return value if value > 0.0 else 0.0
