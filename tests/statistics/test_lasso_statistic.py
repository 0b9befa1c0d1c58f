"""The statistics: their definition, their symmetry, and what must not change them."""

import _thread
import threading

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest
from sklearn.linear_model import lars_path

import hmmknock as hk
from hmmknock._random import draw_key
from hmmknock.packed import PackedFile, PackedMatrix
from hmmknock.statistics.versions import as_versions, contrast
from support.regression import fit, genotypes, trait, with_nan

BOTH = pytest.mark.parametrize("statistic", [hk.lasso_statistic, hk.entry_statistic])
FAMILIES = pytest.mark.parametrize("family", ["gaussian", "binomial"])


def study(family="gaussian", n=250, p=60, copies=3, missing=0.0):
    rng = np.random.default_rng(1)
    versions = np.stack([genotypes(rng, n, p, stay=0.6) for _ in range(copies + 1)])
    versions[:, rng.random((n, p)) < missing] = -1
    y = trait(rng, versions[0], rng.choice(p, 10, replace=False), family, effect=1.0)
    return rng, versions[0], versions[1:], y


def test_contrast_by_example():
    importances = [[5, 1, 0, 2], [1, 5, 0, 3], [2, 2, 0, 0], [0, 3, 3, 1], [0, 0, 0, 0]]
    assert contrast(np.array(importances)).tolist() == [4, -4, 0, 0, 0]
    assert contrast(np.array([[5, 1, 2], [1, 2, 7]])).tolist() == [3.5, -5.5]
    assert contrast(np.array([[3, 1], [1, 3]])).tolist() == [2, -2]


@FAMILIES
def test_w_contrasts_sums_of_standardised_coefficients(family):
    rng, X, copies, y = study(family)
    groups, Z = rng.permutation(60) % 12, rng.normal(size=(250, 2))
    W = hk.lasso_statistic(X, copies, y, groups=groups, covariates=Z, rng=3)
    design = np.hstack([X, *copies])
    sizes = np.abs(fit(design, y, Z, key=draw_key(3))["coefficients"] * design.std(axis=0))
    sums = [sizes.reshape(4, 60)[:, groups == group].sum(axis=1) for group in range(12)]
    assert (W > 0.1).sum() >= 4
    np.testing.assert_allclose(W, contrast(np.array(sums)), atol=5e-4)


def test_entry_points_are_those_of_least_angle_regression():
    _, X, copies, y = study(n=400, p=30, copies=1)
    design = np.hstack([X, *copies])
    penalties, _, path = lars_path((design - design.mean(0)) / design.std(0), y, method="lasso")
    original, knockoff = penalties[(path != 0).argmax(axis=1) - 1].reshape(2, 30)
    error = hk.entry_statistic(X, copies, y, rng=0) - (original - knockoff)
    assert (np.abs(error) < 0.05 * np.maximum(original, knockoff) + 1e-4).all()


@BOTH
@FAMILIES
def test_swapping_a_group_with_a_copy_changes_its_sign_alone(statistic, family):
    _, X, copies, y = study(family)
    groups = np.arange(60) // 4
    W = statistic(X, copies, y, groups=groups, rng=0)
    flipped = np.argsort(-W)[:3]
    sites = np.isin(groups, flipped)
    X[:, sites], copies[1][:, sites] = copies[1][:, sites], X[:, sites]
    assert W[flipped].min() > 0.05
    W[flipped] *= -1
    np.testing.assert_allclose(statistic(X, copies, y, groups=groups, rng=0), W, atol=2e-3)


def twins(copies, changed):
    rng = np.random.default_rng(2)
    X = genotypes(rng, 400, 150, stay=0.0)
    y = trait(rng, X, np.arange(150), effect=0.5)
    noise = rng.normal(size=(copies + 1, *X.shape))
    return (X + changed * noise if changed else np.stack([X] * (copies + 1))), y


def balance(W, copies):
    return binomtest((W > 0).sum(), np.count_nonzero(W), 1 / (copies + 1)).pvalue


