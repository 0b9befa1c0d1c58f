"""Whether originals and knockoffs agree in allele frequency and in LD.

Each difference is measured twice, on two halves of the samples. The halves' noise is independent,
so the mean product of the two estimates the squared systematic difference, at any sample size and
allele frequency, without a formula for the noise.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hmmknock import _core
from hmmknock._arguments import as_threads
from hmmknock.counts import allele_frequencies, genotype_counts
from hmmknock.packed import PackedMatrix

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

_N_PAIRS = 40_000
# Neighbouring SNPs share their noise, so standard errors come from this many stretches of them.
_BATCHES = 20


@dataclass(frozen=True)
class Gap:
    """A root mean square difference net of noise, and a value that it surely exceeds."""

    size: float
    at_least: float

    @classmethod
    def between(cls, halves: Floats, sites: Integers) -> "Gap":
        """Estimate it from (2, m) differences, with the sorted sites at which they were taken."""
        known = np.isfinite(halves).all(axis=0)
        if not known.any():
            return cls(np.nan, np.nan)
        first, second = halves[:, known]
        products, n_sites = first * second, 1 + int(np.count_nonzero(np.diff(sites[known])))
        # A product is the squared half sum less the squared half difference. With nothing to
        # find, the two are alike, so the second shows how far the products' mean can stray.
        noise = ((first - second) / 2) ** 2
        batches = np.array_split(noise, min(_BATCHES, n_sites))
        error = np.std([batch.mean() for batch in batches]) * np.sqrt(2 / len(batches))
        # With few sites the batches are few and alike, and the noise itself is the safer guide.
        margin = max(4 * error, 16 * noise.mean() / np.sqrt(n_sites))
        return cls(*np.sqrt(np.maximum([products.mean(), products.mean() - margin], 0)).tolist())


def frequencies(x: PackedMatrix, threads: int | None) -> Floats:
    """Return the counted allele's frequency at each site."""
    return allele_frequencies(genotype_counts(x, threads=threads))


def correlations(a: PackedMatrix, b: PackedMatrix, pairs: Integers, threads: int | None) -> Floats:
    """Return the correlation of site j of ``a`` with site k of ``b`` for each row (j, k)."""
    indices = np.ascontiguousarray(pairs, dtype=np.uintp)
    return _core.pair_correlations(a.data, b.data, a.n_samples, indices, as_threads(threads))


def draw_pairs(n_sites: int, rng: np.random.Generator) -> Integers:
    """Draw distinct, sorted pairs j < k, as many at distances 1 to 10 as at 10 to 100."""
    if n_sites < 2:
        return np.empty((0, 2), dtype=np.int64)
    steps = (n_sites ** rng.random(_N_PAIRS)).astype(np.int64)
    firsts = rng.integers(n_sites - steps)
    return np.column_stack(np.divmod(np.unique(firsts * n_sites + firsts + steps), n_sites))


def linkage(
    x: PackedMatrix, knockoff: PackedMatrix, pairs: Integers, threads: int | None
) -> Floats:
    """Return (2, m) correlations: among the knockoffs, and between them and the originals."""
    # Either of the pair may be the knockoff; taking turns covers both.
    crossed = np.where(np.arange(len(pairs))[:, None] % 2, pairs, pairs[:, ::-1])
    cases = (knockoff, knockoff, pairs), (x, knockoff, crossed)
    return np.stack([correlations(a, b, which, threads) for a, b, which in cases])


def count_unmatched_missing(x: PackedMatrix, knockoff: PackedMatrix, threads: int | None) -> int:
    """Count the calls that are missing in just one of the two."""
    a, b = (data & ~(data >> 1) & 0x55 for data in (x.data, knockoff.data))
    # Each bit that differs is again the code of a missing call.
    differ = PackedMatrix(np.asarray(a ^ b, dtype=np.uint8), x.n_samples)
    return int(genotype_counts(differ, threads=threads)[:, 3].sum())
