"""A model for each chromosome, fitted on every genotyped sample and on no phenotype."""

import logging
import shutil
from collections.abc import Sequence
from functools import partial

import numpy as np

from hmmknock import Convergence, GenotypeModel, HaplotypeModel, choose_states, load_model
from hmmknock._atomic import atomic_path
from hmmknock._random import derive_seed
from hmmknock.gwas.job import Job
from hmmknock.gwas.study import Chromosome
from hmmknock.packed import PackedFile, PackedMatrix, site_bytes

logger = logging.getLogger(__name__)

# `--states auto` looks at a stretch of this many SNPs, in at most this many rows.
CHOICE_SITES = 1000
CHOICE_ROWS = 4096


def fit_models(job: Job, chromosomes: Sequence[Chromosome]) -> dict[str, Convergence]:
    """Put each chromosome's model in the work folder, and return the records of the fits."""
    if job.store:
        logger.info("Using the models in %s", job.store.folder)
        for chromosome in chromosomes:
            with atomic_path(chromosome.model) as path:
                shutil.copyfile(job.store.model(chromosome.name), path)
    else:
        if large := [c.name for c in chromosomes if _too_large(c, job.memory)]:
            job.journal.warn(
                f"chromosome {large[0]} does not fit in --memory, so the fit maps it from disk. "
                "The system counts those pages as resident until it needs them back."
            )
        fit = partial(_fit, job.options.n_states, job.threads, job.memory)
        # The longest go first, so that a cluster does not end by waiting for one of them.
        longest = sorted(chromosomes, key=lambda chromosome: -chromosome.n_sites)
        job.run("fit", {c.model: partial(fit, c, job.seed("fit", *c.key)) for c in longest})
    records = {}
    for chromosome in chromosomes:
        model = load_model(chromosome.model)
        if record := model.convergence:
            records[chromosome.name] = record
            logger.info(
                "Chromosome %s: %d SNPs, %d states, log-likelihood %.4f a call after %.1f passes",
                chromosome.name,
                model.n_sites,
                model.n_states,
                record.log_likelihood[-1],
                record.passes[-1],
            )
    return records


def _too_large(chromosome: Chromosome, memory: int | None) -> bool:
    # Unlabelled samples are stacked under the others, in a second matrix.
    samples = (chromosome.n_samples + chromosome.n_unlabelled) * (2 if chromosome.unlabelled else 1)
    rows = samples * chromosome.rows_a_sample
    return memory is not None and chromosome.n_sites * site_bytes(rows) > memory


def _load(file: PackedFile, mapped: bool) -> PackedMatrix:
    if not mapped:
        return file.read()
    shape = file.n_sites, site_bytes(file.n_samples)
    return PackedMatrix(np.memmap(file.path, np.uint8, "r", file.offset, shape), file.n_samples)


def _fit(
    n_states: int | str | None,
    threads: int | None,
    memory: int | None,
    chromosome: Chromosome,
    seed: int,
) -> None:
    kind = HaplotypeModel if chromosome.phased else GenotypeModel
    mapped = _too_large(chromosome, memory)
    calls = _load(chromosome.modelled, mapped)
    if not isinstance(n_states, int):
        rng = np.random.default_rng(derive_seed(seed, "states"))
        first = max(0, (chromosome.n_sites - CHOICE_SITES) // 2)
        rows = np.sort(rng.permutation(calls.n_samples)[:CHOICE_ROWS])
        stretch = calls.read(first, first + CHOICE_SITES).take(samples=rows)
        n_states = choose_states(stretch, model=kind, rng=rng, threads=threads).n_states
    extra = _load(chromosome.unlabelled, mapped) if chromosome.unlabelled else None
    model = kind.fit(calls, n_states=n_states, unlabelled=extra, rng=seed, threads=threads)
    model.save(chromosome.model)
