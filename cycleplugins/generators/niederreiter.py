"""Niederreiter's low-discrepancy sequence in base 2.

A polynomial over GF(2) is held as an integer whose bit k is the coefficient of x^k.
"""

import numpy as np
from numpy.typing import NDArray

DIGITS = 32


def degree(polynomial: int) -> int:
    return polynomial.bit_length() - 1


def multiply(left: int, right: int) -> int:
    product = 0
    for power in range(right.bit_length()):
        if right >> power & 1:
            product ^= left << power
    return product


def divide(dividend: int, divisor: int) -> tuple[int, int]:
    """Quotient and remainder."""
    quotient = 0
    while (shift := degree(dividend) - degree(divisor)) >= 0:
        quotient |= 1 << shift
        dividend ^= divisor << shift
    return quotient, dividend


def irreducible_polynomials(count: int) -> list[int]:
    """The first ``count`` of them, by rising degree."""
    found: list[int] = []
    candidate = 0b10
    while len(found) < count:
        if all(divide(candidate, factor)[1] for factor in found):
            found.append(candidate)
        candidate += 1
    return found


def generating_columns(polynomial: int) -> list[int]:
    """Column r of one coordinate's generating matrix, as the digits of a binary fraction.

    With e the degree of p, row q e + u holds the coefficients of 1/x, 1/x^2, ... in the Laurent
    series of x^(e - 1 - u) / p^(q + 1).
    """
    e = degree(polynomial)
    columns = [0] * DIGITS
    denominator = 1
    for row in range(DIGITS):
        if row % e == 0:
            denominator = multiply(denominator, polynomial)
        series, _ = divide(1 << (e - 1 - row % e + DIGITS), denominator)
        for column in range(DIGITS):
            columns[column] |= (series >> (DIGITS - 1 - column) & 1) << (DIGITS - 1 - row)
    return columns


def niederreiter(
    n_points: int, dimension: int, shift: NDArray[np.uint32] | None = None
) -> NDArray[np.float64]:
    """The first points of the sequence in the unit cube.

    It is a (t, s)-sequence whose t is the sum of (degree - 1) over the coordinates' polynomials.
    ``shift`` holds digits that are added to each coordinate modulo 2, which keeps t.
    """
    columns = np.array(
        [generating_columns(p) for p in irreducible_polynomials(dimension)], dtype=np.uint32
    )
    indices = np.arange(n_points)
    digits = np.zeros((n_points, dimension), dtype=np.uint32)
    for bit in range(int(n_points).bit_length()):
        digits[indices >> bit & 1 == 1] ^= columns[:, bit]
    if shift is not None:
        digits ^= shift
    return digits / 2.0**DIGITS
