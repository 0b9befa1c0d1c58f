"""Principal components of the genotypes, as covariates."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from hmmknock._caution import Caution
from hmmknock._errors import InputError
from hmmknock.gwas.data.study import Study
from hmmknock.gwas.data.trait import AdjustedTrait
from hmmknock.gwas.runtime.runner import Runner
from hmmknock.pca import principal_components

# With fewer groups than this for each, a component is largely made of the groups under test.
MIN_GROUPS_A_COMPONENT = 10


def add_components(
    traits: Sequence[AdjustedTrait], study: Study, count: int, resolution: int, runner: Runner
) -> list[AdjustedTrait]:
    """Return the traits, adjusted for some components. ``resolution`` is the coarsest tested."""
    if not count:
        return list(traits)
    components = leading_components(study, count, runner)
    n_groups = max(len(study.snps) // resolution, len(study.chromosomes))
    if n_groups < MIN_GROUPS_A_COMPONENT * count:
        caution = Caution(
            "components of few groups",
            "--pcs {count} is computed from only about {n_groups} groups of SNPs. The components "
            "then carry the tested SNPs but not their knockoffs, which costs power.",
            "Compute them from the whole genome, and give them with --covar.",
            {"count": count, "n_groups": n_groups},
        )
        runner.journal.warn(caution)
    return [replace(trait, components=components) for trait in traits]


def leading_components(study: Study, count: int, runner: Runner) -> NDArray[np.float64]:
    """Return the leading principal components of all the study's samples."""
    n_sites = sum(calls.shape[1] for calls in study.autosomes)
    if count >= n_sites:
        where = " on the autosomes" if study.has_x else ""
        raise InputError(f"--pcs is {count}, but only {n_sites} SNPs are left{where}")
    seed = runner.seed_for("pcs")
    task = partial(principal_components, study.autosomes, count, rng=seed, threads=runner.threads)
    (file,) = runner.compute("principal components", {("components", count): task})
    return np.asarray(file.load(), dtype=np.float64)
