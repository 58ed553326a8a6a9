# cython: wraparound=False
"""Chooses the vector instructions at run time."""

from functools import cache

import numpy as np


cdef extern from "vector/kernels.h" nogil:
    const Kernels portable_kernels
    const Kernels *find_avx2_kernels()
    const Kernels *find_avx512_kernels()


cdef const Kernels *chosen = &portable_kernels


cdef const Kernels *kernels() noexcept nogil:
    return chosen


cdef object aligned_zeros(Py_ssize_t n_bytes, void **address):
    """Zeroed memory that starts a cache line, and the array that owns it."""
    cdef unsigned char[::1] memory = np.zeros(n_bytes + 64, np.uint8)
    address[0] = &memory[(64 - <size_t> &memory[0] % 64) % 64]
    return memory.base


def choose_instructions(str widest="avx512"):
    """Use the best of "portable", "avx2" and "avx512", up to ``widest``, and return its name."""
    global chosen
    chosen = find_avx512_kernels()
    if chosen != NULL and widest == "avx512":
        return "avx512"
    chosen = find_avx2_kernels()
    if chosen != NULL and widest != "portable":
        return "avx2"
    chosen = &portable_kernels
    return "portable"


@cache
def fourier_bases(m):
    """The transform from differences to the blocks' real and imaginary parts, and its inverse."""
    blocks = np.arange(2, m + 1) // 2
    angles = 2 * np.pi / m * np.outer(blocks, np.arange(m))
    basis = np.where(np.arange(m - 1)[:, None] % 2, np.sin(angles), np.cos(angles))
    copies = np.where(2 * blocks == m, 1, 2)[:, None]
    return np.array([basis, basis * copies / m], np.float32)


def project_cone(matrix):
    """The nearest positive semidefinite matrix to a Hermitian one, in single precision."""
    cdef int n = len(matrix)
    cdef void *scratch
    cdef bint hermitian = np.iscomplexobj(matrix)
    cdef float[:, ::1] parts = np.zeros((2, row_start(n)), np.float32)
    rows, columns = np.tril_indices(n)
    slots = np.array([row_start(row) for row in range(n)])[rows] + columns
    parts.base[:, slots] = matrix.real[rows, columns], matrix.imag[rows, columns]
    _owner = aligned_zeros(cone_scratch_bytes(n), &scratch)
    chosen.project_cone(
        n, &parts[0, 0], &parts[1, 0] if hermitian else NULL, scratch, REDUCE | REBUILD
    )
    lower = parts.base[0, slots] + 1j * parts.base[1, slots]
    projected = np.zeros((n, n), complex)
    projected[columns, rows] = lower.conj()
    projected[rows, columns] = lower
    return projected if hermitian else projected.real


choose_instructions()
