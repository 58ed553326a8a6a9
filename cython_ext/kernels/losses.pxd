from cycleplugins._native.kernels.dispatch cimport Losses


cdef class LossTables:
    cdef Losses losses
    cdef readonly int[::1] order
    cdef readonly double round_off
    cdef list memory

    cdef void load_slack(self, const double[:, :, ::1] slack, double unit) noexcept
    cdef void load_roots(self, const double[:, :, :] roots, double factor) noexcept
    cdef load_cuts(self, const short[:, ::1] cuts, const double[::1] multipliers)
