"""A dual point of the dense relaxation, rounded to the integers that the checker takes."""

import math
from typing import NamedTuple

import numpy as np

from cycleplugins._native.kernels.certificate import square_roots
from cycleplugins._native.kernels.facets import whole_facets
from cycleplugins._native.kernels.triangles import cut_table
from cycleplugins._native.kernels.warm_start import WarmStart
from cycleplugins.problem import Problem
from cycleplugins.proofs.checker import LOW_BITS

_COST_BITS = 48  # leaves the dual room to be 8 times the costs, before a coarser grid is needed
_DIAGONAL_BITS, _MULTIPLIER_BITS = 51, 55
_EPSILON = float(np.finfo(float).eps)

Arrays = dict[str, np.ndarray]


class Grid(NamedTuple):
    """Costs count in ``2 ** exponent``. Rounding them may add ``allowance`` to a bound."""

    exponent: int
    allowance: float

    @classmethod
    def of(cls, problem: Problem) -> "Grid":
        weights = problem.weights
        costs = float(abs(weights - weights.T).sum()) / 2 + problem.alpha * problem._off_diagonal
        exponent = math.frexp(costs or 1.0)[1] - _COST_BITS
        rounding = math.ldexp(3.0 * problem.n_states**2, exponent)
        rounding += 4 * _EPSILON * problem._off_diagonal  # the solver's own, in scaling W
        constant = problem.n_states * _EPSILON * problem.alpha * problem._trace
        return cls(exponent, constant + (rounding if costs else 0.0))


class Evidence(NamedTuple):
    """``allowance`` is by how much the checker's bound may exceed the solver's."""

    arrays: Arrays
    coarsening: int
    allowance: float


def round_dual(
    state: WarmStart, blocks: list[np.ndarray], quotas: list[int], scale: float, grid: Grid
) -> Evidence:
    """``quotas`` holds the checker's number of each quota, and ``scale`` is the solver's on W."""
    size, _, m = state.point.shape
    factor, shift = square_roots(blocks, state.scales, np.arange(size), m)
    factor, shift = factor / math.sqrt(state.unit), shift / state.unit
    cuts, (functions, denominators) = cut_table(state.cut_keys), whole_facets(m)
    multipliers = 2.0 * state.cut_multipliers.astype(float) / denominators[cuts[:, 6]]
    quota, group, difference = np.nonzero(state.quota_multipliers > 0)
    prices = 2.0 * state.quota_multipliers[quota, group, difference].astype(float)

    diagonal = (factor * factor).sum(axis=(1, 2))
    heights = functions.max(axis=1)[cuts[:, 6]]
    reach = np.where(group < size, 1, 4 * m * len(state.groups)) * float(len(state.groups))
    largest = max(
        math.ldexp(diagonal.max(), -_DIAGONAL_BITS),
        math.ldexp(max(multipliers @ heights, prices @ reach), -_MULTIPLIER_BITS),
    )
    worth = state.unit / scale
    exponent = max(math.frexp(worth * largest)[1] if largest else grid.exponent, grid.exponent)
    units = math.ldexp(worth, -exponent)
    arrays = {
        "groups": state.groups[:-1].astype(np.int16),
        "factor": _whole(factor * (math.sqrt(units) * 2**LOW_BITS)),
        "cuts": cuts,
        "multipliers": _whole(multipliers * units),
        "quotas": np.column_stack(
            [np.array(quotas)[quota], group, difference, _whole(prices * units)]
        ),
    }
    # The errors of a factor's entries are independent: this is several times what they add up to.
    error = (size + 10) * np.sqrt(diagonal * units).sum() / 2**LOW_BITS
    error += 7 * size**2 + 2 * heights.sum() + size * reach.sum() + shift * units
    return Evidence(arrays, exponent - grid.exponent, math.ldexp(error, exponent))


def _whole(values: np.ndarray) -> np.ndarray:
    return np.rint(values).astype(np.int64)
