"""Genotype counts, and the exact test of Hardy-Weinberg equilibrium."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hmmknock import _core
from hmmknock._arguments import as_numbers, as_threads
from hmmknock.packed import Matrix, as_parts, blocks, shape_of


def genotype_counts(
    X: Matrix, *, samples: ArrayLike | None = None, threads: int | None = None
) -> NDArray[np.int64]:
    """Return each site's calls of 0, 1 and 2 and its missing calls, (p, 4), among ``samples``."""
    parts, n_threads = as_parts(X), as_threads(threads)
    counts = np.empty((shape_of(parts)[1], 4), dtype=np.int64)
    for run, block in blocks(parts):
        taken = block.take(samples=samples)
        counts[run] = _core.genotype_counts(taken.data, taken.n_samples, n_threads)
    return counts


def allele_frequencies(counts: NDArray[np.int64]) -> NDArray[np.float64]:
    """Return the counted allele's frequency among each site's calls, or NaN if it has none."""
    with np.errstate(invalid="ignore"):
        return np.asarray((counts[:, 1] / 2 + counts[:, 2]) / counts[:, :3].sum(axis=1))


def hwe_p_values(counts: ArrayLike, *, threads: int | None = None) -> NDArray[np.float64]:
    """Return two-sided exact p-values, as plink's ``--hardy``, from rows of genotype counts."""
    table = as_numbers(counts, "counts", 2)
    if table.shape[1] not in (3, 4):
        raise ValueError(f"counts must have 3 or 4 columns, not {table.shape[1]}")
    if not ((table >= 0) & (table < 2**32) & (table == np.round(table))).all():
        raise ValueError("counts must be whole numbers from 0 to 2**32 - 1")
    return _core.hwe_p_values(np.ascontiguousarray(table[:, :3], np.uint32), as_threads(threads))
