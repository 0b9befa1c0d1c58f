import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hmmknock import packed
from hmmknock.packed import PackedMatrix, as_parts, gather, read_run
from support.linked import linked_genotypes, on_disk, small_genotypes, with_spare_bits


def plain_bytes(X):
    data = np.zeros((X.shape[1], -(-len(X) // 4)), dtype=np.uint8)
    for (row, site), value in np.ndenumerate(X):
        data[site, row // 4] |= {2: 0, -1: 1, 1: 2, 0: 3}[value] << 2 * (row % 4)
    return data


@pytest.mark.parametrize("order", ["C", "F"])
def test_packing_in_many_tasks_keeps_every_call_and_finds_a_bad_one(order):
    X = np.random.default_rng(0).integers(-1, 3, (1001, 1203), dtype=np.int8).copy(order)
    np.testing.assert_array_equal(packed.pack_codes(X, threads=3).to_array(), X)
    X[1000, 1202] = 127
    with pytest.raises(ValueError, match="127 at row 1000, site 1202"):
        packed.pack_codes(X, threads=3)


@given(small_genotypes)
def test_every_memory_order_packs_to_plink_bytes(X):
    strided = np.repeat(X[::-1], 2, axis=1)[::-1, ::2]
    for array in (X, np.asfortranarray(X), strided, np.where(X < 0, np.nan, X)):
        matrix = PackedMatrix.from_array(array)
        np.testing.assert_array_equal(matrix.data, plain_bytes(X))
        np.testing.assert_array_equal(matrix.to_array(), X)


@given(small_genotypes, st.integers(0, 99), st.integers(0, 70))
def test_take_repeats_reorders_and_clears_spare_bits(X, seed, size):
    rows = np.random.default_rng(seed).integers(-len(X), max(len(X), 1), size if len(X) else 0)
    if not np.array_equal(rows % max(len(X), 1), np.arange(len(X))):
        taken = with_spare_bits(X, 0xFF).take(samples=rows)
        np.testing.assert_array_equal(taken.data, plain_bytes(X[rows]))


def test_gather_streams_any_subset_across_files(tmp_path, monkeypatch):
    monkeypatch.setattr(packed, "BLOCK_BYTES", 1000)
    X = linked_genotypes(301, 300, missing=0.1)
    parts = on_disk(X, tmp_path, [0, 70, 71])
    rng = np.random.default_rng(0)
    mask, sites = rng.random(301) < 0.5, rng.integers(300, size=90)
    taken = gather(parts, samples=mask, sites=sites)
    np.testing.assert_array_equal(taken.to_array(), X[mask][:, sites])
    np.testing.assert_array_equal(read_run(parts, slice(60, 80)).to_array(), X[:, 60:80])
    assert gather(parts, samples=[], sites=[]).shape == (0, 0)


def test_bad_arguments_are_named():
    matrix = PackedMatrix.from_array(np.zeros((5, 3)))
    with pytest.raises(ValueError, match="samples holds 5, but there are only 5"):
        matrix.take(samples=[5])
    with pytest.raises(ValueError, match="mask of sites must have length 3"):
        matrix.take(sites=[True])
    with pytest.raises(TypeError, match="indices"):
        matrix.take(samples=[0.5])
    with pytest.raises(ValueError, match=r"same samples, but they hold \[1, 5\]"):
        as_parts([matrix, matrix.take(samples=[0])])
    with pytest.raises(TypeError, match="must all be packed"):
        as_parts([matrix, np.zeros((5, 3))])
    with pytest.raises(ValueError, match="holds 3 at row 0, site 1"):
        as_parts([[0, 3]])
