"""Whether labels go round a chain's cycle once, judged by the phase of its slowest turning mode."""

import numpy as np

from cycleplugins._common.matrices import Matrix
from cycleplugins.markov.modes import chain_modes, clear_modes, is_open
from cycleplugins.markov.phases import FOLLOWS_FROM, fit_to_phase, turns_a_step

# A mode that is both weak and brief is not the cycle of a chain, so its strength times its horizon
# must reach the first of these, and each alone one of the others.
_LEAST_PRODUCT, _LEAST_STRENGTH, _SHORTEST_HORIZON = 0.3, 0.01, 0.75
_MOST_MULTIPLES = 8
_BASIS_SIZE = 20


def turns_of_labels(weights: Matrix, labels: np.ndarray, m: int) -> float | None:
    """How often the labels go round in one turn of the chain; None if they do not wind."""
    if is_open(weights):
        return None
    modes = clear_modes(chain_modes(weights, basis_size=_BASIS_SIZE))
    if not modes:
        return None
    slowest, shares = modes[0], weights.sum(axis=1)
    if slowest.horizon < _SHORTEST_HORIZON:
        return None
    if slowest.strength < max(_LEAST_STRENGTH, _LEAST_PRODUCT / slowest.horizon):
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
