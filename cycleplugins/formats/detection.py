"""Tell a file's format by its content, and read it as far as a matrix or trajectories."""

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
from cycleplugins.tables.content import Content
from cycleplugins.tables.hints import EDGE_ROLES, Hints
from cycleplugins.tables.text import Table

EDGE_SUFFIXES = (".edges", ".edgelist")
_NOT_FOR_MATRICES = (*EDGE_ROLES, "missing", "measurements")


def read_content(
    path: PathLike, hints: Hints, variable: str | None, encoding: str | None
) -> Content:
    suffix = split_name(path)[1]
    content = read_file(path, variable, is_vector if hints.kind == "trajectory" else is_square)
    if isinstance(content, bytes):
        text, content = decode(content, encoding), Content(None)
        content = _from_text(text, suffix, hints)
        del text
        if content.kind or content.names:
            return content
    with content.explained():
        found = _read_layout(content, hints, holds_edges=suffix in EDGE_SUFFIXES)
    found.notes[:0], found.caveat = content.notes, content.caveat
    found.warnings += filter(None, [content.caveat])
    return found


def _read_layout(content: Content, hints: Hints, *, holds_edges: bool) -> Content:
    from cycleplugins.tables.matrix import is_plainly_square, read_matrix

    is_told = holds_edges or hints.kind == "trajectory" or hints.given(_NOT_FOR_MATRICES)
    if isinstance(content.data, Table) and not is_told and is_plainly_square(content.data):
        return read_matrix(content.data)
    # Imported on use, so that a small matrix is solved sooner.
    from cycleplugins.tables import layouts
    from cycleplugins.tables.sheet import Sheet

    if isinstance(content.data, Table):
        found = layouts.from_text(content.data, hints, holds_edges=holds_edges)
    elif isinstance(content.data, Sheet):
        found = Content(content.data)
    else:
        found = _from_array(content.data, content.names, hints)
    # The text is freed before its columns are worked on.
    content.data = None
    if isinstance(sheet := found.data, Sheet):
        found = _measurements(sheet, hints) or layouts.from_sheet(sheet, hints)
        found.notes += sheet.notes
        found.warnings += sheet.warnings
    elif found.kind is None:
        hints.refuse(_NOT_FOR_MATRICES, "a matrix")
    return found


def _from_text(text: str, suffix: str, hints: Hints) -> Content:
    if suffix == ".mtx" or matrix_market.has_banner(text):
        return Content(matrix_market.read_matrix_market(text))
    if suffix == ".cyc" or cyc.has_header(text):
        if hints.kind == "trajectory":
            raise InputError("a .cyc file holds a matrix, not a trajectory")
        hints.refuse(_NOT_FOR_MATRICES, "a matrix")
        return cyc.read_cyc(text)
    # These are imported only for a text with their signs, so that a small one is solved sooner.
    signs = set(text[:SHOWN_WITHIN])
    if not signs.isdisjoint("<{[*"):
        from cycleplugins.formats import graphs, r_print

        if graph := graphs.read_graph(text, hints):
            return graph
        if r_print.is_printed(text):
            text = r_print.as_plain_text(text)
        if re.match(r"\s*[{\[]", text):
            raise InputError("this looks like JSON or a printed array: save it as CSV or .npy")
    if not signs.isdisjoint("@!"):
        from cycleplugins.formats import simulations

        text = simulations.as_plain_text(text)
    return Content(Table(text))


def _from_array(array: Any, names: Any, hints: Hints) -> Content:
    from cycleplugins.tables.one_hot import is_one_hot
    from cycleplugins.tables.python_data import as_trajectories

    if isinstance(array, np.ndarray) and not hints.transpose and is_one_hot(array):
        array = array.argmax(axis=1)
    is_sequence = isinstance(array, list) or (is_vector(array.shape) and not is_sparse(array))
    is_matrix = not isinstance(array, list) and (is_sparse(array) or is_square(array.shape))
    if not is_matrix and (found := _measurements(array, hints)):
        return found
    if hints.kind != "trajectory" and not (hints.kind is None and is_sequence):
        return Content(array, names)
    if is_sparse(array):
        raise InputError("a sparse matrix cannot be a trajectory")
    if isinstance(array, np.ndarray):
        array = array.ravel() if is_sequence else array.T if hints.transpose else array
        if array.ndim == 2 and array.shape[-1] < min(len(array), 10):
            raise InputError(
                f"an array of shape {array.shape}: give one trajectory a row, or --transpose for "
                "one trajectory a column"
            )
    return Content.of_frames(as_trajectories(array, hints))


def _measurements(data: Any, hints: Hints) -> Content | None:
    if not hints.takes_measurements:
        return None
    from cycleplugins.tables.measurements import measurements_of

    found = measurements_of(data, hints)
    return Content.of_frames(found) if found else None


def read_stationary(path: Any, encoding: str | None) -> Any:
    """Return the weights in a file, and anything but a path as it is."""
    if not isinstance(path, str | os.PathLike):
        return path
    from cycleplugins.formats.vectors import read_vector
    from cycleplugins.tables.sheet import Sheet

    with errors_naming(path):
        raw = read_file(path, None, is_vector)
        if isinstance(raw, Content):
            vector = raw.data
        elif matrix_market.has_banner(text := decode(raw, encoding)):
            vector = matrix_market.read_matrix_market(text)
        else:
            # One column with decimal commas would pass for two columns.
            has_commas = re.search(r"^0,\d+\s*\n\s*0,\d+\s*$", text, re.MULTILINE)
            vector = Table(text.replace(",", ".") if has_commas else text)
        if isinstance(vector, Table | Sheet):
            return read_vector(vector)
    return vector.toarray() if is_sparse(vector) and is_vector(vector.shape) else vector
