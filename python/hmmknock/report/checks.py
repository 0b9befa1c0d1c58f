"""The page's sections on the run as a whole: QC, the fit, diagnostics and the command."""

import math

from hmmknock.report import figures
from hmmknock.report.content import Content
from hmmknock.report.curves import plot_convergence
from hmmknock.report.diagnostics import KINDS, plot_diagnostics
from hmmknock.report.markup import Html, join, paragraphs, table, tag
from hmmknock.report.summary import count

_DPI = 160
_MAX_CHROMOSOMES = 200
_MAX_PLOTTED_RESOLUTIONS = 4
_FIGURES = {
    "self_correlation": "Mean r of a SNP with its knockoff (lower gives more power)",
    "frequency_error": "Error in allele frequencies",
    "ld_error": "Error in LD between nearby knockoffs",
    "cross_ld_error": "Error in LD between SNPs and nearby knockoffs",
    "long_ld_error": "Error in long-range LD",
    "inflation": "r² of distant SNPs, over that of independent ones",
    "knockoff_inflation": "The same for the knockoffs",
    "related_pairs": "Pairs of relatives",
    "duplicate_pairs": "Pairs of duplicates",
}


def warnings_of(content: Content) -> list[str]:
    """Return the warnings of the run and of its diagnostics, each once."""
    # A diagnostic warning opens with its topic, and its figures differ between resolutions.
    topics: dict[str, dict[int, str]] = {}
    for resolution, found in content.diagnostics.items():
        for warning in found.warnings:
            topics.setdefault(warning.partition(":")[0], {})[resolution] = warning
    diagnosed = {warning for texts in topics.values() for warning in texts.values()}
    warnings = [warning for warning in dict.fromkeys(content.warnings) if warning not in diagnosed]
    for texts in topics.values():
        everywhere = len(texts) == len(content.diagnostics)
        where = "" if everywhere else f" (At resolution {', '.join(map(str, texts))}.)"
        warnings.append(next(iter(texts.values())) + where)
    return warnings


def checks_sections(content: Content) -> list[Html]:
    """Return the sections that follow the traits."""
    sections = {
        "qc": ("Quality control", table([], content.counts)),
        "fit": ("Model fit", _fit(content)),
        "diagnostics": ("Diagnostics", _diagnostics(content)),
        "run": ("Command", _run(content)),
    }
    return [
        tag("section", tag("h2", title), body, id=anchor)
        for anchor, (title, body) in sections.items()
    ]


def _fit(content: Content) -> Html:
    records = {name: record for name, record in content.convergence.items() if len(record.passes)}
    if not records:
        return tag("p", "No record of the fit is available.", class_="quiet")
    figure, (ax,) = figures.grid(figures.WIDTH / 2, [2.0])
    plot_convergence(records, ax=ax)
    reading = (
        "EM fits a hidden Markov model to each chromosome, without seeing any trait. Each curve is "
        "one chromosome. It should rise and then level off; while EM works on batches of samples "
        "it also jitters. The height reflects how predictable the SNPs are, not how good the "
        "knockoffs are: the diagnostics tell that."
    )
    rows = [
        [name, float(record.passes[-1]), f"{record.log_likelihood[-1]:.4f}"]
        for name, record in list(records.items())[:_MAX_CHROMOSOMES]
    ]
    title = count(len(records), "chromosome")
    title += f": the first {len(rows)}" if len(rows) < len(records) else ""
    header = ["Chromosome", "Passes over the data", "Final log-likelihood per entry"]
    picture = tag("figure", figures.embed(figure, "Convergence of EM", _DPI))
    details = tag("details", tag("summary", title), table(header, rows))
    return join([tag("div", picture, tag("p", reading, class_="quiet"), class_="pair"), details])


def _diagnostics(content: Content) -> Html:
    if not content.diagnostics:
        return tag("p", "No diagnostics are available.", class_="quiet")
    warned = any(found.warnings for found in content.diagnostics.values())
    verdict = "See the warnings at the top of the page." if warned else "They raised no warning."
    reading = (
        "The guarantee needs knockoffs that mimic the genotypes, which these checks test. "
        f"{verdict} Errors are root mean square differences net of sampling noise, so exact "
        "knockoffs have about 0, and their points lie along the diagonals."
    )
    summaries = [found.summary() for found in content.diagnostics.values()]
    rows = [
        [label, *(round(summary.get(name, math.nan), 3) for summary in summaries)]
        for name, label in _FIGURES.items()
    ]
    header = ["Resolution", *map(str, content.diagnostics)]
    parts = [tag("p", reading, class_="quiet"), table(header, rows)]
    for resolution, found in list(content.diagnostics.items())[:_MAX_PLOTTED_RESOLUTIONS]:
        figure, axes = figures.grid(figures.WIDTH, [1.9, 1.9], columns=3, between=0.6)
        for kind, ax in zip(KINDS, axes[::2] + axes[1::2], strict=True):
            plot_diagnostics(found, kind, ax=ax)
        examined = f"{count(len(found.samples), 'sample')} and {count(len(found.sites), 'SNP')}"
        title = tag("summary", f"Resolution {resolution}, on {examined}")
        image = figures.embed(figure, "Knockoffs against their originals", _DPI)
        parts.append(tag("details", title, image, **({"open": ""} if len(parts) == 2 else {})))
    return join(parts)


def _run(content: Content) -> Html:
    settings = content.settings
    options = {
        "Version": f"hmmknock {content.version}",
        "Method": settings.method,
        "Target FDR": f"{settings.fdr:g}",
        "Offset": settings.offset,
        "Copies": settings.copies,
        **settings.others,
    }
    command = tag("pre", content.command)
    return join([command, table([], options.items()), paragraphs(content.notes, "note")])
