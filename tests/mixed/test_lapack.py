"""The direct calls of LAPACK, against NumPy in double precision."""

import numpy as np
import pytest

from hmmknock.mixed import lapack


def positive(n):
    factor = np.random.default_rng(n).normal(size=(n, 2 * n + 5))
    return factor @ factor.T / factor.shape[1]


def lower_only(matrix, order):
    """Single precision, with nonsense above the diagonal."""
    return np.array(np.tril(matrix) + 9 * np.tri(len(matrix), k=-1).T, np.float32, order=order)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("n", [0, 1, 2, 31, 150])
def test_they_agree_with_numpy(n, order):
    matrix = positive(n)
    values, vectors = lapack.eigh(lower_only(matrix, order))
    np.testing.assert_allclose(values, np.linalg.eigvalsh(matrix), atol=1e-5)
    np.testing.assert_allclose(vectors * values @ vectors.T, matrix, atol=1e-5)
    lower = np.tril(lapack.cholesky(lower_only(matrix, order)))
    np.testing.assert_allclose(lower, np.linalg.cholesky(matrix), atol=1e-5)
    inverse = lapack.triangular_inverse(lower.copy(order))
    np.testing.assert_allclose(inverse @ lower, np.eye(n), atol=1e-5)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize(("n", "width"), [(0, 3), (1, 1), (31, 0), (31, 2), (150, 70)])
def test_products_are_added_below_the_diagonal_alone(n, width, order):
    matrix, rows = positive(n), np.random.default_rng(0).normal(size=(n, width))
    found = lapack.add_products(lower_only(matrix, order), np.asarray(rows, order=order), 0.3, -2)
    expected = lower_only(0.3 * rows @ rows.T - 2 * matrix, order)
    np.testing.assert_allclose(found, expected, atol=2e-5)


def test_only_a_writable_matrix_is_overwritten():
    matrix = np.asfortranarray(positive(5), np.float32)
    frozen = matrix.copy("F")
    frozen.flags.writeable = False
    assert not np.shares_memory(lapack.eigh(frozen)[1], frozen)
    assert np.shares_memory(lapack.eigh(matrix)[1], matrix)


def test_what_has_no_factor_is_refused():
    with pytest.raises(np.linalg.LinAlgError, match="spotrf"):
        lapack.cholesky(-np.eye(3, dtype=np.float32))
    with pytest.raises(ValueError, match="square"):
        lapack.eigh(np.ones((3, 2), np.float32))
    with pytest.raises(ValueError, match="3 rows"):
        lapack.add_products(np.eye(3, dtype=np.float32), np.ones((2, 3), np.float32))
