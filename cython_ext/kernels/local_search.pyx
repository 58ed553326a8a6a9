# cython: wraparound=False
"""The local searches, as Python calls them."""

import numpy as np

from libc.math cimport INFINITY
from libc.stdint cimport int32_t, int64_t, uint8_t

from cycleplugins._native.kernels.annealing cimport Annealing
from cycleplugins._native.kernels.penalties cimport Penalties
from cycleplugins._native.kernels.tabu cimport Tabu
from cycleplugins._native.kernels.walk cimport Walk

# Low enough for a descent to cross a tight bound and come back by another state.
cdef double DESCENT_PRICE = 0.03
# High enough to keep what annealing has found within the bounds.
cdef double SETTLING_PRICE = 0.3


cdef class LocalSearch:
    """Construction and improvement of labellings, under the objective and the rows of a program.

    Each search takes int32 ``labels`` and an optional uint8 matrix ``allowed`` of the labels that
    each state may take, and changes neither. The start may be infeasible; a state whose label is
    not allowed, or is -1, is placed greedily. It returns the best feasible labels met with their
    objective, or some labels and ``-inf``. An instance serves one thread at a time.

    Parameters
    ----------
    penalties : Penalties
        The constraints and the gain table, both on groups of states that move as one.
    groups : ndarray of int32
        The group of each state.
    seed : int
    is_oriented : bool
        Whether rotating the labels changes anything.
    domains : ndarray of uint8, optional
        Stands for ``allowed`` where a search has none.
    """

    cdef Walk walk
    cdef Tabu memory
    cdef readonly Penalties penalties
    cdef readonly const int32_t[::1] groups
    cdef const uint8_t[:, :] domains
    cdef int32_t[::1] start_labels
    cdef Annealing annealing
    cdef bint restricted, contradictory

    def __init__(self, Penalties penalties not None, groups, seed, bint is_oriented, domains):
        self.walk = Walk(penalties, seed % 2**64, is_oriented)
        self.memory = Tabu(self.walk)
        self.penalties, self.groups, self.domains = penalties, groups, domains
        self.start_labels = np.empty(self.walk.n, dtype=np.int32)

    def greedy(self, const uint8_t[:, :] allowed=None):
        """Place the states one by one, heaviest first, each where it adds most.

        The labels may be infeasible.
        """
        self.begin(None, allowed, INFINITY)
        return self.best()[0]

    def evaluate(self, const int32_t[:] labels not None):
        """The objective of the labels in their best feasible rotation, or -inf."""
        self.begin(labels, None, INFINITY)
        return self.best()[1]

    def descend(
        self,
        const int32_t[:] labels not None,
        const uint8_t[:, :] allowed=None,
        double seconds=INFINITY,
    ):
        """Repair the labels, then improve them until no single move does."""
        if self.begin(labels, allowed, seconds):
            with nogil:
                self.walk.repair(DESCENT_PRICE)
        return self.finish()

    def exchange(
        self,
        const int32_t[:] labels not None,
        const uint8_t[:, :] allowed=None,
        double seconds=INFINITY,
    ):
        """Descend, then make Kernighan-Lin passes until one brings nothing."""
        if self.begin(labels, allowed, seconds):
            with nogil:
                self.walk.repair(DESCENT_PRICE)
                self.walk.return_to_best()
                self.memory.exchange()
        return self.finish()

    def tabu(
        self,
        const int32_t[:] labels not None,
        int64_t moves,
        const uint8_t[:, :] allowed=None,
        double seconds=INFINITY,
    ):
        """Descend, then make this many moves of tabu search."""
        if self.begin(labels, allowed, seconds):
            with nogil:
                self.walk.repair(DESCENT_PRICE)
                self.walk.return_to_best()
                self.memory.search(moves)
        return self.finish()

    def anneal(
        self,
        const int32_t[:] labels not None,
        int sweeps,
        double heat,
        const uint8_t[:, :] allowed=None,
        double seconds=INFINITY,
    ):
        """Cool from `heat` over this many sweeps of the states, then descend.

        A heat of about 1 melts all but the strongest structure of the start.
        """
        if self.annealing is None:
            self.annealing = Annealing(self.walk)
        if self.begin(labels, allowed, seconds):
            with nogil:
                self.annealing.cool(sweeps, heat)
                self.walk.repair(SETTLING_PRICE)
        return self.finish()

    def best(self):
        """The outcome of the last search, also when Ctrl-C ended it."""
        labels = np.empty(self.groups.shape[0], dtype=np.int32)
        cdef int32_t[::1] view = labels
        cdef bint found = self.walk.best_value > -INFINITY
        cdef int32_t[::1] source = self.walk.best_labels if found else self.walk.table.labels
        cdef Py_ssize_t state
        for state in range(view.shape[0]):
            view[state] = source[self.groups[state]]
        return labels, -INFINITY if self.contradictory else self.walk.best_value

    cdef bint begin(
        self, const int32_t[:] labels, const uint8_t[:, :] allowed, double seconds
    ) except -1:
        """Set the walk on its start. Tells whether every group has a label that it may take."""
        cdef Py_ssize_t n = self.groups.shape[0], state
        if labels is not None and labels.shape[0] != n:
            raise ValueError(f"expected {n} labels, got {labels.shape[0]}")
        if allowed is not None and (allowed.shape[0] != n or allowed.shape[1] != self.walk.m):
            raise ValueError(f"allowed must have the shape ({n}, {self.walk.m})")
        self.restrict(self.domains if allowed is None else allowed)
        if labels is None:
            self.start_labels[:] = -1
        else:
            for state in range(n):
                self.start_labels[self.groups[state]] = labels[state]
        with nogil:
            self.walk.set_time_limit(seconds)
            self.walk.start_turned(self.start_labels)
        return not self.contradictory

    cdef void restrict(self, const uint8_t[:, :] allowed) noexcept:
        cdef uint8_t[:, ::1] of_groups = self.walk.allowed
        cdef int m = self.walk.m, state, group, cluster, choices
        if self.restricted:
            of_groups[:, :] = 1
        self.restricted = allowed is not None
        self.contradictory = False
        if not self.restricted:
            return
        for state in range(allowed.shape[0]):
            for cluster in range(m):
                if not allowed[state, cluster]:
                    of_groups[self.groups[state], cluster] = 0
        for group in range(self.walk.n):
            choices = 0
            for cluster in range(m):
                choices += of_groups[group, cluster]
            if choices == 0:
                self.contradictory = True
                of_groups[group, 0] = 1

    cdef tuple finish(self):
        with nogil:
            self.walk.polish()
        error, self.walk.interruption = self.walk.interruption, None
        if error is not None:
            raise error
        return self.best()
