# cython: wraparound=False
"""Simulated annealing, the search that scales: a proposal costs O(1) and a move O(degree)."""

import numpy as np

from libc.math cimport fabs, log, pow, sqrt
from libc.stdint cimport int64_t

from cycleplugins._native.kernels.gain_table cimport GainTable, worth
from cycleplugins._native.kernels.penalties cimport move_cost, move_gain
from cycleplugins._native.kernels.walk cimport random_below, random_unit

cdef double FINAL_HEAT = 0.04
cdef int PRICE_INTERVAL = 256
cdef double PRICE_RISE = 1.1
cdef double PRICE_FALL = 0.95
cdef double START_PRICE = 0.1
# A loss of this many times the temperature is refused without drawing a number.
cdef double HOPELESS = 12.0


cdef class Annealing:
    """Cooling along a walk.

    A labelling without structure freezes at about the Euclidean norm of a typical state's edges,
    so that is the unit of heat. Light states are kept cooler, or they would move at every offer.
    """

    def __init__(self, Walk walk not None):
        cdef GainTable table = walk.table
        cdef double unit = table.total_reach, typical = 0.0, squares, net, joint, rest
        cdef int state
        cdef int64_t entry
        self.walk = walk
        self.temperatures = np.empty(walk.n)
        for state in range(walk.n):
            squares, rest = 0.0, table.reach[state] / unit
            for entry in range(table.starts[state], table.starts[state + 1]):
                net = table.flow_scale * fabs(table.edges[entry, 0]) / unit
                joint = table.coherence_scale * table.edges[entry, 1] / unit
                squares, rest = squares + net * net + joint * joint, rest - net - joint
            squares += rest * rest  # its prices, and its variables' costs
            self.temperatures[state] = unit * sqrt(squares)
            typical += table.reach[state] * sqrt(squares)
        for state in range(walk.n):
            self.temperatures[state] = min(typical, 2.0 * self.temperatures[state])

    cdef void cool(self, int sweeps, double heat) noexcept nogil:
        """Offer each state a random label once a sweep, while the heat falls geometrically."""
        cdef int m = self.walk.m, sweep, state, old, cluster
        cdef double level, temperature, here, gain, hope, threshold
        self.walk.penalties.set_prices(START_PRICE)
        for sweep in range(sweeps):
            level = heat * pow(FINAL_HEAT / heat, (sweep + 0.5) / sweeps)
            for state in range(self.walk.n):
                if state % PRICE_INTERVAL == 0:
                    self.walk.penalties.adapt_prices(PRICE_RISE, PRICE_FALL)
                    if self.walk.out_of_time():
                        return
                old = self.walk.table.labels[state]
                cluster = old + 1 + random_below(self.walk, m - 1)
                cluster -= m if cluster >= m else 0
                here = worth(self.walk.table, state, old)
                gain = move_gain(self.walk.penalties, state, old, here, cluster)
                hope = gain + self.walk.penalties.total
                temperature = level * self.temperatures[state]
                if hope < -HOPELESS * temperature:
                    continue
                threshold = temperature * log(1.0 - random_unit(self.walk))
                if hope < threshold or not self.walk.allowed[state, cluster]:
                    continue
                if gain - move_cost(self.walk.penalties, state, old, cluster) >= threshold:
                    self.walk.move(state, cluster)
