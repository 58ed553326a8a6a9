"""The number of wells on a cycle, which is its natural number of clusters.

A slow mode is constant within a well, so each well is a tight clump in the mode's plane. Slow
coordinates that have nothing to do with the cycle do not show there, as they do in the spectrum.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.cluster.hierarchy import fcluster, ward

from cycleplugins._common.matrices import Matrix
from cycleplugins.markov.modes import Mode

MOST_WELLS = 12
_POINTS = 500
# The last well must shrink the spread this many times more than a cluster does on an even ring.
_CLEAR_GAIN = 1.7
# Spreads this small, as mean squares in the plane, count as none.
_TIGHT, _TIGHT_IN_SERIES = 1e-2, 3e-4
# Clumps are in series if each step between them has this share of the largest step's net flow.
_SERIES_SHARE = 0.5
_BRIEFEST = 0.05  # stay in a well, as a share of the horizon
_STEP_SHARE = 0.65  # of the time that a turn spends in the briefest well


class Wells(NamedTuple):
    """At more than ``longest_lag``, the optimum would skip the briefest well or merge some."""

    number: int
    longest_lag: float


def find_wells(mode: Mode, weights: Matrix, most: int) -> Wells | None:
    """None where the states spread evenly round the cycle, as an oscillator's do."""
    order, shares = np.argsort(np.angle(mode.values)), weights.sum(axis=1)
    quantiles = (np.arange(_POINTS) + 0.5) / _POINTS * shares.sum()
    places = mode.values[order[np.searchsorted(shares[order].cumsum(), quantiles)]]
    tree = ward(np.column_stack([places.real, places.imag]))
    # Entry k - 1 is the mean square distance from the centres of k clumps.
    spreads = (tree[:, 2] ** 2 / 2).cumsum()[::-1] / _POINTS
    counts = np.arange(3, min(most, MOST_WELLS) + 1)

    def gains(tight: float) -> np.ndarray:
        ratios = (spreads[counts - 2] + tight) / (spreads[counts - 1] + tight)
        return ratios * ((counts - 1) / counts) ** 2

    def clumps(count: int) -> _Clumps:
        labels = fcluster(tree, count, "maxclust")
        return _lump([places[labels == label].mean() for label in np.unique(labels)], mode, weights)

    # A brief well lies close to the next. Unlike a part of that, it carries all of the flow, and
    # unlike the top of a barrier, it holds the chain for a while.
    for count in counts[gains(_TIGHT_IN_SERIES) >= _CLEAR_GAIN][::-1].tolist():
        found = clumps(count)
        is_series = found.flows.min() > _SERIES_SHARE * found.flows.max()
        if is_series and (found.shares * mode.lag >= _BRIEFEST * mode.horizon * found.exits).all():
            return found.as_wells(mode)
    loose = gains(_TIGHT)
    if loose.max(initial=0) < _CLEAR_GAIN:
        return None
    return clumps(int(counts[loose.argmax()])).as_wells(mode)


class _Clumps(NamedTuple):
    """Each clump's weight, the weight that leaves it in a step, and its net flow to the next."""

    shares: np.ndarray
    exits: np.ndarray
    flows: np.ndarray

    def as_wells(self, mode: Mode) -> Wells:
        current = float(np.median(self.flows))
        briefest = self.shares.min() * mode.lag / current if current > 0 else math.inf
        return Wells(len(self.shares), _STEP_SHARE * briefest)


def _lump(centres: list[complex], mode: Mode, weights: Matrix) -> _Clumps:
    ordered = np.array(sorted(centres, key=np.angle))
    members = np.eye(len(ordered))[np.abs(mode.values[:, None] - ordered).argmin(axis=1)]
    moved = members.T @ (weights @ members)
    shares = moved.sum(axis=1)
    flows = np.roll(moved - moved.T, -1, axis=1).diagonal()
    return _Clumps(shares, shares - moved.diagonal(), flows)
