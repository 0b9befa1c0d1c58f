"""The mixed model without a SNP, with one chromosome left out of its kinship.

Everything here is in the eigenbasis of the whole relationship matrix M, where that is diagonal. A
chromosome's part of M is F'F, and F has a row for each of its SNPs. So Woodbury's identity takes
it out at the cost of one small Cholesky factor.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg

from hmmknock.association.chunks import Singles
from hmmknock.association.logistic import COLLINEAR
from hmmknock.mixed.lapack import add_products, cholesky, triangular_inverse

Floats = NDArray[np.float64]

# Some noise must remain, to outweigh the rounding errors of M - F'F.
_MAX_HERITABILITY = 0.99
# The deviance a sample at which a chromosome gets its own heritability. It is about the share of
# the trait's variance that the chromosome explains.
_REFIT = 0.02
_GOLDEN = (3 - 5**0.5) / 2


@dataclass(frozen=True, eq=False)
class Rotated:
    """The eigenvalues of M, and a trait and its design in M's eigenbasis."""

    values: Floats
    design: Floats
    y: Floats


class NullModel:
    """Noise with covariance V = h s (M - F'F) + (1 - h) I, where s restores M's trace.

    P below is the inverse of V with the design projected out.

    Attributes
    ----------
    solved : (n,) array
        P y.
    squares : float
        y' P y.
    noise : float
        About the share of a sample's variance that the other samples cannot predict.
    deviance : float
        Minus twice the restricted log-likelihood, up to a constant.
    """

    def __init__(self, data: Rotated, factor: Singles, heritability: float) -> None:
        self.heritability = heritability
        share = np.vecdot(factor, factor).sum(dtype=np.float64) / (data.values.sum() or 1)
        self._weight = weight = float(heritability / (1 - share))
        scales = (weight * data.values + 1 - heritability) ** -0.5
        self.noise = float(1 / np.mean(scales**2))
        basis, triangle = np.linalg.qr(data.design * scales[:, None])
        residual = data.y * scales - basis @ (basis.T @ (data.y * scales))

        self._scales, self._basis = scales.astype(np.float32), basis.astype(np.float32)
        self._factor = factor * self._scales
        self._slopes = self._factor @ self._basis
        gram = add_products(np.zeros((len(factor),) * 2, np.float32, "F"), self._factor)
        self._factor_squares = gram.diagonal().copy()
        gram = add_products(gram, self._slopes, weight, kept=-weight)
        np.fill_diagonal(gram, gram.diagonal() + 1)
        self._lower = cholesky(gram)

        half = self._solve(self._factor @ residual.astype(np.float32))
        extra = weight * (self._solve(half, transposed=True) @ self._factor)
        self.solved: Floats = scales * (residual + extra - basis @ (basis.T @ extra))
        self.squares = float(residual @ residual + weight * float(half @ half))
        pivots = np.concatenate([1 / scales, np.abs(triangle.diagonal()), self._lower.diagonal()])
        freedom = len(scales) - basis.shape[1]
        self.deviance = float(2 * np.log(pivots).sum() + freedom * np.log(self.squares))

    def moments(self, sites: Singles) -> Floats:
        """Return g' P y and g' P g for each row g; the second is NaN if the design explains g."""
        whitened = sites * self._scales
        slopes, squares = whitened @ self._basis, np.vecdot(whitened, whitened)
        crossed = whitened @ self._factor.T - np.dot(slopes, self._slopes.T)
        left, half = squares - np.vecdot(slopes, slopes), self._solve(crossed.T).T
        return self._moments(sites, squares, left, left + self._weight * np.vecdot(half, half))

    def factor_moments(self, factor: Singles) -> Floats:
        """Return the moments of F's own rows, whose products G are already at hand.

        With L L' = I - w G, their g' P g is the diagonal of (inverse(L L') - I) / w. Here that is a
        sum of squares from L and its inverse, so nothing cancels when w is small.
        """
        variances = left = self._factor_squares - np.vecdot(self._slopes, self._slopes)
        if self._weight > 0:
            below, inverse = self._lower.copy("F"), triangular_inverse(self._lower.copy("F"))
            np.fill_diagonal(below, 0)
            np.fill_diagonal(inverse, 0)
            by_rows = np.einsum("ij,ij->i", below, below) / self._weight
            variances = (left + by_rows) / self._lower.diagonal() ** 2
            variances += np.vecdot(inverse.T, inverse.T) / self._weight
        return self._moments(factor, self._factor_squares, left, variances)

    def _moments(
        self, sites: Singles, squares: Singles, left: Singles, variances: Singles
    ) -> Floats:
        variances[left <= COLLINEAR * squares] = np.nan
        products = sites @ self.solved.astype(np.float32)
        return np.column_stack([products, variances]).astype(np.float64)

    def _solve(self, values: Singles, *, transposed: bool = False) -> Singles:
        if not len(values):
            return values
        solved = linalg.solve_triangular(
            self._lower, values, trans="T" if transposed else "N", lower=True, check_finite=False
        )
        return np.asarray(solved, dtype=np.float32)


def fit(data: Rotated, factor: Singles | None = None) -> NullModel:
    """Return the model whose heritability maximises the restricted likelihood."""
    rows = np.empty((0, len(data.y)), dtype=np.float32) if factor is None else factor
    # A golden section, then a parabola. scipy.optimize takes longer to load than this to run.
    low, high, width = 0.0, _MAX_HERITABILITY, 0.01 if factor is None else 0.15
    best = _model(data, rows, _GOLDEN * high)
    deviances = {best.heritability: best.deviance}
    while high - low > width:
        at = best.heritability
        end = low if at - low > high - at else high
        tried = at + _GOLDEN * (end - at)
        model = _model(data, rows, tried)
        deviances[model.heritability] = model.deviance
        if model.heritability == tried and model.deviance < best.deviance:
            best, (low, high) = model, sorted([at, end])
        else:
            low, high = (tried, high) if tried < at else (low, tried)
    nearest = sorted(deviances, key=lambda value: abs(value - best.heritability))[:3]
    curve, slope, _ = np.linalg.lstsq(np.vander(nearest, 3), [deviances[h] for h in nearest])[0]
    if curve <= 0:
        return best
    last = _model(data, rows, float(np.clip(-slope / (2 * curve), low, high)))
    return min(best, last, key=lambda model: model.deviance)


def leave_out(data: Rotated, whole: NullModel, factor: Singles) -> NullModel:
    """Return the model without F, fitted anew only if F explained much of the trait."""
    if not len(factor):
        return whole
    model = _model(data, factor, whole.heritability)
    if model.deviance < whole.deviance + _REFIT * len(data.y):
        return model
    return min(model, fit(data, factor), key=lambda model: model.deviance)


def _model(data: Rotated, factor: Singles, heritability: float) -> NullModel:
    """Return the model, with more noise if rounding errors leave its covariance indefinite."""
    try:
        return NullModel(data, factor, heritability)
    except linalg.LinAlgError:
        return _model(data, factor, 0.9 * heritability)
