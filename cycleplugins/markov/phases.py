"""Labels round a circle, against the phases of a mode."""

import numpy as np

from cycleplugins._common.matrices import Matrix, entry_rows, is_sparse

# Labels follow a phase if their fit to it reaches this.
FOLLOWS_FROM = 0.55


def corners(labels: np.ndarray, m: int) -> np.ndarray:
    """Each label's place on the unit circle."""
    return np.exp(2j * np.pi * labels / m)


def fit_to_phase(labels: np.ndarray, m: int, phases: np.ndarray, shares: np.ndarray) -> float:
    """The mean cosine between labels and phases, after the best rotation."""
    return float(abs(shares @ (corners(labels, m) * np.exp(-1j * phases))) / shares.sum())


def sectors(phases: np.ndarray, shares: np.ndarray, m: int) -> np.ndarray:
    """Labels for m equal sectors, turned so that their middles lie where the weight does."""
    middle = np.angle(shares @ np.exp(1j * m * phases))
    return np.rint((m * phases - middle) / (2 * np.pi)).astype(int) % m


def turns_a_step(weights: Matrix, angles: np.ndarray) -> float:
    """The mean net turning of the states' angles, with each step taken the short way round."""
    turns = angles / (2 * np.pi)
    if is_sparse(weights):
        steps, shares = turns[weights.indices] - turns[entry_rows(weights)], weights.data
    else:
        steps, shares = turns - turns[:, None], weights
    steps -= np.rint(steps)
    return float(np.vdot(shares, steps) / shares.sum())
