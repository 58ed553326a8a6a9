"""Tell a file's format by its content, and read it as far as a matrix or trajectories.

Readers are imported on use, so that a small file is solved sooner.
"""

import os
import re
from typing import Any

import numpy as np

from cycleplugins._common.matrices import is_sparse
from cycleplugins.errors import InputError
from cycleplugins.formats import cyc, matrix_market
from cycleplugins.formats.arrays import is_square, is_vector
from cycleplugins.formats.binary import read_file
from cycleplugins.formats.decoding import SHOWN_WITHIN, decode
from cycleplugins.formats.source import PathLike, errors_naming, split_name
from cycleplugins.markov.flux import Content
from cycleplugins.tables.hints import EDGE_ROLES, Hints
from cycleplugins.tables.sheet import Sheet
from cycleplugins.tables.text import Table

_NOT_FOR_MATRICES = (*EDGE_ROLES, "missing", "measurements")
_FRAMES = ("trajectory", "it is a sequence of states")


def read_content(path: PathLike, hints: Hints, encoding: str | None) -> Content:
    """Each step replaces the data, and so frees it, by what it made of it."""
    suffix = split_name(path)[1]
    data = read_file(path, hints, is_vector if hints.kind == "trajectory" else is_square)
    if isinstance(data, bytes):
        data = decode(data, encoding)
        if isinstance(data := _from_text(data, suffix, hints), Content):
            return data
    if isinstance(data, Table):
        data = _from_table(data, hints, suffix in (".edges", ".edgelist"))
    elif not isinstance(data, Sheet):
        data = _from_array(data if isinstance(data, Content) else Content(data), hints)
    if isinstance(data, Sheet):
        from cycleplugins.tables.layouts import from_sheet

        data = _measurements(data, hints) or from_sheet(data, hints)
    elif isinstance(data, Content):
        hints.refuse(_NOT_FOR_MATRICES, "a matrix")
    return data if isinstance(data, Content) else Content(data, kind=_FRAMES)


def _from_text(text: str, suffix: str, hints: Hints) -> Any:
    if suffix == ".mtx" or matrix_market.BANNER.match(text):
        return matrix_market.read_matrix_market(text)
    if suffix == ".cyc" or cyc.find_header(text):
        if hints.kind == "trajectory":
            raise InputError("a .cyc file holds a matrix, not a trajectory")
        hints.refuse(_NOT_FOR_MATRICES, "a matrix")
        return cyc.read_cyc(text)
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

    is_told = holds_edges or hints.kind == "trajectory" or hints.given(_NOT_FOR_MATRICES)
    if not is_told and is_plainly_square(table):
        return read_matrix(table, hints)
    from cycleplugins.tables.layouts import from_text

    return from_text(table, hints, holds_edges)


def _from_array(content: Content, hints: Hints) -> Any:
    from cycleplugins.tables.one_hot import is_one_hot
    from cycleplugins.tables.python_data import as_trajectories

    array, is_told = content.data, hints.kind == "trajectory"
    is_array = isinstance(array, np.ndarray)
    if is_sparse(array) and is_told:
        raise InputError("a sparse matrix cannot be a trajectory")
    if is_array and not hints.transpose and is_one_hot(array):
        array = array.argmax(axis=1)
    is_matrix = is_sparse(array) or (is_array and is_square(array.shape))
    if not is_matrix and (found := _measurements(array, hints)):
        return found
    if not is_told and (is_matrix or hints.kind or (is_array and not is_vector(array.shape))):
        return content
    if is_array:
        array = array.ravel() if is_vector(array.shape) else array.T if hints.transpose else array
        if array.ndim == 2 and array.shape[-1] < min(len(array), 10):
            raise InputError(
                f"an array of shape {array.shape}: give one trajectory a row, or --transpose for "
                "one trajectory a column"
            )
    return as_trajectories(array, hints)


def _measurements(data: Any, hints: Hints) -> Any:
    from cycleplugins.tables.measurements import measurements_of

    return measurements_of(data, hints) if hints.takes_measurements else None


def read_stationary(path: Any, encoding: str | None) -> Any:
    """Return the weights in a file, and anything but a path as it is."""
    if not isinstance(path, str | os.PathLike):
        return path
    from cycleplugins.formats.vectors import read_vector

    with errors_naming(path, (hints := Hints()).caveats):
        vector = read_file(path, hints, is_vector)
        if isinstance(vector, bytes):
            text = decode(vector, encoding)
            if matrix_market.BANNER.match(text):
                vector = matrix_market.read_matrix_market(text)
            else:
                # One column with decimal commas would pass for two columns.
                has_commas = re.search(r"^0,\d+\s*\n\s*0,\d+\s*$", text, re.MULTILINE)
                vector = Table(text.replace(",", ".") if has_commas else text)
        if isinstance(vector, Table | Sheet):
            return read_vector(vector)
    return vector.toarray() if is_sparse(vector) and is_vector(vector.shape) else vector
