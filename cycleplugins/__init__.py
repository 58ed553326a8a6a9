"""SCIP plugins for cycle clustering of non-reversible Markov chains."""

from cycleplugins._version import __version__
from cycleplugins.constraints import Constraints
from cycleplugins.errors import InputError
from cycleplugins.formats import read, write_cyc
from cycleplugins.problem import Problem
from cycleplugins.result import Result
from cycleplugins.scoring import score

__all__ = [
    "Constraints",
    "InputError",
    "Problem",
    "Result",
    "__version__",
    "read",
    "score",
    "write_cyc",
]
