"""SCIP plugins for cycle clustering of non-reversible Markov chains."""

from cycleplugins._version import __version__
from cycleplugins.constraints import Constraints
from cycleplugins.errors import InputError
from cycleplugins.formats import read, write_cyc
from cycleplugins.gpcca import solve_gpcca
from cycleplugins.instances import list_instances, load_instance
from cycleplugins.problem import Problem
from cycleplugins.result import Result
from cycleplugins.scanning import Scan, scan
from cycleplugins.scoring import score

__all__ = [
    "Constraints",
    "InputError",
    "Problem",
    "Result",
    "Scan",
    "__version__",
    "list_instances",
    "load_instance",
    "read",
    "scan",
    "score",
    "solve_gpcca",
    "write_cyc",
]
