from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

from hmmknock.association import MixedScan, genomic_inflation, null_model, parts, related, scan
from hmmknock.association.spectrum import Spectrum
from hmmknock.mixed import find_structure, structure_from_matrix
from support.linked import on_disk, read_bed, standardised
from support.peers import gemma_kinship, gemma_lmm


def sibships(n_families, size, frequencies, rng):
    parents = rng.random((2, 2, n_families, len(frequencies)), np.float32) < frequencies
    parents = parents.repeat(size, axis=2)
    first = rng.random(parents[0].shape, np.float32) < 0.5
    return np.where(first, parents[0], parents[1]).sum(axis=0).astype(np.int8)


def plain(structure):
    return replace(structure, components=structure.components[:, :0])


@pytest.fixture(scope="module")
def study():
    """Fifty sibships of six, ten chromosomes, and a polygenic trait with a major SNP, the sixth."""
    rng = np.random.default_rng(0)
    X, C = sibships(50, 6, rng.uniform(0.15, 0.85, 1000), rng), rng.normal(size=(300, 2))
    y = standardised(X) @ rng.normal(size=1000) * 0.55 + X[:, 5] + C[:, 0] + rng.normal(size=300)
    X[rng.random(X.shape) < 0.02] = -1
    return X, np.repeat(np.arange(10), 100), y, C, plain(find_structure(X, rng=0))


def assert_near_gemma(found, sites, table, tolerance):
    """GEMMA fits the variances anew for each SNP, so small differences remain."""
    assert np.abs((found.beta[sites] - table["beta"]) / table["se"]).max() < tolerance
    np.testing.assert_allclose(found.standard_error[sites], table["se"], rtol=tolerance / 6)
    np.testing.assert_allclose(
        found.neg_log10_p[sites], -np.log10(table["p_wald"]), atol=2 * tolerance
    )


@pytest.mark.parametrize("chromosome", [0, 4])
def test_it_agrees_with_gemma_given_the_other_chromosomes(tmp_path, study, chromosome):
    X, labels, y, C, structure = study
    inside = labels == chromosome
    table = gemma_lmm(tmp_path, X[:, inside], y, gemma_kinship(tmp_path, X[:, ~inside], y), C)
    assert_near_gemma(MixedScan(X, labels, structure).scan(y, covariates=C), inside, table, 0.2)
    nothing_left_out = MixedScan(X, 0 * labels, structure).scan(y, covariates=C)
    for wrong in (nothing_left_out, scan(X, y, covariates=C)):
        with pytest.raises(AssertionError):
            assert_near_gemma(wrong, inside, table, 0.2)


@pytest.mark.parametrize("given", [False, True])
def test_with_nothing_to_leave_out_it_agrees_with_gemma(tmp_path, study, given):
    X, labels, y, _, structure = study
    kinship = gemma_kinship(tmp_path, X, y)
    if given:
        found = MixedScan(X, labels, plain(structure_from_matrix(7 * kinship))).scan(y)
    else:
        found = MixedScan(X, 0 * labels, structure).scan(y)
    assert_near_gemma(found, slice(100, 200), gemma_lmm(tmp_path, X[:, 100:200], y, kinship), 0.2)


@pytest.fixture(scope="module")
def mice(shared):
    X, labels, _ = read_bed(shared / "data" / "mouse" / "mouse")
    y = pd.read_csv(shared / "data" / "mouse" / "pheno.tsv", sep="\t")["CD8"].to_numpy()
    X, y = X.to_array()[~np.isnan(y)], y[~np.isnan(y)]
    common = np.abs(X.mean(axis=0) - 1) < 0.9
    return X[:, common], labels[common], y, find_structure(X[:, common], rng=0)


def test_it_agrees_with_gemma_on_mouse_cd8(tmp_path, mice):
    X, labels, y, structure = mice
    found, inside = MixedScan(X, labels, structure).scan(y), labels == 17
    Z = standardised(X[:, ~inside]).astype(np.float32)
    table = gemma_lmm(tmp_path, X[:, inside], y, Z @ Z.T * len(Z) / Z.shape[1])
    assert_near_gemma(found, inside, table, 0.1)
    assert found.neg_log10_p.max() == pytest.approx(29.03, abs=0.02)


