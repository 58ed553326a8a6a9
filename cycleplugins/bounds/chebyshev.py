"""Bounding the largest eigenvalue with high probability, where no factorisation fits.

Let B have the eigenvalue cosh(t) with the unit eigenvector u, and let g have c columns of complex
normal entries. Then ``|u^H g| > tau`` except with probability ``tau^(2c) / c!``. The recurrence
``x[j+1] = 2 B x[j] - x[j-1] + e[j]`` from ``x[0] = g``, with round-off e, gives in Frobenius norms

    |x[k]| >= cosh(k t) (tau - sum_j |e[j]| exp(-j t) / sinh(t)).

So a short x[k] rules out that t, and every larger one. With one column, tau would be so small
that the allowance for round-off alone loosened the bound of a large chain.
"""

import math

import numpy as np

from cycleplugins._common.clock import Deadline
from cycleplugins._native.kernels.pair_lists import COLUMNS
from cycleplugins.bounds.forms import Excess, length_of

MOST_STEPS = 2_000
_ANGLES = np.geomspace(1e-3, 10, 2_000)


def _least_overlap(chance: float) -> float:
    return (math.factorial(COLUMNS) * chance) ** (0.5 / COLUMNS)


def steps_needed(n: int, spread: float, headroom: float, chance: float) -> int:
    """The steps after which the bound lies about ``headroom`` above a spectrum of this width."""
    angle = math.acosh(1 + 2 * max(headroom / spread, 1e-9))
    growth = 2 * math.sqrt(n * COLUMNS) / _least_overlap(chance)
    return min(math.ceil(math.log(growth) / angle), MOST_STEPS)


def probable_top(
    matrix: Excess,
    estimates: tuple[float, float],
    headroom: float,
    chance: float,
    rng: np.random.Generator,
    deadline: Deadline,
) -> float:
    """A number that no eigenvalue reaches, except with probability ``chance``.

    Wrong estimates of the least and largest eigenvalue, or an early deadline, only weaken it.
    """
    low, high = estimates
    low -= 0.02 * (high - low) + headroom
    centre, radius, n = (high + low) / 2, (high - low) / 2, matrix.form.n
    size = 1 + (matrix.norm_limit() + abs(centre)) / radius
    round_off = 8 * (matrix.form.longest_row + 16) * np.finfo(float).eps * size
    current = rng.standard_normal((n, 2 * COLUMNS)).view(complex) / math.sqrt(2)
    previous, lengths = current, [length_of(current)]
    for step in range(steps_needed(n, high - low, headroom, chance)):
        image = (matrix.multiply(current) - centre * current) / radius
        previous, current = current, 2 * image - previous if step else image
        lengths.append(length_of(current))
        if not lengths[-1] < 1e100 or deadline.passed():
            break
    *earlier, last = lengths
    errors = round_off * (np.array(earlier) + np.array([0, *earlier[:-1]]))
    decay = np.exp(-_ANGLES)
    doubt = 2 * last * decay ** len(earlier) + np.polyval(errors[::-1], decay) / np.sinh(_ANGLES)
    ruled_out = _ANGLES[doubt < 0.99 * _least_overlap(chance)]
    if not len(ruled_out):
        return math.inf
    return centre + radius * math.cosh(ruled_out[0]) + round_off * radius
