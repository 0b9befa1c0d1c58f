"""The mixed model: the structure among the samples, and its factors for each trait."""

import hashlib
import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hmmknock._caution import Caution
from hmmknock.gwas.data.kinship import FEW_SAMPLES, Kinship
from hmmknock.gwas.data.trait import AdjustedTrait
from hmmknock.gwas.runtime.runner import Runner
from hmmknock.gwas.runtime.threads import library_threads
from hmmknock.mixed import Structure, find_structure, structure_from_matrix
from hmmknock.mixed.search import MAX_DENSE
from hmmknock.packed import Packed

logger = logging.getLogger(__name__)

# The warning for each of the reasons in `Structure.doubt`.
DOUBTS = {
    "region": Caution(
        "structure in one region",
        "These SNPs span too little of the genome to tell their LD from ancestry or kinship. If "
        "the samples have either, a trait that differs between populations or families will give "
        "false discoveries, well above --fdr.",
        "Give a kinship matrix from the whole genome with --kinship FILE.",
    ),
    "large": Caution(
        "distant relatives",
        "The mixed model of a study this large holds only close relatives and principal "
        "components, and these samples share more than that. The FDR can exceed --fdr.",
        "Give each sample's population or family with --covar, unless a covariate holds it.",
    ),
}


def find_kinship(genotypes: Sequence[Packed], runner: Runner) -> Kinship:
    """Look for relatives and ancestry in the genotypes."""
    kinship = _describe(structure_of(genotypes, runner), "", runner)
    return replace(kinship, leaves_out=len(genotypes) > 1 and genotypes[0].n_samples <= MAX_DENSE)


def structure_of(genotypes: Sequence[Packed], runner: Runner) -> Path:
    """Return the file of the structure in the genotypes, whether or not it matters."""
    path = runner.place(("structure",))
    runner.run("kinship", {path: partial(_find, genotypes, runner.threads, runner.memory, path)})
    return path


def take_kinship(matrix: NDArray[np.float64], runner: Runner) -> Kinship:
    """Use the kinship matrix of the user."""
    path = runner.place(("given-structure",))
    if not path.exists():
        with runner.step("kinship"):
            structure_from_matrix(matrix).save(path)
    return _describe(path, "The kinship is that of --kinship. ", runner)


def add_factors(
    traits: Sequence[AdjustedTrait], kinship: Kinship, runner: Runner
) -> list[AdjustedTrait]:
    """Return the traits with their mixed models. Those with the same samples share the work."""
    if kinship.structure is None:
        return list(traits)
    tasks, mixed = {}, []
    for trait in traits:
        samples = np.isfinite(trait.values)
        path = runner.place(("factors", hashlib.sha256(samples.tobytes()).hexdigest()))
        tasks[path] = partial(_factorise, kinship.structure, samples, path)
        mixed.append(replace(trait, factors=path))
    small = len(traits[0].values) <= FEW_SAMPLES and not runner.memory
    # A task that ends must not lift the limit on BLAS, on which the others' results rest.
    with library_threads(1):
        runner.run("mixed model", tasks, side_by_side=small)
    return mixed


def _describe(path: Path, origin: str, runner: Runner) -> Kinship:
    structure = Structure.load(path)
    description = origin + structure.describe()
    logger.info("Structure: %s", description)
    if structure.doubt:
        runner.journal.warn(DOUBTS[structure.doubt])
    if not structure.found:
        return Kinship(description, examined=True)
    return Kinship(description, True, path, structure.n_components)


def _find(genotypes: Sequence[Packed], threads: int | None, memory: int | None, path: Path) -> None:
    # The seed is fixed, so that a study has one structure, and each SNP one p-value.
    find_structure(list(genotypes), rng=0, threads=threads, memory=memory).save(path)


def _factorise(structure: Path, samples: NDArray[np.bool_], path: Path) -> None:
    Structure.load(structure).factorise(samples).save(path)
