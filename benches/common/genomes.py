"""Simulated genotypes, from the coalescent, that do not follow the model that hmmknock fits."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import msprime
import numpy as np
import pandas as pd

from hmmknock import PackedMatrix
from hmmknock.io.plink import write_fileset
from hmmknock.packed import pack_sites

#: Base pairs between SNPs, as on an array of 400,000.
SPACING = 7500
SEGMENT_SITES = 500
N_FOUNDERS = 200
SWITCH_RATE = 0.01


def coalescent(
    samples: int | dict[str, int],
    n_sites: int,
    seed: int,
    demography: msprime.Demography | None = None,
) -> np.ndarray:
    """Return (sites, haplotypes) alleles of common SNPs, thinned to the spacing of an array."""
    ancestry = msprime.sim_ancestry(
        samples,
        demography=demography,
        population_size=None if demography else 10_000,
        sequence_length=n_sites * SPACING,
        recombination_rate=1e-8,
        random_seed=seed + 1,
    )
    mutated = msprime.sim_mutations(
        ancestry, rate=5e-9, model="binary", discrete_genome=False, random_seed=seed + 1
    )
    common = [
        site.id
        for tree in mutated.trees()
        for site in tree.sites()
        if 0.05 < tree.num_samples(site.mutations[0].node) / mutated.num_samples < 0.95
    ]
    kept = np.random.default_rng(seed).choice(common, n_sites, replace=False)
    dropped = np.setdiff1d(np.arange(mutated.num_sites), kept)
    return mutated.delete_sites(dropped).genotype_matrix().astype(np.int8)


def as_genotypes(alleles: np.ndarray) -> PackedMatrix:
    return PackedMatrix(pack_sites(alleles[:, ::2] + alleles[:, 1::2]), alleles.shape[1] // 2)


def mosaics(n_samples: int, n_sites: int, seed: int, sib_pairs: int = 0) -> Iterator[PackedMatrix]:
    """Yield a chromosome of mosaics of coalescent founders, at sizes too large for msprime.

    The founders are one simulated segment, repeated along the chromosome in shuffled order. The
    first samples can be pairs of sibs, who share each haplotype over half of its length.
    """
    rng = np.random.default_rng(seed)
    founders = coalescent(N_FOUNDERS // 2, SEGMENT_SITES, seed)
    copied = rng.integers(N_FOUNDERS, size=2 * n_samples)
    # The haplotypes of the second of each pair, and whether each is that of the first just now.
    younger = (4 * np.arange(sib_pairs)[:, None] + [2, 3]).ravel()
    shared = rng.random(len(younger)) < 0.5 if sib_pairs else np.empty(0, dtype=bool)
    for start in range(0, n_sites, SEGMENT_SITES):
        segment = founders[: n_sites - start, rng.permutation(N_FOUNDERS)]
        alleles = np.empty((len(segment), len(copied)), dtype=np.int8)
        for site, row in zip(segment, alleles, strict=True):
            switching = rng.integers(len(copied), size=rng.binomial(len(copied), SWITCH_RATE))
            copied[switching] = rng.integers(N_FOUNDERS, size=len(switching))
            site.take(copied, out=row, mode="clip")
            if sib_pairs:
                shared ^= rng.random(len(younger)) < 2 / n_sites
                row[younger[shared]] = row[younger[shared] - 2]
        yield as_genotypes(alleles)


def isolates(
    count: int, size: int, founders: int, n_sites: int, seed: int, switch_rate: float = SWITCH_RATE
) -> np.ndarray:
    """Return (sites, haplotypes) alleles of populations that each copy their own founders.

    Their Fst is about one over the number of founders.
    """
    rng, source = np.random.default_rng(seed), coalescent(N_FOUNDERS, n_sites, seed)
    pools = rng.integers(source.shape[1], size=(count, founders))
    home = np.repeat(np.arange(count), 2 * size)
    copied = rng.integers(founders, size=len(home))
    alleles = np.empty((n_sites, len(home)), dtype=np.int8)
    for site, row in zip(source, alleles, strict=True):
        switching = rng.random(len(home)) < switch_rate
        copied[switching] = rng.integers(founders, size=switching.sum())
        row[:] = site[pools[home, copied]]
    return alleles


def joined(blocks: Iterable[PackedMatrix]) -> PackedMatrix:
    parts = list(blocks)
    return PackedMatrix(np.concatenate([part.data for part in parts]), parts[0].n_samples)


def sample_table(n_samples: int) -> pd.DataFrame:
    names = [f"s{i}" for i in range(n_samples)]
    return pd.DataFrame({"fid": names, "iid": names})


def variant_table(lengths: Sequence[int]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "chrom": np.repeat(np.arange(1, len(lengths) + 1), lengths).astype(str),
            "pos": np.concatenate([SPACING * np.arange(1, n + 1) for n in lengths]),
            "id": [f"snp{j}" for j in range(sum(lengths))],
            "counted": "A",
            "other": "G",
        }
    )


def write_study(
    prefix: Path, n_samples: int, lengths: Sequence[int], blocks: Iterable[PackedMatrix]
) -> None:
    """Write a PLINK fileset with chromosomes of the given lengths, unless it is there already."""
    if not prefix.with_suffix(".bed").exists():
        write_fileset(prefix, sample_table(n_samples), variant_table(lengths), blocks)


def write_columns(path: Path, **columns: np.ndarray) -> None:
    table = pd.DataFrame(columns)
    pd.concat([sample_table(len(table)), table], axis=1).to_csv(path, sep="\t", index=False)
