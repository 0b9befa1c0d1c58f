"""The command ``gwas``: from genotype files to tables, a report and a summary."""

from __future__ import annotations

import logging
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from hmmknock import Diagnostics
from hmmknock.gwas.commands.invocation import Invocation, check_outputs, invoke
from hmmknock.gwas.commands.outputs import (
    check_folders,
    draw_figures,
    output_folders,
    stage_sumstats,
    sumstats_paths,
    with_exact_p_values,
)
from hmmknock.gwas.commands.preparing import (
    add_structure,
    obtain_kinship,
    prepare_study,
    read_given_kinship,
)
from hmmknock.gwas.commands.reporting import (
    TraitContents,
    closing_summary,
    outline,
    report_content,
    report_page,
    report_settings,
)
from hmmknock.gwas.commands.scoring import Analysis, score_traits
from hmmknock.gwas.config.options import Options
from hmmknock.gwas.config.settings import CovariateSettings, SelectionSettings, TraitSettings
from hmmknock.gwas.data.loci import Findings, Scans
from hmmknock.gwas.data.study import Study
from hmmknock.gwas.data.trait import AdjustedTrait
from hmmknock.gwas.runtime.runner import Progress, Runner
from hmmknock.gwas.stages.fine_mapping import map_finely
from hmmknock.gwas.stages.loci import list_loci
from hmmknock.gwas.stages.peaks import unconfirmed_peaks
from hmmknock.gwas.stages.scan import scan_snps
from hmmknock.gwas.stages.selection import group_table, select_groups
from hmmknock.gwas.stages.traits import load_traits
from hmmknock.io.genes import read_genes
from hmmknock.io.lists import read_known
from hmmknock.io.output import write_text, write_tsv
from hmmknock.report.summary import discoveries

if TYPE_CHECKING:
    from distributed import Client

logger = logging.getLogger(__name__)

OUTPUTS = ("groups.tsv", "discoveries.tsv", "html", "loci.tsv", "unconfirmed.tsv", "log")


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """What `run` found.

    Attributes
    ----------
    loci : DataFrame
        The table ``OUT.loci.tsv``: for each trait, one list with one FDR guarantee.
    unconfirmed : DataFrame
        The table ``OUT.unconfirmed.tsv``: genome-wide significant peaks that have no locus.
    options : Options
        With the seed and the defaults filled in, so that they repeat the run.
    groups : DataFrame
        The table ``OUT.groups.tsv``: a row for each trait, resolution and group.
    diagnostics : mapping
        The `hmmknock.Diagnostics` of the knockoffs, by resolution.
    timings : mapping
        Seconds spent in each stage, and in ``"total"``.
    files : tuple of Path
        Every file that was written, the log last.
    summary : str
        The loci in words, as the command prints them.

    Examples
    --------
    `hmmknock.gwas` shows how to write the fileset ``study``.

    >>> from hmmknock import gwas
    >>> result = gwas.run(gwas.Options(bfile="study", seed=1, out="results"))
    >>> sorted(result.loci["credible_set"].head(2))
    ['rs45', 'rs5']
    >>> result.files[-1].name
    'results.log'
    """

    loci: pd.DataFrame = field(default_factory=pd.DataFrame)
    unconfirmed: pd.DataFrame = field(default_factory=pd.DataFrame, repr=False)
    options: Options
    groups: pd.DataFrame = field(repr=False)
    diagnostics: Mapping[int, Diagnostics] = field(repr=False)
    warnings: tuple[str, ...]
    timings: Mapping[str, float]
    files: tuple[Path, ...]
    summary: str = field(repr=False)

    @property
    def discoveries(self) -> pd.DataFrame:
        """The selected rows of `groups`."""
        return discoveries(self.groups)


