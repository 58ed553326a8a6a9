from cycleplugins._native.kernels.subproblem cimport Subproblem


cdef class WarmStart:
    cdef readonly object groups, shifts, point, dual, scales
    cdef readonly object cut_keys, cut_multipliers, quota_multipliers, row_prices, variables
    cdef readonly double unit

    cdef tuple map_groups(self, Subproblem subproblem)
    cdef tuple contract(self, Subproblem subproblem, const int[::1] groups, const int[::1] shifts)
