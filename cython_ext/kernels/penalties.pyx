# cython: wraparound=False
"""Prices on broken constraints, which let a search cross infeasible labellings."""

from libc.math cimport INFINITY
from libc.stdlib cimport calloc, free

# Prices stay within these multiples of their unit, so they recover from a long run either way.
cdef double LOWEST_PRICE = 1e-4
cdef double HIGHEST_PRICE = 1e12
# A flow is priced in the objective's own unit, where much less than 1 deters nothing.
cdef double FLOW_UNIT = 10.0


cdef inline double adapted(double price, double factor, double unit) noexcept nogil:
    return min(max(price * factor, LOWEST_PRICE * unit), HIGHEST_PRICE * unit)


cdef class Penalties:
    """The constraints on the labelling of a gain table, and what breaking them costs.

    Parameters
    ----------
    table : GainTable
    sizes, weights : ndarray
        What each state adds to the size and to the weight of its cluster.
    rival_starts, rivals : ndarray
        In compressed rows, the other states that each state must not share a cluster with.
    min_flow : float
        The least net flow of a step; ``-inf`` allows backflow.
    size_range, weight_range : tuple of float
        Bounds for every cluster, tolerances included.
    """

    def __init__(
        self,
        GainTable table not None,
        const double[::1] sizes,
        const double[::1] weights,
        const int64_t[::1] rival_starts,
        const int32_t[::1] rivals,
        double min_flow,
        size_range,
        weight_range,
    ):
        cdef double reach = 0.0, size = 0.0
        cdef int state
        self.accounts = <Account*> calloc(table.m, sizeof(Account))
        if self.accounts == NULL:
            raise MemoryError
        self.table = table
        self.sizes = sizes
        self.weights = weights
        self.rival_starts = rival_starts
        self.rivals = rivals
        self.has_rivals = rivals.shape[0] > 0
        for state in range(table.n):
            reach += table.reach[state]
            size += sizes[state]
        self.weight_unit = reach if reach > 0.0 else 1.0
        self.size_unit = self.weight_unit / size
        # No flow reaches this floor, and unlike -inf it is safe to calculate with.
        self.min_flow = max(min_flow, -2.0 * self.weight_unit)
        self.min_size, self.max_size = size_range
        self.min_weight, self.max_weight = weight_range
        self.has_weight_bounds = self.min_weight > 0.0 or self.max_weight < INFINITY

    def __dealloc__(self):
        free(self.accounts)

    cdef void clear(self) noexcept nogil:
        cdef int cluster
        self.clashes = 0
        for cluster in range(self.table.m):
            self.accounts[cluster].size = 0.0
            self.accounts[cluster].weight = 0.0

    cdef void book(self, int state, int cluster) noexcept nogil:
        """Account for a move that the table is about to make."""
        cdef int old = self.table.labels[state]
        if old >= 0:
            self.accounts[old].size -= self.sizes[state]
            self.accounts[old].weight -= self.weights[state]
            self.clashes -= self.count_rivals(state, old)
        self.accounts[cluster].size += self.sizes[state]
        self.accounts[cluster].weight += self.weights[state]
        self.clashes += self.count_rivals(state, cluster)

    cdef void update_total(self) noexcept nogil:
        cdef double total = self.clash_price * self.clashes
        cdef Account* account
        cdef int cluster
        for cluster in range(self.table.m):
            account = self.accounts + cluster
            total += account.flow_price * positive(self.min_flow - self.table.flows[cluster])
            total += account.size_price * excess(account.size, self.min_size, self.max_size)
            total += account.weight_price * excess(account.weight, self.min_weight, self.max_weight)
        self.total = total

    cdef void set_prices(self, double level) noexcept nogil:
        """At level 1, a state too many costs what an average state can add to the objective."""
        cdef int cluster
        self.clash_price = level * self.size_unit
        for cluster in range(self.table.m):
            self.accounts[cluster].flow_price = level * FLOW_UNIT
            self.accounts[cluster].size_price = level * self.size_unit
            self.accounts[cluster].weight_price = level * self.weight_unit
        self.update_total()

    cdef void adapt_prices(self, double rise, double fall) noexcept nogil:
        """Multiply the price of each broken constraint by `rise`, and the others by `fall`."""
        cdef Account* account
        cdef int cluster
        cdef bint broken
        self.clash_price = adapted(self.clash_price, rise if self.clashes else fall, self.size_unit)
        for cluster in range(self.table.m):
            account = self.accounts + cluster
            broken = self.table.flows[cluster] < self.min_flow
            account.flow_price = adapted(account.flow_price, rise if broken else fall, FLOW_UNIT)
            broken = not self.min_size <= account.size <= self.max_size
            account.size_price = adapted(
                account.size_price, rise if broken else fall, self.size_unit
            )
            broken = not self.min_weight <= account.weight <= self.max_weight
            account.weight_price = adapted(
                account.weight_price, rise if broken else fall, self.weight_unit
            )
        self.update_total()

    cdef int count_rivals(self, int state, int cluster) noexcept nogil:
        cdef int count = 0
        cdef int64_t entry
        for entry in range(self.rival_starts[state], self.rival_starts[state + 1]):
            count += self.table.labels[self.rivals[entry]] == cluster
        return count

    cdef bint has_room(self, int state, int cluster) noexcept nogil:
        """Whether the cluster can take the state without breaking what more states cannot mend."""
        return (
            self.accounts[cluster].size + self.sizes[state] <= self.max_size
            and self.accounts[cluster].weight + self.weights[state] <= self.max_weight
            and self.count_rivals(state, cluster) == 0
        )
