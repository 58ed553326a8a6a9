"""Read a problem from a file of any supported format."""

import os
from typing import Any

import numpy as np

from cycleplugins._common.matrices import is_sparse, square_matrix
from cycleplugins.constraints import Constraints
from cycleplugins.errors import InputError
from cycleplugins.formats import cyc, matrix_market
from cycleplugins.formats.binary import Shape, read_binary
from cycleplugins.formats.content import Content
from cycleplugins.formats.decoding import decode
from cycleplugins.formats.dense_text import read_matrix
from cycleplugins.formats.source import PathLike, errors_naming, read_bytes, split_name
from cycleplugins.formats.table import Table
from cycleplugins.markov.flux import Flux
from cycleplugins.markov.kinds import KINDS, check_options, infer_kind, to_flux
from cycleplugins.problem import DEFAULT_ALPHA, Problem, check_n_clusters, problem_from_flux


def read(
    path: PathLike,
    *,
    n_clusters: int | None = None,
    alpha: float = DEFAULT_ALPHA,
    allow_backflow: bool = False,
    kind: str | None = None,
    lag: float | None = None,
    stationary: Any = None,
    transpose: bool = False,
    largest_class: bool = False,
    variable: str | None = None,
    encoding: str | None = None,
    constraints: Constraints | None = None,
) -> Problem:
    """Read a problem. What was assumed is in its ``notes``, what was changed in its ``warnings``.

    Parameters
    ----------
    path : path-like
        A ``.cyc`` file, a matrix, edge list or trajectory as text, or a Matrix Market, ``.npy``,
        ``.npz`` or ``.mat`` file. It may be gzipped. ``"-"`` is standard input.
    n_clusters : int, optional
        Required unless the file is a ``.cyc`` file, whose header it overrides.
    alpha, allow_backflow, constraints
        As for `Problem`. Constraints count the file's states from 0.
    kind : {"transition", "flux", "counts", "rate", "trajectory"}, optional
        What the file holds; ``"flux"`` is W itself. It is inferred where that is unambiguous.
    lag : float, optional
        The length of a step: a time for rates, a number of frames (default 1) for trajectories.
    stationary : path-like or array_like, optional
        The stationary distribution of a transition or rate matrix. By default it is computed.
    transpose : bool
        Column ``j``, not row ``j``, holds the transitions out of state ``j``.
    largest_class : bool
        Keep the largest of several closed classes instead of raising an error.
    variable : str, optional
        The array to read from a ``.mat`` or ``.npz`` file that holds several.
    encoding : str, optional
        The encoding of text that is not UTF-8 and has no byte-order mark.

    Returns
    -------
    Problem

    Raises
    ------
    InputError
        With the cause and its place. A flag in the message is the keyword of the same name.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected a path, not a {type(path).__name__}")
    if kind is not None and kind not in KINDS:
        raise InputError(f"unknown kind {kind!r}; choose from {', '.join(KINDS)}")
    if n_clusters is not None:
        check_n_clusters(n_clusters)
    if isinstance(stationary, str | os.PathLike):
        with errors_naming(stationary):
            stationary = _read_stationary(stationary, encoding)
    with errors_naming(path):
        content = _read_content(path, kind, transpose, variable, encoding)
        n_clusters = content.n_clusters if n_clusters is None else n_clusters
        if n_clusters is None:
            raise InputError("give the number of clusters with -m (n_clusters)")
        flux = _to_flux(content, kind, lag, stationary, transpose, largest_class)
        return problem_from_flux(
            flux,
            n_clusters,
            alpha,
            allow_backflow,
            constraints=constraints,
            name=split_name(path)[0],
        )


def _read_content(
    path: PathLike, kind: str | None, transpose: bool, variable: str | None, encoding: str | None
) -> Content:
    suffix = split_name(path)[1]
    raw = read_bytes(path)
    array = read_binary(raw, suffix, variable, _is_vector if kind == "trajectory" else _is_square)
    if array is not None:
        return _from_array(array, kind, transpose)
    text = decode(raw, encoding)
    del raw
    if suffix == ".mtx" or matrix_market.has_banner(text):
        return _from_array(matrix_market.read_matrix_market(text), kind, transpose)
    if suffix == ".cyc" or cyc.has_header(text):
        if kind == "trajectory":
            raise InputError("a .cyc file holds a matrix, not a trajectory")
        return cyc.read_cyc(text)
    if text.lstrip()[:1] in ("{", "["):
        raise InputError("this looks like JSON or a printed array: save the matrix as CSV or .npy")
    table = Table(text)
    del text
    return _from_table(table, suffix, kind, transpose)


def _from_table(table: Table, suffix: str, kind: str | None, transpose: bool) -> Content:
    # Imported on use, so that a small .cyc file is solved sooner.
    from cycleplugins.formats.edge_list import is_edge_list, read_edge_list
    from cycleplugins.formats.sequences import holds_trajectory, read_trajectories

    if kind == "trajectory" or (kind is None and holds_trajectory(table)):
        return read_trajectories(table, transpose)
    return read_edge_list(table) if is_edge_list(table, suffix) else read_matrix(table)


def _from_array(array: Any, kind: str | None, transpose: bool) -> Content:
    is_sequence = isinstance(array, list) or (_is_vector(array.shape) and not is_sparse(array))
    if kind != "trajectory" and not (kind is None and is_sequence):
        return Content(array)
    if is_sparse(array):
        raise InputError("a sparse matrix cannot be a trajectory")
    if isinstance(array, np.ndarray):
        array = array.ravel() if is_sequence else array.T if transpose else array
        if array.ndim == 2 and array.shape[1] < min(len(array), 10):
            raise InputError(
                f"an array of shape {array.shape}: give one trajectory a row, or --transpose for "
                "one trajectory a column"
            )
    return Content(array, kind=("trajectory", "it is a sequence of states"))


def _to_flux(
    content: Content,
    kind: str | None,
    lag: float | None,
    stationary: Any,
    transpose: bool,
    largest_class: bool,
) -> Flux:
    settled = (kind, "") if kind else content.kind
    if settled and settled[0] == "trajectory":
        from cycleplugins.markov.trajectories import flux_from_trajectories

        kind, reason = settled
        check_options(kind, lag, stationary, largest_class)
        flux = flux_from_trajectories(content.data, 1 if lag is None else lag, None, largest_class)
    else:
        matrix, names = square_matrix(content.data, content.names)
        content.data = None
        if transpose:
            matrix, names = square_matrix(matrix.T, names)
        kind, reason = settled or infer_kind(matrix, names, lag is not None)
        check_options(kind, lag, stationary, largest_class)
        flux = to_flux(matrix, names, kind, lag, stationary, largest_class)
    read_as = f"read as {KINDS[kind]}" + ", transposed" * transpose
    read_as += f" (assumed, since {reason})" if reason else ""
    return flux.after([read_as, *content.notes], content.warnings)


def _read_stationary(path: PathLike, encoding: str | None) -> Any:
    from cycleplugins.formats.vectors import read_distribution

    raw = read_bytes(path)
    vector = read_binary(raw, split_name(path)[1], None, _is_vector)
    if vector is None:
        text = decode(raw, encoding)
        if not matrix_market.has_banner(text):
            return read_distribution(text)
        vector = matrix_market.read_matrix_market(text)
    return vector.toarray() if is_sparse(vector) and _is_vector(vector.shape) else vector


def _is_vector(shape: Shape) -> bool:
    return len(shape) in (1, 2) and sum(size > 1 for size in shape) == 1


def _is_square(shape: Shape) -> bool:
    return len(shape) == 2 and shape[0] == shape[1] > 1
