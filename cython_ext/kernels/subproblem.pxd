cdef class Subproblem:
    cdef readonly int n_groups, n_clusters
    cdef readonly bint infeasible
    cdef readonly double constant
    cdef readonly int[::1] groups, shifts
    cdef readonly double[:, :, ::1] cost
    cdef readonly unsigned char[:, :, ::1] allowed
    cdef readonly double[:, :, ::1] loads
    cdef readonly double[::1] floors
    cdef readonly object rows
    cdef const double[:, ::1] weights

    cdef void merge(self, int first, int second, int difference) noexcept
    cdef double add_costs(self, double[:, :, ::1] table, double flow, double coherence) noexcept
    cdef double add_term(
        self, double[:, :, ::1] table, int first, int second, int difference, double factor
    ) noexcept
    cdef void forbid(self, int first, int second, int difference) noexcept
