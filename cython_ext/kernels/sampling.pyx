# cython: wraparound=False
"""Metropolis sampling with a drift, on a ring of Gaussian wells (the paper's Algorithm 1)."""

import numpy as np

from libc.math cimport exp, hypot


cdef double energy(
    double x, double y, const double[:, ::1] wells, double depth, double peak
) noexcept nogil:
    cdef double total = peak * exp(-3 * (x * x + y * y))
    cdef Py_ssize_t k
    for k in range(wells.shape[0]):
        total -= depth * exp(-(x - wells[k, 0]) ** 2 - (y - wells[k, 1]) ** 2)
    return total


def sample_with_drift(
    const double[:, ::1] wells,
    double depth,
    double peak,
    double beta,
    double drift,
    double capture_radius,
    const double[:, ::1] kicks,
    const double[::1] uniforms,
):
    """Return a trajectory from the first well, with one step for each row of ``kicks``.

    A proposal is the position plus its kick plus a vector of length ``drift`` towards the target
    well. Once the walker is within ``capture_radius`` of the target, the next well is the target.
    """
    if wells.shape[0] < 2 or wells.shape[1] != 2 or kicks.shape[1] != 2:
        raise ValueError("wells and kicks need two columns, and there must be two wells or more")
    if uniforms.shape[0] != kicks.shape[0]:
        raise ValueError("every kick needs one uniform number")
    trajectory = np.empty((kicks.shape[0] + 1, 2))
    cdef double[:, ::1] path = trajectory
    cdef double x = wells[0, 0], y = wells[0, 1]
    cdef double level = energy(x, y, wells, depth, peak)
    cdef double new_x, new_y, new_level, pull
    cdef Py_ssize_t step, target = 1
    with nogil:
        path[0, 0], path[0, 1] = x, y
        for step in range(kicks.shape[0]):
            pull = drift / max(hypot(wells[target, 0] - x, wells[target, 1] - y), 1e-12)
            new_x = x + kicks[step, 0] + pull * (wells[target, 0] - x)
            new_y = y + kicks[step, 1] + pull * (wells[target, 1] - y)
            new_level = energy(new_x, new_y, wells, depth, peak)
            if uniforms[step] < exp(-beta * (new_level - level)):
                x, y, level = new_x, new_y, new_level
                if hypot(wells[target, 0] - x, wells[target, 1] - y) < capture_radius:
                    target = (target + 1) % wells.shape[0]
            path[step + 1, 0], path[step + 1, 1] = x, y
    return trajectory
