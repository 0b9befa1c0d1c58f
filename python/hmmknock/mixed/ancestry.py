"""The leading components of a kinship, and which of them stand for ancestry."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hmmknock.pca import leading_vectors

Floats = NDArray[np.float64]
Products = Callable[[Floats], list[Floats]]

_COUNT, _SPARE, _PASSES = 20, 4, 6
# So few shared components are distinct even with no fall after them.
_FEW = 10
# A component is shared if its eigenvalue is this many times the largest that chance would give,
_ABOVE_CHANCE = 1.3
# and is at least this without the part that is chance. A trait that follows it then has its
# null z² inflated threefold.
_MIN_EIGENVALUE = 3.0
# A fall by this factor to the next eigenvalue sets the earlier components apart.
_GAP = 1.5


@dataclass(frozen=True, eq=False)
class Components:
    """Orthonormal leading components, their eigenvalues, and which ones both halves show."""

    vectors: Floats
    values: Floats
    shared: NDArray[np.bool_]

    @property
    def distinct(self) -> NDArray[np.bool_]:
        """The shared components that stand apart from the rest.

        One variance for the kinship fits a smooth spectrum, as of many families, and costs less
        power than fixed effects. It does not fit a few populations.
        """
        values = np.append(self.values, 0)
        gaps = self.shared & (values[:-1] > _GAP * values[1:])
        if self.shared.all():
            gaps[-1:] = False
        elif (last := np.flatnonzero(self.shared)[-1:]).size and last[0] < _FEW:
            gaps[last] = True
        return self.shared & (np.cumsum(gaps[::-1])[::-1] > 0)


def find_components(
    n: int, products: Products, share: float, rng: np.random.Generator, count: int = _COUNT
) -> Components:
    """Find the leading components of a kinship.

    ``products`` multiplies columns by each half's kinship, and ``share`` is the first half's share
    of the sites. If there is only one, any component that is large counts as shared.
    """

    def whole(parts: list[Floats]) -> Floats:
        return share * parts[0] + (1 - share) * parts[-1]

    start = rng.standard_normal((n, min(n, count + _SPARE)))
    vectors = leading_vectors(lambda v: whole(products(v)), start, count, _PASSES)
    parts = products(vectors)
    values = np.maximum(np.einsum("ij,ij->j", vectors, whole(parts)), 1e-6)
    if len(parts) == 1:
        return Components(vectors, values, values > max(_MIN_EIGENVALUE, _GAP * np.median(values)))
    # The halves' difference is a second draw of the chance in the kinship. For chance alone, this
    # is the samples over the independent sites, which sets the edge of the Marchenko-Pastur law.
    # For a component of one region's LD it is as large as the eigenvalue.
    chance = share * (1 - share) * ((parts[0] - parts[1]) ** 2).sum(axis=0) / values
    above = values > _ABOVE_CHANCE * (1 + np.sqrt(chance)) ** 2
    return Components(vectors, values, above & (values - chance > _MIN_EIGENVALUE))


def project_out(matrix: NDArray[np.float32], vectors: NDArray[Any]) -> None:
    """Take orthonormal directions out of both sides of a symmetric matrix, in place."""
    basis = vectors.astype(np.float32)
    if not basis.size:
        return
    images = matrix @ basis
    images -= basis @ (basis.T @ images) / 2
    left, right = np.hstack([basis, images]), np.hstack([images, basis])
    for start in range(0, len(matrix), 256):
        matrix[start : start + 256] -= left[start : start + 256] @ right.T
