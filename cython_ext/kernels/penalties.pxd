from libc.stdint cimport int32_t, int64_t

from cycleplugins._native.kernels.gain_table cimport GainTable, Link, after, before, links_of


cdef struct Account:
    # One cluster: what it holds, and the price of each unit by which it breaks a limit.
    double size
    double weight
    double size_price
    double weight_price
    double flow_price


cdef class Penalties:
    cdef GainTable table
    cdef const double[::1] sizes
    cdef const double[::1] weights
    cdef const int64_t[::1] rival_starts
    cdef const int32_t[::1] rivals
    cdef double min_flow, min_size, max_size, min_weight, max_weight
    cdef bint has_weight_bounds, has_rivals
    cdef Account* accounts
    cdef int64_t clashes
    cdef double clash_price
    cdef double size_unit, weight_unit
    cdef double total  # zero exactly when the labelling is feasible

    cdef void clear(self) noexcept nogil
    cdef void book(self, int state, int cluster) noexcept nogil
    cdef void update_total(self) noexcept nogil
    cdef void set_prices(self, double level) noexcept nogil
    cdef void adapt_prices(self, double rise, double fall) noexcept nogil
    cdef int count_rivals(self, int state, int cluster) noexcept nogil
    cdef bint has_room(self, int state, int cluster) noexcept nogil


cdef inline double positive(double value) noexcept nogil:
    return value if value > 0.0 else 0.0


cdef inline double excess(double value, double low, double high) noexcept nogil:
    return positive(low - value) + positive(value - high)


cdef inline double flow_cost(Penalties self, int step, double change) noexcept nogil:
    cdef double lack = self.min_flow - self.table.flows[step]
    return self.accounts[step].flow_price * (positive(lack - change) - positive(lack))


cdef inline double load_cost(Penalties self, int state, int cluster, double sign) noexcept nogil:
    cdef Account* account = self.accounts + cluster
    cdef double cost = account.size_price * (
        excess(account.size + sign * self.sizes[state], self.min_size, self.max_size)
        - excess(account.size, self.min_size, self.max_size)
    )
    if self.has_weight_bounds:
        cost += account.weight_price * (
            excess(account.weight + sign * self.weights[state], self.min_weight, self.max_weight)
            - excess(account.weight, self.min_weight, self.max_weight)
        )
    if self.has_rivals:
        cost += sign * self.clash_price * self.count_rivals(state, cluster)
    return cost


cdef inline double move_cost(Penalties self, int state, int old, int new) noexcept nogil:
    """The change in the total penalty if the state moved between these clusters."""
    cdef int m = self.table.m, into_old = before(old, m), into_new = before(new, m)
    cdef const Link* links = links_of(self.table, state)
    cdef double old_out = -links[after(old, m)].net, old_in = links[into_old].net
    cdef double new_out = links[after(new, m)].net, new_in = -links[into_new].net
    cdef double cost = load_cost(self, state, old, -1.0) + load_cost(self, state, new, 1.0)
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