def run(
    options: Options, *, client: Client | None = None, progress: Progress | None = None
) -> Result:
    """Analyse a study and write its outputs, as ``hmmknock gwas`` does.

    A run that was stopped resumes when it is called again with the same options and inputs.

    Parameters
    ----------
    options : Options
    client : distributed.Client, optional
        Spreads the work over a Dask cluster, whose workers must share the storage of
        ``options.out``. The results are the same.
    progress : callable, optional
        Called with the name of a stage, the steps done, and the steps in all.

    Raises
    ------
    ValueError
        For input that cannot be used. No output has been touched.

    Examples
    --------
    `hmmknock.gwas` shows how to write the fileset ``study``.

    >>> from hmmknock import gwas
    >>> options = gwas.Options(bfile="study", seed=1, out="results")
    >>> loci = gwas.run(options).loci
    >>> {"rs5", "rs45"} <= set(loci["lead_snp"])
    True
    """
    with invoke("gwas", options, OUTPUTS) as call:
        options, journal = call.options, call.journal
        selection = SelectionSettings.of(options)
        with journal.stage("reading"):
            traits = load_traits(
                call.inputs, TraitSettings.of(options), CovariateSettings.of(options), journal
            )
            given, (known, genes) = read_given_kinship(call), _read_annotations(call)
        sumstats = sumstats_paths(options, traits)
        check_outputs(sumstats, call.files)
        check_folders(output_folders(options))

        with call.working(client, progress) as runner:
            if selection.repeats > 1:
                logger.info("The selection frequencies of --repeats carry no FDR guarantee")
            study = prepare_study(call, runner)
            kinship = obtain_kinship(call, study, given, runner)
            traits = add_structure(call, study, traits, kinship, runner)
            scans = scan_snps(study, traits, kinship, runner)
            analysis = score_traits(call, study, traits, kinship, runner)
            findings = _find_loci(study, traits, scans, analysis, selection, known, runner)

            settings = report_settings(options, study, traits, kinship, analysis, runner.seed)
            outlines = [
                outline(trait, found, kinship, options)
                for trait, found in zip(traits, findings, strict=True)
            ]
            shown = TraitContents(study, outlines, findings)
            with runner.step("report"):
                content = report_content(call, settings, shown, analysis, genes, runner.seed)
                page = report_page(content)
            with runner.step("writing"):
                staging = runner.place(("sumstats",))
                staged = stage_sumstats(
                    sumstats, scans.snps, outlines, findings, staging, options.threads
                )
            named = [*call.outputs.values(), *output_folders(options)]
            summary = closing_summary(outlines, settings, journal.warnings, runner.seed, named)
            groups = pd.concat([found.groups for found in findings], ignore_index=True)
            loci = pd.concat([found.loci for found in findings], ignore_index=True)
            peaks = pd.concat([found.unconfirmed for found in findings], ignore_index=True)
            with call.publishing("log", summary) as place, journal.stage("writing"):
                write_tsv(place("loci.tsv"), with_exact_p_values(loci))
                write_tsv(place("unconfirmed.tsv"), with_exact_p_values(peaks))
                write_tsv(place("groups.tsv"), groups)
                write_tsv(place("discoveries.tsv"), discoveries(groups))
                write_text(place("html"), page)
                for path, file in staged.items():
                    shutil.move(file, place(path))
                figures = draw_figures(options, content)
    *tables, log = call.outputs.values()
    return Result(
        loci=loci,
        unconfirmed=peaks,
        options=replace(options, seed=runner.seed),
        groups=groups,
        diagnostics=analysis.diagnostics,
        warnings=journal.warnings,
        timings=journal.timings,
        files=(*tables, *staged, *figures, log),
        summary=summary,
    )


def _read_annotations(call: Invocation) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    """Return the known SNPs and the genes, if they were given."""
    options, variants = call.options, call.inputs.source.variants
    known = None if options.known is None else read_known(options.known, variants)
    if options.genes is None:
        return known, None
    return known, read_genes(options.genes, list(variants["chrom"].unique()))


def _find_loci(
    study: Study,
    traits: Sequence[AdjustedTrait],
    scans: Scans,
    analysis: Analysis,
    settings: SelectionSettings,
    known: pd.DataFrame | None,
    runner: Runner,
) -> list[Findings]:
    """Select each trait's groups, and narrow those of the list down to credible sets."""
    resolution, joined, findings = analysis.plan.locus_resolution, study.n_scaffolds > 0, []
    selections = [select_groups(scores[resolution], settings) for scores in analysis.scores]
    fine_maps = map_finely(study.genotypes, traits, selections, runner)
    with runner.step("selection"):
        for number, (trait, scores) in enumerate(zip(traits, analysis.scores, strict=True)):
            scan, fine_map = scans.files[number].load(), fine_maps[number].load()
            labels = scores[resolution].groups
            placing = scan["neg_log10_p"] if joined else None
            groups = group_table(
                trait.name, study.snps, scan["marginal"], scores, settings, known, placing
            )
            loci = list_loci(scans.snps, groups, resolution, labels, scan, fine_map)
            peaks = unconfirmed_peaks(
                study.genotypes,
                study.snps,
                groups[groups["resolution"] == resolution],
                labels,
                scan["neg_log10_p"],
                fine_map["inclusion"],
                settings,
            )
            findings.append(
                Findings(groups, loci, peaks, labels, scans.files[number], fine_maps[number])
            )
    return findings
