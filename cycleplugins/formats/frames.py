"""Read the frames of a file or of Python data, whether they are states or measurements."""

import os
from collections.abc import Iterator
from typing import Any

from cycleplugins.constraints import Constraints
from cycleplugins.formats.detection import read_content, read_stationary
from cycleplugins.formats.reading import flux_of
from cycleplugins.formats.source import errors_naming, split_name
from cycleplugins.markov.flux import Options
from cycleplugins.markov.trajectories import Trajectories
from cycleplugins.problem import DEFAULT_ALPHA, Problem, problem_from_flux
from cycleplugins.tables.hints import Hints
from cycleplugins.tables.measurements import Measurements, measurements_of
from cycleplugins.tables.python_data import as_trajectories


def read_frames(
    source: Any,
    *,
    columns: Any = None,
    missing: Any = None,
    kind: str | None = None,
    transpose: bool = False,
    variable: str | None = None,
    encoding: str | None = None,
    n_clusters: int | None = None,
    alpha: float = DEFAULT_ALPHA,
    allow_backflow: bool = False,
    constraints: Constraints | None = None,
    lag: Any = None,
    stationary: Any = None,
    largest_class: bool = False,
    open_chain: bool = False,
    **role_columns: Any,
) -> Measurements | Trajectories | Problem:
    """Read a path, a run or a list of runs. The keywords are those of `read`.

    A file that holds a matrix gives a `Problem`, of 3 clusters unless it or the caller says
    otherwise. Only then are the keywords from ``n_clusters`` to ``open_chain`` used, and
    ``lag`` only for rates.
    """
    hints = Hints(
        **{name.removesuffix("_column"): value for name, value in role_columns.items()},
        measurements=columns,
        missing=missing,
        kind=kind,
        transpose=transpose,
        is_open=open_chain,
        variable=variable,
        takes_measurements=True,
    ).checked()
    if not isinstance(source, str | os.PathLike):
        data = list(source) if isinstance(source, Iterator) else source
        return _with_remarks(measurements_of(data, hints) or as_trajectories(data, hints), hints)
    stationary = read_stationary(stationary, encoding)
    with errors_naming(source, hints.caveats):
        content = read_content(source, hints, encoding)
        if isinstance(content.data, Measurements | Trajectories):
            return _with_remarks(content.data, hints)
        n_clusters = n_clusters or content.n_clusters or 3
        options = Options(lag, stationary, largest_class, open_chain, n_clusters)
        flux, name = flux_of(content, hints, options), split_name(source)[0]
        return problem_from_flux(
            flux, n_clusters, alpha, allow_backflow, constraints=constraints, name=name
        )


def _with_remarks(frames: Measurements | Trajectories, hints: Hints) -> Measurements | Trajectories:
    frames.notes += hints.notes
    frames.warnings += hints.caveats + hints.warnings
    return frames
