"""Tests of each SNP on its own, as in a classical GWAS."""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

from hmmknock import _core
from hmmknock._arguments import as_threads
from hmmknock._errors import InputError
from hmmknock.packed import Matrix, as_parts, blocks, shape_of
from hmmknock.statistics.response import as_response

Floats = NDArray[np.float64]

# Weights stay above zero where the covariates separate some cases from the controls.
_MAX_LOG_ODDS = 25.0


def marginal_p_values(
    X: Matrix,
    y: ArrayLike,
    *,
    covariates: ArrayLike | None = None,
    family: str = "auto",
    threads: int | None = None,
) -> Floats:
    """Test each SNP on its own for association with a trait.

    A quantitative trait gets the t-test of linear regression. A binary one gets the
    Cochran-Armitage trend test or, with covariates, the score test of logistic regression, which
    generalises it. As in plink, a SNP's test leaves out the samples that lack a call there.

    Parameters
    ----------
    X : (n, p) array, PackedMatrix, or list of PackedMatrix side by side
        Genotypes 0, 1 and 2; negative or NaN where missing.
    y : (n,) array
        The trait. Samples with NaN are left out.
    covariates : (n, c) array, optional
        Adjusted for, together with an intercept. Redundant columns do no harm.
    family : {"auto", "gaussian", "binomial"}
        "auto" is binomial if y takes two values.
    threads : int, optional
        Every core by default. The result does not depend on it.

    Returns
    -------
    (p,) array
        Two-sided p-values; NaN for a SNP that is constant, or determined by the covariates.
        Those too small for a float are raised to the smallest normal one, 2.2e-308.

    Notes
    -----
    The logistic model of the covariates is fitted once, and corrected by one Newton step for each
    SNP's missing calls. The tests of a binary trait are asymptotic, and too small for rare alleles
    when cases are few. None of these tests accounts for LD or for relatives.
    """
    scores, freedom = marginal_tests(X, y, covariates, family, threads)
    return np.maximum(two_sided(scores, freedom), np.finfo(np.float64).tiny)


def marginal_z(
    X: Matrix,
    y: ArrayLike,
    *,
    covariates: ArrayLike | None = None,
    family: str = "auto",
    threads: int | None = None,
) -> Floats:
    """Return the t or z of `marginal_p_values`, positive where y rises with the genotype."""
    return marginal_tests(X, y, covariates, family, threads)[0]


def two_sided(scores: Floats, freedom: Floats | None) -> Floats:
    """Return the p-values of t scores, or of z scores if there are no degrees of freedom."""
    below = -np.abs(scores)
    return 2 * (special.ndtr(below) if freedom is None else special.stdtr(freedom, below))


def marginal_tests(
    X: Matrix, y: ArrayLike, covariates: ArrayLike | None, family: str, threads: int | None
) -> tuple[Floats, Floats | None]:
    """Return each site's score and, for t-tests, its degrees of freedom."""
    parts, n_threads = as_parts(X), as_threads(threads)
    n, p = shape_of(parts)
    response = as_response(y, n, covariates, family)
    trait, design = response.y[response.rows], _design(response.covariates[response.rows])
    logistic = response.family == "binomial" and design.shape[1] > 1
    if logistic:
        fitted = _logistic_fit(design, trait)
        scales = np.sqrt(fitted * (1 - fitted))
        design, working = np.linalg.qr(design * scales[:, None]).Q, (trait - fitted) / scales
    else:
        scales, working = np.ones(len(trait)), _standardised(trait)
    residual = working - design @ (design.T @ working)
    norm = np.linalg.norm(residual)
    if norm < (1e-2 if logistic else 1e-7):
        raise InputError("the covariates explain the trait completely, so no SNP can be tested")
    basis = np.column_stack([design, residual / norm])

    moments = np.empty((p, 4))
    for run, block in blocks(parts):
        data = block.take(samples=response.rows).data
        moments[run] = _core.partial_moments(data, basis, scales, n_threads)
    product, site_squares, trait_squares, freedom = moments.T
    with np.errstate(invalid="ignore", divide="ignore"):
        if logistic:
            return norm * product / np.sqrt(site_squares), None
        r = product / np.sqrt(site_squares * trait_squares)
        if response.family == "binomial":
            return r * np.sqrt(freedom + 1), None
        freedom = np.where(freedom > 1, freedom - 1, np.nan)
        return r * np.sqrt(freedom / np.maximum(1 - r * r, np.finfo(np.float64).eps)), freedom


def _standardised(values: Floats) -> Floats:
    # Scaled before squaring, so that no unit of measure overflows or vanishes.
    centred = values - values.mean(axis=0)
    centred /= np.abs(centred).max(axis=0)
    return np.asarray(centred / np.linalg.norm(centred, axis=0))


def _design(covariates: Floats) -> Floats:
    """Return an orthonormal basis of the intercept and the covariates."""
    n = len(covariates)
    varying = _standardised(covariates[:, np.ptp(covariates, axis=0) > 0])
    columns = np.column_stack([np.full(n, n**-0.5), varying])
    directions, sizes, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(directions[:, sizes > 1e-7])


def _logistic_fit(design: Floats, y: Floats) -> Floats:
    """Return the fitted probabilities of logistic regression, by Newton's method."""

    def loss(log_odds: Floats) -> float:
        return float(np.logaddexp(0, (1 - 2 * y) * log_odds).sum())

    log_odds = np.full(len(y), special.logit(y.mean()))
    for _ in range(100):
        fitted = special.expit(np.clip(log_odds, -_MAX_LOG_ODDS, _MAX_LOG_ODDS))
        curvature = design.T @ (design * (fitted * (1 - fitted))[:, None])
        step = design @ np.linalg.lstsq(curvature, design.T @ (y - fitted))[0]
        if step @ (y - fitted) < 1e-10:
            break
        while loss(log_odds + step) > loss(log_odds):
            step /= 2
        log_odds += step
    return np.asarray(fitted)
