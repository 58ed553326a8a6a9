"""The functions behind the triangle inequalities.

A subadditive p on Z_m with p(0) = 0 and p(r) = 1 gives p(u) + p(v) + p(w) >= 1 whenever
u + v + w = r. Gomory's mixed-integer functions and their images under the maps s -> t s are
all the facets of the cyclic group polyhedra for m <= 5; m = 6 has two more.
"""

from fractions import Fraction
from functools import cache
from math import lcm

import numpy as np

# Past this m, maps that merely permute Z_m cost more in separation than their cuts give.
cdef int LARGEST_FULL_FAMILY = 8
cdef int MOST_STEPS = 12

_FURTHER_FACETS = {6: [((0, 2, 1, 3, 2, 1), 3), ((0, 1, 2, 3, 1, 2), 3)]}


def _mixed_integer_functions(m):
    for factor in range(1, m):
        if m > LARGEST_FULL_FAMILY and m % factor:
            continue
        for state in range(1, m):
            r = factor * state % m
            if r and min(r, m - r) <= MOST_STEPS // 2:
                images = [factor * s % m for s in range(m)]
                yield tuple(
                    Fraction(s, r) if s <= r else Fraction(m - s, m - r) for s in images
                ), state


@cache
def triangle_facets(m):
    """Return the functions as rows, and for each its r, its period and the row of p(-s)."""
    found = {}
    for function, r in _mixed_integer_functions(m):
        found.setdefault(function, r)
    for thirds, r in _FURTHER_FACETS.get(m, []):
        found[tuple(Fraction(value, 3) for value in thirds)] = r
    rows = {function: row for row, function in enumerate(found)}
    periods = [next(t for t in range(1, m + 1) if p[t:] + p[:t] == p) for p in found]
    mirrors = [rows[p[:1] + p[:0:-1]] for p in found]
    return (
        np.array(list(found), dtype=np.float64),
        np.array(list(found.values()), dtype=np.int32),
        np.array(periods, dtype=np.int32),
        np.array(mirrors, dtype=np.int32),
    )


@cache
def whole_facets(m):
    """Return the functions in whole numbers, and what each was multiplied by."""
    functions = triangle_facets(m)[0]
    factors = np.array([
        lcm(*[Fraction(value).limit_denominator(m).denominator for value in row])
        for row in functions
    ])
    return np.rint(functions * factors[:, None]).astype(np.int64), factors
