import itertools

import numpy as np
import pytest

from cycleplugins import InputError
from cycleplugins.generators import bins


@pytest.mark.parametrize("seed", range(5))
def test_fill_distance_is_within_twice_the_best(seed):
    points = np.random.default_rng(seed).random((12, 2))
    best = min(
        bins.fill_distance(points, points[list(chosen)])
        for chosen in itertools.combinations(range(12), 3)
    )
    assert bins.fill_distance(points, points[bins.choose_centres(points, 3)]) <= 2 * best


def test_recentring_shrinks_the_fill_distance():
    points = np.random.default_rng(0).random((2000, 2))
    first = bins.fill_distance(points, points[bins.farthest_first(points, 20)])
    assert bins.fill_distance(points, points[bins.choose_centres(points, 20)]) < 0.9 * first


def test_too_few_distinct_points():
    with pytest.raises(InputError, match="only 2 distinct points"):
        bins.choose_centres(np.array([[0.0, 0], [1, 1], [0, 0], [1, 1]]), 3)


def test_transition_matrix_follows_the_papers_formula_across_blocks():
    path = np.random.default_rng(0).normal(size=(2 * bins.STEPS_PER_BLOCK + 7, 2))
    centres = path[:4]
    phi = np.exp(-((path[:, None] - centres) ** 2).sum(axis=2))
    phi /= phi.sum(axis=1, keepdims=True)
    expected = phi[:-1].T @ phi[1:] / phi[:-1].sum(axis=0)[:, None]
    np.testing.assert_allclose(bins.transition_matrix(path, centres), expected, rtol=1e-11)