def test_the_approximation_on_mouse_cd8(mice, monkeypatch):
    X, labels, y, structure = mice
    monkeypatch.setattr("hmmknock.association.spectrum._MAX_SITES", 2000)
    scanner = MixedScan(X, labels, structure)
    exact = scanner.scan(y)
    monkeypatch.setattr(related, "_MAX_EXACT", 0)
    found, strong = scanner.scan(y), exact.neg_log10_p > 3
    errors = np.abs(found.standard_error / exact.standard_error - 1)
    assert 0.005 < np.median(errors) < 0.03 and np.quantile(errors, 0.95) < 0.12
    np.testing.assert_allclose(found.neg_log10_p[strong], exact.neg_log10_p[strong], rtol=1e-4)


def test_a_component_is_fixed_only_if_the_trait_follows_it(study):
    X, labels, y, C, structure = study
    scanner = MixedScan(X, labels, replace(structure, components=C))
    expected = MixedScan(X, labels, structure).scan(y, covariates=C[:, 0])
    np.testing.assert_allclose(scanner.scan(y).beta, expected.beta, atol=1e-5)


def least_squares(X, y, C, covariance):
    """Each site's beta and standard error by generalised least squares, with means for gaps."""
    lower, fits = np.linalg.cholesky(covariance), []
    for site in X.T:
        filled = np.where(site < 0, site[site >= 0].mean(), site)
        design = np.linalg.solve(lower, np.column_stack([filled, np.ones(len(y)), C]))
        slopes, squares, rank, _ = np.linalg.lstsq(design, np.linalg.solve(lower, y))
        variance = squares[0] / (len(y) - rank) * np.linalg.inv(design.T @ design)[0, 0]
        fits.append([slopes[0], variance**0.5])
    return np.transpose(fits)


@pytest.fixture
def heritability(monkeypatch):
    def fit(data, factor=None):
        rows = np.empty((0, len(data.y)), np.float32) if factor is None else factor
        return null_model.NullModel(data, rows, 0.6)

    monkeypatch.setattr(null_model, "fit", fit)
    return 0.6


@pytest.mark.parametrize(("n_sites", "length"), [(1000, 500), (1000, 100), (120, 30)])
def test_it_is_generalised_least_squares(study, heritability, n_sites, length):
    X, _, y, C, structure = study
    X, labels, rows = X[:, :n_sites].copy(), np.arange(n_sites) // length, np.arange(300) % 7 > 0
    # Too rare to be in the kinship.
    X[:, 0] = np.isin(np.arange(300), [1, 2, 50])
    scanner = MixedScan(X, labels, structure, samples=rows)
    found = scanner.scan(np.where(rows, y, np.nan), covariates=C)
    Z = standardised(X[rows][:, labels > 0])
    covariance = heritability * Z @ Z.T * len(Z) / Z.shape[1] + (1 - heritability) * np.eye(len(Z))
    beta, error = least_squares(X[rows, :10], y[rows], C[rows], covariance)
    np.testing.assert_allclose(found.beta[:10], beta, atol=1e-4)
    np.testing.assert_allclose(found.standard_error[:10], error, rtol=1e-4)
    np.testing.assert_array_equal(found.n, (X[rows] >= 0).sum(axis=0))


@pytest.mark.parametrize("h", [0, 1e-4, 0.6])
def test_equal_snps_count_in_full_and_share_one_test(study, monkeypatch, h):
    X, labels, y, C, structure = study
    X = X.copy()
    X[:, [2, 7, 50]] = X[:, [5]]
    X[:, 101:160] = X[:, [100]]

    def fit(data, factor=None):
        rows = np.empty((0, len(data.y)), np.float32) if factor is None else factor
        return null_model.NullModel(data, rows, h)

    monkeypatch.setattr(null_model, "fit", fit)
    found = MixedScan(X, labels, structure).scan(y, covariates=C)
    for first in (0, 100):
        Z, sites = standardised(X[:, labels != labels[first]]), slice(first, first + 10)
        covariance = h * Z @ Z.T * len(Z) / Z.shape[1] + (1 - h) * np.eye(len(Z))
        beta, error = least_squares(X[:, sites], y, C, covariance)
        np.testing.assert_allclose(found.beta[sites], beta, atol=1e-4)
        np.testing.assert_allclose(found.standard_error[sites], error, rtol=1e-4)
    assert len(set(found.neg_log10_p[[2, 5, 7, 50]])) == 1


