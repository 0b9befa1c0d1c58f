"""The noise's covariance among one trait's samples, in the form that the sampler takes.

Besides independent noise, the covariance has six parts: the kinship K between families, K within
them, an effect of each cluster at three levels (families first), and the square of K between
families, which lets its leading directions vary more than K itself would. The parts share no
eigenvectors, so each is replaced by its diagonal in the eigenvectors of one blend of them. Any
variances then cost nothing to invert.
"""

import os
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hmmknock.mixed.archive import load_arrays, save_arrays
from hmmknock.mixed.lapack import eigh

# The clusters' weight in the blend. It is high, so that their means lie in few directions.
_CLUSTER_WEIGHT = 4.0
# Directions with less variance than this under the blend are pooled, and cost the sampler nothing.
_POOLED = 1.5
# One pool may hold both lone samples and differences within families if either is this rare.
_FEW = 0.02
# Smaller matrices go to NumPy, whose calls cost less. Larger ones are decomposed in place.
_SMALL = 256

_UNRELATED = (1.0, 0.0, 1.0, 1.0, 1.0, 1.0)

# Samples, their (samples, directions) vectors, and the figures of each direction and of the rest.
Block = tuple[NDArray[np.intp], NDArray[np.float32], NDArray[np.float64]]


@dataclass(frozen=True, eq=False)
class Factors:
    """A `Structure`, factorised for the samples that have a trait; see `Structure.factorise`.

    The samples fall into independent blocks, which lie end to end in these arrays. A block has
    orthonormal directions, each with six figures: its variance under each part of the covariance.
    All that is orthogonal to the directions shares six more.

    Attributes
    ----------
    components : (n, c) array
        Fixed effects, for all n samples.
    samples : array
        Each block's samples.
    shapes : (blocks, 2) array
        Each block's numbers of samples and of directions.
    vectors : array
        Each block's (samples, directions) matrix, by rows.
    figures : (directions + blocks, 6) array
        Each block's directions, then its rest.
    """

    components: NDArray[np.float64]
    samples: NDArray[np.uintp]
    shapes: NDArray[np.uintp]
    vectors: NDArray[np.float32]
    figures: NDArray[np.float64]

    @classmethod
    def join(cls, components: NDArray[np.float64], blocks: Iterable[Block]) -> "Factors":
        """Lay blocks end to end."""
        samples, vectors, figures = zip(*blocks, strict=True)
        return cls(
            components,
            np.concatenate(samples).astype(np.uintp),
            np.array([matrix.shape for matrix in vectors], dtype=np.uintp),
            np.concatenate([matrix.ravel() for matrix in vectors]),
            np.concatenate(figures),
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one file, which `load` reads."""
        save_arrays(path, "factorisation", vars(self))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Factors":
        """Read what `save` wrote."""
        return cls(**load_arrays(path, "factorisation"))


def plain_block(samples: NDArray[np.intp], *, related: bool) -> Block:
    """Return a block of independent samples, in a study whose others are related or are not."""
    figures = np.array([_UNRELATED]) * related
    return samples, np.empty((len(samples), 0), np.float32), figures


def factorise_block(
    samples: NDArray[np.intp], kinship: NDArray[np.float32], clusters: NDArray[np.int64]
) -> Block:
    """Factorise a block's kinship, which is overwritten, with its (levels, samples) clusters."""
    # A sample that is alone in its cluster stays out of the blend, so that it can be pooled.
    for labels in clusters:
        together = labels[:, None] == labels
        together[together.sum(axis=1) == 1] = False
        np.add(kinship, _CLUSTER_WEIGHT, out=kinship, where=together)
    lifts = _lift(kinship, clusters[0])
    values, vectors = _eigen(kinship)
    figures = _figures(values, vectors, clusters, lifts)
    pooled = np.count_nonzero(values < _POOLED)
    rest = figures[:pooled].mean(axis=0) if pooled else _UNRELATED
    return samples, vectors[:, pooled:], np.vstack([figures[pooled:], rest])


def _lift(blend: NDArray[np.float32], families: NDArray[np.int64]) -> tuple[float, float]:
    """Keep lone samples or the differences within families, whichever are fewer, out of the pool.

    A family's effect adds to the variance of the first and not of the second. Were they pooled, the
    originals, which differ little within families, would meet more noise than their knockoffs.
    Returns what the blend gains along each of the two.
    """
    _, numbers, sizes = np.unique(families, return_inverse=True, return_counts=True)
    alone, n_within = np.flatnonzero(sizes[numbers] == 1), len(families) - len(sizes)
    if min(len(alone), n_within) < _FEW * len(families):
        return 0, 0
    if len(alone) <= n_within:
        blend[alone, alone] += _CLUSTER_WEIGHT
        return _CLUSTER_WEIGHT, 0
    for number in np.flatnonzero(sizes > 1):
        members = np.flatnonzero(numbers == number)
        blend[np.ix_(members, members)] += _CLUSTER_WEIGHT * (
            np.eye(len(members)) - 1 / len(members)
        )
    return 0, _CLUSTER_WEIGHT


def _figures(
    values: NDArray[np.float32],
    vectors: NDArray[np.float32],
    clusters: NDArray[np.int64],
    lifts: tuple[float, float],
) -> NDArray[np.float64]:
    """Divide each eigenvalue of the blend among the parts."""
    kinship, shared, shares = values.astype(np.float64), [], []
    for level, labels in enumerate(clusters):
        _, numbers, sizes = np.unique(labels, return_inverse=True, return_counts=True)
        squares = np.zeros((len(sizes), len(values)), dtype=np.float32)
        for number, row in zip(numbers.tolist(), vectors, strict=True):
            squares[number] += row
        squares *= squares
        kinship -= _CLUSTER_WEIGHT * ((sizes > 1).astype(np.float32) @ squares)
        shared.append(squares.sum(axis=0))
        shares.append(np.minimum((1 / sizes).astype(np.float32) @ squares, 1))
        if level == 0:
            alone = (sizes == 1).astype(np.float32) @ squares
            kinship -= lifts[0] * alone + lifts[1] * (1 - shares[0])
    kinship = np.maximum(kinship, 0)
    between = kinship * shares[0]
    return np.column_stack([between, kinship - between, *shared, between**2])


def _eigen(matrix: NDArray[np.float32]) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    values, vectors = np.linalg.eigh(matrix) if len(matrix) < _SMALL else eigh(matrix.T)
    return values, np.ascontiguousarray(vectors)
