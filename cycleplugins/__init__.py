"""SCIP plugins for cycle clustering of non-reversible Markov chains."""

from cycleplugins._version import __version__
from cycleplugins.assessment.scoring import score
from cycleplugins.constraints import Constraints
from cycleplugins.errors import InputError, ProofError
from cycleplugins.experiments.catalogue import list_instances, load_instance
from cycleplugins.experiments.gpcca import solve_gpcca
from cycleplugins.finding.entry import find_cycle
from cycleplugins.finding.found import FoundCycle
from cycleplugins.formats import read, write_cyc
from cycleplugins.formulations.export import export
from cycleplugins.problem import Problem
from cycleplugins.proofs import verify
from cycleplugins.result import Result
from cycleplugins.scanning import Scan, scan
from cycleplugins.settings import Settings
from cycleplugins.solving import solve
from cycleplugins.solving.cycle_model import CycleModel, build_model
from cycleplugins.solving.scip_reader import include_plugins

__all__ = [
    "Constraints",
    "CycleModel",
    "FoundCycle",
    "InputError",
    "Problem",
    "ProofError",
    "Result",
    "Scan",
    "Settings",
    "__version__",
    "build_model",
    "export",
    "find_cycle",
    "include_plugins",
    "list_instances",
    "load_instance",
    "read",
    "scan",
    "score",
    "solve",
    "solve_gpcca",
    "verify",
    "write_cyc",
]
