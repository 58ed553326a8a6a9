"""Read a problem from a file of any supported format."""

import os
from collections.abc import Sequence
from typing import Any

from cycleplugins._common.matrices import square_matrix
from cycleplugins.constraints import Constraints
from cycleplugins.errors import InputError
from cycleplugins.formats.detection import read_content, read_stationary
from cycleplugins.formats.source import PathLike, errors_naming, split_name
from cycleplugins.markov.flux import KINDS, Content, Flux, Options
from cycleplugins.markov.kinds import infer_kind, to_flux
from cycleplugins.problem import DEFAULT_ALPHA, Problem, check_n_clusters, problem_from_flux
from cycleplugins.tables.hints import Hints


def read(
    path: PathLike,
    *,
    n_clusters: int | None = None,
    alpha: float = DEFAULT_ALPHA,
    allow_backflow: bool = False,
    kind: str | None = None,
    lag: float | str | None = None,
    stationary: Any = None,
    transpose: bool = False,
    largest_class: bool = False,
    open_chain: bool = False,
    state_column: str | None = None,
    run_column: str | Sequence[str] | None = None,
    time_column: str | Sequence[str] | None = None,
    boundary_column: str | None = None,
    source_column: str | None = None,
    target_column: str | None = None,
    weight_column: str | None = None,
    missing: Any = None,
    variable: str | None = None,
    encoding: str | None = None,
    constraints: Constraints | None = None,
) -> Problem:
    """Read a problem. What was assumed is in its ``notes``, what was changed in its ``warnings``.

    Parameters
    ----------
    path : path-like
        A ``.cyc`` file, a matrix, edge list or trajectory as text, a graph, or a Matrix Market,
        ``.npy``, ``.npz``, ``.mat``, ``.xlsx``, ``.h5ad`` or Parquet file. It may be gzipped.
        ``"-"`` is standard input.
    n_clusters : int, optional
        Required unless the file is a ``.cyc`` file, whose header it overrides.
    alpha, allow_backflow, constraints
        As for `Problem`. Constraints name the file's states, or count them from 0.
    kind : {"transition", "flux", "counts", "rate", "trajectory"}, optional
        What the file holds; ``"flux"`` is W itself. It is inferred where that is unambiguous.
    lag : float or "auto", optional
        The length of a step: a time for rates, a number of frames (default 1) for trajectories.
        ``"auto"`` takes the lag at which the cycle shows best, for any kind but an open chain.
    stationary : path-like or array_like, optional
        The stationary distribution of a transition or rate matrix. By default it is computed.
    transpose : bool
        Column ``j``, not row ``j``, holds the transitions out of state ``j``.
    largest_class : bool
        Keep the largest of several closed classes instead of raising an error.
    open_chain : bool
        Drop no state of a system that things enter and leave; see `Problem.from_transition_matrix`.
    state_column, run_column, time_column, boundary_column, missing
        For a table of frames; see `Problem.from_trajectories`.
    source_column, target_column, weight_column
        For an edge list or a graph; see `Problem.from_transition_matrix`.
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
    frames = state_column, run_column, time_column, boundary_column
    columns = *frames, source_column, target_column, weight_column
    hints = Hints(*columns, missing, kind, transpose, open_chain, variable)
    n_clusters = None if n_clusters is None else check_n_clusters(n_clusters)
    hints, stationary = hints.checked(), read_stationary(stationary, encoding)
    with errors_naming(path, hints.caveats):
        content = read_content(path, hints, encoding)
        n_clusters = content.n_clusters if n_clusters is None else n_clusters
        if n_clusters is None:
            raise InputError("give the number of clusters with -m (n_clusters)")
        options = Options(lag, stationary, largest_class, open_chain, check_n_clusters(n_clusters))
        flux, name = flux_of(content, hints, options), split_name(path)[0]
        return problem_from_flux(
            flux, n_clusters, alpha, allow_backflow, constraints=constraints, name=name
        )


def flux_of(content: Content, hints: Hints, options: Options) -> Flux:
    settled = (hints.kind, "") if hints.kind else content.kind
    if not settled or settled[0] != "trajectory":
        content.data, content.names = square_matrix(content.data, content.names)
        content.data = square_matrix(content.data.T)[0] if hints.transpose else content.data
    kind, reason = settled or infer_kind(content, options)
    if hints.takes_measurements and kind != "rate":
        # Whoever asks for frames takes the powers of a chain too.
        options = options._replace(lag=None)
    flux = to_flux(content.data, content.names, kind, options)
    read_as = f"read as {KINDS[kind]}" + ", transposed" * hints.transpose
    read_as += f" (assumed, since {reason})" if reason else ""
    return flux.after([read_as, *hints.notes], hints.caveats + hints.warnings)
