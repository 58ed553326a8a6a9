"""The ``.cyc`` format: a line ``# p N M``, then the N rows of W."""

import os

from cycleplugins.atomic import atomic_path
from cycleplugins.problem import Problem


def write_cyc(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write a problem's weights and number of clusters, with digits that read back exactly."""
    weights = problem.dense_weights()
    with atomic_path(path) as scratch, scratch.open("w", encoding="ascii", newline="") as stream:
        stream.write(f"# p {problem.n_states} {problem.n_clusters}\n")
        for row in weights:
            stream.write(" ".join(repr(value) if value else "0" for value in row.tolist()) + "\n")
