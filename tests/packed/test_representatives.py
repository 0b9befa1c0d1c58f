import numpy as np
import pytest
from scipy import stats

import hmmknock as hk
from support.linked import linked_genotypes

X = linked_genotypes(403, 60, missing=0.02)
CLUSTERS = np.arange(60) % 7


def test_each_cluster_gets_its_best_site_on_the_spent_samples_alone():
    rng = np.random.default_rng(0)
    y = np.where(np.arange(403) < 3, np.nan, X[:, 10] + rng.normal(size=403))
    sites, spent = hk.cluster_representatives(X, y, CLUSTERS, rng=1)
    assert spent.sum() == 80
    assert not spent[:3].any()
    p = [stats.linregress(g[spent & (g >= 0)], y[spent & (g >= 0)]).pvalue for g in X.T]
    assert list(sites) == sorted(min(range(c, 60, 7), key=p.__getitem__) for c in range(7))
    other = np.where(spent | np.isnan(y), y, rng.normal(size=403))
    np.testing.assert_array_equal(hk.cluster_representatives(X, other, CLUSTERS, rng=1)[0], sites)
    assert (hk.cluster_representatives(X, y, CLUSTERS, rng=2).samples != spent).any()


def test_without_a_test_the_commonest_site_stands(caplog):
    G = np.array([[0, 0, 1], [0, 1, 1], [1, 2, 1], [0, 1, 0]])
    assert list(hk.cluster_representatives(G, [1, 2, 3, 4], [5, 5, 5], rng=0).sites) == [1]
    assert "allow no test" in caplog.text


def test_recycled_samples_equal_their_originals():
    copies = np.stack([linked_genotypes(403, 60, seed=seed) for seed in (1, 2)])
    spent = np.random.default_rng(0).random(403) < 0.2
    expected = copies.copy()
    expected[:, spent] = X[spent]
    np.testing.assert_array_equal(hk.recycle(X, copies, spent), expected)
    np.testing.assert_array_equal(hk.recycle(X, copies[0], np.flatnonzero(spent)), expected[0])
    pack = hk.PackedMatrix.from_array
    found = hk.recycle(pack(X), [pack(copy) for copy in copies], spent)
    np.testing.assert_array_equal([m.data for m in found], [pack(copy).data for copy in expected])
    assert (copies != expected).any()


def test_bad_arguments_are_named():
    y = np.arange(403)
    with pytest.raises(ValueError, match="clusters must have shape"):
        hk.cluster_representatives(X, y, CLUSTERS[1:])
    with pytest.raises(ValueError, match="fraction must be between"):
        hk.cluster_representatives(X, y, CLUSTERS, fraction=1)
    with pytest.raises(ValueError, match="X_knockoff must have X's shape"):
        hk.recycle(X, X[1:], [0])
    with pytest.raises(TypeError, match="X is packed"):
        hk.recycle(hk.PackedMatrix.from_array(X), X, [0])
