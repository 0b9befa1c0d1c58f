"""Groups of neighbouring SNPs at each resolution, from linkage disequilibrium alone."""

import logging
from collections.abc import Sequence
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from hmmknock.gwas.job import Job
from hmmknock.gwas.study import Chromosome, Study
from hmmknock.gwas.workspace import save_array
from hmmknock.ld import nested_groups

logger = logging.getLogger(__name__)

Labels: TypeAlias = NDArray[np.int64]


def group_snps(job: Job, study: Study) -> dict[int, Labels]:
    """Return, for each resolution, the group of every SNP, numbered along the genome from 0."""
    chromosomes = study.chromosomes
    if job.store and job.options.knockoffs:
        names = [chromosome.name for chromosome in chromosomes]
        groups = {size: joined(job.store.groups(names, size)) for size in job.resolutions}
    else:
        cut = partial(_cut, job.resolutions, job.threads)
        tasks = {c.path("groups.npy"): partial(cut, c) for c in chromosomes}
        job.run("groups", tasks)
        by_resolution = zip(*(np.load(path) for path in tasks), strict=True)
        groups = dict(zip(job.resolutions, map(joined, by_resolution), strict=True))
    for resolution, labels in groups.items():
        logger.info("Groups at resolution %d: %d", resolution, labels[-1] + 1)
    return groups


def joined(parts: Sequence[Labels]) -> Labels:
    """Return the labels of all chromosomes as one array, each numbered on from the last."""
    starts = np.cumsum([0, *(part.max() + 1 for part in parts)])
    return np.concatenate([part + start for part, start in zip(parts, starts, strict=False)])


def _cut(resolutions: Sequence[int], threads: int | None, chromosome: Chromosome) -> None:
    cuts = nested_groups(chromosome.genotypes, resolutions, threads=threads)
    save_array(chromosome.path("groups.npy"), np.stack(cuts))
