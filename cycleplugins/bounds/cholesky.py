"""Proving that a diagonal dominates a form, by a Cholesky factorisation within its envelope."""

import numpy as np

from cycleplugins._common.clock import Deadline
from cycleplugins._common.resources import blas_threads
from cycleplugins.bounds.forms import Form
from cycleplugins.bounds.workload import PANEL


def _envelope(n: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """For each panel of rows, the earliest panel of columns in which it has an entry."""
    earliest = np.arange(-(-n // PANEL), dtype=second.dtype)
    np.minimum.at(earliest, first // PANEL, second // PANEL)
    return earliest.astype(int)


def factor_cost(n: int, first: np.ndarray, second: np.ndarray) -> tuple[float, float]:
    """The work and the bytes for a complex factor of a form on these pairs."""
    ends = np.minimum(np.arange(0, n + PANEL, PANEL), n).astype(float)
    heights, widths = np.diff(ends), ends[1:] - PANEL * _envelope(n, first, second)
    return 3e-5 * float(heights @ widths**2), 16 * float(heights @ widths)


def dominates(ceiling: np.ndarray, form: Form, deadline: Deadline) -> bool:
    """Tell whether ``diag(ceiling) - H`` is proven positive semidefinite by the deadline.

    The matrix is scaled to a unit diagonal. If it can be factorised within a band of width b, it
    lies within a small multiple of ``b^2 eps`` of a semidefinite one, and that much is taken off
    the diagonal beforehand.
    """
    if not (np.isfinite(ceiling) & (ceiling > 0)).all():
        return False
    scale, starts = ceiling**-0.5, PANEL * _envelope(form.n, form.first, form.second)
    band = min(form.n, int((PANEL * np.arange(1, len(starts) + 1) - starts).max()))
    margin = 16 * (band + 2) * min(form.n + 2, 2 * band) * np.finfo(float).eps
    conjugates: list[np.ndarray] = []  # of the factor's finished panels
    for index, start in enumerate(starts.tolist()):
        rows = range(PANEL * index, min(PANEL * (index + 1), form.n))
        panel = form.lower_rows(rows, start)
        panel *= -scale[rows.start : rows.stop, None] * scale[start : rows.stop]
        for earlier in range(start // PANEL, index):
            if deadline.passed():
                return False
            _eliminate(panel[:, : PANEL * (earlier + 1) - start], conjugates[earlier])
        left, corner = panel[:, : rows.start - start], panel[:, rows.start - start :]
        np.fill_diagonal(corner, 1 - margin)
        try:
            corner[:] = np.linalg.cholesky(corner - left @ left.conj().T)
        except np.linalg.LinAlgError:
            return False
        if not np.isfinite(panel).all():
            return False
        conjugates.append(np.conjugate(panel, out=panel))
    return True


def _eliminate(panel: np.ndarray, conjugate: np.ndarray) -> None:
    """Finish a panel's last columns, given the factor's rows that end in the same column."""
    from scipy.linalg import solve_triangular  # slow to import, and small chains do without

    shared = slice(-min(panel.shape[1], conjugate.shape[1]), -PANEL)
    rest = panel[:, -PANEL:] - panel[:, shared] @ conjugate[:, shared].T
    with blas_threads(1):  # SciPy's threads would spin while NumPy's work
        solved = solve_triangular(conjugate[:, -PANEL:], rest.T, lower=True, check_finite=False)
    panel[:, -PANEL:] = solved.T
