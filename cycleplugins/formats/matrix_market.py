"""Matrix Market files. Each line is checked first, since SciPy would read ``0,5`` as 0."""

import io
import re
from typing import Any

from cycleplugins._common import size_limits
from cycleplugins._common.text import shown
from cycleplugins.errors import InputError
from cycleplugins.formats.source import library_errors

BANNER = re.compile(r"\s*%+MatrixMarket(?=[^\S\n])", re.IGNORECASE)
_NUMBER = r"-?+(?:\d++\.?+\d*+|\.\d++)(?:e[+-]?+\d++)?+"
_VALUES = {"real": _NUMBER, "double": _NUMBER, "integer": r"-?+\d++", "unsigned-integer": r"\d++"}
_KIND = rf"{BANNER.pattern} (\w+ (\w+) ({'|'.join(_VALUES)}|pattern) (\S+))(?:\s*+%.*+)*+"
_END = r"[^\S\n]*+(?:\n|\Z)"


def read_matrix_market(text: str) -> Any:
    """Return an array or a sparse matrix, as the file has it."""
    import scipy.io

    banner = _expect(_KIND + _END, text, 0, "'%%MatrixMarket matrix', real, integer or pattern")
    kind, layout, field, symmetry = map(str.lower, banner.groups())
    is_sparse = layout == "coordinate"
    counts = r"\s*+(0{0,29}[1-9]\d{0,29}) (0{0,29}[1-9]\d{0,29})" + r" (\d{1,30})" * is_sparse
    size = _expect(counts + _END, text, banner.end(), f"the size of the {layout} matrix")
    n_rows, n_columns, *stated = map(int, size.groups())
    if is_sparse:
        size_limits.check_sparse_size(max(n_rows, n_columns), stated[0])
    elif min(n_rows, n_columns) > 1:
        size_limits.check_dense_size(max(n_rows, n_columns))
    if symmetry != "general" and n_rows != n_columns:
        raise InputError(f"a {symmetry} matrix cannot have {n_rows} rows and {n_columns} columns")
    triangle = n_rows * (n_rows + (-1 if symmetry == "skew-symmetric" else 1)) // 2
    promised = stated[0] if is_sparse else n_rows * n_columns if symmetry == "general" else triangle
    if (present := text.rstrip().count("\n", size.end() - 1)) < promised:
        raise InputError(f"the header promises {promised:,} entries, but the file has {present:,}")
    entry = (r"\d++ \d++ " * is_sparse + _VALUES.get(field, "")).strip()
    entries = _expect(rf"(?:(?: )?+(?:{entry}(?: )?+)?+(?:\n|\Z))*+", text, size.end(), "entries")
    _expect(r"\Z", text, entries.end(), f"one {field} entry")
    # Comments become empty ones, so that SciPy's messages give the file's line numbers.
    comments, rest = "%\n" * (text.count("\n", 0, size.start(1)) - 1), text[size.end() :].rstrip()
    stream = io.BytesIO(f"%%MatrixMarket {kind}\n{comments}{size[0].strip()}\n{rest}\n".encode())
    del rest
    with library_errors("not a valid Matrix Market file"):
        return scipy.io.mmread(stream)


def _expect(words: str, text: str, start: int, what: str) -> re.Match[str]:
    """Match a pattern in which a space is any gap between words, or say which line is at fault."""
    pattern = re.compile(words.replace(" ", r"[ \t]++"), re.IGNORECASE | re.ASCII)
    if found := pattern.match(text, start):
        return found
    rest = text[start:].lstrip()
    number, line = text.count("\n", 0, len(text) - len(rest)) + 1, rest[:200].partition("\n")[0]
    hint = "; Matrix Market needs a decimal point" * bool(re.search(r"\d,\d", line))
    raise InputError(f"line {number}: expected {what}, not {shown(line)}{hint}")
