# cython: wraparound=False
"""The one place where a dual point, however inexact, becomes a valid bound."""

import numpy as np

from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, M_PI, cos, fabs, isfinite, sin, sqrt

from cycleplugins._native.kernels.dispatch cimport wrap


def certify(
    const double[:, :, ::1] gain, const unsigned char[:, :, ::1] allowed,
    const float[:, :, ::1] dual, double dual_unit, const double[::1] scales, double offset,
    must_stop=bool, list blocks=None,
):
    """Bound ``offset`` plus the sum over i != j of ``gain[i, j, c_j - c_i]``.

    The bound holds for every labelling c whose differences are all ``allowed``, whatever
    ``dual`` and the positive ``scales`` are. Cuts enter through ``gain`` and ``offset``.

    Let Z be ``dual_unit * dual``, made symmetric and of zero mean over d. The sum of
    ``Z[i, j, c_j - c_i]`` over all i and j is a sum of quadratic forms in Z's Fourier blocks, so
    the blocks' least eigenvalues bound it from below. With it added, each pair is maximised alone.
    ``blocks`` receives the scaled blocks, shifted to be semidefinite as the bound has paid for.

    Returns
    -------
    bound : float
        Infinite if the input is not finite, or if ``must_stop()`` says so between two blocks.
    slack : ndarray
        A labelling falls short of the bound by at least the sum over i < j of
        ``slack[i, j, c_j - c_i]``, which is infinite where the difference is not allowed.
    """
    cdef int n = gain.shape[0], m = gain.shape[2], i, j, d, block
    cdef double[:, :, ::1] z = np.empty((n, n, m))
    cdef double[:, :, ::1] slack = np.zeros((n, n, m))
    cdef double mean, best, row_total, bound = offset, magnitude = fabs(offset), trace = 0
    for i in range(n):
        row_total = 0
        for j in range(i + 1):
            mean = 0
            for d in range(m):
                z[i, j, d] = dual_unit * (<double> dual[i, j, d] + dual[j, i, wrap(-d, m)]) / 2
                mean += z[i, j, d] / m
                magnitude += fabs(z[i, j, d]) + fabs(gain[i, j, d]) + fabs(gain[j, i, d])
            for d in range(m):
                z[i, j, d] -= mean
            if i == j:
                row_total += z[i, i, 0]
                continue
            best = -INFINITY
            for d in range(m):
                slack[i, j, d] = (
                    gain[i, j, d] + gain[j, i, wrap(-d, m)] + 2 * z[i, j, d] if allowed[i, j, d]
                    else -INFINITY
                )
                best = max(best, slack[i, j, d])
            for d in range(m):
                slack[i, j, d] = slack[j, i, wrap(-d, m)] = best - slack[i, j, d]
            row_total += best
        bound += row_total
        trace += scales[i] * scales[i]
    if not isfinite(magnitude):
        return INFINITY, np.zeros((n, n, m))
    for block in range(1, m // 2 + 1):  # block m - k is the conjugate of block k
        if must_stop():
            return INFINITY, np.zeros((n, n, m))
        bound += (1 + (2 * block != m)) * trace / m * _indefiniteness(z, scales, block, blocks)
    return bound + 8 * (n + m) * DBL_EPSILON * magnitude, slack.base


cdef double _indefiniteness(
    const double[:, :, ::1] z, const double[::1] scales, int block, list blocks
) except -1:
    """An upper bound on max(0, -least eigenvalue) of a scaled Fourier block."""
    cdef int n = z.shape[0], m = z.shape[2], i, j, d
    cdef double[:, :, ::1] parts = np.zeros((n, n, 2))
    cdef double[:, ::1] roots = np.empty((m, 2))
    cdef double real, imag, squares = 0, sizes
    for d in range(m):
        roots[d, 0] = cos(2 * M_PI * (block * d % m) / m)
        roots[d, 1] = sin(2 * M_PI * (block * d % m) / m)
    for i in range(n):
        for j in range(i + 1):
            real = imag = sizes = 0
            for d in range(m):
                real += z[i, j, d] * roots[d, 0]
                imag += z[i, j, d] * roots[d, 1]
                sizes += fabs(z[i, j, d])
            parts[i, j, 0] = parts[j, i, 0] = real / (scales[i] * scales[j])
            parts[i, j, 1] = imag / (scales[i] * scales[j]) if i != j else 0
            parts[j, i, 1] = -parts[i, j, 1]
            squares += 2 * (sizes / (scales[i] * scales[j])) ** 2
    if not isfinite(squares):
        return INFINITY
    # NumPy's LAPACK, because importing SciPy's takes longer than a small solve.
    matrix = (parts.base if 2 * block == m else parts.base.view(np.complex128))[:, :, 0]
    cdef double least = np.linalg.eigvalsh(matrix)[0]
    cdef double shift = max(0.0, 8 * (n + m) * DBL_EPSILON * sqrt(squares) - least)
    if blocks is not None:
        for i in range(n):
            parts[i, i, 0] += shift
        blocks.append(matrix)
    return shift


def square_roots(list blocks, scales, order, int m):
    """Return a[g, r, s], which is 0 for r > g, and by how much its squares may be too large.

    With the groups in ``order``, the sum over r and s of ``(sum_g a[g, r, s + c_g]) ** 2`` is the
    semidefinite part of a certificate at the labelling c.
    """
    cdef int n = len(order), k
    cdef double margin, margins = 0
    roots, ordered = np.zeros((n, n, m // 2 + 1), complex), scales[order]
    for k, block in enumerate(blocks, 1):
        block = block.take(order, 0).take(order, 1)
        margin = 4 * (n + 10) * DBL_EPSILON * block.trace().real + 1e-290
        block.flat[::n + 1] += margin
        roots[:, :, k] = np.linalg.cholesky(block) * ordered[:, None]
        margins += margin
    return np.fft.irfft(roots, m), 4 * margins * (ordered @ ordered) / m


def label_losses(const double[:, :, ::1] slack):
    """How far below the bound a labelling falls if state j differs from state 0 by k.

    Besides the pair (0, j) itself, each other state i pays for the cheapest way to complete the
    triangle (0, i, j). No pair is counted twice.
    """
    cdef int n = slack.shape[0], m = slack.shape[2], i, j, k, label
    cdef double[:, ::1] losses = np.array(slack[0])
    cdef double[:, ::1] work = np.empty((3, m))
    cdef double *cheapest = &work[0, 0]
    cdef double *backwards = &work[1, 0]  # slack[j, i, -t] for t up to 2 m, so that k need not wrap
    for j in range(1, n):
        for i in range(1, n):
            if i == j:
                continue
            for k in range(m):
                backwards[k] = backwards[m + k] = slack[j, i, wrap(-k, m)]
                cheapest[k] = INFINITY
            for label in range(m):
                for k in range(m):
                    cheapest[k] = min(cheapest[k], slack[0, i, label] + backwards[m - label + k])
            for k in range(m):
                losses[j, k] += cheapest[k]
    return losses.base
