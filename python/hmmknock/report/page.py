"""The report as one HTML page that needs no network and runs no script."""

from importlib.resources import files

from hmmknock.report.checks import checks_sections, warnings_of
from hmmknock.report.content import Content
from hmmknock.report.figures import page_style
from hmmknock.report.genome import extents
from hmmknock.report.markup import Html, join, paragraphs, table, tag
from hmmknock.report.summary import count, discoveries, find_loci, guarantee, place
from hmmknock.report.traits import Layout, trait_plots, trait_table, trait_text

# Bytes for the traits' plots, their text and the overview. With the rest of the page, whose size
# does not depend on the number of traits or SNPs, they stay under 10 MB.
PLOT_BYTES = 6_800_000
TEXT_BYTES = 1_700_000
OVERVIEW_ROWS = 2000
# Up to this many traits, each gets plots. Beyond it, only those with a discovery do.
_ALL_PLOTTED = 100

_HEAD = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
"""


def render(content: Content) -> str:
    """Return the page. Its size is bounded, and it says what it had to leave out."""
    with page_style():
        overview, sections = _traits(content)
        checks = checks_sections(content)
    style = files("hmmknock.report").joinpath("page.css").read_text(encoding="utf-8")
    opening = tag(
        "section",
        tag("h2", "Overview"),
        paragraphs(warnings_of(content), "warning"),
        overview,
        tag("p", " ".join(guarantee(content.settings)), class_="quiet"),
        id="overview",
    )
    body = tag("body", _header(content), tag("main", opening, *sections, *checks))
    title = tag("title", f"{content.title} · hmmknock")
    return f"{_HEAD}{title}\n<style>\n{style}</style></head>\n{body}\n</html>\n"


def _header(content: Content) -> Html:
    settings = content.settings
    facts = [
        count(content.n_samples, "sample"),
        count(len(content.snps), "SNP"),
        count(content.snps["chrom"].nunique(), "chromosome"),
        count(len(content.traits), "trait"),
        count(settings.copies, "knockoff copy", "knockoff copies"),
        f"target FDR {settings.fdr:g}",
    ]
    links = {"overview": "Results", "qc": "Quality control", "fit": "Model fit"}
    links |= {"diagnostics": "Diagnostics", "run": "Command"}
    return tag(
        "header",
        tag("p", "hmmknock · knockoff GWAS", class_="product"),
        tag("h1", content.title),
        tag("p", " · ".join(facts)),
        tag("nav", *(tag("a", text, href=f"#{anchor}") for anchor, text in links.items())),
    )


def _traits(content: Content) -> tuple[Html, list[Html]]:
    """Return the overview of all traits and a section for each, reading each trait once."""
    n_traits = len(content.traits)
    layout = Layout(
        settings=content.settings,
        snps=content.snps[["chrom", "pos"]].astype({"chrom": "category"}),
        spans=extents(content.snps),
        dpi=180 if n_traits <= 40 else 100,
        max_rows=min(500, max(10, 6000 // max(1, n_traits))),
    )
    rows: list[list[object]] = []
    sections: list[Html] = []
    plot_bytes, text_bytes, unplotted = PLOT_BYTES, TEXT_BYTES, 0
    for number, trait in enumerate(content.traits, start=1):
        if number > OVERVIEW_ROWS:
            break
        loci, name = find_loci(trait.groups), trait.name
        if text_bytes > 0:
            plotted = plot_bytes > 0 and (bool(loci) or n_traits <= _ALL_PLOTTED)
            plots = trait_plots(trait, loci, layout) if plotted else Html()
            text, found = trait_text(trait, content.settings), trait_table(trait, layout.max_rows)
            plot_bytes -= len(plots)
            text_bytes -= len((text + found).encode())
            unplotted += not plotted
            sections.append(tag("section", text, plots, found, id=f"trait-{number}"))
            name = tag("a", name, href=f"#trait-{number}")
        top = place(*loci[0][:3]) if loci else "none"
        selected, best = len(discoveries(trait.groups)), trait.groups["q_value"].min()
        rows.append([name, top, trait.n_samples, len(loci), selected, best])
    header = ["Trait", "Strongest locus", "Samples", "Loci", "Groups selected", "Best q-value"]
    omitted = _omissions(unplotted, n_traits - len(sections))
    return join([table(header, rows, text=2), paragraphs(omitted, "note")]), sections


def _omissions(unplotted: int, unlisted: int) -> list[str]:
    losses = [(unplotted, "the plots"), (unlisted, "the whole section")]
    return [
        f"To stay small, this page leaves out {what} of {count(n, 'trait')}. The .groups.tsv file "
        "has every result, and --pheno-name gives a report on chosen traits."
        for n, what in losses
        if n
    ]
