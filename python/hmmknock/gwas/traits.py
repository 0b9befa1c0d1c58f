"""Traits with their covariates, checked before any long work."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmknock._errors import InputError
from hmmknock.gwas.inputs import MIN_SAMPLES
from hmmknock.gwas.job import Job, Request
from hmmknock.gwas.options import Options, several
from hmmknock.gwas.study import Study
from hmmknock.gwas.workspace import save_array
from hmmknock.io.covariates import independent_columns, read_covariates
from hmmknock.io.study import Trait
from hmmknock.io.traits import read_traits
from hmmknock.packed import PackedFile
from hmmknock.pca import principal_components

logger = logging.getLogger(__name__)

# Fewer leave some fold of the cross-validation with next to nothing to learn from.
MIN_CLASS = 5
# With fewer groups than this for each, a component is largely made of the groups under test.
MIN_GROUPS_A_COMPONENT = 10


@dataclass(frozen=True, eq=False)
class Target:
    """A trait to analyse. ``y`` is NaN for a sample that lacks it, or lacks a covariate.

    The traits of a run share the arrays of covariates and of principal components. ``key`` names
    a trait's random streams. Only planted traits have one, so that a user's results depend neither
    on what a trait is called nor on which column it is in.
    """

    name: str
    number: int
    y: NDArray[np.float64]
    binary: bool
    table: NDArray[np.float64]
    columns: NDArray[np.intp]
    components: NDArray[np.float64] | None = None
    key: str = ""

    @property
    def family(self) -> str:
        """The kind of regression."""
        return "binomial" if self.binary else "gaussian"

    @property
    def n_samples(self) -> int:
        """The number of samples analysed."""
        return int(np.isfinite(self.y).sum())

    @property
    def n_cases(self) -> int | None:
        """The number of cases, if the trait is binary."""
        return int(np.nansum(self.y)) if self.binary else None

    def covariates(self) -> NDArray[np.float64] | None:
        """Return all that the analysis adjusts for."""
        table = self.table[:, self.columns]
        if self.components is not None:
            table = np.hstack([table, self.components])
        return table if table.shape[1] else None


def read_targets(asked: Request) -> list[Target]:
    """Read the traits and covariates, and refuse if any trait cannot be analysed."""
    options, source = asked.options, asked.inputs.source
    if options.pheno is not None:
        traits = read_traits(options.pheno, source.samples, several(options.pheno_name) or None)
    elif default := source.default_trait():
        traits = [default]
    else:
        raise InputError(f"{source.files[0]} comes with no trait: give one with --pheno")
    traits = [replace(trait, values=trait.values[asked.inputs.samples]) for trait in traits]
    origin = options.pheno or source.files[0]
    if options.log_transform:
        ids = source.samples["iid"].iloc[asked.inputs.samples]
        traits = [_logarithm(trait, ids, str(origin)) for trait in traits]
    targets = as_targets(traits, read_covariate_table(asked), options, str(origin))
    for target in targets:
        cases = "quantitative" if target.n_cases is None else f"{target.n_cases} cases"
        asked.journal.count(f"Samples analysed for {target.name} ({cases})", target.n_samples)
    return targets


def read_covariate_table(asked: Request) -> pd.DataFrame:
    """Return the covariates of the study's samples, without the redundant ones."""
    options, inputs = asked.options, asked.inputs
    if options.covar is None:
        return pd.DataFrame(index=range(len(inputs.samples)))
    names = several(options.covar_name) or None
    frame = read_covariates(options.covar, inputs.source.samples, names).iloc[inputs.samples]
    # Each alone first, so that the gaps of a constant one do not decide which of the others vary.
    frame = frame.loc[
        :, [independent_columns(frame.iloc[:, [at]]).size > 0 for at in range(frame.shape[1])]
    ]
    if (complete := len(frame.dropna())) < MIN_SAMPLES:
        worst = frame.isna().sum().idxmax()
        raise InputError(
            f"{options.covar}: only {complete} samples have every covariate "
            f"({worst} is missing for {frame[worst].isna().sum()}); choose some with --covar-name"
        )
    frame = independent_columns(frame)
    if lacking := int(frame.isna().any(axis=1).sum()):
        asked.journal.count("Samples that lack a covariate, used only in the fit", lacking)
    logger.info("Covariates: %s", ", ".join(frame.columns) or "none")
    return frame


