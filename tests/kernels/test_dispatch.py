import numpy as np
import pytest

from cycleplugins._native.kernels.dispatch import project_cone

SPECTRA = {
    "mostly negative": lambda rng, n: rng.normal(size=n) - 0.5,
    "mostly positive": lambda rng, n: rng.normal(size=n) + 0.5,
    "repeated": lambda rng, n: rng.choice([-1.0, -1.0, 0.0, 2.0], n),
    "zero": lambda rng, n: np.zeros(n),
}


@pytest.mark.usefixtures("instruction_set")
@pytest.mark.parametrize("spectrum", SPECTRA)
@pytest.mark.parametrize("imaginary", [0, 1j])
def test_the_projection_keeps_the_positive_eigenvalues(spectrum, imaginary):
    rng = np.random.default_rng(0)
    for n in (1, 2, 7, 8, 9, 16, 17, 70):
        vectors = np.linalg.qr(rng.normal(size=(n, n)) + imaginary * rng.normal(size=(n, n)))[0]
        values = SPECTRA[spectrum](rng, n)
        projected = project_cone((vectors * values) @ vectors.conj().T)
        expected = (vectors * values.clip(0)) @ vectors.conj().T
        np.testing.assert_allclose(projected, expected, atol=1e-5)


@pytest.mark.usefixtures("instruction_set")
def test_identical_uncoupled_blocks_keep_distinct_eigenvectors():
    matrix = np.kron(np.eye(12), [[0.0, 1.0], [1.0, 0.0]])
    expected = np.kron(np.eye(12), np.full((2, 2), 0.5))
    np.testing.assert_allclose(project_cone(matrix), expected, atol=1e-5)
