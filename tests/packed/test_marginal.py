import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given
from scipy import stats

import hmmknock as hk
from hmmknock.statistics.marginal import marginal_z
from support.linked import linked_genotypes, on_disk, read_bed, small_genotypes, with_spare_bits


def study(n_covariates, missing, n=403, p=25):
    rng = np.random.default_rng(1)
    X, C = linked_genotypes(n, p, missing=missing), rng.normal(size=(n, n_covariates))
    y = 0.5 * X[:, 3] + C[:, :2].sum(axis=1) + rng.normal(size=n)
    return X, np.where(rng.random(n) < 0.1, np.nan, y), C


def binary(y):
    return np.where(np.isnan(y), np.nan, y > 0.8)


def complete_cases(X, y, C):
    for site in X.T:
        rows = (site >= 0) & ~np.isnan(y)
        yield site[rows].astype(float), y[rows], np.column_stack([np.ones(len(y)), C])[rows]


@pytest.mark.parametrize("n_covariates", [0, 5, 6, 7, 17])
def test_linear_regression_equals_statsmodels(simd, n_covariates):
    X, y, C = study(n_covariates, 0.004)
    fits = [sm.OLS(v, np.column_stack([g, Z])).fit() for g, v, Z in complete_cases(X, y, C)]
    found = hk.marginal_p_values(with_spare_bits(X), y, covariates=C)
    np.testing.assert_allclose(found, [fit.pvalues[0] for fit in fits], rtol=1e-8)
    np.testing.assert_allclose(marginal_z(X, y, covariates=C), [fit.tvalues[0] for fit in fits])


def test_a_covariate_that_missing_calls_make_constant_is_dropped():
    X, y, C = study(2, 0.1)
    batch = X[:, 0] < 0
    found = hk.marginal_p_values(X, y, covariates=np.column_stack([C, batch]))
    assert found[0] == pytest.approx(hk.marginal_p_values(X, y, covariates=C)[0])


def test_units_and_redundant_covariates_change_nothing():
    X, y, C = study(2, 0.1)
    odd = np.column_stack([1e-170 * C[:, 0], C[:, 1] + 1e6, np.full(len(y), 0.1), C.sum(axis=1)])
    found = hk.marginal_p_values(X, 1e170 * y, covariates=odd)
    np.testing.assert_allclose(found, hk.marginal_p_values(X, y, covariates=C), rtol=1e-6)


def test_a_binary_trait_gets_the_trend_test():
    X, y, C = study(0, 0.1)
    tables = [pd.crosstab(v, g) for g, v, _ in complete_cases(X, binary(y), C)]
    # The linear-by-linear test has N - 1 where Cochran and Armitage have N.
    z = [sm.stats.Table(t.to_numpy(), False).test_ordinal_association().zscore for t in tables]
    sizes = np.array([t.to_numpy().sum() for t in tables])
    expected = 2 * stats.norm.sf(np.abs(z) * np.sqrt(sizes / (sizes - 1)))
    np.testing.assert_allclose(hk.marginal_p_values(X, binary(y) + 1), expected, rtol=1e-8)


@pytest.mark.parametrize(("missing", "tolerance"), [(0, 1e-5), (0.03, 0.05)])
def test_with_covariates_it_gets_the_logistic_score_test(missing, tolerance):
    X, y, C = study(3, missing)
    expected = [
        sm.GLM(v, Z, sm.families.Binomial()).fit().score_test(exog_extra=g[:, None])[0].item()
        for g, v, Z in complete_cases(X, binary(y), C)
    ]
    found = marginal_z(X, binary(y), covariates=C)
    np.testing.assert_allclose(np.abs(found), np.sqrt(expected), atol=tolerance)
    assert found[3] > 2


def test_a_batch_of_controls_alone_carries_no_information():
    X, y, C = study(1, 0.02)
    batch = np.arange(len(y)) < 40
    found = marginal_z(X, np.where(batch, 0, binary(y)), covariates=np.column_stack([C, batch]))
    expected = marginal_z(X, np.where(batch, np.nan, binary(y)), covariates=C)
    np.testing.assert_allclose(found, expected, atol=1e-4)


@pytest.mark.parametrize("transform", [np.asarray, binary])
def test_untestable_sites_and_traits(transform):
    X, y, C = study(1, 0)
    X[:, 0], X[:, 1], X[:, 2] = 2, -1, np.isnan(y)
    found = hk.marginal_p_values(X, transform(y), covariates=np.column_stack([C, X[:, 4]]))
    np.testing.assert_array_equal(np.flatnonzero(np.isnan(found)), [0, 1, 2, 4])
    with pytest.raises(ValueError, match="explain the trait completely"):
        hk.marginal_p_values(X, transform(y), covariates=transform(y))


@given(small_genotypes.filter(lambda X: len(X) > 1))
def test_any_shape_gives_probabilities(X):
    found = hk.marginal_p_values(X, np.arange(len(X)), family="gaussian")
    testable = [len(set(site[site >= 0])) > 1 and (site >= 0).sum() > 2 for site in X.T]
    np.testing.assert_array_equal((found > 0) & (found <= 1), testable)


def test_threads_and_files_change_no_bit(tmp_path):
    X, y, C = study(8, 0.02, p=1100)
    found = marginal_z(on_disk(X, tmp_path, [13]), y, covariates=C, threads=3)
    np.testing.assert_array_equal(found, marginal_z(X, y, covariates=C, threads=1))


@pytest.mark.skipif(not shutil.which("plink1.9"), reason="plink1.9 is not installed")
@pytest.mark.parametrize("test", ["linear", "model"])
def test_missing_calls_are_handled_as_by_plink(tmp_path, test):
    X, y, C = study(2, 0.1)
    y, C = (y, C) if test == "linear" else (binary(y) + 1, None)
    on_disk(X, tmp_path)
    (tmp_path / "0.bim").write_text("".join(f"1 s{j} 0 {j + 1} A C\n" for j in range(25)))
    traits = enumerate(np.nan_to_num(y, nan=-9), 1)
    (tmp_path / "0.fam").write_text("".join(f"{i} {i} 0 0 1 {v:.9g}\n" for i, v in traits))
    options = ["--model", "trend-only"]
    if test == "linear":
        ids = np.arange(1, len(y) + 1)
        np.savetxt(tmp_path / "covar", np.column_stack([ids, ids, C]), "%.9g")
        options = ["--linear", "hide-covar", "--covar", "covar"]
    command = ["plink1.9", "--bfile", "0", "--memory", "640", *options]
    subprocess.run(command, check=True, capture_output=True, cwd=tmp_path)
    expected = pd.read_csv(next(tmp_path.glob(f"plink*.{test}")), sep=r"\s+")["P"]
    np.testing.assert_allclose(hk.marginal_p_values(X, y, covariates=C), expected, rtol=1e-3)


def test_the_strongest_signal_for_mouse_cd8(shared):
    X, chromosomes, positions = read_bed(shared / "data" / "mouse" / "mouse")
    y = pd.read_csv(shared / "data" / "mouse" / "pheno.tsv", sep="\t")["CD8"]
    found = hk.marginal_p_values(X, y)
    (site,) = np.flatnonzero((chromosomes == 17) & (positions == 34_341_052))
    assert found[site] / np.nanmin(found) == pytest.approx(1)
    assert f"{found[site]:.0e}" == "8e-56"
