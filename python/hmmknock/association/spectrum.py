"""The eigendecomposition of the kinship among one trait's samples."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from hmmknock import _core
from hmmknock.association.chunks import Singles, centred
from hmmknock.counts import allele_frequencies
from hmmknock.mixed import Structure
from hmmknock.mixed.lapack import eigh
from hmmknock.packed import Packed, gather

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Vectors: TypeAlias = "Singles | sparse.csc_array[np.float32]"

# Rarer alleles, once standardised, make strangers look alike; more sites add little but time.
_MIN_FREQUENCY = 0.01
_MAX_SITES = 1 << 14
# With at most this many sites a sample, the smaller decomposition is the quicker.
_FEW_SITES = 0.7


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The eigendecomposition of the relationship matrix M of n samples.

    Attributes
    ----------
    values : (n,) array
    vectors : (n, n) array or sparse array
        One in each column.
    sites, scales : (m,) arrays
        If M is Z Z' and perhaps something else: the SNPs in Z, in order, and what their centred
        genotypes were multiplied by. Empty where M has no part that can be left out.
    """

    values: Floats
    vectors: Vectors
    sites: Indices = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    scales: Floats = field(default_factory=lambda: np.empty(0))


def find_spectrum(
    X: Sequence[Packed],
    rows: NDArray[np.bool_],
    counts: NDArray[np.int64],
    structure: Structure,
    threads: int,
) -> Spectrum:
    """Decompose the kinship of the samples in ``rows``, whose genotype counts are given.

    A structure's own matrix is net of its components, and scaled over all samples. So where it is
    a dense one from the genotypes, the kinship is made afresh, as a plain sum over chromosomes.
    """
    given, dense = not len(structure.sites), structure.sizes.tolist() == [len(rows)]
    frequencies = np.nan_to_num(allele_frequencies(counts))
    squares = (counts[:, :3] * (np.arange(3) - 2 * frequencies[:, None]) ** 2).sum(axis=1)
    sites = np.flatnonzero(
        (np.minimum(frequencies, 1 - frequencies) >= _MIN_FREQUENCY) & (squares > 0)
    )
    if given or not dense or not len(sites):
        return _of_blocks(structure, rows)
    sites = sites[np.linspace(0, len(sites) - 1, min(len(sites), _MAX_SITES)).astype(np.intp)]
    block = gather(X, samples=rows, sites=sites)
    scales = np.sqrt(block.n_samples / len(sites) / squares[sites])
    if len(sites) > _FEW_SITES * block.n_samples:
        return Spectrum(*_eigen(_core.kinship_matrix([block], threads).T), sites, scales)
    Z = centred(block.data, block.n_samples, counts[sites])[0] * scales[:, None].astype(np.float32)
    return Spectrum(*_eigen_of_factor(Z.T), sites, scales)


def _eigen_of_factor(Z: Singles) -> tuple[Floats, Singles]:
    """Decompose Z Z' for a tall Z, within the span of its columns. Beyond that it is zero."""
    n, m = Z.shape
    basis, triangle = linalg.qr(Z, overwrite_a=True, check_finite=False)
    vectors, square = np.asarray(basis, np.float32), np.asarray(triangle[:m], np.float32)
    values, inner = _eigen(square @ square.T)
    vectors[:, :m] = vectors[:, :m] @ inner
    return np.concatenate([values, np.zeros(n - m)]), vectors


def _of_blocks(structure: Structure, rows: NDArray[np.bool_]) -> Spectrum:
    """Decompose each block of relatives. A sample that is in none is its own eigenvector."""
    n, places = int(rows.sum()), (np.cumsum(rows) - 1).astype(np.int32)
    alone, values, entries, indices, lengths = rows.copy(), [], [], [], []
    for members, matrix in structure.blocks():
        kept = np.flatnonzero(rows[members])
        if not len(kept):
            continue
        block_values, vectors = _eigen(matrix[np.ix_(kept, kept)].T)
        if len(kept) == n:
            return Spectrum(block_values, vectors[np.argsort(members[kept])])
        alone[members] = False
        values.append(block_values)
        entries.append(vectors.T.ravel())
        indices.append(np.tile(places[members[kept]], len(kept)))
        lengths.append(np.full(len(kept), len(kept)))
    ones = np.ones(alone.sum(), dtype=np.float32)
    starts = np.concatenate([[0], *lengths, ones]).cumsum().astype(np.int32)
    columns = np.concatenate([*entries, ones]), np.concatenate([*indices, places[alone]]), starts
    vectors_by_column = sparse.csc_array(columns, shape=(n, n))
    return Spectrum(np.concatenate([*values, ones], dtype=np.float64), vectors_by_column)


def _eigen(matrix: Singles) -> tuple[Floats, Singles]:
    """Decompose a matrix from its lower triangle, in place. Negative eigenvalues become 0."""
    values, vectors = eigh(matrix)
    return np.maximum(values, 0, dtype=np.float64), vectors
