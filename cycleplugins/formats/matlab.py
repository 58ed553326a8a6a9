"""MATLAB files up to ``-v7``."""

import io
import struct
import warnings
import zlib
from typing import Any

from cycleplugins._common import size_limits
from cycleplugins.formats.arrays import Fits, checked_sparse, choose

_NESTED = ("cell", "struct", "char", "object", "function", "opaque", "unknown")
_HEADER_BYTES, _COMPRESSED, _SPARSE_CLASS = 128, 15, 5


def read_mat(content: bytes, variable: str | None, fits: Fits) -> Any:
    import scipy.io

    with warnings.catch_warnings(action="error", category=UserWarning):
        listed = scipy.io.whosmat(io.BytesIO(content))
        shapes = {name: shape for name, shape, kind in listed if kind not in _NESTED}
        name = choose(shapes, variable, fits)
        at = [entry[0] for entry in listed].index(name)
        n_entries = _sparse_entries(content, at) if content.startswith(b"MATLAB") else 0
        if n_entries or listed[at][2] == "sparse":
            size_limits.check_sparse_size(max(shapes[name]), n_entries)
        else:
            size_limits.check_array_size(shapes[name])
        return checked_sparse(scipy.io.loadmat(io.BytesIO(content), variable_names=[name])[name])


def _sparse_entries(content: bytes, position: int) -> int:
    """Return a variable's number of entries if it is sparse, and otherwise 0.

    SciPy tells neither that number, nor whether a logical matrix is sparse, before loading it.
    """
    pair = struct.Struct("<II" if content[126:128] == b"IM" else ">II")
    start = _HEADER_BYTES
    for _ in range(position):
        start += pair.size + pair.unpack_from(content, start)[1]
    head = content[start : start + 4096]
    if pair.unpack_from(head)[0] == _COMPRESSED:
        head = zlib.decompressobj().decompress(head[pair.size :], 3 * pair.size)
    flags, n_entries = pair.unpack_from(head, 2 * pair.size)
    return n_entries if flags & 0xFF == _SPARSE_CLASS else 0
