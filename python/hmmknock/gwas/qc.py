"""Quality control: one pass over the genotypes, which leaves a sorted file for each chromosome."""

import json
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmknock._errors import InputError
from hmmknock.counts import genotype_counts, hwe_p_values
from hmmknock.gwas.inputs import Sieve
from hmmknock.gwas.job import Job
from hmmknock.gwas.journal import replay
from hmmknock.gwas.options import Options
from hmmknock.gwas.study import Chromosome, Study, gather, oriented, spans, sum_haplotypes
from hmmknock.gwas.workspace import save_array, save_packed
from hmmknock.io.calls import flip_sites
from hmmknock.io.chromosomes import sort_key
from hmmknock.io.output import write_text
from hmmknock.io.study import GenotypeSource
from hmmknock.packed import PackedFile, PackedMatrix, blocks

_SAME_SNP = ["chrom", "pos", "counted", "other"]


def prepare(job: Job) -> Study:
    """Return the study, checked against the stored models or knockoffs if there are any."""
    with job.journal.stage("quality control"):
        study = _filter_and_sort(job)
        if job.store:
            job.store.check(study, job.options)
        if job.inputs.unlabelled:
            study = _add_unlabelled(job, study, job.inputs.unlabelled)
    return study


def _failures(counts: NDArray[np.int64], options: Options) -> dict[str, NDArray[np.bool_]]:
    called = counts[:, :3].sum(axis=1)
    minor = counts[:, 1] + 2 * np.minimum(counts[:, 0], counts[:, 2])
    failures = {
        f"missing in more than {options.geno:g} of samples (--geno)": (
            counts[:, 3] / counts.sum(axis=1) > options.geno
        ),
        "monomorphic": counts[:, :3].max(axis=1) == called,
        f"minor allele frequency below {options.maf:g} (--maf)": (
            minor / np.maximum(2 * called, 1) < options.maf
        ),
    }
    if options.hwe:
        reason = f"Hardy-Weinberg p-value below {options.hwe:g} (--hwe)"
        failures[reason] = hwe_p_values(counts) < options.hwe
    return failures


def _stream(
    source: GenotypeSource,
    variants: NDArray[np.intp],
    samples: NDArray[np.intp],
    flipped: NDArray[np.bool_],
    progress: Callable[[int], None],
) -> Iterator[PackedMatrix]:
    done = 0
    progress(done)
    for block in source.stream(variants, samples):
        start, done = done, done + block.shape[1]
        yield flip_sites(block, flipped[start:done], phased=source.phased)
        progress(done)


def _spool(job: Job, flipped: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Write the SNPs that pass, in the order of the input, and return the counts of all."""
    inputs, counts = job.inputs, []

    def progress(done: int) -> None:
        job.progress("Quality control", done, len(flipped))

    def passing() -> Iterator[PackedMatrix]:
        for block in _stream(inputs.source, inputs.variants, inputs.samples, flipped, progress):
            genotypes = sum_haplotypes(block) if job.options.phased else block
            counts.append(genotype_counts(genotypes, threads=job.options.threads))
            yield block.take(sites=~np.any([*_failures(counts[-1], job.options).values()], axis=0))

    earlier = len(job.journal.entries)
    save_packed(job.path("spool"), passing())
    write_text(job.path("reader.json"), json.dumps(job.journal.entries[earlier:]))
    return np.concatenate(counts)


def _filter_and_sort(job: Job) -> Study:
    source, done = job.inputs.source, job.path("counts.npy")
    snps = oriented(source.variants.iloc[job.inputs.variants])
    if done.exists():
        counts = np.load(done)
        # What the reader said about half calls and the like belongs in this log too.
        replay(json.loads(job.path("reader.json").read_bytes()))
    else:
        counts = _spool(job, snps["flipped"].to_numpy())
    sieve = Sieve("SNPs", len(snps), job.journal)
    for reason, mask in _failures(counts, job.options).items():
        sieve.drop(reason, mask)
    snps = snps[sieve.kept]

    if unsorted := int((snps.groupby("chrom")["pos"].diff() < 0).sum()):
        job.journal.count("SNPs out of order, now sorted", unsorted)
    names = sorted(snps["chrom"].unique(), key=lambda name: (sort_key(name), name))
    numbers = pd.Index(names).get_indexer(pd.Index(snps["chrom"]))
    order = np.lexsort((snps["pos"], numbers))
    job.journal.count("SNPs kept", len(snps))
    job.journal.count("Chromosomes", len(names))

    n_samples = len(job.inputs.samples)
    chromosomes = tuple(
        Chromosome(name, job.path(f"c{index}"), (name,), n_samples, int(size), source.phased)
        for index, (name, size) in enumerate(zip(names, np.bincount(numbers), strict=True))
    )
    if not done.exists():
        spool = PackedFile(job.path("spool"), 0, chromosomes[0].modelled.n_samples, len(snps))
        for chromosome, span in spans(chromosomes):
            save_packed(chromosome.modelled.path, gather(spool, order[span]))
            if chromosome.phased:
                sums = (sum_haplotypes(block) for _, block in blocks(chromosome.modelled))
                save_packed(chromosome.genotypes.path, sums)
        save_array(done, counts)
        spool.path.unlink()
    samples = source.samples.iloc[job.inputs.samples].reset_index(drop=True)
    return Study(samples, snps.iloc[order].reset_index(drop=True), chromosomes)


def _add_unlabelled(job: Job, study: Study, source: GenotypeSource) -> Study:
    """Align further samples to the study's SNPs. A SNP that they lack is missing in all of them."""
    theirs = oriented(source.variants)
    usable = theirs[(source.variants["problem"] == "").to_numpy()].drop_duplicates(_SAME_SNP)
    matches = study.snps[_SAME_SNP].merge(usable.reset_index(), "left", _SAME_SNP)["index"]
    found = np.unique(matches.dropna().to_numpy(np.intp))
    if not found.size:
        first = study.snps.iloc[0]
        raise InputError(
            f"{source.files[0]}: no SNP has the chromosome, position and alleles of one in the "
            f"study, such as {first['chrom']}:{first['pos']} {first['counted']}/{first['other']}"
        )
    n_samples = len(source.samples)
    job.journal.count("Unlabelled samples added to the fit", n_samples)
    job.journal.count("SNPs that the unlabelled samples lack", int(matches.isna().sum()))
    chromosomes = tuple(replace(c, n_unlabelled=n_samples) for c in study.chromosomes)
    if not chromosomes[-1].path("unlabelled").exists():
        rows = n_samples * chromosomes[0].rows_a_sample
        spool = PackedFile(job.path("spool"), 0, rows, len(found) + 1)

        def calls() -> Iterator[PackedMatrix]:
            yield from _stream(
                source,
                found,
                np.arange(n_samples),
                theirs["flipped"].to_numpy()[found],
                lambda done: job.progress("Unlabelled samples", done, len(found)),
            )
            yield PackedMatrix.from_array(np.full((rows, 1), -1))

        save_packed(spool.path, calls())
        # NaN sorts last, where the missing site is.
        sites = np.searchsorted(found, matches.to_numpy(np.float64))
        for chromosome, span in spans(chromosomes):
            save_packed(chromosome.path("unlabelled"), gather(spool, sites[span]))
        spool.path.unlink()
    return replace(study, chromosomes=chromosomes)
