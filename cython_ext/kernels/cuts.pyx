"""The form in which the separation kernels return inequalities on y."""

from typing import NamedTuple

import numpy as np


class Cuts(NamedTuple):
    """Cut c says that the terms ``starts[c]:starts[c + 1]`` sum to ``least[c]`` or more.

    Term t is the product of ``factors[t]`` with ``y[first[t], second[t], :]``.
    """

    starts: np.ndarray
    first: np.ndarray
    second: np.ndarray
    factors: np.ndarray
    least: np.ndarray

    def violations(self, point):
        """By how much ``point[i, j, d]`` misses each cut."""
        if not len(self.least):
            return np.zeros(0)
        terms = (self.factors * point[self.first, self.second]).sum(axis=1)
        return self.least - np.add.reduceat(terms, self.starts[:-1])


def gather(lengths, terms, patterns, least):
    """Cuts of the given lengths, from rows (first, second, index into ``patterns``)."""
    first, second, pattern = np.asarray(terms, np.intp).reshape(-1, 3).T
    starts = np.concatenate([[0], np.cumsum(lengths, dtype=np.intp)])
    return Cuts(starts, first, second, patterns[pattern], np.asarray(least, float))


def shifted_functions(functions):
    """Row ``m f + a`` is the function f with the shift a: p(d - a) for each d."""
    m = functions.shape[1]
    shift, difference = np.ogrid[:m, :m]
    return np.asarray(functions)[:, (difference - shift) % m].reshape(-1, m)
