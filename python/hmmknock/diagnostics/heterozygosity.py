"""Whether each sample is as heterozygous as its knockoff."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from hmmknock._caution import Caution
from hmmknock.counts import allele_frequencies, genotype_counts
from hmmknock.diagnostics.agreement import Gap
from hmmknock.packed import PackedMatrix, blocks, unpack_sites

Floats = NDArray[np.float64]

# As a share of the heterozygous calls that random mating would give. Distant breeds come near it.
_TOLERANCE = 0.25
_BLOCK_BYTES = 1 << 19


def heterozygous_calls(x: PackedMatrix) -> tuple[Floats, Floats]:
    """Return each sample's heterozygous calls, and how many random mating would give it.

    >>> heterozygous_calls(PackedMatrix.from_array([[0, 1], [2, 1], [-1, 1]]))
    (array([1., 1., 1.]), array([1. , 1. , 0.5]))
    """
    expected = np.zeros(x.n_samples)
    for _, block in blocks(x, _BLOCK_BYTES):
        counts = genotype_counts(block, threads=1)
        frequencies = np.nan_to_num(allele_frequencies(counts))
        chances, gaps = 2 * frequencies * (1 - frequencies), counts[:, 3] > 0
        called = unpack_sites(block.data[gaps], block.n_samples) >= 0
        expected += chances[~gaps].sum() + np.einsum("j,ji->i", chances[gaps], called)
    return _count(x), expected


def _count(x: PackedMatrix) -> Floats:
    found = np.zeros((x.data.shape[1], 4))
    for _, block in blocks(x, _BLOCK_BYTES):
        # The code of a heterozygous call is 0b10.
        bits = (block.data >> 1) & ~block.data
        for place in range(4):
            found[:, place] += ((bits >> 2 * place) & 1).sum(axis=0, dtype=np.uint32)
    return found.ravel()[: x.n_samples]


def by_halves(x: PackedMatrix) -> Floats:
    """Return `heterozygous_calls` as (2, 2, samples): found and expected, in each half of x."""
    return np.stack([heterozygous_calls(half) for half in _halves(x)], axis=1)


def compare(original: Floats, knockoff: PackedMatrix) -> Gap:
    """Return the difference between samples, as `by_halves` found them, and their knockoffs."""
    found, expected = original
    with np.errstate(invalid="ignore", divide="ignore"):
        differences = (np.array([_count(half) for half in _halves(knockoff)]) - found) / expected
    return Gap.between(differences, np.arange(knockoff.n_samples))


def _halves(x: PackedMatrix) -> tuple[PackedMatrix, PackedMatrix]:
    middle = x.shape[1] // 2
    return x.read(0, middle), x.read(middle)


def on_heterozygosity(gap: Gap) -> Iterator[Caution]:
    """Warn of samples that are more or less heterozygous than their knockoffs."""
    if gap.at_least > _TOLERANCE:
        yield Caution(
            "heterozygosity",
            "Heterozygosity: samples and their knockoffs differ by {error:.0%} of what random "
            "mating would give, which tells the two apart, so the FDR may exceed its target.",
            "Inbred lines need the haplotype model: use --inbred auto or yes, and make any store "
            "again with it.",
            {"error": gap.size},
        )
