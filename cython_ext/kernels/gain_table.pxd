from libc.stdint cimport int32_t, int64_t


cdef struct Link:
    double net  # net flow out of a state, to another state or to a cluster
    double coherence  # alpha times the flow between the two, both ways


cdef class GainTable:
    cdef readonly int n, m
    cdef readonly double constant
    cdef const int64_t[::1] starts
    cdef const int32_t[::1] neighbours
    cdef const double[:, ::1] edges
    cdef double[:, :, ::1] links
    cdef double[::1] reach  # bounds what a state adds to the objective in any cluster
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


cdef inline double worth(const Link* links, int cluster, int m) noexcept nogil:
    """What the state with these links adds to the objective when it lies in the cluster."""
    return links[after(cluster, m)].net - links[before(cluster, m)].net + links[cluster].coherence
