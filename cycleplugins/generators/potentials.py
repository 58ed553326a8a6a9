"""The paper's energy landscapes Omega_3, Omega_4 and Omega_6, with its misprints corrected."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cycleplugins.errors import InputError

WELL_DEPTH = 8.0


@dataclass(frozen=True)
class Potential:
    """Gaussian wells, listed anticlockwise, around a peak at the origin."""

    wells: NDArray[np.float64]
    peak: float

    def __call__(self, x: ArrayLike, y: ArrayLike) -> NDArray[np.float64]:
        x, y = np.asarray(x), np.asarray(y)
        dips = sum(np.exp(-((x - a) ** 2) - (y - b) ** 2) for a, b in self.wells)
        return self.peak * np.exp(-3 * (x**2 + y**2)) - WELL_DEPTH * dips


def omega(n_wells: int) -> Potential:
    """Return one of the paper's potentials.

    Parameters
    ----------
    n_wells : {3, 4, 6}

    Returns
    -------
    callable
        The energy at arrays ``x`` and ``y``. Its attribute ``wells`` holds the centres of the
        wells, in the direction of the drift.
    """
    root = np.sqrt(3)
    if n_wells == 3:
        return Potential(np.array([(0, 1), (-root / 2, -0.5), (root / 2, -0.5)]), 6.0)
    if n_wells == 4:
        return Potential(np.array([(0, 1.5), (-1, 0), (0, -1.5), (1, 0)]), 4.0)
    if n_wells == 6:
        wells = [(1, root), (-1, root), (-2, 0), (-1, -root), (1, -root), (2, 0)]
        return Potential(np.array(wells), 4.0)
    raise InputError(f"the number of wells must be 3, 4 or 6, not {n_wells!r}")
