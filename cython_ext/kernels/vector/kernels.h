/* The vectorised inner loops of the semidefinite relaxation, as one table per instruction set.
 *
 * A pair (i, j) with j <= i lives in slot row_start(i) + j. Rows are padded to whole tiles of
 * LANES slots, so the same numbering serves the pairs and the lower triangle of a matrix.
 */
#ifndef CYCLEPLUGINS_KERNELS_H
#define CYCLEPLUGINS_KERNELS_H

#include <stddef.h>
#include <stdint.h>

enum { LANES = 8, MAX_CLUSTERS = 64 };

/* The number 1 in the 16-bit tables of separation. Two entries must add up within 15 bits. */
enum { TABLE_ONE = 16000, TABLE_BLOCK = 64 };

static inline int round_up(int value, int step) { return (value + step - 1) / step * step; }

static inline int row_start(int row) {
    int band = row / LANES;
    return LANES * (band + 1) * (LANES / 2 * band + row % LANES);
}

/* The two halves of a projection on the cone, which different threads may do. In place of the
 * second, MEASURE returns the largest eigenvalue. */
enum { REDUCE = 1, REBUILD = 2, MEASURE = 4 };

/* Bytes that project_cone needs for a block of order n. */
static inline size_t cone_scratch_bytes(int n) {
    size_t padded = round_up(n, 16);
    return sizeof(float) * (2 * (size_t)row_start(padded) + padded * (padded + 176));
}

/* The ADMM iterate. "Tiled" arrays are indexed [tile][difference][lane]. */
typedef struct {
    int n_clusters, n_slots;
    int width;             /* floats from one slot of point to the next */
    float *point;          /* Y, slot by slot, which suits the cuts */
    float *normal;         /* tiled: what the last simplex projection took away */
    float *shadow;         /* tiled: Y + U */
    float *residual;       /* tiled: X - Y */
    float *planes;         /* [n_clusters - 1][slot]: real and imaginary parts of the blocks */
    float *scale;          /* by slot: the product of the two states' scales; 0 in the padding */
    float *inverse_scale;
    float *weight;         /* by slot: scale squared, doubled off the diagonal */
    float *basis;          /* [plane][difference]: the Fourier transform */
    float *inverse_basis;
} Iterate;

typedef struct {
    int32_t offset[3];     /* into point */
    int32_t pattern[3];    /* into the table of coefficients */
    float reach[3];        /* the inverse of each pair's metric weight */
    float rhs, inverse_norm, multiplier;
} TriangleCut;

/* The iterate of the low-rank relaxation, on a list of pairs that fills whole tiles and one more.
 * A state's row of `factors` holds, block by block, `rank` real and then `rank` imaginary parts.
 * The rank is 16, 32 or 64. */
enum { MAX_LOW_RANK_CLUSTERS = 104 };

typedef struct {
    int n_clusters, width, rank;
    const int32_t *first, *second; /* y[d] stands for label[second] - label[first] = d */
    const float *weight;
    float *point;                  /* Y, pair by pair */
    float *rest;                   /* tiled: what the next projection adds to Y and X */
    float *dual;                   /* tiled, by plane: U */
    float *mean;                   /* tiled, by plane: a running mean of the slope on X */
    const float *basis, *inverse_basis;
    const float *factors;
    float dual_step, mean_share;
} PairIterate;

/* The factors as unit vectors that climb, one for each state and block. */
typedef struct {
    int rank;
    float *factors, *velocity, *gradient;
    const float *stiffness;
    float *lengths;                /* the gradient's part along each vector */
    float curvature, momentum, damping;
} Ascent;

/* A triangle cut, at the middle one of its three levels. */
typedef struct {
    uint16_t first, last; /* the other two levels */
    int32_t offset;       /* into cut_slacks, where the first and middle labels are 0 */
    float multiplier;
} LossCut;

/* Groups that are labelled level by level. A row of `stride` entries holds its n_clusters values
 * twice, so that a shift is an offset. */
typedef struct {
    int n, n_clusters, n_rows, width, stride;
    int *labels;
    float *tables;       /* [level][later level, to n_rows][label, to width]; padded by infinity */
    float *slack;        /* [level][later level][stride] */
    double *roots;       /* [level][level up to it][stride] */
    float *cut_slacks;   /* [kind][middle - first, to 3 m][last - middle, to 2 m + width] */
    LossCut *cuts;
    int *starts;         /* of each level's cuts */
} Losses;

typedef struct {
    double (*project_cone)(int n, float *real, float *imag, void *scratch, int steps);
    void (*project_simplices)(const Iterate *it, int first_tile, int last_tile);
    double (*to_blocks)(const Iterate *it, int first_tile, int last_tile, float share);
    double (*advance)(const Iterate *it, int first_tile, int last_tile, float step);
    double (*sweep_triangles)(TriangleCut *cuts, int n_cuts, const float *patterns, float *point,
                              int width);
    void (*spread_triangles)(const TriangleCut *cuts, int n_cuts, const float *patterns,
                             float *point, int width);
    void (*tabulate_side)(const float *row, int n_clusters, int length, const float *facet,
                          uint16_t *table);
    int (*min_plus)(const uint16_t *left, const uint16_t *right, int length, int *where);
    void (*step_pairs)(const PairIterate *it, int first_tile, int last_tile, float *gradient);
    void (*add_gradient)(const PairIterate *it, int first_tile, int last_tile, float *gradient);
    void (*climb)(const Ascent *ascent, int first_vector, int last_vector);
    void (*tile_of_pairs)(const PairIterate *it, const int32_t *first, const int32_t *second,
                          float *y);
    void (*least_triangles)(const float *left, const float *right, const float *closing,
                            const float *function, int n_clusters, int period, int target,
                            float *least, float *shifts);
    float (*extend_losses)(const Losses *losses, int level);
    void (*price_squares)(const Losses *losses, int level, double *squares);
    void (*multiply_form)(int n_pairs, const int32_t *first, const int32_t *second,
                          const float *slope, const double *vectors, double *product);
} Kernels;

extern const Kernels portable_kernels;

/* NULL where the processor lacks AVX2 or FMA. */
const Kernels *find_avx2_kernels(void);

/* The AVX2 kernels, with those that gain from AVX-512 replaced. NULL where that is lacking. */
const Kernels *find_avx512_kernels(void);

#endif