@BOTH
@pytest.mark.parametrize("copies", [1, 3])
@pytest.mark.parametrize("changed", [0, 1e-6, 1e-2])
def test_signs_balance_when_knockoffs_are_nearly_their_originals(statistic, copies, changed):
    versions, y = twins(copies, changed)
    W = statistic(versions[0], versions[1:], y, rng=0)
    assert np.count_nonzero(W) > 100
    assert balance(W, copies) > 1e-3


@pytest.mark.parametrize("copies", [1, 3])
@pytest.mark.parametrize("changed", [0, 1e-6])
def test_signs_do_not_balance_without_the_shuffle(copies, changed):
    versions, y = twins(copies, changed)
    sizes = np.abs(fit(np.hstack(versions), y)["coefficients"])
    assert balance(contrast(sizes.reshape(copies + 1, -1).T), copies) < 1e-6


def test_the_shuffle_is_uniform():
    versions = as_versions(np.zeros((1, 6000)), np.zeros((2, 1, 6000)), None)
    orders, counts = np.unique(versions.shuffle(0), axis=0, return_counts=True)
    assert (np.sort(orders) == [0, 1, 2]).all()
    assert np.abs(counts - 1000).max() < 100


@BOTH
@FAMILIES
def test_threads_memory_files_and_parts_change_nothing(statistic, family, tmp_path):
    _, X, copies, y = study(family, n=130, p=1200, copies=2, missing=0.02)

    def stored(name, matrix, cuts):
        parts = []
        for index, block in enumerate(np.split(matrix, cuts, axis=1)):
            packed, path = PackedMatrix.from_array(block), tmp_path / f"{name}{index}"
            path.write_bytes(b"abc" + packed.data.tobytes())
            parts.append(packed if index == 1 else PackedFile(path, 3, *block.shape))
        return parts

    W = statistic(X, copies, y, rng=5, threads=1)
    assert np.count_nonzero(W) >= 3
    files = stored("x", X, [1, 9, 9]), [stored("a", copies[0], []), stored("b", copies[1], [7, 70])]
    for inputs, options in [
        ((X, copies), {"threads": 3}),
        ((X, copies), {"memory": 0}),
        (files, {"memory": 30_000, "threads": 2}),
        ((with_nan(X), list(copies.astype(np.int64))), {}),
        ((PackedMatrix.from_array(X), copies), {}),
    ]:
        assert np.array_equal(statistic(*inputs, y, rng=5, **options), W)


def test_negative_symbols_are_values():
    _, X, copies, y = study()
    W = hk.lasso_statistic(X, copies, y, rng=0)
    for values, knockoffs in (
        (X - 1, copies - 1),
        (2.0 * X - 2, 2 * copies - 2),
        (X - 9, copies - 9),
    ):
        np.testing.assert_allclose(hk.lasso_statistic(values, knockoffs, y, rng=0), W, atol=5e-4)


def test_imputed_knockoffs_of_missing_calls_are_noticed():
    _, X, copies, y = study(missing=0.02)
    with pytest.warns(UserWarning, match="missing wherever its original is"):
        hk.lasso_statistic(X, np.abs(copies), y)
    with pytest.raises(ValueError, match="missing exactly where its original is"):
        hk.lasso_statistic(with_nan(X) + 0.5, np.abs(copies), y)


def test_labels_and_codings():
    _, X, copies, y = study("binomial")
    groups = np.arange(60) // 10
    W = hk.lasso_statistic(X, copies, y, groups=groups, rng=0)
    for labels in np.array(list("fedcba"))[groups], 100 + 3 * groups:
        assert np.array_equal(hk.lasso_statistic(X, copies, y + 1, groups=labels, rng=0), W)
    for labels in 5 - groups, 6 - groups, 5.0 - groups:
        reverse = hk.lasso_statistic(X, copies, y == 0, groups=labels, rng=0)
        np.testing.assert_allclose(reverse, W[::-1], atol=1e-3)


