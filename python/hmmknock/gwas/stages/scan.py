"""The test of every SNP on its own, with its effect."""

import math
from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hmmknock.association import Effects, MixedScan, scan
from hmmknock.counts import allele_frequencies, genotype_counts
from hmmknock.gwas.data.files import ArrayFile
from hmmknock.gwas.data.kinship import FEW_SAMPLES, Kinship
from hmmknock.gwas.data.loci import SCAN, Scans
from hmmknock.gwas.data.study import Study, are_small, with_alleles_swapped
from hmmknock.gwas.data.trait import AdjustedTrait
from hmmknock.gwas.runtime.runner import Runner
from hmmknock.gwas.runtime.threads import library_threads
from hmmknock.mixed import Structure
from hmmknock.packed import Packed
from hmmknock.statistics.marginal import marginal_p_values, marginal_z
from hmmknock.statistics.tails import normal_tail

# Traits with the same samples share the mixed model's rotations, in tasks of up to this many.
_BATCH = 50


def scan_snps(
    study: Study, traits: Sequence[AdjustedTrait], kinship: Kinship, runner: Runner
) -> Scans:
    """Test each SNP for each trait. This is quick, so it shows early if one cannot be fitted."""
    # The effect allele is the study's minor one, as in plink2.
    counts = genotype_counts(study.genotypes, threads=runner.thread_limit)
    swapped = allele_frequencies(counts) > 0.5
    files = {trait: runner.array(("scan", trait.name)) for trait in traits}
    chromosomes = study.snps["chrom"].factorize()[0]
    task = partial(_scan, study.genotypes, chromosomes, swapped, kinship.structure)
    small = len(study.samples) <= FEW_SAMPLES and are_small(study.genotypes) and not runner.memory
    sharing = len(traits) if kinship.structure and small else 1
    tasks, width = {}, runner.width(sharing)
    for batch in _batches(traits, width):
        own = {trait: files[trait] for trait in batch}
        threads = runner.threads_each(sharing)
        tasks[files[batch[-1]].path] = partial(task, own, threads, runner.memory)
    # A task that ends must not lift the limit on BLAS, on which the others' results rest.
    with library_threads(1):
        runner.run("tests of single SNPs", tasks, side_by_side=width > 1)
    return Scans(with_alleles_swapped(study.snps, swapped), list(files.values()))


def _batches(traits: Sequence[AdjustedTrait], width: int) -> list[list[AdjustedTrait]]:
    """Cut the traits that have the same samples, so that ``width`` tasks at once end together."""
    sharing = defaultdict(list)
    for trait in traits:
        sharing[trait.factors or trait.name].append(trait)
    n_batches = width * math.ceil(len(traits) / (width * _BATCH))
    size = math.ceil(len(traits) / n_batches)
    return [
        alike[start : start + size]
        for alike in sharing.values()
        for start in range(0, len(alike), size)
    ]


def _scan(
    genotypes: list[Packed],
    chromosomes: NDArray[np.intp],
    swapped: NDArray[np.bool_],
    structure: Path | None,
    files: dict[AdjustedTrait, ArrayFile],
    threads: int | None,
    memory: int | None,
) -> None:
    mixed = None
    if structure is not None:
        samples = np.isfinite(next(iter(files)).values)
        mixed = MixedScan(
            genotypes,
            chromosomes,
            Structure.load(structure),
            samples=samples,
            threads=threads,
            memory=memory,
        )
    for trait, file in files.items():
        model: dict[str, Any] = {"covariates": trait.covariates(), "family": trait.family}
        plain = partial(scan, genotypes, trait.values, **model, threads=threads, memory=memory)
        with trait.named_in_errors():
            effects = mixed.scan(trait.values, **model) if mixed else plain()
            if trait.binary:
                marginal = _score_tests(genotypes, trait, threads)
            else:
                marginal = (plain() if mixed else effects).neg_log10_p
        file.save(_as_table(effects, marginal, swapped))


def _score_tests(
    genotypes: list[Packed], trait: AdjustedTrait, threads: int | None
) -> NDArray[np.float64]:
    """Return -log10 of `marginal_p_values`, also where those are too small for a float."""
    model: dict[str, Any] = {"covariates": trait.covariates(), "threads": threads}
    p_values = marginal_p_values(genotypes, trait.values, **model)
    tails = -np.log10(p_values)
    floored = p_values <= np.finfo(np.float64).tiny
    if floored.any():
        tails[floored] = normal_tail(marginal_z(genotypes, trait.values, **model)[floored])
    return np.asarray(tails)


def _as_table(
    effects: Effects, marginal: NDArray[np.float64], swapped: NDArray[np.bool_]
) -> NDArray[np.void]:
    table = np.empty(len(marginal), SCAN)
    table["beta"] = np.where(swapped, -effects.beta, effects.beta)
    table["standard_error"] = effects.standard_error
    table["neg_log10_p"] = effects.neg_log10_p
    table["frequency"] = np.where(swapped, 1 - effects.frequency, effects.frequency)
    table["n"] = effects.n
    table["marginal"] = marginal
    return table
