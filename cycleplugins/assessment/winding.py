"""Whether labels go round a chain's cycle once, judged by the phase of its slowest turning mode."""

import numpy as np

from cycleplugins._common.matrices import Matrix
from cycleplugins.markov.modes import chain_modes, clear_modes, is_open, most_areas
from cycleplugins.markov.phases import FOLLOWS_FROM, fit_to_phase, turns_a_step

# A mode that is both weak and brief is not the cycle of a chain, so its strength times its horizon
# must reach the first of these, and each alone one of the others.
_LEAST_PRODUCT, _LEAST_STRENGTH, _SHORTEST_HORIZON = 0.3, 0.01, 0.75
_MOST_MULTIPLES = 8
_BASIS_SIZE, _SCREENED_UP_TO = 20, 128


def turns_of_labels(weights: Matrix, labels: np.ndarray, m: int) -> float | None:
    """How often the labels go round in one turn of the chain; None if they do not wind."""
    if (len(labels) <= _SCREENED_UP_TO and not _may_turn(weights)) or is_open(weights):
        return None
    modes = clear_modes(chain_modes(weights, basis_size=_BASIS_SIZE))
    if not modes:
        return None
    slowest, shares = modes[0], weights.sum(axis=1)
    if slowest.horizon < _SHORTEST_HORIZON:
        return None
    if slowest.strength < _least_strength(slowest.horizon):
        return None
    # The labels may rightly follow another cycle that is plainly stronger.
    cycles = [slowest, *(mode for mode in modes if mode.strength > 1.1 * slowest.strength)]
    if any(fit_to_phase(labels, m, np.angle(c.values), shares) >= FOLLOWS_FROM for c in cycles):
        return None
    phases = np.angle(slowest.values)
    for multiple in range(2, _MOST_MULTIPLES + 1):
        fits = (fit_to_phase(labels, m, side * multiple * phases, shares) for side in (1, -1))
        if max(fits) >= FOLLOWS_FROM:
            return multiple
    turning = turns_a_step(weights, phases)
    turns = turns_a_step(weights, 2 * np.pi * labels / m) / turning if turning > 0 else 0
    return turns if turns > 1 else None


def _least_strength(horizon: float) -> float:
    return max(_LEAST_STRENGTH, _LEAST_PRODUCT / horizon)


def _may_turn(weights: Matrix) -> bool:
    """A power of 2 lies within a factor of 1.42 of each horizon, and has most of its area."""
    return any(area >= 0.9 * _least_strength(1.42 * steps) for steps, area in most_areas(weights))
