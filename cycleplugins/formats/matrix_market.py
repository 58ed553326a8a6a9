"""Matrix Market files."""

import io
import re
from typing import Any

from cycleplugins._common import size_limits
from cycleplugins._common.text import shown
from cycleplugins.errors import InputError

_BANNER = re.compile(r"\s*%+MatrixMarket[^\S\n]+(.*)", re.IGNORECASE)
_COMMENT_LINES = re.compile(r"(?:\s*+%.*+)*+\s*+")
_NUMBER = r"-?+(?:\d++\.?+\d*+|\.\d++)(?:[eE][+-]?+\d++)?+"
_VALUES = {
    "real": [_NUMBER],
    "double": [_NUMBER],
    "integer": [r"-?+\d++"],
    "unsigned-integer": [r"\d++"],
    "pattern": [],
}


def has_banner(text: str) -> bool:
    return _BANNER.match(text) is not None


def read_matrix_market(text: str) -> Any:
    """Return an array or a sparse matrix, as the file has it."""
    import scipy.io

    banner = _BANNER.match(text)
    if banner is None:
        raise InputError("line 1: a Matrix Market file starts with '%%MatrixMarket matrix'")
    words = banner[1].lower().split()
    if len(words) != 4 or words[2] not in _VALUES:
        raise InputError(
            f"line 1: expected a real, integer or pattern matrix, not {shown(banner[1].strip())}"
        )
    comments = _COMMENT_LINES.match(text, banner.end())
    start = comments.end() if comments else banner.end()
    is_sparse = words[1] == "coordinate"
    size_line, _, body = text[start:].partition("\n")
    line = text.count("\n", 0, start) + 1
    _check_size(size_line, line, is_sparse, body, words[3])
    _check_entries(body, line + 1, [r"\d++"] * 2 * is_sparse + _VALUES[words[2]])
    # Comments become empty ones, so that SciPy's messages give the file's line numbers.
    head = f"%%MatrixMarket {' '.join(words)}\n" + "%\n" * (line - 2) + size_line.strip()
    stream = io.BytesIO(f"{head}\n{body.rstrip()}\n".encode())
    del body
    try:
        return scipy.io.mmread(stream)
    except (ValueError, OverflowError, RuntimeError) as error:
        raise InputError(f"not a valid Matrix Market file: {error}") from error


def _check_size(size_line: str, line: int, is_sparse: bool, body: str, symmetry: str) -> None:
    words = size_line.split()
    if len(words) != 2 + is_sparse or not all(re.fullmatch("[0-9]{1,30}", word) for word in words):
        expected = "rows, columns and entries" if is_sparse else "rows and columns"
        raise InputError(f"line {line}: expected the numbers of {expected}, not {shown(size_line)}")
    n_rows, n_columns, *stated = map(int, words)
    if is_sparse:
        size_limits.check_sparse_size(max(n_rows, n_columns), stated[0])
    elif min(n_rows, n_columns) > 1:
        size_limits.check_dense_size(max(n_rows, n_columns))
    if not n_rows * n_columns or (symmetry != "general" and n_rows != n_columns):
        raise InputError(f"line {line}: a matrix of {n_rows} rows and {n_columns} columns")
    triangle = n_rows * (n_rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    promised = stated[0] if is_sparse else n_rows * n_columns if symmetry == "general" else triangle
    present = body.rstrip().count("\n") + bool(body.strip())
    if present < promised:
        raise InputError(f"the header promises {promised:,} entries, but the file has {present:,}")


def _check_entries(body: str, first_line: int, fields: list[str]) -> None:
    """SciPy ignores what follows a number, and so would read ``0,5`` as 0."""
    entry = r"[ \t]++".join(fields)
    valid = re.match(rf"(?:[ \t]*+(?:{entry}[ \t]*+)?+(?:\n|\Z))*+", body, re.ASCII)
    end = valid.end() if valid else 0
    if end < len(body):
        found = body[end : end + 200].partition("\n")[0]
        line = first_line + body.count("\n", 0, end)
        hint = "; Matrix Market needs a decimal point" * ("," in found)
        raise InputError(f"line {line}: {shown(found)} is not an entry of this matrix{hint}")
