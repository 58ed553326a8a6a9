"""Both ways to bound an eigenvalue, against LAPACK on the same matrix."""

import numpy as np
import pytest

from cycleplugins._common.clock import Deadline
from cycleplugins.bounds import cholesky
from cycleplugins.bounds.chebyshev import probable_top
from cycleplugins.bounds.forms import Excess, Form


@pytest.fixture(autouse=True)
def small_panels(monkeypatch):
    monkeypatch.setattr(cholesky, "PANEL", 8)


def random_form(n, band, planes):
    """With a ragged envelope. Returns the form, its matrix and some scales."""
    rng = np.random.default_rng(n + band)
    first, second = np.tril_indices(n, -1)
    kept = first - second <= rng.integers(1, band + 1, n // 8 + 1)[first // 8]
    first, second = first[kept].astype(np.int32), second[kept].astype(np.int32)
    slopes = rng.normal(size=(len(first), planes)).astype("f")
    matrix = np.zeros((n, n), complex)
    matrix[second, first] = slopes @ np.array([0.5, 0.5j])[:planes]
    return Form(n, first, second, slopes), matrix + matrix.conj().T, rng.uniform(0.5, 2, n)


def spectrum(matrix, scales):
    return np.linalg.eigvalsh(matrix / np.sqrt(np.outer(scales, scales)))


@pytest.mark.parametrize("planes", [1, 2])
@pytest.mark.parametrize(("n", "band"), [(5, 5), (8, 8), (43, 99), (64, 3), (90, 30)])
def test_the_factorisation_turns_at_the_largest_eigenvalue(n, band, planes):
    form, matrix, scales = random_form(n, band, planes)
    largest = spectrum(matrix, scales)[-1]
    assert cholesky.dominates((1 + 1e-8) * largest * scales, form, Deadline())
    assert not cholesky.dominates(largest * scales, form, Deadline())
    assert not cholesky.dominates(np.full(n, np.nan), form, Deadline())


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("planes", [1, 2])
def test_pairs_in_any_order_give_the_same_form(planes):
    form, matrix, scales = random_form(90, 30, planes)
    order = np.argsort(form.second // 7, kind="stable")
    slopes = 2 * matrix[form.second, form.first][order, None].view(float)[:, :planes]
    striped = Form(90, form.first[order], form.second[order], slopes.astype("f"))
    vectors = np.exp(1j * np.outer(scales, [1, 2]))
    for each in (form, striped):
        np.testing.assert_allclose(each.multiply(vectors), matrix @ vectors, atol=1e-12)
    largest = spectrum(matrix, scales)[-1]
    assert cholesky.dominates((1 + 1e-8) * largest * scales, striped, Deadline())
    assert not cholesky.dominates(largest * scales, striped, Deadline())


def test_an_unfinished_factorisation_proves_nothing():
    form = random_form(43, 99, 2)[0]
    assert cholesky.dominates(2 * form.row_sizes + 1, form, Deadline())
    assert not cholesky.dominates(2 * form.row_sizes + 1, form, Deadline(0))


def test_a_narrow_envelope_costs_less():
    wide, narrow = (random_form(200, band, 2)[0] for band in (999, 4))
    costs = [cholesky.factor_cost(200, form.first, form.second) for form in (wide, narrow)]
    assert costs[1][0] < costs[0][0] / 20
    assert costs[1][1] < costs[0][1] / 4


@pytest.mark.parametrize("planes", [1, 2])
@pytest.mark.parametrize("seed", range(5))
def test_the_probable_top_is_close_and_survives_wrong_estimates(seed, planes):
    form, matrix, scales = random_form(90 + seed, 30, planes)
    rng = np.random.default_rng(seed)
    diagonal = rng.normal(size=form.n)
    low, *_, high = spectrum(matrix - np.diag(diagonal), scales)
    excess = Excess(form, diagonal, scales)
    assert excess.estimate_range(1e-6, rng, Deadline()) == pytest.approx((low, high), rel=1e-3)
    assert high < probable_top(excess, (low, high), 0.01, 1e-12, rng, Deadline()) < high + 0.02
    for estimates in ((low, high - 0.02), (low, 0.0), (0.0, high), (-0.1, 0.1)):
        assert high < probable_top(excess, estimates, 0.01, 1e-12, rng, Deadline())
    assert high < probable_top(excess, (low, 0.0), 0.01, 1e-12, rng, Deadline(0))


def test_the_allowance_for_round_off_leaves_a_large_chain_its_close_bound():
    """A star has one very long row, and the eigenvalues -1, 0 and 1."""
    n, rng = 10_001, np.random.default_rng(0)
    first, second = np.arange(1, n, dtype=np.int32), np.zeros(n - 1, np.int32)
    form = Form(n, first, second, np.full((n - 1, 1), 0.02, "f"))
    excess = Excess(form, np.zeros(n), np.ones(n))
    assert 1 < probable_top(excess, (-1.0, 1.0), 0.002, 1e-14, rng, Deadline()) < 1.004


def test_the_stated_chance_of_failing_is_kept():
    """At a chance large enough to count, with the top eigenvalue outside the estimates."""
    form, matrix, scales = random_form(2, 2, 2)
    rng, excess = np.random.default_rng(0), Excess(form, np.zeros(2), scales)
    low, high = spectrum(matrix, scales)
    tops = [probable_top(excess, (low, 0.0), 0.3 * high, 0.3, rng, Deadline()) for _ in range(300)]
    assert 0 < np.mean(np.array(tops) < high) <= 0.3
