"""The settings of the low-rank iteration that depend on the chain."""

import math
from typing import NamedTuple

import numpy as np


class Tuning(NamedTuple):
    penalty_with_cuts: float  # times that without
    most_raised: float
    friction: float
    new_side_penalty: float
    least_violation: float


# A large chain has slower modes, and room for fewer cuts. Sampling noise violates a great many
# short triangles, of which only the worst pay. A clear flow needs long ones, whose sides build
# on each other and so must keep their weight.
_SIZES = (500, 5_000, 20_000)
_SMALL = Tuning(1.0, 2.0, 0.17, 0.35, 0.01)
_NOISY = (_SMALL, Tuning(1.0, 2.0, 0.12, 0.3, 0.05), Tuning(0.6, 1.5, 0.11, 0.25, 0.12))
_CLEAR = (_SMALL, Tuning(1.0, 2.0, 0.12, 0.55, 0.025), Tuning(1.0, 2.0, 0.12, 0.6, 0.025))
_CLARITIES = (0.45, 0.9)


def tuning_for(n_states: int, clarity: float) -> Tuning:
    """Interpolate between tuned cases. ``clarity`` is the share that is met of the pairs' worth."""
    clear = np.interp(clarity, _CLARITIES, (0, 1))
    by_size = (1 - clear) * np.log(_NOISY) + clear * np.log(_CLEAR)
    size, sizes = math.log(n_states), np.log(_SIZES)
    return Tuning(*(math.exp(np.interp(size, sizes, column)) for column in by_size.T))
