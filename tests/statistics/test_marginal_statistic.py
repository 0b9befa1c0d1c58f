import numpy as np
import pytest
import statsmodels.api as sm

import hmmknock as hk
from support.contrasts import exceeds, false_share


def test_genotypes_against_statsmodels_as_arrays_and_packed():
    rng = np.random.default_rng(0)
    X, knockoff = rng.binomial(2, 0.3, (2, 150, 6))
    age = rng.normal(size=150)
    y = X[:, 0] + age + rng.normal(size=150)
    options = {"groups": [0, 0, 1, 1, 1, 2], "covariates": age}

    def importance(V):
        z = [sm.OLS(y, np.column_stack([x, age, np.ones(150)])).fit().tvalues[0] for x in V.T]
        return np.bincount(options["groups"], np.square(z))

    W = hk.marginal_statistic(X, knockoff, y, **options)
    assert pytest.approx(importance(X) - importance(knockoff), rel=1e-4) == W
    packed = [hk.PackedMatrix.from_array(V) for V in (X, knockoff)]
    assert np.array_equal(hk.marginal_statistic(*packed, y, **options), W)


def test_real_values_against_partial_correlations():
    rng = np.random.default_rng(1)
    X, knockoff = rng.normal(size=(2, 80, 4))
    covariates = rng.normal(size=(80, 2)) * [1e-9, 1e6]
    X[:, 2], knockoff[:, 2] = 0.1, covariates[:, 1]
    y = X[:, 0] + rng.normal(size=80)
    y[0] = np.nan

    def importance(x):
        design = sm.add_constant(covariates[1:] / covariates.std(axis=0))
        return 79 * np.corrcoef([sm.OLS(v[1:], design).fit().resid for v in (x, y)])[0, 1] ** 2

    expected = [0 if j == 2 else importance(X[:, j]) - importance(knockoff[:, j]) for j in range(4)]
    assert hk.marginal_statistic(X, knockoff, y, covariates=covariates) == pytest.approx(expected)


@pytest.mark.parametrize("scale", [1, 0.7])
def test_swapping_a_group_flips_its_sign_and_equal_versions_give_zero(scale):
    rng = np.random.default_rng(2)
    X, knockoff = scale * rng.binomial(2, 0.4, (2, 100, 5)).astype(float)
    X[3, 0] = knockoff[3, 0] = np.nan
    knockoff[:, 3] = X[:, 3]
    X[:, 4] = knockoff[:, 4] = 0
    y = rng.integers(2, size=100)
    W = hk.marginal_statistic(X, knockoff, y)
    X[:, 0], knockoff[:, 0] = knockoff[:, 0].copy(), X[:, 0].copy()
    assert (W != 0).tolist() == [True, True, True, False, False]
    assert hk.marginal_statistic(X, knockoff, y) == pytest.approx(W * [-1, 1, 1, 1, 1])


def test_fdr_holds_with_exact_knockoffs_and_not_with_permuted_ones():
    rng = np.random.default_rng(3)
    exact, permuted, power = [], [], []
    for _ in range(40):
        # Sites 6 to 11 are null, but each is a noisy reading of a causal site.
        causal = rng.binomial(2, 0.5, (800, 6))
        tags = np.where(rng.random((4, 800, 6)) < 0.8, causal, rng.binomial(2, 0.5, (4, 800, 6)))
        others = rng.binomial(2, 0.5, (4, 800, 6))
        X, *knockoffs = np.concatenate([np.broadcast_to(causal, tags.shape), tags, others], axis=2)
        y = causal.sum(axis=1) + 2 * others[0].sum(axis=1) + rng.normal(size=800)
        for shares, copies in (exact, knockoffs), (permuted, [rng.permutation(X) for _ in "abc"]):
            found = hk.select(hk.marginal_statistic(X, copies, y), copies=3)
            power.append(np.sum(found >= 12) / 6)
            shares.append(false_share(np.where(found >= 12, 0, found), 6))
    assert np.mean(power[::2]) > 0.5
    assert not exceeds(exact, 0.1)
    assert exceeds(permuted, 0.1)
