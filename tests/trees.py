"""A small problem, and settings under which its tree has about a hundred nodes."""

from functools import cache

import numpy as np

import cycleplugins as cp

BUSHY = {"sdp_enumeration": False, "sdp_triangles": False, "sdp_patience": 0, "sdp_fixing": False}


@cache
def branching_problem():
    return cp.Problem(np.random.default_rng(2).integers(0, 50, (12, 12)) / 64, 5)


@cache
def optimum_of(problem):
    """By one model with the usual settings."""
    return cp.solve(problem).objective
