"""Read a problem from a file."""

import os
from pathlib import Path

import numpy as np

from cycleplugins.problem import DEFAULT_ALPHA, Problem


def read(
    path: str | os.PathLike[str],
    *,
    n_clusters: int | None = None,
    alpha: float = DEFAULT_ALPHA,
    allow_backflow: bool = False,
) -> Problem:
    """Read a ``.cyc`` file."""
    with open(path) as stream:
        m = int(stream.readline().split()[3]) if n_clusters is None else n_clusters
    return Problem(np.loadtxt(path), m, alpha, allow_backflow, name=Path(path).stem)
