from libc.stdint cimport int32_t, int64_t

from cycleplugins._native.kernels.dispatch cimport Iterate
from cycleplugins._native.kernels.subproblem cimport Subproblem


cdef class SideRows:
    cdef readonly int count
    cdef int n_variables, n_states
    cdef const Iterate *iterate
    cdef int64_t[::1] starts
    cdef int32_t[:, ::1] places  # of each term in y: its two groups and their difference
    cdef int32_t[::1] offsets
    cdef double[::1] exact
    cdef float[::1] factors, pushes
    cdef const int64_t[::1] variable_starts
    cdef const int32_t[::1] variables
    cdef const double[::1] variable_factors, costs, lower, upper
    cdef double[::1] floors, sizes, norms, multipliers
    cdef double[::1] centres, unclipped, mobility
    cdef double unit

    cdef lift(self, Subproblem subproblem)
    cdef add_typical_prices(self, double[:, :, ::1] typical)
    cdef attach(self, const Iterate *iterate, double unit)
    cdef resume(self, const double[::1] prices, const double[::1] values)
    cdef void push(self, int row, double amount, float *target) noexcept nogil
    cdef double sweep(self) noexcept nogil
    cdef void advance(self) noexcept nogil
    cdef void spread(self, float *target) noexcept nogil
    cdef double objective(self) noexcept nogil
    cdef tuple snapshot(self)
    cdef double price(self, double[:, :, ::1] gain) except? -1
    cdef bint lower_prices(self, double[::1] prices) except -1
    cdef tuple reduced_costs(self, const double[::1] prices)
