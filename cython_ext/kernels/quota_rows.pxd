from cycleplugins._native.kernels.dispatch cimport Iterate


cdef struct Load:
    int group, shift
    double amount


cdef struct QuotaRow:
    int quota, group, difference
    float multiplier


cdef class QuotaRows:
    cdef int n, m
    cdef const double[::1] floors
    cdef double[:, :, ::1] amounts
    cdef unsigned char[::1] has_no_negative
    cdef const Iterate *iterate
    cdef list memory
    cdef Load *loads
    cdef int *starts
    cdef QuotaRow *rows
    cdef readonly int count
    cdef float[:, :, ::1] multipliers

    cdef double rhs(self, QuotaRow row) noexcept nogil
    cdef double activity(self, QuotaRow row, double *norm) noexcept nogil
    cdef void push(self, QuotaRow row, float amount, float *target) noexcept nogil
    cdef void add_exactly(
        self, QuotaRow row, double multiplier, double[:, :, ::1] prices
    ) noexcept nogil
    cdef void record(self) noexcept nogil
    cdef void select(self, bint with_violated) noexcept nogil
    cdef double sweep(self) noexcept nogil
    cdef void spread(self, float *target) noexcept nogil
    cdef double price(self, double[:, :, ::1] prices, double unit, double *size) noexcept nogil
