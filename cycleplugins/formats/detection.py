"""Tell a file's format by its content, and read it as far as a matrix or frames.

The readers of tables are imported on use, so that a small file is solved sooner.
"""

import io
import os
import re
from typing import Any

import numpy as np

from cycleplugins._common import size_limits
from cycleplugins._common.matrices import check_square, is_sparse
from cycleplugins.errors import InputError
from cycleplugins.formats import arrays, cyc, hdf5, matlab, matrix_market, parquet, source, workbook
from cycleplugins.formats.arrays import Fits, is_square, is_vector
from cycleplugins.formats.source import SHOWN_WITHIN, decode
from cycleplugins.markov.flux import Content
from cycleplugins.tables.hints import NOT_FOR_MATRICES, Hints
from cycleplugins.tables.sheet import Sheet
from cycleplugins.tables.text import Table

_NPY = b"\x93NUMPY"
_UNSUPPORTED = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): arrays.NO_PICKLES,
    (b"\xd0\xcf\x11\xe0",): "this is an old or a locked Excel workbook: save it as .xlsx or CSV",
    (b"ARROW1", b"FEA1"): "Feather is not supported: save the table as Parquet or CSV",
    (b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "only gzip compression is supported: unpack it",
}


def read_content(path: source.PathLike, hints: Hints, encoding: str | None) -> Content:
    """Each step replaces the data, and so frees it, by what it made of it."""
    suffix, is_told = source.split_name(path)[1], hints.kind == "trajectory"
    data = _read_file(path, hints, is_vector if is_told else is_square)
    if isinstance(data, bytes):
        data = decode(data, encoding)
        data = _from_text(data, suffix, hints)
    if isinstance(data, Table):
        data = _from_table(data, hints, suffix in (".edges", ".edgelist"))
    is_array = isinstance(data, np.ndarray | list)
    is_matrix = is_array and not is_told and (hints.kind or is_square(getattr(data, "shape", ())))
    if is_matrix or is_sparse(data):
        data = Content(data)
    elif is_array or isinstance(data, Sheet):
        data = _from_rows(data, hints)
    if not isinstance(data, Content):
        return Content(data, kind=("trajectory", "it is a sequence of states"))
    if is_told:
        raise InputError("the file holds a matrix, not a trajectory")
    hints.refuse(() if data.is_of_edges else NOT_FOR_MATRICES, "a matrix")
    return data


def read_stationary(path: Any, encoding: str | None) -> Any:
    """Return the weights in a file, and anything but a path as it is."""
    if not isinstance(path, str | os.PathLike):
        return path
    from cycleplugins.formats.vectors import read_vector

    with source.errors_naming(path, (hints := Hints()).caveats):
        vector = _read_file(path, hints, is_vector)
        text = decode(vector, encoding) if isinstance(vector, bytes) else None
        if text is not None and matrix_market.BANNER.match(text):
            vector = matrix_market.read_matrix_market(text)
        elif text is not None:
            # One column with decimal commas would pass for two columns.
            has_commas = re.search(r"^0,\d+\s*\n\s*0,\d+\s*$", text, re.MULTILINE)
            vector = Table(text.replace(",", ".") if has_commas else text)
        if isinstance(vector, Table | Sheet):
            return read_vector(vector)
    return vector.toarray() if is_sparse(vector) and is_vector(vector.shape) else vector


def _read_file(path: source.PathLike, hints: Hints, fits: Fits) -> Any:
    """Return the array or table in a binary file, or else the bytes of what may be text."""
    name, suffix = source.split_name(path)
    # A pipe can be read only once.
    if name is not None and os.path.isfile(path):
        with open(path, "rb") as file, source.library_errors():
            # The rest of such a file may be far larger than the limit, and is never read.
            if hdf5.has_mark(file):
                return hdf5.read_hdf5(file, hints, fits)
    content = source.read_bytes(path, _check_head)
    with source.library_errors():
        if hdf5.has_mark(io.BytesIO(content)):
            return hdf5.read_hdf5(io.BytesIO(content), hints, fits)
        if content.startswith(b"PK\x03\x04"):
            with np.load(stream := io.BytesIO(content), allow_pickle=False) as archive:
                size_limits.check_file_size(sum(it.file_size for it in archive.zip.infolist()))
                if {"xl/workbook.xml", "[Content_Types].xml"} <= set(archive):
                    return workbook.read_workbook(stream, hints)
                return arrays.read_npz(stream, archive, hints.variable, fits)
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
        with source.library_errors():
            arrays.npy_shape(io.BytesIO(head))


def _from_text(text: str, suffix: str, hints: Hints) -> Any:
    if suffix == ".mtx" or matrix_market.BANNER.match(text):
        return matrix_market.read_matrix_market(text)
    # Comments may stand above the header.
    if (header := cyc.HEADER.search(text, 0, 10_000)) or suffix == ".cyc":
        return cyc.read_cyc(text, header)
    if not set(text[:SHOWN_WITHIN]).isdisjoint("<{[*@!"):
        from cycleplugins.formats import graphs, r_print, simulations

        if graph := graphs.read_graph(text, hints):
            return graph
        text = simulations.as_plain_text(r_print.as_plain_text(text))
        if re.match(r"\s*[{\[]", text):
            raise InputError("this looks like JSON or a printed array: save it as CSV or .npy")
    return Table(text)


def _from_table(table: Table, hints: Hints, holds_edges: bool) -> Any:
    from cycleplugins.tables.matrix import is_plainly_square, read_matrix

    is_told = holds_edges or hints.kind == "trajectory" or hints.given(NOT_FOR_MATRICES)
    if not is_told and is_plainly_square(table):
        return read_matrix(table, hints)
    from cycleplugins.tables.layouts import from_text

    return from_text(table, hints, holds_edges)


def _from_rows(data: Any, hints: Hints) -> Any:
    """Return the measurements, edges or trajectories in a sheet, an array or a list of arrays."""
    from cycleplugins.tables import layouts, long_table, measurements, python_data

    if hints.takes_measurements and (found := measurements.measurements_of(data, hints)):
        return found
    if isinstance(data, Sheet):
        return layouts.from_sheet(data, hints)
    if isinstance(data, np.ndarray) and (hints.transpose or not long_table.is_one_hot(data)):
        data = data.ravel() if is_vector(data.shape) else data.T if hints.transpose else data
        if data.ndim != 1 and not hints.kind:
            check_square(data.shape)
        if data.ndim == 2 and data.shape[1] < min(len(data), 10):
            advice = "give one trajectory a row, or --transpose for one trajectory a column"
            raise InputError(f"an array of shape {data.shape}: {advice}")
    return python_data.as_trajectories(data, hints)
