/* Projection of a Hermitian matrix on the positive semidefinite cone, in single precision.
 *
 * LAPACK's eigensolver takes several times longer at these orders: it finds every eigenvector
 * where only the smaller side of the spectrum is needed, and its tridiagonal stage is scalar.
 * No bound depends on this file, because the certificate checks definiteness afresh.
 *
 * Real and imaginary parts are kept apart. With `hermitian` a constant 0, the compiler drops
 * the imaginary half.
 */

typedef struct { float *re, *im; } Split;

INLINE Split split_at(Split a, size_t offset) { return (Split){a.re + offset, a.im + offset}; }

/* Copies the lower triangle, and completes the square tiles on the diagonal. */
INLINE void copy_matrix(int n, Split from, Split to, int hermitian) {
    memcpy(to.re, from.re, sizeof(float) * row_start(n));
    if (hermitian) memcpy(to.im, from.im, sizeof(float) * row_start(n));
    for (int i = 0; i < n; i++) {
        int row = row_start(i), corner = i / LANES * LANES, column = row_start(corner) + i;
        for (int j = corner; j < i; j++, column += corner + LANES) {
            to.re[column] = from.re[row + j];
            if (hermitian) to.im[column] = -from.im[row + j];
        }
        if (hermitian) to.im[row + i] = 0;
    }
}

/* One tile of row i of A -= v w^H + w v^H. `own` holds v[i] and w[i]. */
INLINE void update_tile(Split row, int t, Split v, Split w, const vec *own, vec *re, vec *im,
                        int hermitian) {
    vec vr = TILE(v.re, t), wr = TILE(w.re, t);
    *re = TILE(row.re, t) - own[0] * wr - own[2] * vr;
    if (hermitian) {
        vec vi = TILE(v.im, t), wi = TILE(w.im, t);
        *re = *re - own[1] * wi - own[3] * vi;
        *im = TILE(row.im, t) - own[1] * wr + own[0] * wi - own[3] * vr + own[2] * vi;
        TILE(row.im, t) = *im;
    }
    TILE(row.re, t) = *re;
}

/* Applies the pending update to the first k rows and multiplies them by u, in one pass. */
INLINE void update_and_multiply(int k, Split a, Split v, Split w, Split u, Split by_column,
                                Split by_row, int hermitian) {
    for (int i = 0; i < k; i++) {
        Split row = split_at(a, row_start(i));
        vec own[4] = {splat(v.re[i]), splat(v.im[i]), splat(w.re[i]), splat(w.im[i])};
        vec ur = splat(u.re[i]), ui = splat(u.im[i]), sum_re = {0}, sum_im = {0}, re, im = {0};
        for (int t = 0;; t++) {
            update_tile(row, t, v, w, own, &re, &im, hermitian);
            if (hermitian) {
                sum_re = sum_re + re * TILE(u.re, t) - im * TILE(u.im, t);
                sum_im = sum_im + re * TILE(u.im, t) + im * TILE(u.re, t);
            } else
                sum_re += re * TILE(u.re, t);
            if (t == i / LANES) break;
            if (hermitian) {
                TILE(by_column.re, t) = TILE(by_column.re, t) + re * ur + im * ui;
                TILE(by_column.im, t) = TILE(by_column.im, t) + re * ui - im * ur;
            } else
                TILE(by_column.re, t) += re * ur;
        }
        by_row.re[i] = vec_sum(sum_re);
        if (hermitian) by_row.im[i] = vec_sum(sum_im);
    }
}

/* Turns row k into the vector u of the reflection I - u u^H that clears it. Returns the size
 * of the entry that remains, and extends the phases that make that entry real. */
INLINE float make_reflector(int k, Split u, Split phase, int hermitian) {
    const vec lane = {0, 1, 2, 3, 4, 5, 6, 7};
    int last = k / LANES;
    vec keep = vec_min(splat(1), vec_max(splat(0), (float)(k % LANES) - lane)), squares = {0};
    TILE(u.re, last) *= keep;
    if (hermitian) TILE(u.im, last) *= keep;
    for (int t = 0; t <= last; t++) {
        squares += TILE(u.re, t) * TILE(u.re, t);
        if (hermitian) squares += TILE(u.im, t) * TILE(u.im, t);
    }
    float norm = sqrtf(vec_sum(squares));
    float re = u.re[k - 1], im = hermitian ? -u.im[k - 1] : 0, size = sqrtf(re * re + im * im);
    float cosine = size > 1e-18f ? re / size : 1, sine = size > 1e-18f ? im / size : 0;
    float factor = norm > 1e-12f ? 1 / sqrtf(norm * (norm + size)) : 0;
    for (int t = 0; t <= last; t++) {
        TILE(u.re, t) *= factor;
        if (hermitian) TILE(u.im, t) *= -factor;
    }
    u.re[k - 1] += factor * norm * cosine;
    if (hermitian) u.im[k - 1] += factor * norm * sine;
    phase.re[k - 1] = sine * phase.im[k] - cosine * phase.re[k];
    phase.im[k - 1] = -sine * phase.re[k] - cosine * phase.im[k];
    return norm;
}

