"""The ``.cyc`` format: a line ``# p N M``, then the N rows of W."""

import os
import re

from cycleplugins._common import size_limits
from cycleplugins._common.atomic import atomic_path
from cycleplugins._common.text import shown
from cycleplugins.errors import InputError
from cycleplugins.markov.flux import Content
from cycleplugins.problem import Problem
from cycleplugins.tables.text import Table

HEADER = re.compile(r"^[ \t]*#[ \t]*p[ \t]+(\d{1,30})[ \t]+([+-]?\d{1,30})[ \t]*$", re.MULTILINE)


def read_cyc(text: str, header: re.Match[str] | None) -> Content:
    if header is None:
        rule = "a .cyc file starts with '# p N M' (states, clusters)"
        raise InputError(f"line 1: {rule}, not {shown(Table(text).line(0))}")
    n = int(header[1])
    size_limits.check_dense_size(n)
    table = Table(text)
    if len(table) != n:
        raise InputError(f"the header promises {n} rows, but the file has {len(table)}")
    # The width is checked first, so that a false header allocates nothing.
    table.check_width(0, table.cells(0), n)
    table.width = n
    weights = table.numbers(range(n), range(n), n)
    return Content(weights, kind=("flux", ""), n_clusters=int(header[2]))


def write_cyc(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write a problem's weights and number of clusters, with digits that read back exactly.

    Parameters
    ----------
    problem : Problem
        Its names, alpha and constraints are not stored. Sparse weights are written in full.
    path : path-like
    """
    weights = problem.dense_weights()
    with atomic_path(path) as scratch, scratch.open("w", encoding="ascii", newline="") as stream:
        stream.write(f"# p {problem.n_states} {problem.n_clusters}\n")
        for row in weights:
            stream.write(" ".join(repr(value) if value else "0" for value in row.tolist()) + "\n")
