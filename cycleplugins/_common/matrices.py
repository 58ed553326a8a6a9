"""Turn a caller's array or sparse matrix into a checked square matrix."""

import sys
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.text import shortened, shown
from cycleplugins.errors import InputError

# A float64 ndarray or scipy.sparse.csr_array. Naming the latter would import it.
Matrix: TypeAlias = Any
Names: TypeAlias = Sequence[str] | None

# A negative entry this small beside the largest entry is round-off.
ROUND_OFF = 1e-12
# Keeps sums and squares of the entries finite.
LARGEST_ENTRY = 1e100
# Some entry must reach this, or scaling the matrix for SCIP would overflow.
LEAST_SIZE = 1e-280


def is_sparse(matrix: Any) -> bool:
    return "scipy.sparse" in sys.modules and sys.modules["scipy.sparse"].issparse(matrix)


def is_frame(data: Any) -> bool:
    return "pandas" in sys.modules and isinstance(data, sys.modules["pandas"].DataFrame)


def is_graph(data: Any) -> bool:
    return "networkx" in sys.modules and isinstance(data, sys.modules["networkx"].Graph)


def stored_values(matrix: Matrix) -> np.ndarray:
    """Return the entries themselves, not a copy; of a sparse matrix, the stored ones."""
    return matrix.data if is_sparse(matrix) else matrix


def entry_rows(matrix: Matrix) -> np.ndarray:
    """Return the row of each stored entry of a sparse matrix."""
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


def with_values(matrix: Matrix, values: np.ndarray) -> Matrix:
    """Return a sparse matrix of the same pattern with other entries."""
    return type(matrix)((values, matrix.indices.copy(), matrix.indptr.copy()), shape=matrix.shape)


def scale_rows(matrix: Matrix, factors: np.ndarray) -> Matrix:
    if is_sparse(matrix):
        return with_values(matrix, matrix.data * np.repeat(factors, np.diff(matrix.indptr)))
    return matrix * factors[:, None]


def scale_columns(matrix: Matrix, factors: np.ndarray) -> Matrix:
    return with_values(matrix, matrix.data * factors[matrix.indices])


def without_diagonal(matrix: Matrix) -> Matrix:
    if is_sparse(matrix):
        stripped = with_values(matrix, matrix.data * (entry_rows(matrix) != matrix.indices))
        stripped.eliminate_zeros()
        return stripped
    stripped = matrix.copy()
    np.fill_diagonal(stripped, 0.0)
    return stripped


def restrict(matrix: Matrix, states: np.ndarray) -> Matrix:
    """Return the rows and columns of ``states``, which are in ascending order."""
    return matrix if len(states) == matrix.shape[0] else matrix[states][:, states]


def describe_state(state: int, names: Names) -> str:
    """Name a state so that it can be found, whether one counts from 0 or from 1."""
    if names is None:
        return f"state {state} (row {state + 1})"
    return f"state {shown(names[state])} (row {state + 1})"


def square_matrix(data: Any, state_names: Iterable[Any] | None = None) -> tuple[Matrix, Names]:
    """Return a finite float64 copy of ``data``, and the names of its states if it has any."""
    matrix = _from_sparse(data) if is_sparse(data) else _from_array(data)
    names = None if state_names is None else checked_names(state_names, matrix.shape[0])
    refuse_entries(matrix, names, lambda values: ~np.isfinite(values), "is not a finite number")
    refuse_entries(
        matrix,
        names,
        lambda values: (values > LARGEST_ENTRY) | (values < -LARGEST_ENTRY),
        f"exceeds the limit of {LARGEST_ENTRY:g}",
    )
    values = stored_values(matrix)
    if 0 < values.max(initial=0) < LEAST_SIZE:
        raise InputError(f"every entry is below {LEAST_SIZE:g}: scale the matrix up")
    return matrix, names


def clip_round_off(matrix: Matrix, names: Names) -> None:
    """Set negative round-off to zero in place, and refuse a clearly negative entry."""
    values = stored_values(matrix)
    floor = -ROUND_OFF * values.max(initial=0.0)
    refuse_entries(matrix, names, lambda values: values < floor, "is negative")
    np.maximum(values, 0.0, out=values)
    if is_sparse(matrix):
        matrix.eliminate_zeros()


def refuse_entries(
    matrix: Matrix, names: Names, is_bad: Callable[[np.ndarray], np.ndarray], fault: str
) -> None:
    """Raise an error that locates the first entry for which ``is_bad`` holds."""
    bad = is_bad(stored_values(matrix))
    if not bad.any():
        return
    first = int(bad.argmax())
    if is_sparse(matrix):
        row = int(np.searchsorted(matrix.indptr, first, side="right")) - 1
        column = int(matrix.indices[first])
    else:
        row, column = divmod(first, matrix.shape[1])
    source, target = (row, column) if names is None else (shown(names[row]), shown(names[column]))
    raise InputError(
        f"the entry {matrix[row, column]:g} in row {row + 1}, column {column + 1} "
        f"(from state {source} to state {target}) {fault}"
    )


def describe_states(states: np.ndarray, names: Names, most: int = 8) -> str:
    head = ", ".join(str(at) if names is None else shortened(names[at]) for at in states[:most])
    return head if len(states) <= most else f"{head} and {len(states) - most:,} more"


def checked_names(state_names: Iterable[Any], n_states: int) -> tuple[str, ...]:
    names = tuple(str(name) for name in state_names)
    if len(names) != n_states:
        raise InputError(f"there are {len(names)} state names for {n_states} states")
    if len(set(names)) < n_states:
        raise InputError(f"two states are named {shown(Counter(names).most_common(1)[0][0])}")
    return names


def check_square(shape: Sequence[int]) -> None:
    if len(shape) != 2:
        raise InputError(f"expected a square matrix, not an array of shape {tuple(shape)}")
    if shape[0] != shape[1]:
        raise InputError(f"the matrix must be square, but has {shape[0]} rows, {shape[1]} columns")
    if shape[0] == 0:
        raise InputError("the matrix is empty")


def _from_sparse(data: Any) -> Matrix:
    import scipy.sparse

    check_square(data.shape)
    size_limits.check_sparse_size(data.shape[0], data.nnz)
    if data.dtype.kind == "c":
        raise InputError("the matrix has complex entries")
    matrix = scipy.sparse.csr_array(data.astype(np.float64, copy=True))
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    matrix.indices = matrix.indices.astype(np.int32, copy=False)
    matrix.indptr = matrix.indptr.astype(np.int32, copy=False)
    return matrix


def _from_array(data: Any) -> np.ndarray:
    if np.ma.is_masked(data) if "numpy.ma" in sys.modules else False:
        raise InputError("the matrix has masked entries; fill them first")
    try:
        array = np.asarray(data)
    except ValueError:
        raise InputError("the rows of the matrix differ in length") from None
    if array.ndim == 0:
        raise InputError(f"expected a square matrix, not a {type(data).__name__}")
    check_square(array.shape)
    size_limits.check_dense_size(array.shape[0])
    if array.dtype.kind == "c":
        raise InputError("the matrix has complex entries")
    try:
        return np.array(array, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        reason = shortened(str(error), 100)
        raise InputError(f"the matrix holds something other than numbers: {reason}") from None
