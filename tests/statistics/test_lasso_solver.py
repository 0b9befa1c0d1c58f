"""The solver, against scikit-learn and the KKT conditions."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from sklearn.linear_model import Lasso, LogisticRegression, lasso_path

from support.regression import fit, genotypes, imputed, kkt_breach, trait, with_nan

FAMILIES = pytest.mark.parametrize("family", ["gaussian", "binomial"])
KKT = 2e-4


def study(family, n=333, p=700, seed=0, **options):
    rng = np.random.default_rng(seed)
    X = genotypes(rng, n, p, **options)
    return rng, X, trait(rng, X, rng.choice(p, 8, replace=False), family, effect=0.8)


@pytest.mark.parametrize("dense", [False, True])
def test_linear_solution_is_scikit_learns(simd, dense):
    _, X, y = study("gaussian", missing=0.03)
    values = imputed(with_nan(X))
    peer = Lasso(alpha=0.08, tol=1e-10, max_iter=100_000).fit(values / values.std(axis=0), y)
    ours = fit(with_nan(X) if dense else X, y, penalty=0.08)
    assert np.count_nonzero(peer.coef_) > 20
    np.testing.assert_allclose(ours["coefficients"] * values.std(axis=0), peer.coef_, atol=1e-4)
    assert ours["intercept"] == pytest.approx(peer.intercept_, abs=1e-3)


@pytest.mark.filterwarnings("ignore:.*penalty")
def test_logistic_solution_is_scikit_learns(simd):
    _, X, y = study("binomial", n=200, p=40)
    peer = LogisticRegression(
        C=1 / (200 * 0.02), penalty="elasticnet", l1_ratio=1, solver="saga", tol=1e-8
    ).set_params(max_iter=20_000, random_state=0)
    peer.fit((X - X.mean(axis=0)) / X.std(axis=0), y)
    ours = fit(X, y, penalty=0.02)["coefficients"] * X.std(axis=0)
    assert np.count_nonzero(peer.coef_) > 5
    np.testing.assert_allclose(ours, peer.coef_[0], atol=3e-4)


@FAMILIES
@pytest.mark.parametrize("folds", [3, 10, 13])
def test_cross_validated_fit_meets_the_kkt_conditions(simd, family, folds):
    rng, X, y = study(family, n=777, p=600, missing=0.02, stay=0.95)
    covariates = np.c_[rng.normal(50, 9, 777), X[:, 3] + rng.normal(size=777)]
    y[rng.random(777) < 0.1] = np.nan
    result = fit(X, y, covariates, folds=folds)
    assert result["converged"]
    assert np.count_nonzero(result["coefficients"]) >= 8
    assert result["penalty"] == result["penalties"][result["losses"].argmin()]
    assert kkt_breach(result, X, y, covariates) < KKT


def test_the_kkt_check_rejects_a_wrong_solution():
    _, X, y = study("gaussian")
    result = fit(X, y)
    assert kkt_breach({**result, "coefficients": 1.01 * result["coefficients"]}, X, y) > 10 * KKT


def test_held_out_losses_are_those_of_separate_fits(simd):
    """With one sample a fold, the reference needs no knowledge of how folds are drawn."""
    _, X, y = study("gaussian", n=40, p=400)
    result = fit(X, y, folds=40)
    values, errors = X / X.std(axis=0), []
    for train in ~np.eye(40, dtype=bool):
        centred, mean = values - values[train].mean(axis=0), y[train].mean()
        path = lasso_path(
            centred[train], y[train] - mean, alphas=result["penalties"], max_iter=9999
        )
        errors.append(y[~train] - mean - centred[~train][0] @ path[1])
    np.testing.assert_allclose(result["losses"], np.mean(np.square(errors), axis=0), rtol=0.02)


@FAMILIES
def test_packed_equals_dense(simd, family):
    _, X, y = study(family, missing=0.05)
    packed = fit(X, y)["coefficients"]
    for values in with_nan(X), np.asfortranarray(with_nan(X), dtype=np.float32):
        np.testing.assert_allclose(fit(values, y)["coefficients"], packed, atol=2e-4)


@FAMILIES
def test_rows_without_a_trait_are_left_out(family):
    rng, X, y = study(family, missing=0.05)
    rows = rng.random(len(y)) < 0.8
    masked = fit(X, np.where(rows, y, np.nan))["coefficients"]
    np.testing.assert_allclose(masked, fit(X[rows], y[rows])["coefficients"], atol=5e-4)


def test_covariates_are_not_penalised():
    rng, X, y = study("gaussian")
    Z = np.c_[rng.normal(size=len(y)), X[:, 5]]
    plain, shifted = fit(X, y, Z), fit(X, y + Z @ [1e4, 0.01] + 1e6, Z)
    np.testing.assert_allclose(shifted["coefficients"], plain["coefficients"], atol=2e-4)
    np.testing.assert_allclose(shifted["covariates"] - plain["covariates"], [1e4, 0.01], atol=2e-4)
    assert plain["coefficients"][5] == 0


@FAMILIES
def test_degenerate_covariates(family):
    rng, X, y = study(family)
    z, rows = rng.normal(size=len(y)), np.arange(len(y))
    # A constant, a repeat, a category of one sample, and one that holds only the lowest traits.
    Z = np.c_[np.ones(len(y)), z, 2 * z, rows == 7, np.isin(rows, np.argsort(y)[:4])]
    result = fit(X, y, Z)
    assert result["converged"]
    assert result["covariates"][0] == result["covariates"][2] == 0
    assert np.count_nonzero(result["coefficients"]) >= 8
    assert kkt_breach(result, X, y, Z) < KKT


def test_a_trait_that_the_covariates_explain_selects_nothing():
    _, X, y = study("gaussian")
    assert not fit(X, y, y[:, None] / 3)["coefficients"].any()
    assert not fit(X, (y > 3).astype(float), (y[:, None] > 3) * 1.0)["coefficients"].any()


@FAMILIES
def test_constant_missing_and_duplicate_columns(family):
    _, X, y = study(family)
    odd = np.tile(np.array([2, -1, 1], dtype=np.int8), (len(y), 1))
    odd[:50, 2] = -1
    for convert in np.asarray, with_nan:
        beta = fit(convert(np.c_[odd, X, X]), y, penalty=0.05)["coefficients"]
        assert not beta[:3].any()
        alone = fit(X, y, penalty=0.05)["coefficients"]
        np.testing.assert_allclose(beta[3:].reshape(2, -1).sum(axis=0), alone, atol=5e-4)


def test_separable_classes():
    _, X, _ = study("binomial")
    y = (X[:, 10] + X[:, 400] > 1).astype(float)
    result = fit(X, y)
    assert result["converged"]
    assert set(np.argsort(-np.abs(result["coefficients"]))[:2]) == {10, 400}
    assert kkt_breach(result, X, y) < 0.02  # At so small a penalty, precision sets the limit.


def test_folds_are_stratified():
    """Each of ten folds gets one of ten cases, so every training set has the same mean."""
    y = (np.arange(200) % 20 == 3).astype(float)
    deviance = -2 * (0.05 * np.log(0.05) + 0.95 * np.log(0.95))
    for key in range(5):
        assert fit(np.zeros((200, 1)), y, key=key)["losses"][0] == pytest.approx(deviance, 1e-5)


def test_the_path_reaches_weak_effects_beside_a_huge_one_and_stops_early_on_noise():
    rng, X, y = study("gaussian", p=2000)
    weak = fit(X, y)
    both = fit(X, y + 300.0 * X[:, 0])
    assert both["penalty"] == pytest.approx(weak["penalty"], rel=0.2)
    assert len(fit(X, rng.normal(size=len(y)))["penalties"]) < 15


@pytest.mark.parametrize("scale", [1e-150, 1e150])
def test_units_do_not_matter(scale):
    _, X, y = study("gaussian", p=100)
    scaled = fit((X + 1000.0) * scale, y * scale)["coefficients"]
    np.testing.assert_allclose(scaled, fit(X, y)["coefficients"], atol=2e-4)


@given(st.integers(3, 140), st.integers(1, 70), st.booleans(), st.integers(0, 2**32))
def test_any_small_shape(n, p, binary, seed):
    rng = np.random.default_rng(seed)
    X = genotypes(rng, n, p)
    y = trait(rng, X, [0], "binomial" if binary else "gaussian", effect=1.0)
    assume(np.ptp(y) > 0)
    result = fit(X, y, folds=3)
    assert result["converged"]
    assert kkt_breach(result, X, y) < KKT + 1e-6 * y.std() / result["penalty"]