/* Householder reduction from the last row up. Row k of a ends as its reflector. */
INLINE void tridiagonalise(int n, Split a, double *diagonal, double *off, Split phase,
                           float *work, int hermitian) {
    int padded = round_up(n, LANES);
    memset(work, 0, sizeof(float) * 6 * padded);
    Split w = {work, work + padded}, by_column = split_at(w, 2 * padded);
    Split by_row = split_at(w, 4 * padded), v = w;
    phase.re[n - 1] = 1, phase.im[n - 1] = 0;
    off[0] = off[n] = 0;
    for (int k = n - 1;; k--) {
        Split u = split_at(a, row_start(k));
        vec own[4] = {splat(v.re[k]), splat(v.im[k]), splat(w.re[k]), splat(w.im[k])};
        vec re, im, overlap = {0};
        for (int t = 0; t <= k / LANES; t++) update_tile(u, t, v, w, own, &re, &im, hermitian);
        diagonal[k] = u.re[k];
        if (k == 0) return;
        off[k] = make_reflector(k, u, phase, hermitian);
        update_and_multiply(k, a, v, w, u, by_column, by_row, hermitian);
        for (int t = 0; t * LANES < k; t++) {
            TILE(w.re, t) = TILE(by_column.re, t) + TILE(by_row.re, t);
            TILE(by_column.re, t) = splat(0);
            overlap += TILE(w.re, t) * TILE(u.re, t);
            if (!hermitian) continue;
            TILE(w.im, t) = TILE(by_column.im, t) + TILE(by_row.im, t);
            TILE(by_column.im, t) = splat(0);
            overlap += TILE(w.im, t) * TILE(u.im, t);
        }
        float half = vec_sum(overlap) / 2;
        for (int t = 0; t * LANES < k; t++) {
            TILE(w.re, t) -= half * TILE(u.re, t);
            if (hermitian) TILE(w.im, t) -= half * TILE(u.im, t);
        }
        v = u;
    }
}

/* Applies the reflections to WIDE vectors. Each pass also takes the next one's products. */
INLINE void reflect_back(int n, Split a, wide *restrict re, wide *restrict im, int hermitian) {
    wide dot_re = {0}, dot_im = {0};
    for (int k = 0; k < n; k++) {
        Split u = split_at(a, row_start(k)), next = split_at(a, row_start(k + 1 < n ? k + 1 : k));
        wide sums[4] = {{0}};
        for (int i = 0; i <= k; i++) {
            wide x = re[i] - u.re[i] * dot_re;
            if (hermitian) {
                wide y = im[i] - u.re[i] * dot_im - u.im[i] * dot_re;
                x += u.im[i] * dot_im;
                im[i] = y;
                sums[1] += next.im[i] * y;
                sums[2] += next.re[i] * y;
                sums[3] += next.im[i] * x;
            }
            re[i] = x;
            sums[0] += next.re[i] * x;
        }
        dot_re = sums[0] + sums[1];
        dot_im = sums[2] - sums[3];
    }
}

/* out += F^T conj(F) for the `rank` rows of F, which are `stride` apart. */
INLINE void add_gram(int n, int rank, Split factor, int stride, Split out, int hermitian) {
    for (int i = 0; i < n; i += 4)
        for (int t = 0; t <= i / LANES; t++) {
            vec re[4] = {{0}}, im[4] = {{0}};
            for (int r = 0; r < rank; r++) {
                Split f = split_at(factor, (size_t)r * stride);
                for (int q = 0; q < 4; q++) {
                    re[q] += f.re[i + q] * TILE(f.re, t);
                    if (!hermitian) continue;
                    re[q] += f.im[i + q] * TILE(f.im, t);
                    im[q] = im[q] + f.im[i + q] * TILE(f.re, t) - f.re[i + q] * TILE(f.im, t);
                }
            }
            for (int q = 0; q < 4 && i + q < n; q++) {
                TILE(out.re + row_start(i + q), t) += re[q];
                if (hermitian) TILE(out.im + row_start(i + q), t) += im[q];
            }
        }
}

