from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from cycleplugins._native.kernels.gain_table cimport GainTable
from cycleplugins._native.kernels.penalties cimport Penalties


cdef class Walk:
    cdef GainTable table
    cdef Penalties penalties
    cdef int n, m
    cdef bint is_oriented  # whether rotating the labels changes anything
    cdef int32_t[::1] heavy_first
    cdef uint8_t[:, ::1] allowed
    cdef uint64_t random_state

    cdef double best_value
    cdef int32_t[::1] best_labels
    # The states moved since the best labelling, so that keeping and restoring it is not O(n).
    cdef int32_t[::1] moved
    cdef uint8_t[::1] has_moved
    cdef int n_moved

    cdef double deadline, next_signal_check
    cdef object interruption

    cdef void set_time_limit(self, double seconds) noexcept nogil
    cdef bint out_of_time(self) noexcept nogil
    cdef void start(self, const int32_t[::1] labels) noexcept nogil
    cdef void start_turned(self, int32_t[::1] labels) noexcept nogil
    cdef int best_place(self, int state) noexcept nogil
    cdef void move(self, int state, int cluster) noexcept nogil
    cdef void keep_if_best(self) noexcept nogil
    cdef void return_to_best(self) noexcept nogil
    cdef bint sweep(self, bint stay_feasible) noexcept nogil
    cdef void repair(self, double price_level) noexcept nogil
    cdef void polish(self) noexcept nogil


cdef inline uint64_t random_bits(Walk walk) noexcept nogil:
    """SplitMix64, which gives the same stream on every platform."""
    walk.random_state += 0x9E3779B97F4A7C15ULL
    cdef uint64_t bits = walk.random_state
    bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9ULL
    bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EBULL
    return bits ^ (bits >> 31)


cdef inline int random_below(Walk walk, int limit) noexcept nogil:
    return <int> (((random_bits(walk) >> 32) * <uint64_t> limit) >> 32)


cdef inline double random_unit(Walk walk) noexcept nogil:
    return <int64_t> (random_bits(walk) >> 11) / 9007199254740992.0


cdef inline double noise(Walk walk, int state) noexcept nogil:
    """A gain below this may be round-off. It is relative, so the lightest states still settle."""
    return 1e-11 * (walk.table.reach[state] + walk.penalties.total)
