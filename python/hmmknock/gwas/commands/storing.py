"""The commands ``fit`` and ``knockoffs``, which keep their work in a store for later traits."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from hmmknock import Diagnostics
from hmmknock.gwas.commands.invocation import Invocation, invoke
from hmmknock.gwas.commands.preparing import (
    obtain_knockoffs,
    obtain_models,
    plan_knockoffs,
    prepare_study,
    waves,
)
from hmmknock.gwas.config.options import Options, output_path
from hmmknock.gwas.data.knockoffs import KnockoffSource
from hmmknock.gwas.data.plan import Plan
from hmmknock.gwas.runtime.runner import Progress, Runner
from hmmknock.gwas.stages.diagnostics import STRUCTURE_TOPICS, check_knockoffs, name_duplicates
from hmmknock.gwas.stages.fit import convergence_of
from hmmknock.gwas.store.manifest import MANIFEST
from hmmknock.gwas.store.writing import StoreWriter, earlier_files
from hmmknock.io.output import check_not_inputs

if TYPE_CHECKING:
    from distributed import Client


def store_models(
    options: Options, *, client: Client | None = None, progress: Progress | None = None
) -> Path:
    """Fit a model to each chromosome and store them, as ``hmmknock fit`` does.

    The arguments are those of `run`. Returns the folder ``OUT.models``, for ``Options.models``.

    Examples
    --------
    `hmmknock.gwas` shows how to write the fileset ``study``.

    >>> from hmmknock import gwas
    >>> models = gwas.store_models(gwas.Options(bfile="study", seed=1, out="stored"))
    >>> models.name
    'stored.models'
    >>> result = gwas.run(gwas.Options(bfile="study", models=models, out="results"))
    """
    return _store("fit", "models", options, client, progress)


def store_knockoffs(
    options: Options, *, client: Client | None = None, progress: Progress | None = None
) -> Path:
    """Store knockoffs as PLINK filesets with their groups, as ``hmmknock knockoffs`` does.

    The arguments are those of `run`. Returns the folder ``OUT.knockoffs``, for
    ``Options.knockoffs``.

    Examples
    --------
    `hmmknock.gwas` shows how to write the fileset ``study``.

    >>> from hmmknock import gwas
    >>> knockoffs = gwas.store_knockoffs(gwas.Options(bfile="study", seed=1, out="stored"))
    >>> knockoffs.name
    'stored.knockoffs'
    >>> result = gwas.run(gwas.Options(bfile="study", knockoffs=knockoffs, out="results"))
    """
    return _store("knockoffs", "knockoffs", options, client, progress)


def _store(
    command: str, kind: str, options: Options, client: Client | None, progress: Progress | None
) -> Path:
    with invoke(command, options, [f"{kind}.log"]) as call:
        folder = output_path(options, kind)
        check_not_inputs([folder / name for name in (*earlier_files(folder), MANIFEST)], call.files)
        with call.working(client, progress) as runner:
            study = prepare_study(call, runner)
            writer = StoreWriter(study, runner.place(("store",)), options.threads)
            models = obtain_models(call, study, runner)
            convergence_of(models)
            plan = None
            if command == "knockoffs":
                plan = plan_knockoffs(call, study, models, runner)
                source = obtain_knockoffs(call, study, models, plan, runner)
                name_duplicates(_add_knockoffs(source, plan, writer, runner), study.samples)
            with runner.step("writing"):
                writer.add_models(models)
                writer.publish(folder, _description(call, plan, runner.seed))
            with call.publishing(f"{kind}.log", f"Wrote {folder}"):
                return folder


def _add_knockoffs(
    source: KnockoffSource, plan: Plan, writer: StoreWriter, runner: Runner
) -> dict[int, Diagnostics]:
    diagnostics: dict[int, Diagnostics] = {}
    for wave, detail in waves(source, plan, 0):
        if not all(map(writer.has, wave)):
            source.fill(wave, detail)
        # An analysis of these knockoffs will look for relatives and ancestry by itself.
        diagnostics |= check_knockoffs(wave, STRUCTURE_TOPICS, runner, thorough=False)
        with runner.step("writing"):
            for knockoffs in wave:
                writer.add_knockoffs(knockoffs)
        for knockoffs in wave:
            knockoffs.discard()
    return diagnostics


def _description(call: Invocation, plan: Plan | None, seed: int) -> dict[str, object]:
    description: dict[str, object] = {
        "command": call.command_line(seed),
        "seed": seed,
        "phased": call.options.phased,
        "inbred": call.options.inbred,
        "impute_sex": call.options.impute_sex or bool(call.store and call.store.imputed),
        "n_states": call.options.n_states,
        "resolutions": [],
        "copies": 0,
        "loci": None,
    }
    if plan:
        description["resolutions"] = plan.resolutions
        description["copies"] = min(plan.copies.values())
        description["loci"] = {
            "resolution": plan.locus_resolution,
            "copies": plan.locus_copies,
            "suited": plan.suited,
        }
    return description
