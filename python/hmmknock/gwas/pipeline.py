"""The command ``gwas``: from genotype files to tables, a report and a summary."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from hmmknock import Diagnostics
from hmmknock.gwas.analysis import analyse
from hmmknock.gwas.job import Progress, request, start
from hmmknock.gwas.options import Options
from hmmknock.gwas.qc import prepare
from hmmknock.gwas.reporting import closing_summary, report_page
from hmmknock.gwas.selection import group_table
from hmmknock.gwas.statistic import scan
from hmmknock.gwas.traits import read_targets, with_components
from hmmknock.io.lists import read_known
from hmmknock.io.output import write_text, write_tsv
from hmmknock.report.summary import discoveries

if TYPE_CHECKING:
    from distributed import Client

logger = logging.getLogger(__name__)

OUTPUTS = ("groups.tsv", "discoveries.tsv", "html", "log")


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """What `run` found.

    Attributes
    ----------
    options : Options
        With the seed and the defaults filled in, so that they repeat the run.
    groups : DataFrame
        The table ``OUT.groups.tsv``: a row for each trait, resolution and group.
    diagnostics : mapping
        The `hmmknock.Diagnostics` of the knockoffs, by resolution.
    timings : mapping
        Seconds spent in each stage, and in ``"total"``.
    summary : str
        The loci in words, as the command prints them.
    """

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
    """
    with request("gwas", options, OUTPUTS) as asked:
        known = None
        with asked.journal.stage("reading"):
            targets = read_targets(asked)
            if options.known is not None:
                known = read_known(options.known, asked.inputs.source.variants)
        with start(asked, client, progress) as job:
            if options.repeats > 1:
                logger.info("The selection frequencies of --repeats carry no FDR guarantee")
            study = prepare(job)
            targets = with_components(job, study, targets)
            scan(job, study, targets)
            analysis = analyse(job, study, targets)
            with job.step("selection"):
                tables = [group_table(job, study.snps, trait, known) for trait in analysis.traits]
            with job.step("report"):
                page = report_page(job, study, analysis, tables)
            files = asked.outputs
            summary = closing_summary(job, targets, tables, list(files.values()))
            with job.publishing(files["log"], summary) as place, job.journal.stage("writing"):
                write_tsv(place(files["groups.tsv"]), tables)
                write_tsv(place(files["discoveries.tsv"]), pd.concat(map(discoveries, tables)))
                write_text(place(files["html"]), page)
    return Result(
        options=job.options,
        groups=pd.concat(tables, ignore_index=True),
        diagnostics=analysis.diagnostics,
        warnings=job.journal.warnings,
        timings=job.journal.timings,
        files=tuple(files.values()),
        summary=summary,
    )
