from cycleplugins._native.kernels.gain_table cimport (
    GainTable, Link, after, before, links_of, worth,
)
from cycleplugins._native.kernels.row_table cimport RowTable, positive


cdef struct Account:
    # One cluster: its states, the price of having none, and that of each unit of backflow.
    int size
    double empty_price
    double flow_price


cdef class Penalties:
    cdef GainTable table
    cdef RowTable rows
    cdef double min_flow
    cdef Account* accounts
    cdef double size_unit, flow_unit
    cdef double total  # zero exactly when the labelling is feasible

    cdef void clear(self) noexcept nogil
    cdef void assign(self, int state, int cluster) noexcept nogil
    cdef void update_total(self) noexcept nogil
    cdef void set_prices(self, double level) noexcept nogil
    cdef void adapt_prices(self, double rise, double fall) noexcept nogil


cdef inline double flow_cost(Penalties self, int step, double change) noexcept nogil:
    cdef double lack = self.min_flow - self.table.flows[step]
    return self.accounts[step].flow_price * (positive(lack - change) - positive(lack))


cdef inline double move_gain(
    Penalties self, int state, int old, double here, int new
) noexcept nogil:
    """The change in the objective. ``here`` is the state's `worth` in its old cluster."""
    cdef double gain = worth(self.table, state, new) - here
    return gain + self.rows.move_gain(state, old, new) if self.rows.has_variables else gain


cdef inline double move_cost(Penalties self, int state, int old, int new) noexcept nogil:
    """The change in the total penalty if the state moved between these clusters."""
    cdef int m = self.table.m, into_old = before(old, m), into_new = before(new, m)
    cdef const Link* links = links_of(self.table, state)
    cdef double old_out = -links[after(old, m)].net, old_in = links[into_old].net
    cdef double new_out = links[after(new, m)].net, new_in = -links[into_new].net
    cdef double cost = self.accounts[old].empty_price * (self.accounts[old].size == 1)
    cost -= self.accounts[new].empty_price * (self.accounts[new].size == 0)
    if self.rows.n_hard:
        cost += self.rows.move_cost(state, old, new)
    # Neighbouring clusters share a step of the cycle.
    if into_new == old:
        old_out += new_in
    else:
        cost += flow_cost(self, into_new, new_in)
    if into_old == new:
        new_out += old_in
    else:
        cost += flow_cost(self, into_old, old_in)
    return cost + flow_cost(self, old, old_out) + flow_cost(self, new, new_out)
