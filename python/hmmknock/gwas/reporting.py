"""The results in words: what the report is given, and the closing summary."""

import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from hmmknock._core import __version__
from hmmknock.gwas.analysis import Analysis
from hmmknock.gwas.job import Job
from hmmknock.gwas.statistic import p_values
from hmmknock.gwas.study import Study
from hmmknock.gwas.traits import Target
from hmmknock.report import summary
from hmmknock.report.content import Content, Settings, TraitContent

MAX_LOCI = 10
WIDTH = 100


def report_page(job: Job, study: Study, analysis: Analysis, tables: Sequence[pd.DataFrame]) -> str:
    """Return the HTML report."""
    # Here, so that Dask workers and the other commands do not load matplotlib.
    from hmmknock.report.page import render

    targets = [trait.target for trait in analysis.traits]
    traits = [
        TraitContent(
            name=target.name,
            groups=table.drop(columns="trait"),
            p_values=p_values(job, target),
            n_samples=target.n_samples,
            n_cases=target.n_cases,
        )
        for target, table in zip(targets, tables, strict=True)
    ]
    notes = []
    if job.options.method == "representatives":
        notes.append(f"Each trait has its own model. The one shown is that of {targets[0].name}.")
    content = Content(
        title=Path(job.options.out).name,
        command=job.command_line,
        version=__version__,
        settings=_settings(job),
        n_samples=len(study.samples),
        snps=study.snps[["chrom", "pos"]],
        traits=traits,
        counts=job.journal.counts,
        convergence=analysis.convergence,
        diagnostics=analysis.diagnostics,
        warnings=job.journal.warnings,
        notes=notes,
    )
    return render(content)


def closing_summary(
    job: Job, targets: Sequence[Target], tables: Sequence[pd.DataFrame], files: Sequence[Path]
) -> str:
    """Return the loci of each trait, or why there are none."""
    parts = []
    for target, table in zip(targets, tables, strict=True):
        text = " ".join(summary.describe(table, _settings(job)))
        parts.append(wrapped(f"{target.name} ({target.n_samples:,} samples). {text}"))
        parts.append("\n".join(_loci(table)))
    return with_ending(job, parts, files)


def with_ending(job: Job, parts: Sequence[str], files: Sequence[Path]) -> str:
    """Join paragraphs, and add the warnings, the seed and the outputs."""
    warnings = [wrapped(f"Warning: {warning}") for warning in job.journal.warnings]
    ending = f"Seed {job.work.seed}. Wrote {', '.join(map(str, files))}"
    return "\n\n".join(filter(None, [*parts, *warnings, ending]))


def wrapped(text: str) -> str:
    """Return a paragraph in lines, without breaking a flag or a position."""
    return textwrap.fill(text, WIDTH, break_on_hyphens=False, break_long_words=False)


def aligned(rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """Yield the lines of a table, with its columns lined up."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        yield "".join(f"  {cell:{width}}" for cell, width in zip(row, widths, strict=True)).rstrip()


def _settings(job: Job) -> Settings:
    options = job.options
    return Settings(
        fdr=options.fdr,
        offset=options.offset,
        copies=job.copies,
        method=options.method,
        draws=options.derandomize,
        repeats=options.repeats,
        others={
            "States": str(options.n_states),
            "Statistic": options.statistic,
            "Principal components": str(options.pcs),
            "Seed": str(options.seed),
        },
    )


def _loci(table: pd.DataFrame) -> Iterator[str]:
    loci, found = summary.find_loci(table), summary.discoveries(table)
    rows = [["locus", "lead SNP", "marginal p", "best q", "resolutions"]]
    rows[0] += ["known"] * ("known" in table)
    for locus in loci[:MAX_LOCI]:
        groups = found[(found["chrom"] == locus.chrom) & found["start"].between(*locus[1:3])]
        rows.append(
            [
                summary.place(*locus[:3]),
                locus.lead_snp,
                summary.p_value(locus.lead_p),
                f"{groups['q_value'].min():.2g}",
                ",".join(map(str, groups["resolution"].unique())),
            ]
        )
        if "known" in table:
            rows[-1].append(min(groups["known"], key=["replicated", "near", "new"].index))
    if loci:
        yield from aligned(rows)
    if len(loci) > MAX_LOCI:
        yield f"  and {len(loci) - MAX_LOCI} more"
