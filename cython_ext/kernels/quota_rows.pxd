from cycleplugins._native.kernels.dispatch cimport Iterate
from cycleplugins._native.kernels.subproblem cimport Subproblem


cdef struct Load:
    int group, shift
    double amount


cdef struct QuotaRow:
    int quota, group, difference
    float multiplier


cdef class QuotaRows:
    cdef Subproblem subproblem
    cdef const Iterate *iterate
    cdef list memory
    cdef Load *loads
    cdef int *starts
    cdef QuotaRow *rows
    cdef readonly int count
    cdef float[:, :, ::1] multipliers

    cdef double rhs(self, QuotaRow row) noexcept nogil
    cdef float shortfall(self, QuotaRow row, float *norm) noexcept nogil
    cdef void push(self, QuotaRow row, float amount, float *target) noexcept nogil
    cdef void record(self) noexcept nogil
    cdef void select(self, bint with_violated) noexcept nogil
    cdef void sweep(self) noexcept nogil
    cdef void spread(self, float *target) noexcept nogil
    cdef double weighted_rhs(self) noexcept nogil
    cdef double price(self, double[:, :, ::1] prices, double unit) noexcept nogil