def test_blocks_of_relatives_give_generalised_least_squares(study, heritability):
    X, labels, y, C, structure = study
    block = (np.eye(6) + np.outer(*[np.linspace(0.5, 1.5, 6)] * 2)).astype(np.float32) / 2
    members, rows = np.random.default_rng(0).permutation(300)[:240], np.arange(300) % 7 > 0
    structure = replace(
        structure,
        members=members,
        sizes=np.full(40, 6),
        kinships=np.tile(block.ravel(), 40),
        components=C[:, 1:],
    )
    kinship = np.eye(300)
    kinship[np.ix_(members, members)] = linalg.block_diag(*[block] * 40)
    covariance = (heritability * kinship + (1 - heritability) * np.eye(300))[np.ix_(rows, rows)]
    found = MixedScan(X, labels, structure, samples=rows).scan(
        np.where(rows, y, np.nan), covariates=C
    )
    beta, error = least_squares(X[rows, :10], y[rows], C[rows], covariance)
    np.testing.assert_allclose(found.beta[:10], beta, atol=1e-4)
    np.testing.assert_allclose(found.standard_error[:10], error, rtol=1e-4)


@pytest.mark.parametrize("binary", [False, True])
def test_the_approximation_is_close_and_exact_for_strong_snps(study, monkeypatch, binary):
    X, labels, y, C, structure = study
    monkeypatch.setattr("hmmknock.association.spectrum._MAX_SITES", 300)
    scanner, y = MixedScan(X, labels, structure), y > 0 if binary else y
    exact = scanner.scan(y, covariates=C)
    monkeypatch.setattr(related, "_MAX_EXACT", 0)
    found, strong = scanner.scan(y, covariates=C), exact.neg_log10_p > 3
    errors = np.abs(found.standard_error / exact.standard_error - 1)
    assert 0.005 < np.quantile(errors, 0.95) < 0.07
    assert np.quantile(np.abs(found.beta - exact.beta) / exact.standard_error, 0.95) < 0.15
    assert strong.any()
    np.testing.assert_allclose(found.neg_log10_p[strong], exact.neg_log10_p[strong], rtol=1e-4)


def test_a_binary_trait_has_log_odds_near_the_logistic_ones(study):
    X, labels, _, C, structure = study
    rng = np.random.default_rng(1)
    y = 1.5 * np.maximum(X[:, 5], 0) + C[:, 0] + rng.logistic(size=300) > 2.5
    found, expected = (
        MixedScan(X, labels, structure).scan(y, covariates=C),
        scan(X, y, covariates=C),
    )
    assert found.beta[5] == pytest.approx(expected.beta[5], rel=0.15)
    assert np.polyfit(expected.beta, found.beta, 1)[0] == pytest.approx(1, abs=0.1)
    assert np.median(found.standard_error / expected.standard_error) == pytest.approx(1, abs=0.1)