def test_pandas_objects_with_nullable_and_mixed_columns():
    rng, X, copies, y = study("binomial", missing=0.02)
    table = pd.DataFrame({"age": rng.normal(size=250), "smoker": rng.random(250) < 0.5})
    y = np.where(np.arange(250) == 7, np.nan, y)
    W = hk.lasso_statistic(X, copies, y, covariates=table.to_numpy(float), rng=0)
    frame, cases = pd.DataFrame(with_nan(X)).astype("Int8"), pd.Series(y).astype("boolean")
    assert W.any()
    assert np.array_equal(hk.lasso_statistic(frame, copies, cases, covariates=table, rng=0), W)
    with pytest.raises(TypeError, match="covariates must hold integers or floats"):
        hk.lasso_statistic(X, copies, y, covariates=table.assign(site="1"))


def test_one_copy_may_be_a_list_of_chromosomes_as_the_originals_are():
    _, X, (copy,), y = study(copies=1)
    lists = [[PackedMatrix.from_array(part) for part in np.hsplit(V, 2)] for V in (X, copy)]
    W = hk.lasso_statistic(X, copy, y, rng=0)
    assert W.any()
    assert np.array_equal(hk.lasso_statistic(*lists, y, rng=0), W)


def test_nan_among_symbols_goes_with_the_knockoffs_that_a_model_draws():
    chain = hk.MarkovChain(np.full(5, 0.2), np.full((9, 5, 5), 0.2))
    X = chain.sample(100, rng=0).astype(float)
    y = X[:, 0] + np.random.default_rng(0).normal(size=100)
    X[::7, 0] = np.nan
    knockoffs = chain.knockoffs(X, rng=0)
    W = hk.lasso_statistic(X, knockoffs, y, rng=0)
    assert W[0] > 0.5
    assert np.array_equal(hk.lasso_statistic(X, with_nan(knockoffs), y, rng=0), W)


@BOTH
def test_no_sites(statistic):
    assert statistic(np.empty((20, 0)), np.empty((20, 0)), np.arange(20)).shape == (0,)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y": np.ones(250)}, "y must vary"),
        ({"y": np.arange(7)}, "each of 250 samples, not 7"),
        ({"y": np.r_[np.inf, np.arange(249)]}, "infinite at row 0"),
        ({"family": "binomial"}, "two values"),
        ({"family": "poisson"}, "poisson"),
        ({"folds": 1}, "folds must be at least 2"),
        ({"folds": 251}, "at most the 250 samples"),
        ({"memory": -1}, "memory"),
        ({"groups": [0, 1]}, "60 sites"),
        ({"covariates": np.full(250, np.nan)}, "row 0, column 0"),
        ({"X_knockoff": np.zeros((250, 59))}, r"\(250, 60\), not \(250, 59\)"),
        ({"X_knockoff": np.zeros((0, 250, 60))}, "copies, not 0"),
        ({"X": np.full((250, 60), np.inf)}, "X is infinite at row 0, site 0"),
    ],
)
def test_bad_arguments(change, message):
    _, X, copies, y = study()
    with pytest.raises(ValueError, match=message):
        hk.lasso_statistic(**{"X": X, "X_knockoff": copies, "y": y, **change})


def test_a_short_or_absent_file_is_named(tmp_path):
    part = PackedFile(tmp_path / "short.bed", 3, 20, 100)
    with pytest.raises(OSError, match=r"short\.bed"):
        hk.lasso_statistic(part, part, np.arange(20))
    part.path.write_bytes(bytes(502))
    with pytest.raises(OSError, match=r"short\.bed: the file is truncated"):
        hk.lasso_statistic(part, part, np.arange(20))


def test_ctrl_c_ends_a_long_fit():
    rng = np.random.default_rng(0)
    X, copy = (PackedMatrix(rng.integers(256, size=(4000, 1000), dtype="u1"), 4000) for _ in "ab")
    y = X.to_array()[:, :2000].sum(axis=1)
    threading.Timer(0.3, _thread.interrupt_main).start()
    with pytest.raises(KeyboardInterrupt):
        hk.lasso_statistic(X, copy, y, folds=200, threads=1)  # Minutes, if it ran to its end.
