# cython: wraparound=False
"""Prices on broken constraints, which let a search cross infeasible labellings."""

from libc.stdlib cimport calloc, free

# Prices stay within these multiples of their unit, so they recover from a long run either way.
cdef double LOWEST_PRICE = 1e-4
cdef double HIGHEST_PRICE = 1e12
# Times what flow is worth: a price much below that deters nothing.
cdef double FLOW_UNIT = 10.0


cdef inline double adapted(double price, double factor, double unit) noexcept nogil:
    return min(max(price * factor, LOWEST_PRICE * unit), HIGHEST_PRICE * unit)


cdef class Penalties:
    """The constraints on the labelling of a gain table, and what breaking them costs.

    Parameters
    ----------
    table : GainTable
    rows : RowTable
    min_flow : float
        The least net flow of a step, which is finite.
    flow_worth : float
        What a unit of net flow is worth in the objective.
    """

    def __init__(
        self, GainTable table not None, RowTable rows not None, double min_flow, double flow_worth
    ):
        self.accounts = <Account*> calloc(table.m, sizeof(Account))
        if self.accounts == NULL:
            raise MemoryError
        self.table, self.rows, self.min_flow = table, rows, min_flow
        self.size_unit, self.flow_unit = table.total_reach / table.n, FLOW_UNIT * flow_worth

    def __dealloc__(self):
        free(self.accounts)

    cdef void clear(self) noexcept nogil:
        """Leave every state without a label."""
        cdef int cluster
        self.table.clear()
        self.rows.clear()
        for cluster in range(self.table.m):
            self.accounts[cluster].size = 0

    cdef void assign(self, int state, int cluster) noexcept nogil:
        """Move a state, which may have no label yet. `update_total` is still to follow."""
        if self.table.labels[state] >= 0:
            self.accounts[self.table.labels[state]].size -= 1
        self.accounts[cluster].size += 1
        if self.rows.n_rows:
            self.rows.book(state, cluster)
        self.table.assign(state, cluster)

    cdef void update_total(self) noexcept nogil:
        cdef double total = self.rows.total
        cdef Account* account
        cdef int cluster
        for cluster in range(self.table.m):
            account = self.accounts + cluster
            total += account.flow_price * positive(self.min_flow - self.table.flows[cluster])
            total += account.empty_price * (account.size == 0)
        self.total = total

    cdef void set_prices(self, double level) noexcept nogil:
        """At level 1, a state too many costs what an average state can add to the objective."""
        cdef int cluster, row
        for cluster in range(self.table.m):
            self.accounts[cluster].flow_price = level * self.flow_unit
            self.accounts[cluster].empty_price = level * self.size_unit
        for row in range(self.rows.n_hard):
            self.rows.prices[row] = level * self.rows.units[row]
        self.rows.update_total()
        self.update_total()

    cdef void adapt_prices(self, double rise, double fall) noexcept nogil:
        """Multiply the price of each broken constraint by `rise`, and the others by `fall`."""
        cdef Account* account
        cdef int cluster, row
        cdef double factor
        for cluster in range(self.table.m):
            account = self.accounts + cluster
            factor = rise if self.table.flows[cluster] < self.min_flow else fall
            account.flow_price = adapted(account.flow_price, factor, self.flow_unit)
            factor = fall if account.size else rise
            account.empty_price = adapted(account.empty_price, factor, self.size_unit)
        for row in range(self.rows.n_hard):
            factor = rise if self.rows.surplus[row] < 0 else fall
            self.rows.prices[row] = adapted(self.rows.prices[row], factor, self.rows.units[row])
        self.rows.update_total()
        self.update_total()
