import numpy as np
import pytest
from enumeration import all_labellings

from cycleplugins._native.kernels.certificate import certify, label_losses


@pytest.mark.parametrize("seed", range(120))
def test_any_dual_gives_a_valid_bound_and_valid_losses(seed):
    rng = np.random.default_rng(seed)
    n, m = rng.integers(2, 6), 3 + seed % 5
    gain = rng.normal(size=(n, n, m))
    # Duals that cancel the gain, or reward the diagonal, are the ones that would cheat.
    dual = rng.normal(size=(n, n, m)) * rng.choice([0, 0.1, 1, 1e6]) - rng.choice([0, 1]) * gain
    dual[np.arange(n), np.arange(n), 0] += rng.choice([-5, 0, 2])
    allowed = rng.random((n, n, m)) < 0.9
    allowed[:, :, 0] = True
    scales = 10.0 ** rng.uniform(-0.3, 0.3, n)
    bound, slack = certify(gain, allowed.view(np.uint8), dual.astype("f"), 1.0, scales, 0.25)

    labels, (rows, columns) = all_labellings(n, m), np.tril_indices(n, -1)
    differences = (labels[:, columns] - labels[:, rows]) % m
    keep = allowed[rows, columns, differences].all(axis=1)
    labels, differences = labels[keep], differences[keep]
    values = 0.25 + (gain[rows, columns, differences] + gain[columns, rows, -differences]).sum(1)
    assert (values <= bound - slack[rows, columns, differences].sum(axis=1)).all()
    assert (values[:, None] <= bound - label_losses(slack)[np.arange(n), labels]).all()


def test_a_good_dual_beats_the_trivial_bound():
    """Max-cut on a triangle, whose semidefinite bound is 9/4."""
    gain = np.zeros((3, 3, 4))
    gain[[0, 1, 2], [1, 2, 0], 2] = 1
    dual = np.broadcast_to([0.125, 0, -0.125, 0], (3, 3, 4)).astype("f", order="C")
    allowed = np.ones((3, 3, 4), np.uint8)
    allowed[:, :, [1, 3]] = 0
    assert certify(gain, allowed, dual, 0.0, np.ones(3), 0.0)[0] == pytest.approx(3)
    assert certify(gain, allowed, dual, 2.0, np.ones(3), 0.0)[0] == pytest.approx(2.25)


@pytest.mark.parametrize("poison", [np.nan, np.inf, -np.inf])
def test_a_dual_that_is_not_finite_proves_nothing(poison):
    dual = np.zeros((3, 3, 3), "f")
    dual[2, 1, 1] = poison
    allowed = np.ones((3, 3, 3), np.uint8)
    assert certify(np.ones((3, 3, 3)), allowed, dual, 1.0, np.ones(3), 0.0)[0] == np.inf
