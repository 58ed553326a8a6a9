"""NumPy, SciPy and MATLAB files. Sizes are checked first, and nothing is unpickled."""

import io
import math
import warnings
from collections.abc import Callable, Mapping
from typing import IO, Any

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins.errors import InputError

Shape = tuple[int, ...]
# Says whether an array of this shape can be what the caller is after.
Fits = Callable[[Shape], bool]

_EXPORT = "save the matrix as CSV, .npy or a sparse .npz"
_UNSUPPORTED = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): f"pickles are never loaded: {_EXPORT}",
    (b"MATLAB 7.3",): "MATLAB's v7.3 format is not supported: save with the option -v7",
    (b"\x89HDF",): f"HDF5 is not supported: {_EXPORT}",
    (b"\xd0\xcf\x11\xe0",): "this is an Excel workbook: save the sheet as CSV",
    (b"PAR1",): f"Parquet is not supported: {_EXPORT}",
    (b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "only gzip compression is supported: unpack it",
}


def read_binary(content: bytes, suffix: str, variable: str | None, fits: Fits) -> Any | None:
    """Return the array or sparse matrix in a binary file, or None if the content is not one."""
    for marks, message in _UNSUPPORTED.items():
        if content.startswith(marks):
            raise InputError(message)
    is_matlab = content.startswith(b"MATLAB 5.0") or (suffix == ".mat" and 0 in content[:4:2])
    try:
        if content.startswith(b"PK\x03\x04"):
            return _read_npz(content, variable, fits)
        if is_matlab and not content.startswith((b"\xff\xfe", b"\xfe\xff")):
            return _read_mat(content, variable, fits)
        if variable is not None:
            raise InputError("--variable applies only to .mat and .npz files")
        if content.startswith(b"\x93NUMPY"):
            _check_npy(io.BytesIO(content), len(content))
            return np.load(io.BytesIO(content), allow_pickle=False)
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # The libraries report damage through a dozen kinds of exception.
        raise InputError(f"the file is damaged or cut short: {error}") from error
    if suffix in (".npy", ".npz"):
        raise InputError(f"this is not a {suffix} file" if content else "the file holds no data")
    return None


def _check_npy(stream: IO[bytes], n_bytes: int) -> Shape:
    version = np.lib.format.read_magic(stream)
    read_header = (
        np.lib.format.read_array_header_1_0
        if version == (1, 0)
        else np.lib.format.read_array_header_2_0
    )
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise InputError(
            "the array holds Python objects, and pickles are never loaded: save numbers with "
            "numpy.save, or a sparse matrix with scipy.sparse.save_npz"
        )
    if len(shape) == 2 and shape[0] == shape[1]:
        size_limits.check_dense_size(shape[0])
    if math.prod(shape) * dtype.itemsize > n_bytes:
        raise InputError(f"the file is cut short: its header promises an array of shape {shape}")
    return shape


def _read_npz(content: bytes, variable: str | None, fits: Fits) -> Any:
    import zipfile

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = [item for item in archive.infolist() if item.filename.endswith(".npy")]
        if not members:
            raise InputError(
                "this is a workbook or another zip archive, not a .npz file: save the sheet as CSV"
            )
        size_limits.check_file_size(sum(member.file_size for member in members))
        shapes, unreadable = {}, []
        for member in members:
            try:
                with archive.open(member) as stream:
                    shapes[member.filename[:-4]] = _check_npy(stream, member.file_size)
            except InputError as error:
                if variable in (None, member.filename[:-4]):
                    unreadable.append(error)
    is_sparse = {"format", "shape", "data"} <= shapes.keys()
    if unreadable and (is_sparse or variable or not any(map(fits, shapes.values()))):
        raise unreadable[0]
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:
        if not is_sparse:
            if variable is None and _are_trajectories(shapes):
                return [arrays[name] for name in shapes]
            return arrays[_choose(shapes, variable, fits)]
        size_limits.check_sparse_size(int(arrays["shape"].max()), math.prod(shapes["data"]))
    import scipy.sparse

    return _checked_sparse(scipy.sparse.load_npz(io.BytesIO(content)))


def _are_trajectories(shapes: Mapping[str, Shape]) -> bool:
    """Whether the arrays are those of ``numpy.savez(path, *trajectories)``."""
    return len(shapes) > 1 and all(
        name.startswith("arr_") and len(shape) == 1 for name, shape in shapes.items()
    )


def _read_mat(content: bytes, variable: str | None, fits: Fits) -> Any:
    import scipy.io

    with warnings.catch_warnings(action="error", category=UserWarning):
        listed = scipy.io.whosmat(io.BytesIO(content))
        classes = {name: kind for name, _, kind in listed}
        nested = ("cell", "struct", "char", "object", "function", "opaque", "unknown")
        shapes = {name: shape for name, shape, kind in listed if kind not in nested}
        name = _choose(shapes, variable, fits)
        if classes[name] == "sparse":
            size_limits.check_sparse_size(max(shapes[name]))
        else:
            size_limits.check_file_size(8 * math.prod(shapes[name]))
            size_limits.check_dense_size(min(shapes[name]))
        array = scipy.io.loadmat(io.BytesIO(content), variable_names=[name])[name]
    return array if isinstance(array, np.ndarray) else _checked_sparse(array)


def _checked_sparse(matrix: Any) -> Any:
    # Compiled code would follow a damaged index outside the matrix.
    if hasattr(matrix, "check_format"):
        matrix.check_format(full_check=True)
    return matrix


def _choose(shapes: Mapping[str, Shape], variable: str | None, fits: Fits) -> str:
    listing = ", ".join(f"{name} ({' x '.join(map(str, shape))})" for name, shape in shapes.items())
    if not shapes:
        raise InputError("the file holds no numeric array; take it out of its struct or cell array")
    if variable is not None:
        if variable not in shapes:
            raise InputError(f"there is no numeric array {variable!r}; the file holds {listing}")
        return variable
    fitting = [name for name, shape in shapes.items() if fits(shape)] or list(shapes)
    if len(fitting) > 1:
        raise InputError(f"the file holds {listing}: choose one with --variable")
    return fitting[0]
