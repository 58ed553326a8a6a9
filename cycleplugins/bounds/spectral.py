"""A certified upper bound on the objective from one Hermitian matrix."""

import numpy as np

from cycleplugins._common.clock import Deadline
from cycleplugins.problem import Problem
from cycleplugins.search.spectrum import FourierBlock, leading_eigenpairs

# The proof takes a dense triangle of complex numbers: 200 MB at this size.
MAX_SPARSE_STATES = 5_000
_PANEL = 256
_RANK = 8
_ASCENT_STEPS = 60
_ASCENT_CELLS = 10**9
# How far above the estimated eigenvalue a proof is tried.
_HEADROOMS = (1.0001, 1.003, 1.03, 1.3)
# Covers the round-off of the sums behind a bound, none of which cancels.
_SUM_MARGIN = 1 + 1e-9


def spectral_bound(problem: Problem, *, time_limit: float | None = None, seed: int = 0) -> float:
    """Return a number that the objective of no clustering exceeds.

    It is the smaller of a spectral bound and the sum of every pair's best case. The latter
    stands alone when time runs out, and for a sparse matrix of more than 5,000 states.

    Parameters
    ----------
    problem : Problem
    time_limit : float, optional
        In seconds.
    seed : int
    """
    deadline = Deadline(time_limit)
    return certified_bound(FourierBlock(problem), np.random.default_rng(seed), deadline)


def pair_bound(block: FourierBlock) -> float:
    """Return the objective that every pair of states in its best case would give."""
    return _with_diagonal(block, block.best_of_pairs)


def has_spectral_bound(block: FourierBlock) -> bool:
    fits = block.n <= MAX_SPARSE_STATES or isinstance(block.weights, np.ndarray)
    return fits and block.unit > 0


def certified_bound(block: FourierBlock, rng: np.random.Generator, deadline: Deadline) -> float:
    """Return the best bound that can be proven by the deadline."""
    fallback = pair_bound(block)
    if not has_spectral_bound(block) or deadline.passed():
        return fallback
    diagonal = _tight_diagonal(block, rng, deadline.share(0.3))
    estimate = leading_eigenpairs(block, diagonal, 1, rng, deadline.share(0.3))[0][0]
    for headroom in _HEADROOMS:
        ceiling = headroom * estimate * diagonal
        bound = _bound_from_ceiling(block, ceiling)
        if not bound < fallback:
            break
        if dominates(ceiling, block, deadline):
            return bound
    return fallback


def dominates(ceiling: np.ndarray, block: FourierBlock, deadline: Deadline) -> bool:
    """Tell whether ``diag(ceiling) - H`` is proven positive semidefinite by the deadline.

    The matrix is scaled to a unit diagonal and factorised by Cholesky's method, in panels so
    that the clock and Ctrl-C are heard. If that succeeds, the matrix lies within a small multiple
    of ``n^2 eps`` of a semidefinite one, and that much is taken off the diagonal beforehand.
    """
    if not (np.isfinite(ceiling) & (ceiling > 0)).all():
        return False
    scale = ceiling**-0.5
    margin = 16 * (block.n + 2) ** 2 * np.finfo(float).eps
    panels: list[tuple[slice, np.ndarray]] = []
    for first in range(0, block.n, _PANEL):
        rows = slice(first, min(first + _PANEL, block.n))
        panel = block.lower_rows(rows)
        panel *= -scale[rows, None] * scale[: rows.stop]
        np.fill_diagonal(panel[:, rows], 1 - margin)
        for columns, earlier in panels:
            if deadline.passed():
                return False
            _eliminate(panel, columns, earlier)
        left = panel[:, :first]
        try:
            panel[:, rows] = np.linalg.cholesky(panel[:, rows] - left @ left.conj().T)
        except np.linalg.LinAlgError:
            return False
        if not np.isfinite(panel).all():
            return False
        panels.append((rows, np.conjugate(panel, out=panel)))
    return True


def _eliminate(panel: np.ndarray, columns: slice, conjugate: np.ndarray) -> None:
    """Finish these columns of a panel, given the conjugate of the factor's rows that match them."""
    done = slice(0, columns.start)
    rest = panel[:, columns] - panel[:, done] @ conjugate[:, done].T
    # Plain substitution: NumPy has no triangular solve, and SciPy's takes longer to import.
    solved = rest.T.copy()
    for index, row in enumerate(conjugate[:, columns]):
        solved[index] = (solved[index] - row[:index] @ solved[:index]) / row[index]
    panel[:, columns] = solved.T


def _tight_diagonal(
    block: FourierBlock, rng: np.random.Generator, deadline: Deadline
) -> np.ndarray:
    """Guess the diagonal of least trace that dominates H. Any positive guess is valid.

    This climbs ``trace(V^H H V)`` over matrices with unit rows. At the top, the lengths of the
    rows of ``H V`` are that diagonal.
    """
    vectors = np.exp(2j * np.pi * rng.random((block.n, _RANK))) / np.sqrt(_RANK)
    lengths = block.degrees
    for _ in range(min(_ASCENT_STEPS, _ASCENT_CELLS // block.n**2)):
        if deadline.passed():
            break
        pull = block.apply(vectors)
        # Round-off in the product must not lift a length past what is possible.
        lengths = np.minimum(np.linalg.norm(pull, axis=1), block.degrees)
        # Without some inertia, the eigenvalues of opposite sign make the rows oscillate.
        vectors = pull + (0.3 * lengths + 1e-3 * block.degrees)[:, None] * vectors
        vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    return lengths + (0.02 * lengths.sum() + 1e-9) * block.degrees


def _bound_from_ceiling(block: FourierBlock, ceiling: np.ndarray) -> float:
    """Bound the objective, given that ``z^H H z <= sum(ceiling)`` wherever all ``|z_i| = 1``.

    The largest ``z^H H(s) z`` is even and convex in ``s``, so every block of the transform lies
    below the chord between ``s = 0`` and the heaviest block.
    """
    share = float(block.sines.mean()) / block.sine
    heaviest = block.unit * float(ceiling.sum())
    return _with_diagonal(block, share * heaviest + (1 - share) * block.coherence)


def _with_diagonal(block: FourierBlock, value: float) -> float:
    return _SUM_MARGIN * (value + block.alpha * float(block.weights.diagonal().sum()))
