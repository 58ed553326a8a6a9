# cython: wraparound=False
"""Searches that make the best move even at a loss: Kernighan-Lin passes and tabu search."""

import numpy as np

from libc.math cimport INFINITY, fabs, pow

from cycleplugins._native.kernels.gain_table cimport worth
from cycleplugins._native.kernels.penalties cimport move_cost, move_gain
from cycleplugins._native.kernels.walk cimport noise, random_below, random_unit

# Beyond this many states a move is chosen within a window, so that no step scans them all.
cdef int WINDOW = 400
cdef int CLOCK_INTERVAL = 64
cdef double PRICE_RISE = 1.3
# No one schedule of prices suits both loose and tight constraints, so each run draws its own.
cdef double FASTEST_PRICE_FALL = 0.78
cdef double LOWEST_START_PRICE = 0.03
cdef double START_PRICE_SPAN = 100.0
cdef double PASS_PRICE = 0.1
cdef int PASS_PATIENCE = 50
cdef int FOR_THE_PASS = -1


# Near a value of 0, the drift of round-off looks like a gain in every pass.
cdef int MOST_PASSES = 200


cdef inline bint improves(double value, double reference) noexcept nogil:
    return value > -INFINITY and value - reference > 1e-9 * fabs(value)


cdef class Tabu:
    """The memory of recent moves along a walk."""

    def __init__(self, Walk walk not None):
        self.walk = walk
        self.width = min(walk.n, WINDOW)
        self.window = np.arange(self.width, dtype=np.int32)
        self.stiffness = np.ones(self.width)
        self.in_window = np.zeros(walk.n, dtype=np.int64)
        self.free_from = np.zeros(walk.n, dtype=np.int64)
        self.relabel = np.empty(walk.m, dtype=np.int32)

    cdef void open_window(self, int centre) noexcept nogil:
        """Fill the window breadth first from a state."""
        cdef int n = self.walk.n, filled = 0, expanded = 0, state, offset
        cdef int64_t first, degree, index
        if self.width == n:
            return
        self.n_windows += 1
        while filled < self.width:
            if expanded == filled:
                while self.in_window[centre] == self.n_windows:
                    centre = random_below(self.walk, n)
                self.in_window[centre] = self.n_windows
                self.window[filled] = centre
                filled += 1
            first = self.walk.table.starts[self.window[expanded]]
            degree = self.walk.table.starts[self.window[expanded] + 1] - first
            expanded += 1
            offset = random_below(self.walk, degree)
            for index in range(degree):
                if filled == self.width:
                    break
                state = self.walk.table.neighbours[first + (index + offset) % degree]
                if self.in_window[state] != self.n_windows:
                    self.in_window[state] = self.n_windows
                    self.window[filled] = state
                    filled += 1

    cdef void weigh_losses(self, double power) noexcept nogil:
        """Compare losses relative to a power of each state's reach.

        On plain losses the search would only ever shuffle the lightest states.
        """
        cdef int slot
        cdef double share
        for slot in range(self.width):
            share = self.walk.table.reach[self.window[slot]] / self.walk.penalties.size_unit
            self.stiffness[slot] = pow(max(share, 1e-100), power)

    cdef int make_best_move(self) noexcept nogil:
        """Return the state moved, or -1 if none may move."""
        cdef int m = self.walk.m, slot, state, old, cluster, best_state = -1, best_cluster = -1
        cdef double relief = self.walk.penalties.total, best_rank = -INFINITY
        cdef double record = self.walk.best_value - self.walk.table.value
        cdef double here, gain, cost, needed, stiffness, tiny
        cdef bint is_tabu
        record += 1e-9 * fabs(self.walk.table.value)
        for slot in range(self.width):
            state = self.window[slot]
            old = self.walk.table.labels[state]
            here = worth(self.walk.table, state, old)
            is_tabu = self.free_from[state] > self.step
            stiffness = self.stiffness[slot]
            needed = best_rank if best_rank > 0.0 else best_rank * stiffness
            for cluster in range(m):
                if cluster == old:
                    continue
                gain = move_gain(self.walk.penalties, state, old, here, cluster)
                if gain + relief <= needed or (is_tabu and gain <= record):
                    continue
                if not self.walk.allowed[state, cluster]:
                    continue
                cost = move_cost(self.walk.penalties, state, old, cluster)
                # A tabu state moves only to a new best feasible labelling.
                if gain - cost <= needed or (is_tabu and relief + cost > 1e-9 * relief):
                    continue
                tiny = noise(self.walk, state)
                if fabs(gain - cost) <= tiny and random_below(self.walk, self.width) > 0:
                    continue  # Moves that change nothing would be taken for ever.
                needed = gain - cost
                best_rank = needed if needed > 0.0 else needed / stiffness
                best_state, best_cluster = state, cluster
        if best_state >= 0:
            self.walk.move(best_state, best_cluster)
        return best_state

    cdef int64_t run(self, int64_t moves, int patience, int tenure) noexcept nogil:
        """Move until `patience` moves bring this run nothing. Returns the moves made."""
        cdef int64_t made = 0, give_up = patience
        cdef double run_best = -INFINITY
        cdef double fall = pow(FASTEST_PRICE_FALL, random_unit(self.walk))
        cdef int slot, state
        for slot in range(self.width):
            self.free_from[self.window[slot]] = 0
        while made < moves and made < give_up:
            made += 1
            self.step += 1
            state = self.make_best_move()
            if state >= 0 and tenure == FOR_THE_PASS:
                self.free_from[state] = self.step + moves
            elif state >= 0:
                self.free_from[state] = self.step + 2 + random_below(self.walk, tenure)
            if self.walk.penalties.total == 0.0 and improves(self.walk.table.value, run_best):
                run_best = self.walk.table.value
                give_up = made + patience
            self.walk.penalties.adapt_prices(PRICE_RISE, fall)
            if made % CLOCK_INTERVAL == 0 and self.walk.out_of_time():
                break
        return made

    cdef void kick(self) noexcept nogil:
        """Jump further than single moves lead: rearrange clusters, or scatter states."""
        cdef int m = self.walk.m, slot, state, cluster
        cdef int kind = random_below(self.walk, 4 + self.walk.is_oriented)
        cdef int source = random_below(self.walk, m)
        cdef int target = (source + 1 + random_below(self.walk, m - 1)) % m
        cdef double scatter = 0.0
        for cluster in range(m):
            self.relabel[cluster] = cluster
        if kind == 0:  # Take a cluster out of the cycle and put it back elsewhere.
            cluster = source
            while cluster != target:
                self.relabel[(cluster + 1) % m] = cluster
                cluster = (cluster + 1) % m
            self.relabel[source] = target
        elif kind == 1:  # Merge a cluster into the next, and open an empty one elsewhere.
            cluster = source
            while cluster != target:
                self.relabel[(cluster + 1) % m] = cluster
                cluster = (cluster + 1) % m
        elif kind == 4:  # Turn the cycle.
            for cluster in range(m):
                self.relabel[cluster] = (cluster + m + target - source) % m
        else:
            scatter = random_unit(self.walk) * (1.0 if kind == 2 else 0.3)
        for slot in range(self.width):
            state = self.window[slot]
            cluster = self.relabel[self.walk.table.labels[state]]
            if random_unit(self.walk) < scatter:
                cluster = random_below(self.walk, m)
            if cluster != self.walk.table.labels[state] and self.walk.allowed[state, cluster]:
                self.walk.move(state, cluster)

    cdef void exchange(self) noexcept nogil:
        """Move each state once at most and keep the best prefix, while that helps."""
        cdef double before = -INFINITY
        cdef int _pass, _window
        for _pass in range(MOST_PASSES):
            for _window in range((self.walk.n + self.width - 1) // self.width):
                self.open_window(random_below(self.walk, self.walk.n))
                self.weigh_losses(1.0)
                self.walk.penalties.set_prices(PASS_PRICE)
                self.run(self.width, PASS_PATIENCE, FOR_THE_PASS)
                self.walk.return_to_best()
                if self.walk.out_of_time():
                    return
            if not improves(self.walk.best_value, before):
                return
            before = self.walk.best_value

    cdef void search(self, int64_t moves) noexcept nogil:
        """Short tabu runs, each with its own tenure and prices, with kicks in between."""
        cdef bint whole = self.width == self.walk.n
        cdef int tenure
        while moves > 0 and not self.walk.out_of_time():
            self.open_window(random_below(self.walk, self.walk.n))
            self.weigh_losses(0.7 + 0.6 * random_unit(self.walk))
            self.walk.penalties.set_prices(
                LOWEST_START_PRICE * pow(START_PRICE_SPAN, random_unit(self.walk))
            )
            tenure = 2 + <int> (self.width * (0.05 + 0.3 * random_unit(self.walk)))
            moves -= self.run(moves, 40 + 2 * self.width, tenure)
            if not whole or random_below(self.walk, 2):
                self.walk.return_to_best()
            if whole and moves > 0:
                self.kick()
