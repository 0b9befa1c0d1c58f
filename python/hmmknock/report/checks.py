"""The page's sections on the run as a whole: QC, the fit, diagnostics and the command."""

from hmmknock.report import figures
from hmmknock.report.content import Content
from hmmknock.report.curves import plot_convergence
from hmmknock.report.markup import Html, join, paragraphs, table, tag
from hmmknock.report.summary import count

_DPI = 160
_MAX_CHROMOSOMES = 200


def warnings_of(content: Content) -> list[str]:
    """Return the warnings of the run and of its diagnostics, each once."""
    return list(dict.fromkeys(content.warnings))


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
    header = ["Chromosome", "Passes over the data", "Final log-likelihood of a call"]
    picture = tag("figure", figures.embed(figure, "Convergence of EM", _DPI))
    details = tag("details", tag("summary", title), table(header, rows))
    return join([tag("div", picture, tag("p", reading, class_="quiet"), class_="pair"), details])


def _diagnostics(content: Content) -> Html:
    return Html()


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
