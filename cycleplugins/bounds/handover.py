"""The low-rank relaxation's state as a warm start for the dense one."""

import numpy as np

from cycleplugins._native.kernels.facets import triangle_facets
from cycleplugins._native.kernels.triangles import cut_keys
from cycleplugins._native.kernels.warm_start import WarmStart
from cycleplugins.bounds.certificate import DualPoint

_ANCHOR_SCALE = 1e-3  # it knows nothing, and takes all from the states that are fixed


def as_warm_start(
    point: np.ndarray, dual: DualPoint, diagonals: np.ndarray, places: np.ndarray, unit: float
) -> WarmStart:
    """``point`` is y. State i is number ``places[i]`` throughout. Dual values count in ``unit``."""
    n, _, m = point.shape
    blocks = np.arange(1, m // 2 + 1)
    angles = 2 * np.pi / m * np.outer(blocks, np.arange(m))
    shares = np.where(2 * blocks == m, 1, 2)[:, None] / m
    waves = np.stack([shares * np.cos(angles), shares * np.sin(angles)], axis=1).reshape(-1, m)
    matrix = np.zeros((n + 1, n + 1, m), np.float32)
    matrix[dual.first, dual.second] = entries = -dual.slopes @ waves[: m - 1] / 2
    matrix[dual.second, dual.first] = entries[:, -np.arange(m)]
    matrix[np.arange(n), np.arange(n)] = diagonals @ waves[::2]

    left, right, _, facets, a, b = dual.cuts[used := dual.multipliers > 0].T
    c = -(triangle_facets(m)[1][facets] + a + b) % m
    cuts = np.column_stack(
        [dual.first[left], dual.second[left], dual.second[right], a, b, c, facets]
    )
    return WarmStart.of(
        groups=np.append(places, n).astype(np.int32),
        point=np.pad(point, ((0, 1), (0, 1), (0, 0)), constant_values=1 / m),
        dual=matrix,
        scales=np.append(np.ones(n), _ANCHOR_SCALE),
        cut_keys=cut_keys(cuts.astype(np.int16)),
        cut_multipliers=dual.multipliers[used] / 2,
        unit=unit,
    )
