"""Bounds on the children that branching on a state would make."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from cycleplugins._native.kernels.admm import Relaxation
from cycleplugins._native.kernels.subproblem import Subproblem
from cycleplugins.bounds.lifting import Lifting
from cycleplugins.bounds.pairs import pair_bound
from cycleplugins.bounds.workload import MAX_RELAXED_CLUSTERS, fits_dense
from cycleplugins.program.program import Program
from cycleplugins.scip.cycle import Cycle
from cycleplugins.scip.suite import Suite
from cycleplugins.scip.tree import current_node


def child_bounds(suite: Suite, cycle: Cycle, state: int, iterations: int) -> np.ndarray:
    """In the problem's units, and -inf for a label that the state cannot take. Changes nothing."""
    problem, m, domains = cycle.problem, cycle.n_clusters, cycle.domains().copy()
    bounds = np.where(domains[state], pair_bound(problem), -math.inf)
    if m > MAX_RELAXED_CLUSTERS or not fits_dense(int((domains.sum(axis=1) > 1).sum()), m):
        return bounds
    starts = getattr(suite.plugins.get("relax_sdp"), "warm_starts", {}).get(cycle)
    start = None if starts is None else starts.nearest(current_node(suite.model))
    subproblem: Callable[..., Subproblem] = cycle.subproblem
    if cycle.share.terms:  # the node's own relaxation bounds another objective than the value
        lifting, start = Lifting(Program(problem), cycle.weights, cycle.units.scale), None
        subproblem = partial(lifting.subproblem, links=cycle.links())
    for label in np.flatnonzero(domains[state]).tolist():
        domains[state] = np.arange(m) == label
        child = subproblem(domains)
        if child.infeasible:
            bounds[label] = -math.inf
        elif not suite.must_stop():
            relaxation = Relaxation(child, start, cycle.settings.sdp_triangles, suite.threads)
            relaxation.iterate(iterations, suite.must_stop)
            certified = relaxation.certify()[0] + cycle.units.resolution / 4
            bounds[label] = min(bounds[label], certified / cycle.units.scale)
    return bounds
