"""SCIP plugins for cycle clustering of non-reversible Markov chains."""

from cycleplugins._version import __version__
from cycleplugins.errors import InputError

__all__ = ["InputError", "__version__"]
