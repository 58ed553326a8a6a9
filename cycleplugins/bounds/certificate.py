"""From any dual point of the low-rank relaxation to a valid bound."""

import math
from typing import NamedTuple

import numpy as np

from cycleplugins._common.clock import Deadline
from cycleplugins._native.kernels.pair_terms import pair_terms
from cycleplugins.bounds.bound import CHANCE_OF_FAILING, Bound
from cycleplugins.bounds.chebyshev import probable_top
from cycleplugins.bounds.cholesky import dominates
from cycleplugins.bounds.forms import Excess, Form
from cycleplugins.bounds.pairs import PairCosts

_SCALE_FLOOR = 0.02  # of a row's size, so that a state with no diagonal can be raised too
_HEADROOMS = (1, 4, 16, 64, 1e3, 1e5)


class DualPoint(NamedTuple):
    """``slopes`` are the Lagrangian's derivatives by the blocks' entries; see `pair_terms`."""

    first: np.ndarray
    second: np.ndarray
    origin: np.ndarray
    slopes: np.ndarray
    cuts: np.ndarray
    multipliers: np.ndarray


class Certifier:
    """Bounds a dual point's pairs one by one, and each of its forms by a dominating diagonal."""

    def __init__(
        self, pairs: PairCosts, n_clusters: int, rng: np.random.Generator, threads: int = 1
    ) -> None:
        self._pairs, self._m, self._rng, self._threads = pairs, n_clusters, rng, threads
        blocks = np.arange(1, n_clusters // 2 + 1)
        self._shares = np.where(2 * blocks == n_clusters, 1, 2) / n_clusters
        self._n_gambles = 0
        self.last: tuple[DualPoint, np.ndarray] | None = None  # certified, with its diagonals

    def load(self, dual: DualPoint) -> None:
        self._dual = dual
        self._pair_terms = pair_terms(self._m, self._pairs.net, self._pairs.coherence, *dual)

    def estimate(self, diagonals: np.ndarray) -> float:
        """The bound, if each column of ``diagonals`` did dominate its block's form."""
        terms = self._pair_terms, float(diagonals.sum(axis=0) @ self._shares)
        round_off = (len(diagonals) + 100) * np.finfo(float).eps
        margin = round_off * (abs(terms[0]) + float(np.abs(diagonals).sum()))
        return self._pairs.constant + self._pairs.unit * (sum(terms) + margin)

    def certify(
        self, diagonals: np.ndarray, allowance: float, exact: bool, deadline: Deadline
    ) -> Bound:
        """Raise guessed diagonals until they dominate. The bound is infinite if time runs out.

        ``allowance`` is what may be added to the objective beyond need, to make that quick.
        Unless ``exact``, nothing is factorised.
        """
        if not math.isfinite(self.estimate(diagonals)):
            return Bound(math.inf)
        diagonals = np.maximum(diagonals, 0)
        ceilings, dual = np.empty_like(diagonals), self._dual
        for block, share in enumerate(self._shares):
            planes = dual.slopes[:, 2 * block : 2 * block + 2]
            form = Form(len(diagonals), dual.first, dual.second, planes, self._threads)
            scales = diagonals[:, block] + _SCALE_FLOOR * form.row_sizes + 1e-20
            excess = Excess(form, diagonals[:, block], scales)
            worth = self._pairs.unit * share * scales.sum() * len(self._shares)
            headroom = min(max(allowance / worth, 1e-9), 1.0)
            remaining = deadline.share(1 / (len(self._shares) - block))
            # A low estimate costs a factorisation, or widens the filter's bound by twice as much.
            estimates = excess.estimate_range(headroom / 8, self._rng, remaining.share(0.3))
            if exact:
                top = _proven_top(excess, estimates[1], headroom, deadline)
            else:
                top = self._probable_top(excess, estimates, headroom, remaining.share(0.9))
            if not math.isfinite(top):
                return Bound(math.inf)
            ceilings[:, block] = excess.diagonal + top * scales
        self.last = (dual, ceilings) if exact else None
        return Bound(self.estimate(ceilings), exact)

    def _probable_top(
        self, excess: Excess, estimates: tuple[float, float], headroom: float, deadline: Deadline
    ) -> float:
        self._n_gambles += 1
        chance = CHANCE_OF_FAILING / (self._n_gambles * (self._n_gambles + 1))
        return probable_top(excess, estimates, headroom, chance, self._rng, deadline)


def _proven_top(excess: Excess, estimate: float, headroom: float, deadline: Deadline) -> float:
    for factor in _HEADROOMS:
        top = estimate + factor * headroom
        if deadline.passed():
            break
        if dominates(excess.diagonal + top * excess.scales, excess.form, deadline):
            return top
    return math.inf
