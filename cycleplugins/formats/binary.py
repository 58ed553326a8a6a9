"""Tell the binary formats apart, and read NumPy's. Sizes come first, and nothing is unpickled."""

import io
import math
import os
from itertools import starmap
from typing import IO, Any

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins.errors import InputError
from cycleplugins.formats import hdf5, matlab, parquet, workbook
from cycleplugins.formats.arrays import Fits, Shape, checked_sparse, choose
from cycleplugins.formats.source import PathLike, library_errors, read_bytes, split_name
from cycleplugins.tables.hints import Hints

_NPY = b"\x93NUMPY"
_NO_PICKLES = "pickles are never loaded: save numbers as CSV, .npy or a sparse .npz"
_UNSUPPORTED = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): _NO_PICKLES,
    (b"\xd0\xcf\x11\xe0",): "this is an old or a locked Excel workbook: save it as .xlsx or CSV",
    (b"ARROW1", b"FEA1"): "Feather is not supported: save the table as Parquet or CSV",
    (b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "only gzip compression is supported: unpack it",
}


def read_file(path: PathLike, hints: Hints, fits: Fits) -> Any:
    """Return the array or sheet in a binary file, or else the bytes of what may be text."""
    name, suffix = split_name(path)
    # A pipe can be read only once.
    if name is not None and os.path.isfile(path):
        with open(path, "rb") as stream, library_errors():
            # The rest of such a file may be far larger than the limit, and is never read.
            if hdf5.has_mark(stream):
                return hdf5.read_hdf5(stream, hints, fits)
    content = read_bytes(path, _check_head)
    with library_errors():
        if hdf5.has_mark(io.BytesIO(content)):
            return hdf5.read_hdf5(io.BytesIO(content), hints, fits)
        if content.startswith(b"PK\x03\x04"):
            return _read_zip(io.BytesIO(content), hints, fits)
        # MATLAB's version 4 starts with a small integer, and UTF-16 with a byte-order mark.
        is_old = suffix == ".mat" and 0 in content[:4:2] and content[0] < 0xFE
        if is_old or content.startswith(b"MATLAB 5.0"):
            return matlab.read_mat(content, hints.variable, fits)
        if hints.variable is not None:
            raise InputError("--variable applies only to .mat, .npz, .xlsx and HDF5 files")
        if content.startswith(b"PAR1\x15"):
            return parquet.read_parquet(content)
        if content.startswith(_NPY):
            return np.load(io.BytesIO(content), allow_pickle=False)
    if suffix in (".npy", ".npz", ".h5ad", ".parquet"):
        raise InputError(f"this is not a {suffix} file" if content else "the file holds no data")
    return content


def _check_head(head: bytes) -> None:
    """Refuse a file by its first bytes, before the rest is read."""
    for marks, message in _UNSUPPORTED.items():
        if head.startswith(marks):
            raise InputError(message)
    if head.startswith(_NPY):
        with library_errors():
            _checked_shape(io.BytesIO(head))


def _checked_shape(stream: IO[bytes]) -> Shape:
    """Return the shape in the header of a .npy file, if the array is safe to load."""
    npy = np.lib.format
    is_old = npy.read_magic(stream) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0)(stream)
    if dtype.hasobject:
        raise InputError(f"the array holds Python objects, and {_NO_PICKLES}")
    if len(shape) == 2:
        size_limits.check_dense_size(min(shape))
    if math.prod(shape) * dtype.itemsize > size_limits.MAX_FILE_BYTES:
        raise InputError(f"the file is cut short or exceeds the limit: it promises {shape} entries")
    size_limits.check_entries(math.prod(shape))
    return shape


def _read_zip(stream: IO[bytes], hints: Hints, fits: Fits) -> Any:
    with np.load(stream, allow_pickle=False) as arrays:
        members = arrays.zip.namelist()
        size_limits.check_file_size(sum(member.file_size for member in arrays.zip.infolist()))
        if {"xl/workbook.xml", "[Content_Types].xml"} <= set(members):
            return workbook.read_workbook(stream, hints)
        variable, shapes, faults = hints.variable, {}, []
        for name in (member[:-4] for member in members if member.endswith(".npy")):
            try:
                shapes[name] = _checked_shape(arrays.zip.open(f"{name}.npy"))
            except InputError as error:
                faults += [error] if variable in (None, name) else []
        is_sparse = {"format", "shape", "data"} <= shapes.keys()
        if faults and (is_sparse or variable or not any(map(fits, shapes.values()))):
            raise faults[0]
        if not any(member.endswith(".npy") for member in members):
            raise InputError("this zip archive is no .npz or .xlsx: unpack it, or save it as CSV")
        if variable is None and len(shapes) > 1 and all(starmap(_is_run, shapes.items())):
            return [arrays[name] for name in shapes]
        if not is_sparse:
            return arrays[choose(shapes, variable, fits)]
        size_limits.check_sparse_size(int(arrays["shape"].max()), math.prod(shapes["data"]))
    import scipy.sparse

    stream.seek(0)
    return checked_sparse(scipy.sparse.load_npz(stream))


def _is_run(name: str, shape: Shape) -> bool:
    """Whether an array may be one of ``numpy.savez(path, *trajectories)``."""
    is_tall = len(shape) > 1 and shape[0] > 2 * shape[-1] > 0
    return name.startswith("arr_") and (len(shape) == 1 or is_tall)