def test_the_null_is_calibrated_for_few_cases_in_families(monkeypatch):
    rng, p = np.random.default_rng(0), 6000
    X = sibships(60, 10, rng.uniform(0.003, 0.05, p), rng)
    liabilities = 1.5 * rng.normal(size=(3, 60)).repeat(10, axis=1) + rng.normal(size=(3, 600))
    traits = stats.rankdata(liabilities, axis=1) > 600 - 18
    scanner = MixedScan(X, np.arange(p) // 300, find_structure(X, rng=0))

    def too_many(test):
        tails = np.array([test(y).neg_log10_p for y in traits])
        limits = {alpha: stats.binom.ppf(0.999, 3 * p, alpha) for alpha in (1e-2, 1e-3, 1e-4)}
        return any((tails > -np.log10(alpha)).sum() > limit for alpha, limit in limits.items())

    assert not too_many(scanner.scan)
    # The check rejects a saddlepoint that ignores the families, and the plain score test.
    assert too_many(lambda y: scan(X, y))
    monkeypatch.setattr(related, "CHECKED", np.inf)
    assert too_many(scanner.scan)


def test_relatives_do_not_inflate_the_null():
    rng = np.random.default_rng(0)
    X = sibships(40, 10, rng.uniform(0.1, 0.9, 5000), rng)
    y = standardised(X[:, :3000]) @ rng.normal(size=3000) * 0.5 + rng.normal(size=400)
    found = MixedScan(X, np.arange(5000) // 250, find_structure(X, rng=0)).scan(y)
    assert genomic_inflation(found.neg_log10_p[3000:]) == pytest.approx(1, abs=0.12)
    assert genomic_inflation(scan(X, y).neg_log10_p[3000:]) > 1.5


@pytest.mark.parametrize("n_scaffolds", [1, 3, 40, 41, 5000])
def test_scaffolds_are_left_out_whole_in_a_few_bins(n_scaffolds):
    labels = np.sort(np.arange(20_000) % n_scaffolds)
    sites = np.arange(0, 20_000, 3)
    found = parts.split_genome(labels, Spectrum(np.ones(1), np.eye(1), sites, sites + 1.0))
    members = [np.concatenate([part.own, part.others]) for part in found]
    np.testing.assert_array_equal(np.sort(np.concatenate(members)), np.arange(20_000))
    if n_scaffolds == 1:
        assert not any(len(part.own) for part in found)
    else:
        assert len(found) == (n_scaffolds if n_scaffolds <= 40 else 20)
        assert sum(len(set(labels[sites])) for sites in members) == n_scaffolds


@pytest.mark.parametrize("binary", [False, True])
def test_threads_memory_files_and_earlier_traits_change_no_bit(
    tmp_path, study, monkeypatch, binary
):
    X, labels, y, C, structure = study
    monkeypatch.setattr("hmmknock.association.spectrum._MAX_SITES", 300)
    scanner = MixedScan(on_disk(X, tmp_path, [13, 500]), labels, structure, threads=3)
    scanner.scan(C[:, 1])
    y = y > 0 if binary else y
    expected = MixedScan(X, labels, structure, memory=1).scan(y, covariates=C)
    np.testing.assert_equal(vars(scanner.scan(y, covariates=C)), vars(expected))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("limit", [0, np.inf], ids=["approximate", "exact"])
@pytest.mark.parametrize("binary", [False, True])
def test_untestable_sites_and_a_trait_without_noise(study, monkeypatch, binary, limit):
    monkeypatch.setattr(related, "_MAX_EXACT", limit)
    X, labels, _, _, structure = study
    X = np.maximum(X, 0)
    X[:, 0], X[:, 1] = 2, -1
    y = X[:, 5] > 0 if binary else X[:, 5]
    found = MixedScan(X, labels, structure).scan(y, covariates=X[:, 4])
    np.testing.assert_array_equal(np.flatnonzero(np.isnan(found.neg_log10_p)), [0, 1, 4])
    assert np.nanargmax(found.neg_log10_p) == 5


@pytest.mark.parametrize("truth", [0, 0.05, 0.5, 1])
def test_the_heritability_maximises_the_restricted_likelihood(truth):
    rng = np.random.default_rng(0)
    values, design = rng.exponential(size=500), rng.normal(size=(500, 2))
    y = rng.normal(size=500) * np.sqrt(truth * values + 1 - truth)

    def deviance(h):
        scales = (h * values + 1 - h) ** -0.5
        weighted = design * scales[:, None]
        squares = np.linalg.lstsq(weighted, y * scales)[1][0]
        logs = np.linalg.slogdet(weighted.T @ weighted)[1] - 2 * np.log(scales).sum()
        return logs + 498 * np.log(squares)

    found = null_model.fit(null_model.Rotated(values, design, y)).heritability
    assert found == pytest.approx(min(np.linspace(0, 0.99, 200), key=deviance), abs=0.005)


def test_a_covariance_that_is_not_positive_gets_more_noise():
    data = null_model.Rotated(np.ones(20), np.ones((20, 1)), np.arange(20.0))
    whole = null_model.NullModel(data, np.empty((0, 20), np.float32), 0.99)
    model = null_model.leave_out(data, whole, 1.1 * np.eye(1, 20, dtype=np.float32))
    assert model.heritability < 0.99 and np.isfinite(model.deviance)


def test_other_samples_are_refused(study):
    X, labels, y, _, structure = study
    with pytest.raises(ValueError, match="each of the scan's samples"):
        MixedScan(X, labels, structure, samples=np.arange(200)).scan(y)
    with pytest.raises(ValueError, match="structure has 300 samples, but X has 299"):
        MixedScan(X[1:], labels, structure)
