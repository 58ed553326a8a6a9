import itertools

import numpy as np
import pytest

from cycleplugins.generators.niederreiter import irreducible_polynomials, niederreiter

DEGREES = np.array([1, 1, 2, 3, 3, 4])


def is_balanced(points, digits):
    """Whether all boxes with sides 2^-digits hold equally many points."""
    sides = 2 ** np.array(digits)
    boxes = np.ravel_multi_index((points * sides).astype(int).T, sides)
    return np.ptp(np.bincount(boxes, minlength=sides.prod())) == 0


def splits(total, parts):
    for bars in itertools.combinations_with_replacement(range(total + 1), parts - 1):
        yield np.diff([0, *bars, total])


def test_polynomials_are_the_first_irreducible_ones():
    assert irreducible_polynomials(8) == [2, 3, 7, 11, 13, 19, 25, 31]


@pytest.mark.parametrize("dimension", range(1, 7))
@pytest.mark.parametrize("shifted", [False, True])
def test_every_block_is_a_net(dimension, shifted):
    m, t = 12, (DEGREES[:dimension] - 1).sum()
    shift = np.random.default_rng(1).integers(2**32, size=dimension, dtype=np.uint32)
    points = niederreiter(2 * 2**m, dimension, shift if shifted else None)
    for block in np.split(points, 2):
        assert all(is_balanced(block, digits) for digits in splits(m - t, dimension))


def test_boxes_aligned_with_the_degrees_hold_exactly_one_point():
    points = niederreiter(2**8, 6)
    aligned = [digits for digits in splits(8, 6) if not (digits % DEGREES).any()]
    assert len(aligned) > 50
    assert all(is_balanced(points, digits) for digits in aligned)


def test_random_points_are_no_net():
    assert not is_balanced(np.random.default_rng(0).random((4096, 2)), [2, 2])
