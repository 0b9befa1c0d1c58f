"""Small regression problems, and plain readings of what the lasso must satisfy."""

import numpy as np
from scipy.special import expit

from hmmknock import _core
from hmmknock.packed import PackedMatrix
from hmmknock.statistics.response import as_response


def genotypes(rng, n, p, *, stay=0.8, missing=0.0):
    """Genotypes whose alleles repeat those of the site before with probability ``stay``."""
    alleles = rng.random((2, n, p)) < rng.uniform(0.1, 0.6, p)
    for site in range(1, p):
        kept = rng.random((2, n)) < stay
        alleles[..., site] = np.where(kept, alleles[..., site - 1], alleles[..., site])
    return np.where(rng.random((n, p)) < missing, -1, alleles.sum(axis=0)).astype(np.int8)


def with_nan(X):
    return np.where(X < 0, np.nan, X)


def imputed(X):
    return np.where(np.isnan(X), np.nanmean(X, axis=0), X)


def trait(rng, X, sites, family="gaussian", effect=0.5):
    values = imputed(with_nan(X))[:, sites]
    signal = (values - values.mean(axis=0)) @ (effect * rng.choice([-1, 1], values.shape[1]))
    if family == "binomial":
        return (rng.random(len(X)) < expit(signal - 0.5)).astype(float)
    return 3 + signal + rng.normal(size=len(X))


def fit(X, y, covariates=None, **options):
    """The solver's own fit: to packed columns if ``X`` is int8, and otherwise to dense ones."""
    part = PackedMatrix.from_array(X) if X.dtype == np.int8 else X
    return _core.lasso_fit([part], as_response(y, len(X), covariates), **options)


def kkt_breach(result, X, y, covariates=None):
    """The largest breach of the conditions for a minimum, as a share of the penalty."""
    rows = ~np.isnan(y)
    Z = np.empty((rows.sum(), 0)) if covariates is None else covariates[rows]
    X, y = imputed((with_nan(X) if X.dtype == np.int8 else X)[rows]), y[rows]
    beta, penalty = result["coefficients"], result["penalty"]
    predictor = result["intercept"] + X @ beta + Z @ result["covariates"]
    residual = y - (expit(predictor) if len(np.unique(y)) == 2 else predictor)

    def gradients(columns):
        deviations = np.where(np.ptp(columns, axis=0) > 0, columns.std(axis=0), np.inf)
        return residual @ ((columns - columns.mean(axis=0)) / deviations) / len(y)

    g = gradients(X)
    breaches = np.where(beta == 0, np.abs(g) - penalty, np.abs(g - penalty * np.sign(beta)))
    return max(abs(residual.mean()), *np.abs(gradients(Z)), *breaches) / penalty
