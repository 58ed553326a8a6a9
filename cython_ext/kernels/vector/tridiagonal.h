/* The positive eigenpairs of a real tridiagonal matrix of norm at most 1, one pair a lane.
 * off[i] joins rows i - 1 and i. Double precision keeps the vectors orthogonal to single
 * precision without any reorthogonalisation.
 */

enum { BISECTED_AT_ONCE = 16 };

static int count_positive(int n, const double *diagonal, const double *off_squared) {
    int count = 0;
    double pivot = 1;
    for (int i = 0; i < n; i++) {
        pivot = diagonal[i] - off_squared[i] / pivot;
        if (pivot == 0) pivot = -1e-100;
        count += pivot > 0;
    }
    return count;
}

/* Sign changes in the characteristic polynomials count the eigenvalues above each of 16 points. */
INLINE void count_above(int n, const double *diagonal, const double *off_squared,
                        const double_vec *point, bits_vec *above) {
    const bits_vec magnitude = ~(bits_vec){0} >> 1;
    double_vec current[4], previous[4];
    for (int v = 0; v < 4; v++) {
        previous[v] = (double_vec){0};
        current[v] = previous[v] + 1;
        above[v] = (bits_vec){0};
    }
    for (int start = 0; start < n; start += 12) {
        for (int i = start, stop = start + 12 < n ? start + 12 : n; i < stop; i++)
            for (int v = 0; v < 4; v++) {
                double_vec next = (point[v] - diagonal[i]) * current[v] - off_squared[i] * previous[v];
                above[v] += ((bits_vec)next ^ (bits_vec)current[v]) >> 63;
                previous[v] = current[v];
                current[v] = next;
            }
        for (int v = 0; v < 4; v++) { /* against underflow */
            double_vec factor = 1 / ((double_vec)((bits_vec)current[v] & magnitude) +
                                     (double_vec)((bits_vec)previous[v] & magnitude) + 1e-300);
            current[v] *= factor;
            previous[v] *= factor;
        }
    }
}

/* Or 0, if that is more. Each pass splits the bracket at 16 points. */
static double largest_eigenvalue(int n, const double *diagonal, const double *off_squared) {
    double lower = 0, width = 1;
    while (width > 1e-9) {
        double_vec point[4];
        bits_vec above[4];
        width /= BISECTED_AT_ONCE + 1;
        for (int v = 0; v < 4; v++) point[v] = lower + width * ((double_vec){1, 2, 3, 4} + 4 * v);
        count_above(n, diagonal, off_squared, point, above);
        for (int j = 0; j < BISECTED_AT_ONCE; j++) lower += above[j / 4][j % 4] ? width : 0;
    }
    return lower;
}

/* Halves the brackets of the eigenvalues first, first + 1, ..., counted from the largest. */
static void bisect(int n, const double *diagonal, const double *off_squared, int first,
                   double half_width, double *lower) {
    double_vec point[4];
    bits_vec above[4];
    for (int v = 0; v < 4; v++) point[v] = ((double_vec *)(lower + first))[v] + half_width;
    count_above(n, diagonal, off_squared, point, above);
    for (int v = 0; v < 4; v++) {
        bits_vec rank = (bits_vec){0, 1, 2, 3} + (uint64_t)(first + 4 * v);
        bits_vec rises = (bits_vec)(above[v] > rank);
        double_vec *bracket = (double_vec *)(lower + first) + v;
        *bracket = (double_vec)((rises & (bits_vec)point[v]) | (~rises & (bits_vec)*bracket));
    }
}

/* An eigenvector errs by the bracket's width over the gap, weighted by its eigenvalue. */
static int brackets_resolved(const double *values, int count, double width) {
    for (int j = 1; j < count; j++)
        if (width * values[j - 1] > 3e-8 * (values[j - 1] - values[j])) return 0;
    return 1;
}

static void find_eigenvalues(int n, const double *diagonal, const double *off_squared, int count,
                             double *values) {
    memset(values, 0, sizeof(double) * round_up(count, BISECTED_AT_ONCE));
    double width = 1;
    while (width > 1e-8 || (width > 1e-15 && !brackets_resolved(values, count, width))) {
        width /= 2;
        for (int first = 0; first < count; first += BISECTED_AT_ONCE)
            bisect(n, diagonal, off_squared, first, width, values);
    }
    for (int j = 0; j < count; j++) values[j] += width / 2;
}

typedef double Lanes[LANES];
#define EACH_LANE _Pragma("GCC unroll 1") for (int lane = 0; lane < LANES; lane++)

/* Solves for LANES eigenvectors by twisted factorisation, and gives their squared norms. */
static void find_eigenvectors(int n, const double *restrict diagonal, const double *restrict off,
                              const double *restrict values, Lanes *restrict vector,
                              Lanes *restrict from_top, Lanes *restrict from_bottom,
                              double *restrict norms) {
    const double nudge = 1e-100; /* keeps a zero pivot finite */
    Lanes top = {0}, bottom = {0}, smallest, twist = {0}, entry = {0};
    for (int i = 0, k = n - 1; i < n; i++, k--) EACH_LANE {
        top[lane] = 1 / (diagonal[i] - values[lane] - off[i] * off[i] * top[lane] + nudge);
        bottom[lane] =
            1 / (diagonal[k] - values[lane] - off[k + 1] * off[k + 1] * bottom[lane] + nudge);
        from_top[i][lane] = top[lane];
        from_bottom[k][lane] = bottom[lane];
    }
    EACH_LANE smallest[lane] = INFINITY, norms[lane] = 0;
    for (int i = 0; i < n; i++) EACH_LANE {
        double miss =
            fabs(1 / from_top[i][lane] + 1 / from_bottom[i][lane] - diagonal[i] + values[lane]);
        twist[lane] = miss < smallest[lane] ? i : twist[lane];
        smallest[lane] = miss < smallest[lane] ? miss : smallest[lane];
    }
    for (int i = n - 1; i >= 0; i--) EACH_LANE {
        double next = -off[i + 1] * from_top[i][lane] * entry[lane];
        vector[i][lane] = entry[lane] = twist[lane] == i ? 1 : next;
    }
    for (int i = 0; i < n; i++) EACH_LANE {
        double next = -off[i] * from_bottom[i][lane] * entry[lane], known = vector[i][lane];
        vector[i][lane] = entry[lane] = twist[lane] < i ? next : known;
        norms[lane] += entry[lane] * entry[lane];
    }
}
