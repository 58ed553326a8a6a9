# cython: wraparound=False
"""A walk over labellings that remembers the best feasible one, and the descents along it."""

import numpy as np

from cpython.exc cimport PyErr_CheckSignals
from cpython.time cimport monotonic
from libc.math cimport INFINITY

from cycleplugins._native.kernels.gain_table cimport after, worth
from cycleplugins._native.kernels.penalties cimport move_cost, move_gain

cdef double SIGNAL_INTERVAL = 0.05
cdef int REPAIR_ROUNDS = 30
cdef double REPAIR_PRICE_RISE = 3.0
cdef int REPAIR_SWEEPS = 50
cdef double TURNING_PRICE = 0.1
cdef int POLISH_SWEEPS = 1000


cdef class Walk:
    """The state that all searches share: labelling, penalties, best labelling, clock and chance."""

    def __init__(self, Penalties penalties not None, uint64_t seed, bint is_oriented):
        self.penalties, self.is_oriented = penalties, is_oriented
        self.table = penalties.table
        self.n, self.m = self.table.n, self.table.m
        self.heavy_first = np.argsort(-np.asarray(self.table.reach), kind="stable").astype(np.int32)
        self.allowed = np.ones((self.n, self.m), dtype=np.uint8)
        self.random_state = seed
        self.best_value = -INFINITY
        self.best_labels = np.zeros(self.n, dtype=np.int32)
        self.moved = np.empty(self.n, dtype=np.int32)
        self.has_moved = np.zeros(self.n, dtype=np.uint8)

    cdef void set_time_limit(self, double seconds) noexcept nogil:
        cdef double now = monotonic()
        self.deadline = now + seconds
        self.next_signal_check = now + SIGNAL_INTERVAL

    cdef bint out_of_time(self) noexcept nogil:
        """Also runs Python's signal handlers; what they raise ends the search and is kept."""
        cdef double now = monotonic()
        if now >= self.next_signal_check:
            self.next_signal_check = now + SIGNAL_INTERVAL
            with gil:
                try:
                    PyErr_CheckSignals()
                except BaseException as error:
                    self.interruption = error
                    self.deadline = -INFINITY
        return now >= self.deadline

    cdef void start(self, const int32_t[::1] labels) noexcept nogil:
        """Begin at these labels. States without an allowed one are placed greedily."""
        cdef int rank, state, cluster
        self.penalties.clear()
        for state in range(self.n):
            cluster = labels[state]
            if 0 <= cluster < self.m and self.allowed[state, cluster]:
                self.penalties.assign(state, cluster)
        for rank in range(self.n):
            state = self.heavy_first[rank]
            if self.table.labels[state] < 0:
                cluster = self.best_place(state)
                self.penalties.assign(state, cluster)
        self.best_labels[:] = self.table.labels
        self.best_value = -INFINITY
        self.has_moved[:] = 0
        self.n_moved = 0
        self.penalties.set_prices(1.0)
        self.keep_if_best()

    cdef void start_turned(self, int32_t[::1] labels) noexcept nogil:
        """Likewise, but turn the labels to their best rotation, where those differ."""
        cdef int turn, state, best_turn = 0
        cdef double rank, best_rank = -INFINITY
        cdef bint is_feasible = False
        for turn in range(2 * self.m if self.is_oriented else 0):
            if turn == self.m + best_turn:
                break
            if turn < self.m:
                self.start(labels)
                is_feasible |= turn == 0 and self.penalties.total == 0
                rank = self.table.value - TURNING_PRICE * self.penalties.total
                rank = self.best_value if is_feasible else rank
                if rank > best_rank:
                    best_turn, best_rank = turn, rank
            for state in range(self.n):
                labels[state] = after(labels[state], self.m) if labels[state] >= 0 else -1
        self.start(labels)

    cdef int best_place(self, int state) noexcept nogil:
        """The allowed cluster where a state is worth most, among those with room if any has."""
        cdef int cluster, best = -1
        cdef bint room, best_room = False
        cdef double value, best_value = -INFINITY
        for cluster in range(self.m):
            if self.allowed[state, cluster]:
                room = not self.penalties.rows.n_hard
                room = room or self.penalties.rows.has_room(state, cluster)
                value = move_gain(self.penalties, state, -1, 0.0, cluster)
                if best < 0 or room > best_room or (room == best_room and value > best_value):
                    best, best_room, best_value = cluster, room, value
        return best

    cdef void move(self, int state, int cluster) noexcept nogil:
        self.penalties.assign(state, cluster)
        self.penalties.update_total()
        if not self.has_moved[state]:
            self.has_moved[state] = True
            self.moved[self.n_moved] = state
            self.n_moved += 1
        self.keep_if_best()

    cdef void keep_if_best(self) noexcept nogil:
        cdef int index, state
        # A tie counts, since the gains of the lightest states vanish in the sum.
        if self.penalties.total > 0.0 or self.table.value < self.best_value:
            return
        self.best_value = self.table.value
        for index in range(self.n_moved):
            state = self.moved[index]
            self.best_labels[state] = self.table.labels[state]
            self.has_moved[state] = False
        self.n_moved = 0

    cdef void return_to_best(self) noexcept nogil:
        """Go back to the best feasible labelling, if there is one."""
        cdef int index, state
        if self.best_value == -INFINITY:
            return
        for index in range(self.n_moved):
            state = self.moved[index]
            self.has_moved[state] = False
            if self.table.labels[state] != self.best_labels[state]:
                self.penalties.assign(state, self.best_labels[state])
        self.n_moved = 0
        self.best_value = self.table.value
        self.penalties.update_total()

    cdef bint sweep(self, bint stay_feasible) noexcept nogil:
        """Give each state in turn its best label, penalties counted. Tells whether any moved."""
        cdef int m = self.m, state, old, cluster, best
        cdef double here, gain, cost, best_gain
        cdef bint changed = False
        for state in range(self.n):
            best = old = self.table.labels[state]
            here = worth(self.table, state, old)
            best_gain = noise(self, state)
            for cluster in range(m):
                if cluster == old:
                    continue
                gain = move_gain(self.penalties, state, old, here, cluster)
                if gain + self.penalties.total <= best_gain or not self.allowed[state, cluster]:
                    continue
                cost = move_cost(self.penalties, state, old, cluster)
                if gain - cost > best_gain and not (stay_feasible and cost > 0.0):
                    best, best_gain = cluster, gain - cost
            if best != old:
                self.move(state, best)
                changed = True
        return changed

    cdef void repair(self, double price_level) noexcept nogil:
        """Descend under rising prices, so that the cheapest repairs come first, until feasible."""
        cdef int _round, _sweep
        self.penalties.set_prices(price_level)
        for _round in range(REPAIR_ROUNDS):
            for _sweep in range(REPAIR_SWEEPS):
                if not self.sweep(False):
                    break
                if self.out_of_time():
                    return
            if self.penalties.total == 0.0:
                return
            self.penalties.adapt_prices(REPAIR_PRICE_RISE, 1.0)

    cdef void polish(self) noexcept nogil:
        """Improve the best labelling until no single feasible move does."""
        cdef int _sweep
        if self.best_value == -INFINITY:
            return
        self.return_to_best()
        for _sweep in range(POLISH_SWEEPS):
            if not self.sweep(True) or self.out_of_time():
                break
