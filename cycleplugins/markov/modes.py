"""The modes of a chain that turn.

A mode is a plane of functions that the chain maps to itself, with two eigenvalues. Mostly they are
a complex pair. Where a cycle's steps differ much in speed they are real, and the plane turns all
the same, since its eigenvectors are not orthogonal. In either case the area swept in t steps is

    turn * (first ** t - second ** t) / (first - second),

where ``turn`` is the area swept in one. For exp(-decay +- i frequency) that peaks at the *horizon*,
t = atan(frequency / decay) / frequency.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from cycleplugins._common.matrices import Matrix, is_sparse, stored_values

# Modes that sweep less than this are round-off.
_NEGLIGIBLE = 1e-6
# Real eigenvalues are paired among this many of the slowest.
_REAL_EIGENVALUES = 8
# A mode's strength is taken this many standard errors below its estimate.
_CAUTION = 1.5
# A mode really turns if it has this strength, or else this share of the strongest mode's.
CLEAR_STRENGTH, _CLEAR_SHARE = 0.1, 0.4
# A chain is open if more than this share of its weight enters or leaves it in a step.
_OPEN_ABOVE = 0.1
_MOST_MODES = 16
_INVERTED_UP_TO = 600
_MOST_PRODUCTS = 8  # with the matrix, for one vector of a large chain's basis
_ENTRIES_A_VECTOR = 2e6


class Mode(NamedTuple):
    """Times are in frames, and ``lag`` frames are one step of the chain that has this mode.

    Attributes
    ----------
    values : ndarray of complex
        Each state's place in the plane. Its angle is the *phase*, which grows along the cycle.
    strength : float
        The area swept at the horizon, less what noise may add: 1 for a perfect clock, and 0.2 for
        one-way hops between three wells.
    certainty : float
        The area over its standard error.
    """

    values: np.ndarray
    horizon: float
    decay: float
    frequency: float
    strength: float
    certainty: float
    lag: int

    def within(self, n_states: int, states: np.ndarray) -> "Mode":
        """Return this mode for more states, of which its own are the ``states``."""
        values = np.zeros(n_states, complex)
        values[states] = self.values
        return self._replace(values=values)


def is_open(weights: Matrix) -> bool:
    leaving, entering = weights.sum(axis=1), weights.sum(axis=0)
    return bool(np.abs(leaving - entering).sum() / 2 > _OPEN_ABOVE * leaving.sum())


def chain_modes(
    weights: Matrix, n_steps: float = math.inf, lag: int = 1, basis_size: int = 150
) -> list[Mode]:
    """The modes of W, which was counted from ``n_steps`` steps.

    Beyond ``basis_size`` states, these are the slow modes that a Krylov basis resolves.
    """
    sums = weights.sum(axis=1)
    shares = sums / sums.sum()
    root = np.sqrt(shares)
    scale = _inverse_roots(sums)
    if len(sums) > max(_INVERTED_UP_TO, basis_size):

        def step(vector: np.ndarray) -> np.ndarray:
            image = scale * (weights @ (scale * vector))
            return image - root * (root @ image)

        repeats = int(np.clip(_ENTRIES_A_VECTOR / stored_values(weights).size, 2, _MOST_PRODUCTS))
        basis = _krylov_basis(_repeated(step, repeats), root, basis_size)
        images = np.array([step(vector) for vector in basis.T]).T
    else:
        images, basis = _dense_step(weights, sums), np.eye(len(sums))
        if len(sums) > basis_size:
            # The inverse spreads out the slow eigenvalues, which crowd near 1.
            inverse = np.linalg.inv((1 + 1e-3) * basis - images)
            basis = _krylov_basis(inverse.dot, root, basis_size)
            images = images @ basis
    step_matrix = basis.T @ images
    functions = basis * (scale * math.sqrt(sums.sum()))[:, None]
    leak = images - basis @ step_matrix
    return modes_of(step_matrix, functions, n_steps, lag, shares, leak.T @ leak)


def most_areas(weights: Matrix) -> Iterator[tuple[int, float]]:
    """For 1, 2, 4 and more steps, a bound on the area that any mode sweeps, until all have decayed.

    On a small chain this takes a fraction of the time of `chain_modes`.
    """
    step = _dense_step(weights, weights.sum(axis=1))
    for squarings in range(50):
        skew = step - step.T
        yield 2**squarings, math.sqrt(np.vdot(skew, skew) / 8)
        if np.vdot(step, step) < 1e-4:
            return
        step = step @ step


def modes_of(
    step: np.ndarray,
    functions: np.ndarray,
    n_steps: float,
    lag: int,
    shares: np.ndarray | None = None,
    leak: np.ndarray | None = None,
) -> list[Mode]:
    """The strongest modes of ``step[i, j]``, the mean of function i times function j a lag later.

    The columns of ``functions`` are orthonormal. If their rows are states, ``shares`` weighs them.
    ``leak`` is the Gram matrix of what a step takes out of their span.
    """
    if len(step) < 2:
        return []
    eigenvalues, vectors = np.linalg.eig(step)
    is_resolved = (np.abs(eigenvalues) > _NEGLIGIBLE) & (np.abs(1 - eigenvalues) > 1e-12)
    if leak is not None:
        residuals = np.abs((vectors.conj() * (leak @ vectors)).sum(axis=0)) ** 0.5
        is_resolved &= residuals <= 0.25 * np.abs(eigenvalues * (1 - eigenvalues)) + 1e-7
    first, second, x, y = _planes(eigenvalues[is_resolved], vectors[:, is_resolved])
    turn = (x * (step @ y) - y * (step @ x)).sum(axis=0) / 2
    places = functions @ x + 1j * (functions @ (y * np.sign(turn)))
    places /= math.sqrt(2)

    slow, fast = (-np.log(value) for value in (first, second))
    slow, fast = (np.maximum(rate.real, 1e-14) + 1j * rate.imag for rate in (slow, fast))
    fast += 1e-9 * fast.real  # keeps two equal rates apart
    horizon = (np.log(fast / slow) / (fast - slow)).real
    steps = np.maximum(horizon, 1)
    growth = np.exp(slow * (1 - steps)) * np.expm1((slow - fast) * steps) / np.expm1(slow - fast)
    peak = np.abs(turn * growth)

    # A mode that lives on few states moves little weight, and was seen in few frames.
    radii = np.abs(places)
    spread, kurtosis = (
        (1, 2)
        if shares is None
        else ((shares @ radii) ** 2, ((shares * radii.T**2) * radii.T**2).sum(axis=1))
    )
    # Noise turns eigenvalues that lie close together, and the more so the more there are.
    crowd = (np.abs(eigenvalues[:, None] - (first + second) / 2) <= 2 * np.abs(turn)).sum(axis=0)
    unexplained = np.maximum(1 - (np.abs(first) ** 2 + np.abs(second) ** 2) / 2, 1e-12)
    variance = unexplained * np.maximum(kurtosis / 2, 1) * np.maximum(crowd - 1, 1) * lag / 2
    certainty = np.maximum(np.abs(turn), 1e-300) * np.sqrt(n_steps / variance)
    # Modes that may all be noise keep a little of their strength, so that one is the strongest.
    doubtful = 0.05 * np.minimum(certainty / _CAUTION, 1) ** 2
    strength = peak * spread * np.maximum(1 - _CAUTION / certainty, doubtful)

    is_kept = peak * spread > _NEGLIGIBLE
    # A perfect clock's harmonics are all as strong, so keep the slowest whatever the count.
    is_clear = is_kept & (strength >= _clear_from(strength[is_kept].max(initial=0)))
    rank = np.where(is_clear, _slowness(fast.real, np.abs(fast.imag)), 1e3 - strength)
    figures = np.array([horizon * lag, fast.real / lag, abs(fast.imag) / lag, strength, certainty])
    return [
        Mode._make([places[:, at], *figures[:, at].tolist(), lag])
        for at in np.argsort(rank)[:_MOST_MODES]
        if is_kept[at]
    ]


def clear_modes(modes: Sequence[Mode]) -> list[Mode]:
    """Those that really turn, slowest first. Noise adds slow modes that hardly do."""
    least = _clear_from(max((mode.strength for mode in modes), default=0))
    clear = [mode for mode in modes if mode.strength >= least]
    # Longer lags give slower modes, and noisier ones, so they have to earn their place.
    return sorted(clear, key=lambda mode: _slowness(mode.decay, mode.frequency) * mode.lag**0.2)


def _inverse_roots(sums: np.ndarray) -> np.ndarray:
    return np.divide(1, np.sqrt(sums), out=np.zeros(len(sums)), where=sums > 0)


def _dense_step(weights: Matrix, sums: np.ndarray) -> np.ndarray:
    """The chain on functions of mean zero, in coordinates that are orthonormal under pi."""
    root, scale = np.sqrt(sums / sums.sum()), _inverse_roots(sums)
    step = scale[:, None] * (weights.toarray() if is_sparse(weights) else weights) * scale
    return step - root[:, None] * (root @ step)


def _clear_from(strongest: float) -> float:
    return min(CLEAR_STRENGTH, _CLEAR_SHARE * strongest)


def _slowness(decay: Any, frequency: Any) -> Any:
    """The frequency decides among modes that do not decay."""
    return decay + 1e-5 * frequency


def _planes(eigenvalues: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each plane's two eigenvalues, the slower first, and its two orthonormal vectors."""
    eigenvalues = eigenvalues.astype(complex)
    upper = np.flatnonzero(eigenvalues.imag > 0)
    real = np.flatnonzero((eigenvalues.imag == 0) & (eigenvalues.real > 0))
    real = real[np.argsort(-eigenvalues.real[real])[:_REAL_EIGENVALUES]]
    slower, faster = (real[side] for side in np.triu_indices(len(real), 1))
    first = eigenvalues[np.r_[upper, slower]]
    second = eigenvalues[np.r_[upper, faster]].conj()
    x = vectors[:, np.r_[upper, slower]].real
    y = np.hstack([vectors[:, upper].imag, vectors[:, faster].real])
    x = x / np.linalg.norm(x, axis=0)
    y = y - x * (x * y).sum(axis=0)
    lengths = np.linalg.norm(y, axis=0)
    is_plane = lengths > _NEGLIGIBLE
    return first[is_plane], second[is_plane], x[:, is_plane], y[:, is_plane] / lengths[is_plane]


def _repeated(function: Callable, times: int) -> Callable[[np.ndarray], np.ndarray]:
    def repeated(vector: np.ndarray) -> np.ndarray:
        for _ in range(times):
            vector = function(vector)
        return vector

    return repeated


def _krylov_basis(
    apply: Callable[[np.ndarray], np.ndarray], constant: np.ndarray, size: int
) -> np.ndarray:
    """Arnoldi by hand: ARPACK cannot be held to a fixed effort, and takes long to import."""
    basis = np.empty((size + 1, len(constant)))
    basis[0] = constant
    vector = apply(constant * np.sin(np.arange(1.0, len(constant) + 1) ** 2))
    for count in range(1, size + 1):
        known, length = basis[:count], math.sqrt(vector @ vector)
        for _ in range(2):
            vector = vector - (known @ vector) @ known
        left = math.sqrt(vector @ vector)
        if left <= 1e-12 * length:
            return basis[1:count].T
        basis[count] = vector / left
        vector = apply(basis[count])
    return basis[1:].T
