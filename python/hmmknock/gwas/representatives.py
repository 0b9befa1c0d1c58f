"""The paper's pruning: one SNP stands for each cluster of correlated SNPs (its section 7)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hmmknock import cluster_representatives, ld_clusters
from hmmknock.gwas.groups import Labels, joined
from hmmknock.gwas.job import Job
from hmmknock.gwas.knockoffs import Panel
from hmmknock.gwas.statistic import naming
from hmmknock.gwas.study import Chromosome, Study, gather, spans
from hmmknock.gwas.traits import Target
from hmmknock.gwas.workspace import save_array, save_packed
from hmmknock.packed import PackedFile

WEAKER_HYPOTHESIS = (
    "--method representatives tests a weaker hypothesis: that a cluster's representative says "
    "nothing about the trait beyond the other representatives, not beyond all other SNPs. Where a "
    "representative tags its causal SNP poorly, neighbouring clusters are selected, so the share "
    "of discoveries that hold no causal SNP can be well above --fdr. The default method does not "
    "have this weakness."
)


@dataclass(frozen=True, eq=False)
class Pruned:
    """One trait's representatives, their sites in the study, and the one for each of its SNPs."""

    panel: Panel
    sites: NDArray[np.int64]
    clusters: Labels


def prune(job: Job, study: Study, targets: Sequence[Target]) -> list[Pruned]:
    """Cluster the SNPs, and choose each trait's representatives on a fifth of its samples."""
    job.journal.warn(WEAKER_HYPOTHESIS)
    tasks = {c.path("clusters.npy"): partial(_cluster, c, job.threads) for c in study.chromosomes}
    job.run("groups", tasks)
    clusters = joined([np.load(path) for path in tasks])
    job.journal.count("Clusters, with no correlation above 0.5 between them", clusters.max() + 1)

    choose = partial(_choose, study.genotypes, clusters, job.threads)
    paths = {job.path(f"t{target.number}.chosen.npy"): target for target in targets}
    job.run(
        "representatives",
        {p: partial(choose, t, job.seed("representatives", t.key), p) for p, t in paths.items()},
    )
    return [_extract(job, study, clusters, target, np.load(path)) for path, target in paths.items()]


def _cluster(chromosome: Chromosome, threads: int | None) -> None:
    save_array(chromosome.path("clusters.npy"), ld_clusters(chromosome.genotypes, threads=threads))


def _choose(
    genotypes: list[PackedFile],
    clusters: Labels,
    threads: int | None,
    target: Target,
    seed: int,
    path: Path,
) -> None:
    """Write the mask of the samples that were spent, followed by that of the chosen sites."""
    with naming(target):
        chosen = cluster_representatives(
            genotypes, target.y, clusters, covariates=target.covariates(), rng=seed, threads=threads
        )
    sites = np.isin(np.arange(len(clusters)), chosen.sites)
    save_array(path, np.concatenate([chosen.samples, sites]))


def _extract(
    job: Job, study: Study, clusters: Labels, target: Target, masks: NDArray[np.bool_]
) -> Pruned:
    spent, chosen = np.split(masks, [len(study.samples)])
    chromosomes = []
    for whole, span in spans(study.chromosomes):
        sites = np.flatnonzero(chosen[span])
        stem = job.path(f"t{target.number}.{whole.stem.name}")
        part = replace(whole, stem=stem, key=(*whole.key, target.key), n_sites=len(sites))
        for name in ("genotypes", "modelled", "unlabelled"):
            file = getattr(part, name)
            if file and not file.path.exists():
                save_packed(file.path, gather(getattr(whole, name), sites))
        chromosomes.append(part)
    sites = np.flatnonzero(chosen)
    panel = Panel(chromosomes, {1: np.arange(len(sites))}, spent)
    return Pruned(panel, sites, np.argsort(clusters[sites])[clusters])
