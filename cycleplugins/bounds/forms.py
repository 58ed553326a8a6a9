"""A sparse Hermitian form, and an estimate of its spectrum."""

import math
from functools import cached_property

import numpy as np

from cycleplugins._common.clock import Deadline
from cycleplugins._native.kernels.pair_lists import COLUMNS, multiply_form

_PAIRS_A_THREAD = 200_000
_CHECKPOINTS = (20, 30, 45, 70, 105, 160, 240, 360, 540)  # Lanczos steps


def real_product(first: np.ndarray, second: np.ndarray) -> float:
    """Without BLAS, whose threads would spin on the cores that ours need next."""
    return float(np.einsum("ij,ij->", first.view(float), second.view(float)))


def length_of(vectors: np.ndarray) -> float:
    return math.sqrt(real_product(vectors, vectors))


class Form:
    """H with a zero diagonal, and ``H[second, first] = (real + i imag) / 2`` on distinct pairs.

    The pairs have ``first > second``.
    """

    def __init__(
        self, n: int, first: np.ndarray, second: np.ndarray, planes: np.ndarray, threads: int = 1
    ) -> None:
        """``planes`` has a column of real parts, and one of imaginary parts unless H is real."""
        self.n, self.first, self.second, self.is_real = n, first, second, planes.shape[1] == 1
        self._threads = min(threads, len(first) // _PAIRS_A_THREAD + 1)
        self._slopes = np.zeros((len(first), 2), np.float32)
        self._slopes[:, : planes.shape[1]] = planes

    @cached_property
    def row_sizes(self) -> np.ndarray:
        """Each row's sum of absolute values."""
        sizes = np.hypot(*self._slopes.T, dtype=float) / 2
        return np.bincount(self.first, sizes, self.n) + np.bincount(self.second, sizes, self.n)

    @property
    def longest_row(self) -> int:
        return sum(int(np.bincount(ends).max(initial=0)) for ends in (self.first, self.second))

    def multiply(self, vectors: np.ndarray) -> np.ndarray:
        """H times each of `COLUMNS` columns."""
        pairs = self.first, self.second, self._slopes
        return multiply_form(*pairs, vectors.view(float), self._threads).view(complex)

    def lower_rows(self, rows: range, first_column: int) -> np.ndarray:
        """These rows of the lower triangle, from a column before which they are empty."""
        span = np.flatnonzero((self.first >= rows.start) & (self.first < rows.stop))
        slope = self._slopes[span].astype(float)
        values = slope[:, 0] if self.is_real else slope.view(complex)[:, 0].conj()
        panel = np.zeros((len(rows), rows.stop - first_column), values.dtype)
        panel[self.first[span] - rows.start, self.second[span] - first_column] = values / 2
        return panel


class Excess:
    """The matrix ``R (H - diag(diagonal)) R``, where ``R = diag(scales ** -0.5)``.

    If its eigenvalues are below t, then ``diagonal + t * scales`` dominates H.
    """

    def __init__(self, form: Form, diagonal: np.ndarray, scales: np.ndarray) -> None:
        self.form, self.diagonal, self.scales = form, diagonal, scales
        self._roots = scales[:, None] ** -0.5

    def multiply(self, vectors: np.ndarray) -> np.ndarray:
        scaled = self._roots * vectors
        return self._roots * (self.form.multiply(scaled) - self.diagonal[:, None] * scaled)

    def norm_limit(self) -> float:
        """At least the norm of the matrix of absolute values."""
        return float(((self.form.row_sizes + np.abs(self.diagonal)) / self.scales).max())

    def estimate_range(
        self, tolerance: float, rng: np.random.Generator, deadline: Deadline
    ) -> tuple[float, float]:
        """The least and the largest eigenvalue by Lanczos iteration. No proof rests on them.

        It goes on while the last third of its steps raised the largest by over ``tolerance``.
        """
        vector = np.exp(2j * np.pi * rng.random((self.form.n, COLUMNS)))
        vector /= np.sqrt(vector.size)
        along: list[float] = []
        previous, across, top = np.zeros_like(vector), [0.0], -np.inf
        for checkpoint in _CHECKPOINTS:
            is_over = False
            while len(along) < checkpoint and not is_over:
                image = self.multiply(vector) - across[-1] * previous
                along.append(real_product(vector, image))
                image -= along[-1] * vector
                across.append(length_of(image))
                is_over = not across[-1] > 1e-12 or deadline.passed()
                previous, vector = vector, image * (1 / max(across[-1], 1e-12))
            values = np.linalg.eigvalsh(np.diag(along) + np.diag(across[1:-1], -1))
            if is_over or values[-1] < top + tolerance:
                break
            top = values[-1]
        return float(values[0]), float(values[-1])
