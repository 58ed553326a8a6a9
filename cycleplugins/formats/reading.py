"""Read a problem from a file of any supported format."""

import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from cycleplugins._common.matrices import is_sparse, square_matrix
from cycleplugins.constraints import Constraints
from cycleplugins.errors import InputError
from cycleplugins.formats import cyc, matrix_market
from cycleplugins.formats.arrays import Shape
from cycleplugins.formats.binary import read_file
from cycleplugins.formats.content import Content
from cycleplugins.formats.decoding import decode
from cycleplugins.formats.dense_text import read_matrix
from cycleplugins.formats.source import PathLike, errors_naming, split_name
from cycleplugins.formats.table import Table
from cycleplugins.markov.flux import Flux
from cycleplugins.markov.kinds import KINDS, Options, infer_kind, to_flux
from cycleplugins.problem import DEFAULT_ALPHA, Problem, check_n_clusters, problem_from_flux


class _Layout(NamedTuple):
    """What the user says about the file."""

    kind: str | None
    transpose: bool
    # Those of the state, the run and the time.
    columns: tuple[Any, Any, Any]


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
    open_chain: bool = False,
    state_column: str | None = None,
    run_column: str | Sequence[str] | None = None,
    time_column: str | Sequence[str] | None = None,
    variable: str | None = None,
    encoding: str | None = None,
    constraints: Constraints | None = None,
) -> Problem:
    """Read a problem. What was assumed is in its ``notes``, what was changed in its ``warnings``.

    Parameters
    ----------
    path : path-like
        A ``.cyc`` file, a matrix, edge list or trajectory as text, or a Matrix Market, ``.npy``,
        ``.npz``, ``.mat``, ``.xlsx`` or ``.h5ad`` file. It may be gzipped. ``"-"`` is standard
        input.
    n_clusters : int, optional
        Required unless the file is a ``.cyc`` file, whose header it overrides.
    alpha, allow_backflow, constraints
        As for `Problem`. Constraints name the file's states, or count them from 0.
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
    open_chain : bool
        Drop no state of a system that things enter and leave; see `Problem.from_transition_matrix`.
    state_column, run_column, time_column : str, optional
        The columns of a table with one frame a row, by heading or by position from 1. By default
        the usual headings are recognised. Runs and times may take a list, or ``""`` for none.
    variable : str, optional
        The array or sheet to read from a file that holds several.
    encoding : str, optional
        The encoding of text that is not UTF-8 and has no byte-order mark.

    Returns
    -------
    Problem

    Raises
    ------
    InputError
        With the cause and its place. A flag in the message is the keyword of the same name, and
        ``--open`` is ``open_chain``.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected a path, not a {type(path).__name__}")
    if kind is not None and kind not in KINDS:
        raise InputError(f"unknown kind {kind!r}; choose from {', '.join(KINDS)}")
    columns = (state_column, run_column, time_column)
    if any(column is not None for column in columns):
        if kind not in (None, "trajectory"):
            raise InputError(
                f"--state-column, --run-column and --time-column do not apply to {KINDS[kind]}"
            )
        kind = "trajectory"
    layout = _Layout(kind, transpose, columns)
    if n_clusters is not None:
        check_n_clusters(n_clusters)
    if isinstance(stationary, str | os.PathLike):
        with errors_naming(stationary):
            stationary = _read_stationary(stationary, encoding)
    with errors_naming(path):
        content = _read_content(path, layout, variable, encoding)
        n_clusters = content.n_clusters if n_clusters is None else n_clusters
        if n_clusters is None:
            raise InputError("give the number of clusters with -m (n_clusters)")
        flux = _to_flux(content, layout, Options(lag, stationary, largest_class, open_chain))
        return problem_from_flux(
            flux,
            n_clusters,
            alpha,
            allow_backflow,
            constraints=constraints,
            name=split_name(path)[0],
        )


def _read_content(
    path: PathLike, layout: _Layout, variable: str | None, encoding: str | None
) -> Content:
    suffix = split_name(path)[1]
    raw = read_file(path, variable, _is_vector if layout.kind == "trajectory" else _is_square)
    if isinstance(raw, Content):
        if not isinstance(raw.data, Table):
            return _from_array(raw, layout)
        content = _from_table(raw.data, suffix, layout)
        content.notes[:0] = raw.notes
        return content
    text = decode(raw, encoding)
    del raw
    if suffix == ".mtx" or matrix_market.has_banner(text):
        return _from_array(Content(matrix_market.read_matrix_market(text)), layout)
    if suffix == ".cyc" or cyc.has_header(text):
        if layout.kind == "trajectory":
            raise InputError("a .cyc file holds a matrix, not a trajectory")
        return cyc.read_cyc(text)
    from cycleplugins.formats import r_print

    if r_print.is_printed(text):
        text = r_print.as_plain_text(text)
    if text.lstrip()[:1] in ("{", "["):
        raise InputError("this looks like JSON or a printed array: save the matrix as CSV or .npy")
    table = Table(text)
    del text
    return _from_table(table, suffix, layout)


def _from_table(table: Table, suffix: str, layout: _Layout) -> Content:
    # Imported on use, so that a small .cyc file is solved sooner.
    from cycleplugins.formats.edge_list import is_edge_list, read_edge_list
    from cycleplugins.formats.sequences import holds_trajectory, read_trajectories
    from cycleplugins.markov.sheet import Choice

    if layout.kind == "trajectory" or (layout.kind is None and holds_trajectory(table)):
        return read_trajectories(table, Choice(*layout.columns), layout.transpose)
    return read_edge_list(table) if is_edge_list(table, suffix) else read_matrix(table)


def _from_array(content: Content, layout: _Layout) -> Content:
    array = content.data
    is_sequence = isinstance(array, list) or (_is_vector(array.shape) and not is_sparse(array))
    if layout.kind != "trajectory" and not (layout.kind is None and is_sequence):
        return content
    from cycleplugins.markov.python_data import as_trajectories
    from cycleplugins.markov.sheet import Choice

    if is_sparse(array):
        raise InputError("a sparse matrix cannot be a trajectory")
    if isinstance(array, np.ndarray):
        array = array.ravel() if is_sequence else array.T if layout.transpose else array
        if array.ndim == 2 and array.shape[-1] < min(len(array), 10):
            raise InputError(
                f"an array of shape {array.shape}: give one trajectory a row, or --transpose for "
                "one trajectory a column"
            )
    found = as_trajectories(array, Choice(*layout.columns))
    return Content(found, kind=("trajectory", "it is a sequence of states"), notes=content.notes)


def _to_flux(content: Content, layout: _Layout, options: Options) -> Flux:
    settled = (layout.kind, "") if layout.kind else content.kind
    if settled and settled[0] == "trajectory":
        from cycleplugins.markov.trajectories import flux_from_trajectories

        kind, reason = settled
        options.check(kind)
        lag = 1 if options.lag is None else options.lag
        flux = flux_from_trajectories(
            content.data, lag, None, options.largest_class, options.open_chain
        )
    else:
        matrix, names = square_matrix(content.data, content.names)
        content.data = None
        if layout.transpose:
            matrix, names = square_matrix(matrix.T, names)
        kind, reason = settled or infer_kind(matrix, names, options, content.rate_heading)
        flux = to_flux(matrix, names, kind, options)
    read_as = f"read as {KINDS[kind]}" + ", transposed" * layout.transpose
    read_as += f" (assumed, since {reason})" if reason else ""
    return flux.after([read_as, *content.notes], content.warnings)


def _read_stationary(path: PathLike, encoding: str | None) -> Any:
    from cycleplugins.formats.vectors import read_distribution, read_vector

    raw = read_file(path, None, _is_vector)
    if isinstance(raw, Content):
        vector = raw.data
    else:
        text = decode(raw, encoding)
        if not matrix_market.has_banner(text):
            return read_distribution(text)
        vector = matrix_market.read_matrix_market(text)
    if isinstance(vector, Table):
        return read_vector(vector)
    return vector.toarray() if is_sparse(vector) and _is_vector(vector.shape) else vector


def _is_vector(shape: Shape) -> bool:
    return len(shape) in (1, 2) and sum(size > 1 for size in shape) == 1


def _is_square(shape: Shape) -> bool:
    return len(shape) == 2 and shape[0] == shape[1] > 1