def as_targets(
    traits: Sequence[Trait], covariates: pd.DataFrame, options: Options, origin: str
) -> list[Target]:
    """Join each trait to the covariates that vary among its samples."""
    complete = covariates.notna().all(axis=1).to_numpy()
    table = covariates.fillna(0.0).to_numpy(np.float64)
    targets = []
    for number, trait in enumerate(traits):
        y = np.where(complete, trait.values, np.nan)
        target = Target(trait.name, number, y, trait.binary, table, np.arange(table.shape[1]))
        rows = np.isfinite(y)
        problem = _too_little(target, options)
        if not problem and table.shape[1]:
            if (rows != complete).any():
                kept = independent_columns(covariates[rows], context=f"trait {trait.name}")
                target = replace(target, columns=covariates.columns.get_indexer(kept.columns))
            if _explained(y[rows], table[rows][:, target.columns]):
                problem = "is a linear function of the covariates, which leaves nothing to explain"
        if problem:
            advice = "; choose the other traits with --pheno-name" if len(traits) > 1 else ""
            raise InputError(f"{origin}: trait {trait.name} {problem}{advice}")
        targets.append(target)
    return targets


def with_components(job: Job, study: Study, targets: Sequence[Target]) -> list[Target]:
    """Return the traits, adjusted for as many principal components as were asked for."""
    if not job.options.pcs:
        return list(targets)
    scores = components(job, study, job.options.pcs)
    n_groups = max(len(study.snps) // max(job.resolutions), len(study.chromosomes))
    if n_groups < MIN_GROUPS_A_COMPONENT * job.options.pcs:
        job.journal.warn(
            f"--pcs {job.options.pcs} is computed from only about {n_groups} groups of SNPs. The "
            "components then carry the tested SNPs but not their knockoffs, which can raise the "
            "FDR. Compute them from the whole genome, and give them with --covar."
        )
    return [replace(target, components=scores) for target in targets]


def components(job: Job, study: Study, count: int) -> NDArray[np.float64]:
    """Return the leading principal components of all the study's samples."""
    if count >= len(study.snps):
        raise InputError(f"--pcs is {count}, but only {len(study.snps)} SNPs are left")
    path = job.path(f"components{count}.npy")
    task = partial(_components, study.genotypes, count, job.seed("pcs"), job.threads, path)
    job.run("principal components", {path: task})
    return np.asarray(np.load(path), dtype=np.float64)


def _components(
    genotypes: list[PackedFile], count: int, seed: int, threads: int | None, path: Path
) -> None:
    save_array(path, principal_components(genotypes, count, rng=seed, threads=threads))


def _logarithm(trait: Trait, ids: "pd.Series[str]", origin: str) -> Trait:
    if trait.binary:
        logger.info("Trait %s is binary, so --log-transform leaves it alone", trait.name)
        return trait
    for row in np.flatnonzero(trait.values <= 0)[:1]:
        raise InputError(
            f"{origin}: --log-transform needs positive values, "
            f"but trait {trait.name} is {trait.values[row]:g} for sample {ids.iloc[row]}"
        )
    return replace(trait, values=np.log(trait.values))


def _too_little(target: Target, options: Options) -> str | None:
    values = target.y[np.isfinite(target.y)]
    needed = MIN_SAMPLES + len(target.columns) + options.pcs
    if len(values) < needed:
        return f"has {len(values)} samples to analyse, and needs {needed}"
    if values.min() == values.max():
        return f"is constant ({values[0]:g}) in the {len(values)} samples to analyse"
    cases = target.n_cases
    if cases is not None and min(cases, len(values) - cases) < MIN_CLASS:
        return f"has {cases} cases and {len(values) - cases} controls; it needs {MIN_CLASS} of each"
    return None


def _explained(y: NDArray[np.float64], table: NDArray[np.float64]) -> bool:
    centred, y = table - table.mean(axis=0), (y - y.mean()) / y.std()
    centred /= np.abs(centred).max(axis=0, initial=np.finfo(np.float64).tiny)
    return bool((y - centred @ np.linalg.lstsq(centred, y)[0]).std() < 1e-7)
