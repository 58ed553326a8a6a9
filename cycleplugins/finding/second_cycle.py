"""A cycle that goes on beside the one found, and independently of it."""

import math
from collections.abc import Iterable

import numpy as np

from cycleplugins.markov.modes import Mode

_LEAST_STRENGTH, _LEAST_CERTAINTY = 0.1, 6
_PHASE_BINS = 512
_LOCKED_FROM = 0.2


def second_period(places: np.ndarray, others: Iterable[tuple[Mode, np.ndarray]]) -> float | None:
    """In frames. The first cycle's ``places`` and each other mode's values are of the same frames.

    A harmonic of the first cycle is locked to a multiple of its phase. So is the square of a
    subharmonic, and of a harmonic times any real function, such as a slow amplitude.
    """
    bins = np.rint(np.angle(places) * _PHASE_BINS / (2 * np.pi)).astype(int) % _PHASE_BINS
    least = _LOCKED_FROM + 3 / math.sqrt(len(places))
    for mode, values in sorted(others, key=lambda other: -other[0].strength):
        if mode.strength < _LEAST_STRENGTH or mode.certainty < _LEAST_CERTAINTY:
            continue
        sums = np.zeros(_PHASE_BINS, complex)
        np.add.at(sums, bins, values**2)
        is_locked = np.abs(np.fft.fft(sums)).max() >= least * np.vdot(values, values).real
        if mode.frequency and not is_locked:
            return 2 * math.pi / mode.frequency
    return None
