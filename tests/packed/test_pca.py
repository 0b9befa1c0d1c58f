import numpy as np
import pytest
from hypothesis import given

import hmmknock as hk
from hmmknock import pca
from support.linked import linked_genotypes, on_disk, small_genotypes, standardised, with_spare_bits


@pytest.mark.parametrize(("n", "p", "k"), [(203, 700, 5), (300, 41, 11), (9, 100, 8)])
def test_components_equal_a_dense_svd(simd, n, p, k):
    X = linked_genotypes(n, p, missing=0.05)
    X[:, 3], X[:, 4] = 1, -1
    expected = np.linalg.svd(standardised(X), full_matrices=False).U[:, :k]
    expected *= np.sign(expected[np.abs(expected).argmax(axis=0), np.arange(k)]) * np.sqrt(n)
    found = hk.principal_components(with_spare_bits(X), k, rng=0)
    np.testing.assert_allclose(found, expected, atol=1e-3)


def test_threads_files_and_blocks_change_no_bit(tmp_path, monkeypatch):
    X = linked_genotypes(600, 700, missing=0.02)
    expected = hk.principal_components(X, 3, rng=1, threads=1)
    monkeypatch.setattr(pca, "BLOCK_BYTES", 20_000)
    monkeypatch.setenv("HMMKNOCK_SIMD", "portable")
    found = hk.principal_components(on_disk(X, tmp_path, [33, 301]), 3, rng=1, threads=3)
    np.testing.assert_array_equal(found, expected)


def test_the_fewest_passes_find_faint_ancestry(monkeypatch):
    monkeypatch.setattr(pca, "_WORK", 0)
    rng = np.random.default_rng(0)
    X = rng.binomial(2, 0.4 + np.repeat([[-1], [1]], 300, axis=0) * rng.normal(0, 0.015, 2000))
    expected = np.linalg.eigh(standardised(X) @ standardised(X).T)[1][:, -1]
    found = hk.principal_components(X, 5, rng=0)
    assert abs(found[:, 0] @ expected) / np.sqrt(600) > 0.9999
    np.testing.assert_allclose(found.T @ found / 600, np.eye(5), atol=1e-9)


@given(small_genotypes)
def test_components_exist_up_to_the_rank(X):
    Z = standardised(X)
    # Between these sizes the rank is a matter of rounding.
    sizes = np.linalg.svd(Z, compute_uv=False)
    found = hk.principal_components(X, (sizes > 1e-3).sum(), rng=0)
    np.testing.assert_allclose(found @ (found.T @ Z) / max(len(X), 1), Z, atol=1e-3)
    with pytest.raises(ValueError, match="n_components must be at most"):
        hk.principal_components(X, (sizes > 1e-9).sum() + 1, rng=0)