/* Scales the tridiagonal matrix to norm below 1, and returns the factor taken out. A jitter
 * below single precision splits repeated eigenvalues, whose vectors would otherwise coincide. */
static double normalise(int n, double *diagonal, double *off, double *off_squared) {
    double norm = 1e-30;
    uint32_t noise = 1;
    for (int i = 0; i < n; i++) {
        double radius = 1.001 * (fabs(diagonal[i]) + off[i] + off[i + 1]);
        norm = radius > norm ? radius : norm;
    }
    for (int i = 0; i < n; i++) {
        noise = noise * 1664525u + 1013904223u;
        diagonal[i] = diagonal[i] / norm + 1e-17 * (int32_t)noise;
        off[i] = i ? off[i] / norm + 1e-12 : 0;
        off_squared[i] = off[i] * off[i];
    }
    return norm;
}

INLINE double project_block(int n, Split matrix, void *scratch, int steps, int hermitian) {
    size_t padded = round_up(n, 16), slots = row_start(padded);
    Lanes *vector = scratch, *from_top = vector + padded, *from_bottom = from_top + padded;
    double *diagonal = (double *)(from_bottom + padded), *off_squared = diagonal + padded;
    double *values = off_squared + padded, *off = values + padded;
    wide *re = (wide *)(off + 2 * padded), *im = re + padded;
    float *work = (float *)(im + padded);
    Split phase = {work + 6 * padded, work + 7 * padded};
    Split a = {work + 8 * padded, work + 8 * padded + (hermitian ? slots : 0)};
    Split factor = {a.re + 2 * slots, a.re + 2 * slots + padded};

    if (steps & REDUCE) {
        copy_matrix(n, matrix, a, hermitian);
        tridiagonalise(n, a, diagonal, off, phase, work, hermitian);
    }
    if (!(steps & (REBUILD | MEASURE))) return 0;
    double norm = normalise(n, diagonal, off, off_squared);
    if (steps & MEASURE) return norm * largest_eigenvalue(n, diagonal, off_squared);
    a.re[0] = a.im[0] = 0;
    int rank = count_positive(n, diagonal, off_squared);
    if (2 * rank > n) { /* add the negative part's opposite instead */
        rank = n - rank;
        for (int i = 0; i < n; i++) diagonal[i] = -diagonal[i], off[i] = -off[i];
    } else {
        memset(matrix.re, 0, sizeof(float) * row_start(n));
        if (hermitian) memset(matrix.im, 0, sizeof(float) * row_start(n));
    }
    find_eigenvalues(n, diagonal, off_squared, rank, values);
    memset(factor.re, 0, sizeof(float) * 2 * padded * rank);
    memset(re, 0, sizeof(wide) * 2 * padded);
    for (int first = 0; first < rank; first += LANES) {
        Lanes length;
        find_eigenvectors(n, diagonal, off, values + first, vector, from_top, from_bottom, length);
        EACH_LANE length[lane] = sqrt(norm * values[first + lane] / length[lane]);
        for (int i = 0; i < n; i++) {
            float entries[LANES];
            EACH_LANE {
                double entry = vector[i][lane] * length[lane];
                entries[lane] = fabs(entry) > 1e-12 ? entry : 0; /* denormals are slow */
            }
            TILE(re + i, first % WIDE / LANES) = TILE(entries, 0) * phase.re[i];
            TILE(im + i, first % WIDE / LANES) = TILE(entries, 0) * phase.im[i];
        }
        if ((first + LANES) % WIDE && first + LANES < rank) continue;
        reflect_back(n, a, re, im, hermitian);
        for (int lane = 0, base = first / WIDE * WIDE; lane < WIDE && base + lane < rank; lane++) {
            Split f = split_at(factor, 2 * padded * (base + lane));
            for (int i = 0; i < n; i++) f.re[i] = re[i][lane], f.im[i] = im[i][lane];
        }
    }
    add_gram(n, rank, factor, 2 * padded, matrix, hermitian);
    return 0;
}

/* In place, on the lower triangle. `imag` is NULL for a real matrix. */
static double project_cone(int n, float *real, float *imag, void *scratch, int steps) {
    if (imag) return project_block(n, (Split){real, imag}, scratch, steps, 1);
    return project_block(n, (Split){real, real}, scratch, steps, 0);
}
