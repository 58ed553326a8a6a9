import math

import pytest

from cycleplugins.experiments.bench import measures


def test_shifted_geometric_mean():
    assert measures.shifted_geometric_mean([0, 3, 15], shift=1) == pytest.approx(3)
    assert measures.shifted_geometric_mean([0, 300], shift=100) == pytest.approx(100)


@pytest.mark.parametrize(
    ("steps", "reference", "expected"),
    [
        ([], 4, 10),
        ([(1, 2), (3, None), (5, 4)], 4, 1 + 4 * 0.5),
        ([(1, 8), (20, 4)], 4, 1 + 9 * 0.5),
        ([(0, -1)], 4, 10),
        ([(2, 0)], 0, 2),
        ([(2, 3)], None, 10),
        ([(2, 2), (1.96, 4)], 4, 2),
    ],
)
def test_gap_integral(steps, reference, expected):
    assert measures.gap_integral(steps, reference, horizon=10) == pytest.approx(expected)


def test_performance_ratios():
    ratios = measures.performance_ratios({"a": [1, None, None, 0], "b": [4, 2, None, 0.02]})
    assert ratios == {"a": [1, math.inf, math.inf, 1], "b": [4, 1, math.inf, 2]}
    assert measures.share_within(ratios["b"], 2) == 0.5
