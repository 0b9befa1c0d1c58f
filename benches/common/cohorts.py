"""The cohorts on which the FDR is measured: public ones, and simulated ones with structure."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import msprime
import numpy as np
import pandas as pd
from scipy.cluster.vq import kmeans2

import hmmknock as hk
from common.genomes import (
    as_genotypes,
    coalescent,
    isolates,
    sample_table,
    variant_table,
    write_columns,
    write_study,
)
from hmmknock.gwas import Options, store_models
from hmmknock.io.plink import write_fileset

PUBLIC = {
    "ancestries": "ancestries/chr22",
    "arabidopsis": "arabidopsis/chr5",
    "geuvadis": "geuvadis/chr22",
    "maize": "maize/maize",
    "mouse": "mouse/mouse",
    "soybean": "soybean/soybean",
}
N_ADMIXED = 1500
N_SIBSHIPS, N_SIBS = 200, 6
N_MAIZE_POPULATIONS = 4
# The number of populations, the samples in each, and the haplotypes that founded it.
ISOLATES = {"neighbours": (5, 150, 100), "breeds": (6, 64, 3), "clans": (300, 30, 24)}


class Cohorts:
    """Finds a cohort's files in the data folder, or makes them in the folder of results."""

    def __init__(self, data: Path, results: Path) -> None:
        self._data, self._results = data, results
        self._models: dict[str, Path] = {}

    def fileset(self, cohort: str) -> Path:
        if cohort in PUBLIC:
            return self._data / PUBLIC[cohort]
        prefix = self._results / cohort
        if not prefix.with_suffix(".bed").exists():
            WRITERS[cohort](prefix)
        return prefix

    def models(self, cohort: str, **filters: Any) -> Path:
        """Fit a cohort's models, once in each run of a benchmark."""
        if cohort not in self._models:
            options = Options(bfile=self.fileset(cohort), out=self._results / cohort, **filters)
            self._models[cohort] = store_models(options)
        return self._models[cohort]

    def ancestry(self) -> Path:
        """The share of each admixed sample's genome that is expected from the second population."""
        path = self._results / "ancestry.tsv"
        write_columns(path, ancestry=np.repeat([0, 0.5, 1], N_ADMIXED // 3))
        return path

    def populations(self, cohort: str) -> Path:
        """The known labels, or else clusters of the leading principal components."""
        published = self.fileset(cohort).with_name("populations.tsv")
        if published.exists():
            return published
        genotypes = hk.read_genotypes(self.fileset(cohort))
        if cohort in ISOLATES:
            labels = np.arange(len(genotypes.samples)) // ISOLATES[cohort][1]
        else:
            scores = hk.principal_components(genotypes.packed, N_MAIZE_POPULATIONS - 1, rng=0)
            labels = kmeans2(scores, N_MAIZE_POPULATIONS, minit="++", seed=0)[1]
        path = self._results / f"{cohort}.populations.tsv"
        table = genotypes.samples[["fid", "iid"]].assign(population=[f"p{k}" for k in labels])
        table.to_csv(path, sep="\t", index=False)
        return path


def write_admixed(prefix: Path) -> None:
    """Two populations that split 2,000 generations ago, and a recent mixture of the two."""
    demography, lengths = msprime.Demography(), [500] * 10
    for name in ("A", "B", "mixed", "ancestral"):
        demography.add_population(name=name, initial_size=10_000)
    demography.add_admixture(time=8, derived="mixed", ancestral=["A", "B"], proportions=[0.5, 0.5])
    demography.add_population_split(time=2000, derived=["A", "B"], ancestral="ancestral")
    samples = dict.fromkeys(("A", "mixed", "B"), N_ADMIXED // 3)
    blocks = (
        as_genotypes(coalescent(samples, p, seed, demography)) for seed, p in enumerate(lengths)
    )
    write_study(prefix, N_ADMIXED, lengths, blocks)


def write_sibships(prefix: Path) -> None:
    """The children of unrelated coalescent parents, with one crossover a chromosome on average."""
    rng, lengths = np.random.default_rng(0), [400] * 10
    family = np.repeat(np.arange(N_SIBSHIPS), N_SIBS)
    # Each child's two haplotypes come from the parents with these numbers.
    parents = (2 * family[:, None] + [0, 1]).ravel()
    blocks = []
    for seed, p in enumerate(lengths):
        haplotypes = coalescent(2 * N_SIBSHIPS, p, 100 + seed)
        switches = rng.random((p, len(parents))) < 1 / p
        switches[0] = rng.random(len(parents)) < 0.5
        copied = 2 * parents + np.cumsum(switches, axis=0) % 2
        blocks.append(as_genotypes(np.take_along_axis(haplotypes, copied, axis=1)))
    samples = sample_table(len(family)).assign(fid=pd.Series(family).map("f{}".format))
    write_fileset(prefix, samples, variant_table(lengths), blocks)


def write_isolates(count: int, size: int, founders: int, prefix: Path) -> None:
    lengths = [500] * 10
    blocks = (isolates(count, size, founders, p, 200 + seed) for seed, p in enumerate(lengths))
    write_study(prefix, count * size, lengths, map(as_genotypes, blocks))


WRITERS: dict[str, Callable[[Path], None]] = {
    "admixed": write_admixed,
    "sibships": write_sibships,
    **{name: partial(write_isolates, *shape) for name, shape in ISOLATES.items()},
}
