"""Heuristic mode: compiled local search from spectral seeds, with a spectral bound."""
