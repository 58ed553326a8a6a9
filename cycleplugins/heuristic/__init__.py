"""Heuristic mode: compiled local search from spectral seeds, with a spectral bound."""

from cycleplugins.heuristic.bound import spectral_bound
from cycleplugins.heuristic.driver import solve_heuristically
from cycleplugins.heuristic.seeds import spectral_seeds

__all__ = ["solve_heuristically", "spectral_bound", "spectral_seeds"]
