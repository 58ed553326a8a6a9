"""A fractional solution of a relaxation, as rounding and branching see it."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Point:
    """``pairs[g, h, d]`` is the share in which group h lies d clusters after group g.

    State i lies ``shifts[i]`` clusters after ``groups[i]``, or is left out (group -1). Group 0
    is at cluster 0, so its row holds x. A relaxation without pairs has that row alone.
    ``favoured`` holds the labels that a certificate charges least, if there is one.
    """

    pairs: np.ndarray
    groups: np.ndarray
    shifts: np.ndarray
    favoured: np.ndarray | None = None

    @classmethod
    def of_states(cls, pairs: np.ndarray) -> "Point":
        """The point in which state i is group i + 1."""
        n_states = pairs.shape[1] - 1
        return cls(pairs, np.arange(1, n_states + 1), np.zeros(n_states, int))

    def assignment(self) -> np.ndarray:
        """The fractional x."""
        m = self.pairs.shape[2]
        shares = self.pairs[0][self.groups[:, None], (np.arange(m) - self.shifts[:, None]) % m]
        shares[self.groups < 0] = 1 / m
        return shares

    def differences(self) -> np.ndarray | None:
        """The fractional y by states, if the relaxation has all pairs."""
        size, m = self.pairs.shape[1:]
        if len(self.pairs) < size:
            return None
        groups, moved = self.groups, np.arange(m) + (self.shifts[:, None] - self.shifts)[:, :, None]
        shares = self.pairs[groups[:, None, None], groups[:, None], moved % m].astype(float)
        shares[groups < 0] = shares[:, groups < 0] = 1 / m
        shares[np.diag_indices(len(groups))] = np.arange(m) == 0
        return shares

    def round(self, row: int) -> np.ndarray:
        """Each state's likeliest label as seen from one group, or -1 if it is left out."""
        labels = (self.pairs[row].argmax(axis=1)[self.groups] + self.shifts) % self.pairs.shape[2]
        return np.where(self.groups < 0, -1, labels).astype(np.int32)
