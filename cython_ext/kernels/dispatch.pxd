from libc.stdint cimport int32_t, uint16_t


cdef extern from "vector/kernels.h" nogil:
    enum:
        LANES
        MAX_CLUSTERS
        MAX_LOW_RANK_CLUSTERS
        REDUCE
        REBUILD
        MEASURE
        ONE "TABLE_ONE"
        TABLE_BLOCK

    int round_up(int value, int step)
    int row_start(int row)
    size_t cone_scratch_bytes(int n)

    ctypedef struct Iterate:
        int n_clusters, n_slots, width
        float *point
        float *normal
        float *shadow
        float *residual
        float *planes
        float *scale
        float *inverse_scale
        float *weight
        float *basis
        float *inverse_basis

    ctypedef struct TriangleCut:
        int32_t offset[3]
        int32_t pattern[3]
        float reach[3]
        float rhs, inverse_norm, multiplier

    ctypedef struct PairIterate:
        int n_clusters, width, rank
        int32_t *first
        int32_t *second
        float *weight
        float *point
        float *rest
        float *dual
        float *mean
        float *basis
        float *inverse_basis
        float *factors
        float dual_step, mean_share

    ctypedef struct Ascent:
        int rank
        float *factors
        float *velocity
        float *gradient
        float *stiffness
        float *lengths
        float curvature, momentum, damping

    ctypedef struct LossCut:
        uint16_t first, last
        int32_t offset
        float multiplier

    ctypedef struct Losses:
        int n, n_clusters, n_rows, width, stride
        int *labels
        float *tables
        float *slack
        double *roots
        float *cut_slacks
        LossCut *cuts
        int *starts

    ctypedef struct Kernels:
        double (*project_cone)(int, float *, float *, void *, int) noexcept nogil
        void (*project_simplices)(const Iterate *, int, int) noexcept nogil
        double (*to_blocks)(const Iterate *, int, int, float) noexcept nogil
        double (*advance)(const Iterate *, int, int, float) noexcept nogil
        double (*sweep_triangles)(TriangleCut *, int, const float *, float *, int) noexcept nogil
        void (*spread_triangles)(
            const TriangleCut *, int, const float *, float *, int
        ) noexcept nogil
        void (*tabulate_side)(const float *, int, int, const float *, uint16_t *) noexcept nogil
        int (*min_plus)(const uint16_t *, const uint16_t *, int, int *) noexcept nogil
        void (*step_pairs)(const PairIterate *, int, int, float *) noexcept nogil
        void (*add_gradient)(const PairIterate *, int, int, float *) noexcept nogil
        void (*climb)(const Ascent *, int, int) noexcept nogil
        void (*tile_of_pairs)(
            const PairIterate *, const int32_t *, const int32_t *, float *
        ) noexcept nogil
        void (*least_triangles)(
            const float *, const float *, const float *, const float *, int, int, int, float *,
            float *,
        ) noexcept nogil
        float (*extend_losses)(const Losses *, int) noexcept nogil
        void (*price_squares)(const Losses *, int, double *) noexcept nogil
        void (*multiply_form)(
            int, const int32_t *, const int32_t *, const float *, const double *, double *
        ) noexcept nogil


cdef const Kernels *kernels() noexcept nogil

cdef object aligned_zeros(Py_ssize_t n_bytes, void **address)


cdef inline int wrap(int difference, int m) noexcept nogil:
    """``difference`` modulo m, for -m <= difference < 2 m."""
    return difference + m * (difference < 0) - m * (difference >= m)
