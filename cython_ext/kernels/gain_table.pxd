from libc.stdint cimport int32_t, int64_t


cdef struct Link:
    double net  # net flow out of a state, to another state or to a cluster
    double joint  # the flow between the two, both ways


cdef class GainTable:
    cdef readonly int n, m
    cdef readonly double constant
    cdef const int64_t[::1] starts
    cdef const int32_t[::1] neighbours
    cdef const double[:, ::1] edges
    cdef const double[::1] stays
    cdef const double[:, ::1] prices
    cdef double flow, coherence, flow_scale, coherence_scale
    cdef bint has_prices
    cdef double[:, :, ::1] links
    cdef const double[::1] reach
    cdef double total_reach
    cdef int32_t[::1] labels
    cdef double[::1] flows
    cdef double value

    cdef void clear(self) noexcept nogil
    cdef void assign(self, int state, int cluster) noexcept nogil


cdef inline int after(int cluster, int m) noexcept nogil:
    return 0 if cluster == m - 1 else cluster + 1


cdef inline int before(int cluster, int m) noexcept nogil:
    return m - 1 if cluster == 0 else cluster - 1


cdef inline Link* links_of(GainTable table, int state) noexcept nogil:
    return <Link*> &table.links[state, 0, 0]


cdef inline double worth(GainTable table, int state, int cluster) noexcept nogil:
    """What the state adds to the objective when it lies in the cluster."""
    cdef const Link* links = links_of(table, state)
    cdef double net = links[after(cluster, table.m)].net - links[before(cluster, table.m)].net
    cdef double value = table.flow * net + table.coherence * links[cluster].joint
    return value + table.prices[state, cluster] if table.has_prices else value
