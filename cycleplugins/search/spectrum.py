"""The Hermitian matrix behind the objective, and its leading eigenvectors."""

from __future__ import annotations  # naming np.random would import it

import math

import numpy as np

from cycleplugins._common.clock import Deadline
from cycleplugins._common.matrices import Matrix, is_sparse
from cycleplugins._common.pair_weights import pair_sums
from cycleplugins.problem import Problem

_DIRECT_STATES = 64
_LANCZOS_STEPS = 60
_LEAST_LANCZOS_STEPS = 30
_LANCZOS_CELLS = 2**22


class FourierBlock:
    """The heaviest block of the objective's Fourier transform, applied without being formed.

    With ``z_k = exp(2 pi i k labels / m)``, the objective without the diagonal is the mean over
    ``k`` of ``z_k^H H(sin(2 pi k / m)) z_k``, where off the diagonal

        H(s) = alpha (W + W^T) / 2 - i s (W - W^T).

    This is ``H(sine)`` for the largest of the sines, divided by ``unit``.

    Attributes
    ----------
    degrees : ndarray
        Each row's sum of the absolute real and imaginary parts, or a tiny positive floor.
        They add up to 1.
    unit : float
        Zero when no labelling changes the objective.
    """

    def __init__(self, problem: Problem) -> None:
        self.weights, self.alpha, self.n = problem.weights, problem.alpha, problem.n_states
        turns = np.arange(problem.n_clusters) / problem.n_clusters
        self.sine = float(np.abs(np.sin(2 * np.pi * turns)).max())
        net, coherence, _ = pair_sums(self.weights, self.alpha)
        degrees = self.sine * net + coherence / 2
        self.unit = float(degrees.sum())
        self.degrees = np.maximum(degrees / (self.unit or 1.0), 1e-100)
        self._diagonal = self.weights.diagonal()[:, None]

    def dense(self) -> np.ndarray:
        outward = self.weights.toarray() if is_sparse(self.weights) else self.weights.copy()
        np.fill_diagonal(outward, 0)
        inward = outward.T
        block = np.empty(outward.shape, dtype=np.complex128)
        block.real = self.alpha * (outward + inward) / 2 / self.unit
        block.imag = self.sine * (inward - outward) / self.unit
        return block

    def apply(self, vectors: np.ndarray) -> np.ndarray:
        """Multiply complex columns."""
        parts = np.ascontiguousarray(vectors).view(np.float64)
        outward, inward = (_multiply(matrix, parts) for matrix in (self.weights, self.weights.T))
        net = (outward - inward).view(np.complex128)
        both = (outward + inward - 2 * self._diagonal * parts).view(np.complex128)
        return (self.alpha / 2 * both - 1j * self.sine * net) / self.unit


def _multiply(matrix: Matrix, columns: np.ndarray) -> np.ndarray:
    # BLAS and SciPy are both slower on a block of two columns than on each in turn.
    if columns.shape[1] == 2:
        return np.column_stack([matrix @ column.copy() for column in columns.T])
    return np.ascontiguousarray(matrix @ columns)


def leading_eigenpairs(
    block: FourierBlock,
    diagonal: np.ndarray,
    count: int,
    rng: np.random.Generator,
    deadline: Deadline,
) -> tuple[np.ndarray, np.ndarray]:
    """Estimate up to ``count`` solutions of ``H z = value * diagonal * z``, largest value first.

    The values are estimates from below, so they are not bounds.
    """
    scale = diagonal[:, None] ** -0.5
    if block.n <= _DIRECT_STATES:
        values, vectors = np.linalg.eigh(scale * block.dense() * scale.T)
        return values[::-1][:count], scale * vectors[:, ::-1][:, :count]
    # Lanczos by hand: ARPACK returns nothing when it is stopped early, and rough vectors will do.
    steps = min(_LANCZOS_STEPS, max(_LEAST_LANCZOS_STEPS, _LANCZOS_CELLS // block.n))
    basis = np.empty((steps, block.n), dtype=np.complex128)
    projected = np.zeros((steps, steps), dtype=np.complex128)
    vector = np.sqrt(diagonal) * np.exp(2j * np.pi * rng.random(block.n))
    for step in range(steps):
        basis[step] = vector / np.linalg.norm(vector)
        known = basis[: step + 1]
        vector = (scale * block.apply(scale * basis[step, :, None]))[:, 0]
        length = np.linalg.norm(vector)
        projected[step, : step + 1] = known @ vector.conj()
        vector -= projected[step, : step + 1].conj() @ known
        if np.linalg.norm(vector) < length / 4:  # Cancellation has spoilt the orthogonality.
            vector -= (known @ vector.conj()).conj() @ known
        if not 1e-8 * length < np.linalg.norm(vector) < math.inf or deadline.passed():
            break
    values, mixtures = np.linalg.eigh(projected[: step + 1, : step + 1])
    return values[::-1][:count], scale * (known.T @ mixtures[:, ::-1][:, :count])
