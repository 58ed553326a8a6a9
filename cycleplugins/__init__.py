"""SCIP plugins for cycle clustering of non-reversible Markov chains."""

from cycleplugins._version import __version__
from cycleplugins.constraints import Constraints
from cycleplugins.errors import InputError
from cycleplugins.formats import read, write_cyc
from cycleplugins.formulations.builder import build_model
from cycleplugins.formulations.cycle_model import CycleModel
from cycleplugins.formulations.export import export
from cycleplugins.formulations.reader import include_plugins
from cycleplugins.gpcca import solve_gpcca
from cycleplugins.instances import list_instances, load_instance
from cycleplugins.problem import Problem
from cycleplugins.result import Result
from cycleplugins.scanning import Scan, scan
from cycleplugins.scoring import score
from cycleplugins.settings import Settings
from cycleplugins.solving import solve

__all__ = [
    "Constraints",
    "CycleModel",
    "InputError",
    "Problem",
    "Result",
    "Scan",
    "Settings",
    "__version__",
    "build_model",
    "export",
    "include_plugins",
    "list_instances",
    "load_instance",
    "read",
    "scan",
    "score",
    "solve",
    "solve_gpcca",
    "write_cyc",
]
