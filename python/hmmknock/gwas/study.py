"""The genotypes that passed quality control, as they lie in the work folder.

Formats disagree on which allele they count. Here it is always the one whose name sorts first, so
that a result does not depend on the format.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmknock.packed import PackedFile, PackedMatrix, blocks, pack_sites, site_bytes, unpack_sites


@dataclass(frozen=True)
class Chromosome:
    """The calls of one chromosome, in order of position.

    Attributes
    ----------
    stem : Path
        The start of the name of each of its files.
    key : tuple of str
        Names its random streams, whatever else is in the run.
    n_unlabelled : int
        Further samples, which serve only to fit the model.
    """

    name: str
    stem: Path
    key: tuple[str, ...]
    n_samples: int
    n_sites: int
    phased: bool
    n_unlabelled: int = 0

    def path(self, suffix: str) -> Path:
        """Return the place of one of its files."""
        return self.stem.with_name(f"{self.stem.name}.{suffix}")

    def packed(self, suffix: str, n_rows: int | None = None) -> PackedFile:
        """Return one of its packed files, by default with a row a sample."""
        return PackedFile(self.path(suffix), 0, n_rows or self.n_samples, self.n_sites)

    @property
    def rows_a_sample(self) -> int:
        """How many rows of the modelled data belong to each sample."""
        return 2 if self.phased else 1

    @property
    def genotypes(self) -> PackedFile:
        """The allele counts."""
        return self.packed("genotypes")

    @property
    def modelled(self) -> PackedFile:
        """What the model describes: the haplotypes if they are known, else the genotypes."""
        return self.packed("haplotypes", 2 * self.n_samples) if self.phased else self.genotypes

    @property
    def unlabelled(self) -> PackedFile | None:
        """The further samples, in the form of `modelled`."""
        rows = self.n_unlabelled * self.rows_a_sample
        return self.packed("unlabelled", rows) if rows else None

    @property
    def model(self) -> Path:
        """The file of its fitted model."""
        return self.path("model")

    def knockoffs(self, resolution: int, draw: int, copies: int) -> list[PackedFile]:
        """Return the copies of one draw of knockoff genotypes."""
        return [self.packed(f"r{resolution}.d{draw}.k{copy}") for copy in range(copies)]


@dataclass(frozen=True, eq=False)
class Study:
    """Samples, SNPs and calls after quality control. No phenotype has touched them.

    ``snps`` has the columns ``chrom pos id counted other flipped``, and follows ``chromosomes``.
    ``flipped`` is true where the input counts the other allele.
    """

    samples: pd.DataFrame
    snps: pd.DataFrame
    chromosomes: tuple[Chromosome, ...]

    @property
    def genotypes(self) -> list[PackedFile]:
        """The chromosomes, side by side."""
        return [chromosome.genotypes for chromosome in self.chromosomes]


def spans(chromosomes: Sequence[Chromosome]) -> Iterator[tuple[Chromosome, slice]]:
    """Yield each chromosome with its place among the SNPs of all."""
    start = 0
    for chromosome in chromosomes:
        yield chromosome, slice(start, start + chromosome.n_sites)
        start += chromosome.n_sites


def with_alleles_swapped(snps: pd.DataFrame, swap: NDArray[np.bool_]) -> pd.DataFrame:
    """Return the table with ``counted`` and ``other`` exchanged in the masked rows."""
    counted, other = snps["counted"], snps["other"]
    return snps.assign(counted=counted.where(~swap, other), other=other.where(~swap, counted))


def oriented(variants: pd.DataFrame) -> pd.DataFrame:
    """Return a reader's variants in the form of ``Study.snps``."""
    snps = variants[["chrom", "pos", "id", "counted", "other"]].reset_index(drop=True)
    snps = snps.assign(counted=snps["counted"].str.upper(), other=snps["other"].str.upper())
    flipped = (snps["counted"] > snps["other"]).to_numpy(dtype=np.bool_)
    return with_alleles_swapped(snps, flipped).assign(flipped=flipped)


def gather(file: PackedFile, sites: NDArray[np.integer]) -> Iterator[PackedMatrix]:
    """Stream the given sites of a file, in the given order."""
    for run in np.split(sites, np.flatnonzero(np.diff(sites) != 1) + 1):
        offset = file.offset + int(run[0]) * site_bytes(file.n_samples)
        yield from (block for _, block in blocks(replace(file, offset=offset, n_sites=len(run))))


def sum_haplotypes(haplotypes: PackedMatrix) -> PackedMatrix:
    """Return the genotypes of 2n haplotypes. One is missing if either of its alleles is."""
    n_samples = haplotypes.n_samples // 2
    halves = _pair_sums()[haplotypes.data]
    data = halves[:, ::2].copy()
    data[:, : halves.shape[1] // 2] |= halves[:, 1::2] << 4
    return PackedMatrix(data, n_samples)


@cache
def _pair_sums() -> NDArray[np.uint8]:
    """For each byte of four haplotypes, their two genotypes in its low half."""
    alleles = unpack_sites(np.arange(256, dtype=np.uint8)[:, None], 4)
    first, second = alleles[:, ::2], alleles[:, 1::2]
    # Spare bits read as 2 and must stay zero, which is the code of 2.
    sums = np.where(np.minimum(first, second) < 0, -1, np.minimum(first + second, 2))
    return pack_sites(sums.astype(np.int8))[:, 0]
