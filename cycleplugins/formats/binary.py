"""Tell the binary formats apart, and read NumPy's. Sizes come first, and nothing is unpickled."""

import io
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import IO, Any

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.text import shortened
from cycleplugins.errors import InputError
from cycleplugins.formats.arrays import Fits, Shape, checked_sparse, choose
from cycleplugins.formats.source import CHUNK_BYTES, PathLike, is_regular, read_bytes, split_name
from cycleplugins.tables.content import Content

_NPY = b"\x93NUMPY"
_HDF5 = b"\x89HDF\r\n\x1a\n"
_EXPORT = "save the matrix as CSV, .npy or a sparse .npz"
_UNSUPPORTED = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): f"pickles are never loaded: {_EXPORT}",
    (b"\xd0\xcf\x11\xe0",): "this is an old or a locked Excel workbook: save it as .xlsx or CSV",
    (b"ARROW1", b"FEA1"): "Feather is not supported: save the table as Parquet or CSV",
    (b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "only gzip compression is supported: unpack it",
}


def read_file(path: PathLike, variable: str | None, fits: Fits) -> Content | bytes:
    """Return the array or sheet in a binary file, or else the bytes of what may be text."""
    if is_regular(path):
        with open(path, "rb") as stream, _damage_reported():
            # The rest of such a file may be far larger than the limit, and is never read.
            if found := _read_hdf5(stream, variable, fits):
                return found
    content, suffix = read_bytes(path, _check_head), split_name(path)[1]
    is_matlab = content.startswith(b"MATLAB 5.0") or (suffix == ".mat" and 0 in content[:4:2])
    with _damage_reported():
        if found := _read_hdf5(io.BytesIO(content), variable, fits):
            return found
        if content.startswith(b"PK\x03\x04"):
            return _read_zip(content, variable, fits)
        if is_matlab and not content.startswith((b"\xff\xfe", b"\xfe\xff")):
            from cycleplugins.formats.matlab import read_mat

            return Content(read_mat(content, variable, fits))
        if variable is not None:
            raise InputError("--variable applies only to .mat, .npz, .xlsx and HDF5 files")
        if content.startswith(b"PAR1\x15"):
            from cycleplugins.formats.parquet import read_parquet

            return Content(read_parquet(content))
        if content.startswith(_NPY):
            _check_npy(io.BytesIO(content), len(content))
            return Content(np.load(io.BytesIO(content), allow_pickle=False))
    if suffix in (".npy", ".npz", ".h5ad", ".parquet"):
        raise InputError(f"this is not a {suffix} file" if content else "the file holds no data")
    return content


@contextmanager
def _damage_reported() -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        # The libraries report damage through a dozen kinds of exception.
        reason = shortened(str(error), 200)
        raise InputError(f"the file is damaged or cut short: {reason}") from error


def _check_head(head: bytes) -> None:
    """Refuse a file by its first bytes, before the rest is read."""
    for marks, message in _UNSUPPORTED.items():
        if head.startswith(marks):
            raise InputError(message)
    if head.startswith(_NPY):
        with _damage_reported():
            _check_npy(io.BytesIO(head), len(head) if len(head) < CHUNK_BYTES else math.inf)


def _read_hdf5(stream: IO[bytes], variable: str | None, fits: Fits) -> Content | None:
    """Look for the mark at the start, and after a user block such as MATLAB's header."""
    starts = (0, *(2**power for power in range(9, 31)))
    if not any(stream.seek(start) == start and stream.read(8) == _HDF5 for start in starts):
        return None
    from cycleplugins.formats.hdf5 import read_hdf5

    return read_hdf5(stream, variable, fits)


def _read_zip(content: bytes, variable: str | None, fits: Fits) -> Content:
    import zipfile

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size_limits.check_file_size(sum(member.file_size for member in archive.infolist()))
        if not {"xl/workbook.xml", "[Content_Types].xml"} <= set(archive.namelist()):
            return Content(_read_npz(archive, content, variable, fits))
    from cycleplugins.formats.workbook import read_workbook

    return read_workbook(io.BytesIO(content), variable)


def _check_npy(stream: IO[bytes], n_bytes: float) -> Shape:
    if np.lib.format.read_magic(stream) == (1, 0):
        shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    else:
        shape, _, dtype = np.lib.format.read_array_header_2_0(stream)
    if dtype.hasobject:
        raise InputError(
            "the array holds Python objects, and pickles are never loaded: save numbers with "
            "numpy.save, or a sparse matrix with scipy.sparse.save_npz"
        )
    if len(shape) == 2:
        size_limits.check_dense_size(min(shape))
    if math.prod(shape) * dtype.itemsize > n_bytes:
        raise InputError(f"the file is cut short: its header promises an array of shape {shape}")
    size_limits.check_entries(math.prod(shape))
    return shape


def _read_npz(archive: Any, content: bytes, variable: str | None, fits: Fits) -> Any:
    members = [item for item in archive.infolist() if item.filename.endswith(".npy")]
    if not members:
        raise InputError(
            "this zip archive is neither a .npz nor a .xlsx file: unpack it, or save the sheet "
            "as CSV"
        )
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
            return arrays[choose(shapes, variable, fits)]
        size_limits.check_sparse_size(int(arrays["shape"].max()), math.prod(shapes["data"]))
    import scipy.sparse

    return checked_sparse(scipy.sparse.load_npz(io.BytesIO(content)))


def _are_trajectories(shapes: Mapping[str, Shape]) -> bool:
    """Whether the arrays are those of ``numpy.savez(path, *trajectories)``."""
    return (
        len(shapes) > 1
        and () not in shapes.values()
        and all(
            name.startswith("arr_") and (len(shape) == 1 or shape[0] > 2 * shape[-1] > 0)
            for name, shape in shapes.items()
        )
    )
