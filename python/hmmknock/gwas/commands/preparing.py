"""The stages that see no trait's values, which the commands share.

Here a store, or a user's kinship matrix, takes a stage's place.
"""

import logging
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from hmmknock._caution import Caution
from hmmknock.gwas.commands.invocation import Invocation
from hmmknock.gwas.config.settings import KnockoffSettings, QualitySettings
from hmmknock.gwas.data.kinship import Kinship
from hmmknock.gwas.data.knockoffs import Knockoffs, KnockoffSource, Models
from hmmknock.gwas.data.plan import Plan
from hmmknock.gwas.data.study import Study
from hmmknock.gwas.data.trait import AdjustedTrait
from hmmknock.gwas.runtime.runner import Runner
from hmmknock.gwas.stages.classes import add_families, add_sex
from hmmknock.gwas.stages.components import add_components
from hmmknock.gwas.stages.fit import fit_models
from hmmknock.gwas.stages.groups import group_snps
from hmmknock.gwas.stages.kinship import add_factors, find_kinship, take_kinship
from hmmknock.gwas.stages.knockoffs import DrawnKnockoffs
from hmmknock.gwas.stages.qc import control_quality
from hmmknock.gwas.stages.resolution import make_plan, suited_resolution
from hmmknock.gwas.stages.unlabelled import add_unlabelled
from hmmknock.gwas.store.knockoffs import StoredKnockoffs
from hmmknock.io.kinship import read_kinship

logger = logging.getLogger(__name__)

MAX_WAVE_BYTES = 12 << 30

_NO_AUTOSOMES = Caution(
    "no autosomes",
    "Relatives and ancestry cannot be found from X alone. If there are any, the FDR can exceed "
    "--fdr.",
    "Give a kinship matrix from the autosomes with --kinship FILE.",
)


def prepare_study(call: Invocation, runner: Runner) -> Study:
    """Return the study after quality control, checked against the store if there is one."""
    limits = QualitySettings.of(call.options)
    stored = call.store.decided(call.inputs.sample_table) if call.store else None
    study = control_quality(call.inputs, limits, runner, stored)
    if call.store:
        with runner.journal.stage("quality control"):
            call.store.check(study)
    if call.inputs.unlabelled:
        study = add_unlabelled(study, call.inputs.unlabelled, limits.inbred, runner)
    return study


def obtain_models(call: Invocation, study: Study, runner: Runner) -> Models:
    """Return the stored models, or fit new ones."""
    if call.store:
        return call.store.models(study.chromosomes)
    return fit_models(study.chromosomes, KnockoffSettings.of(call.options).n_states, runner)


def plan_knockoffs(call: Invocation, study: Study, models: Models, runner: Runner) -> Plan:
    """Decide the resolutions and copies, among them those of the list of loci."""
    store = call.store if call.options.knockoffs else None
    suited = store.suited if store else None
    if suited is None:
        suited = suited_resolution(study.chromosomes, models, runner)
    plan = make_plan(KnockoffSettings.of(call.options), suited, store.held if store else None)
    logger.info("Loci: resolution %d, with %d copies", plan.locus_resolution, plan.locus_copies)
    return plan


def obtain_knockoffs(
    call: Invocation, study: Study, models: Models, plan: Plan, runner: Runner
) -> KnockoffSource:
    """Choose where the knockoffs and their groups come from."""
    store, chromosomes = call.store if call.options.knockoffs else None, study.chromosomes
    if store:
        for resolution, copies in plan.copies.items():
            store.check_knockoffs(resolution, copies)
        groups = {size: store.groups(chromosomes, size) for size in plan.resolutions}
    else:
        groups = group_snps(chromosomes, plan.resolutions, runner)
    for resolution, labels in groups.items():
        logger.info("Groups at resolution %d: %d", resolution, labels[-1] + 1)
    drawn = DrawnKnockoffs(chromosomes, models, groups, plan.copies, runner)
    return StoredKnockoffs(store, chromosomes, drawn, runner) if store else drawn


def waves(source: KnockoffSource, plan: Plan, draw: int) -> Iterator[tuple[list[Knockoffs], str]]:
    """Yield the handles on a draw's resolutions that are worked on together, with their name.

    All at once share their hidden paths, and one at a time take the least disk. The knockoffs are
    the same either way.
    """
    every = [source.handles(resolution, draw) for resolution in plan.resolutions]
    fit = sum(knockoffs.n_bytes for knockoffs in every) <= MAX_WAVE_BYTES
    for wave in [every] if fit else [[knockoffs] for knockoffs in every]:
        yield wave, f"resolution {', '.join(str(knockoffs.resolution) for knockoffs in wave)}"


def read_given_kinship(call: Invocation) -> NDArray[np.float64] | None:
    """Return the matrix of ``--kinship FILE``, for the study's samples."""
    if call.options.kinship in ("auto", "none"):
        return None
    return read_kinship(call.options.kinship, call.inputs.sample_table)


def obtain_kinship(
    call: Invocation, study: Study, given: NDArray[np.float64] | None, runner: Runner
) -> Kinship:
    """Choose where the mixed model's kinship comes from, if there is to be one."""
    if given is not None:
        return take_kinship(given, runner)
    if call.options.statistic != "posterior":
        return Kinship(f"--statistic {call.options.statistic} has no mixed model.")
    if call.options.kinship == "none":
        return Kinship("With --kinship none, no mixed model is used.")
    if not study.autosomes:
        runner.journal.warn(_NO_AUTOSOMES)
        return Kinship("No autosome is analysed, so no mixed model is used.")
    return find_kinship(study.autosomes, runner)


def add_structure(
    call: Invocation,
    study: Study,
    traits: Sequence[AdjustedTrait],
    kinship: Kinship,
    runner: Runner,
) -> list[AdjustedTrait]:
    """Return the traits with the sex, families, components and mixed models that they need."""
    if study.has_x:
        traits = add_sex(traits, study.samples["sex"].to_numpy())
    may_model = call.options.statistic == "posterior" and call.options.kinship != "none"
    if study.families is not None and may_model:
        traits = add_families(traits, study.families)
    coarsest = max(KnockoffSettings.of(call.options).resolution)
    traits = add_components(traits, study, call.options.pcs, coarsest, runner)
    return add_factors(traits, kinship, runner)
