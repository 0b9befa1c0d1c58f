"""The page's section on one trait."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from hmmknock.report import figures
from hmmknock.report.content import Settings, TraitContent
from hmmknock.report.genome import Region
from hmmknock.report.markup import Html, join, paragraphs, table, tag
from hmmknock.report.summary import Locus, count, describe, discoveries, p_value, place

_STANDARD = "trait resolution chrom start end n_snps lead_snp lead_p W q_value selected"
_HEADINGS = {"e_value": "e-value", "frequency": "Frequency", "known": "Known"}
_FLANK = 50_000


@dataclass(frozen=True, eq=False)
class Layout:
    """What the sections of one page share. `spans` holds the extent of each chromosome."""

    settings: Settings
    snps: pd.DataFrame
    spans: pd.DataFrame
    dpi: int
    max_rows: int


def trait_text(trait: TraitContent, settings: Settings) -> Html:
    """Return the heading and the summary in words."""
    size = count(trait.n_samples, "sample")
    if trait.n_cases is None:
        kind = f"Quantitative trait, {size}"
    else:
        controls = count(trait.n_samples - trait.n_cases, "control")
        kind = f"Binary trait, {size}: {count(trait.n_cases, 'case')} and {controls}"
    return join(
        [
            tag("h2", trait.name),
            tag("p", kind, class_="quiet"),
            tag("p", " ".join(describe(trait.groups, settings)), class_="lead"),
            paragraphs(trait.notes, "note"),
        ]
    )


def trait_plots(trait: TraitContent, loci: Sequence[Locus], layout: Layout) -> Html:
    """Return the plots along the genome, at the top loci, and of the filter."""
    # Every plot looks up the chromosome of every group, which categories make quick.
    trait = replace(trait, groups=trait.groups.astype({"chrom": "category"}))
    by_resolution = trait.groups.groupby("resolution").agg(
        groups=("W", "size"), selected=("selected", "sum"), q=("q_value", "min")
    )
    resolution = by_resolution.sort_values(["selected", "q"], ascending=[False, True]).index[0]
    genome = figures.genome_figure(trait, layout.snps, layout.spans, resolution)
    parts = [
        tag(
            "figure",
            figures.embed(genome, "Manhattan plots and selected groups", layout.dpi),
            tag(
                "figcaption",
                "Top: each SNP tested alone, which also lights up whatever is correlated with a "
                "causal SNP; the line is 5e-8. Middle: each group against its knockoffs, given "
                "all the others. Bottom: the selected groups at each resolution.",
            ),
        )
    ]
    if zooms := _zooms(loci, layout.spans):
        zoomed = figures.zoom_figure(trait, layout.snps, list(zooms.values()))
        names = "; ".join(
            f"{place(locus.chrom, locus.start, locus.end)} ({locus.lead_snp})" for locus in zooms
        )
        caption = tag("figcaption", f"Top loci, with their selected groups in orange: {names}.")
        parts.append(tag("figure", figures.embed(zoomed, "The top loci", layout.dpi), caption))
    curves = figures.fdp_figure(trait.groups, layout.settings)
    fdp = tag(
        "figure",
        figures.embed(curves, "Estimated FDP against the threshold", layout.dpi),
        tag(
            "figcaption",
            "The estimated share of false discoveries above each threshold. A dot marks the "
            "threshold that was taken; the dashed line is the target.",
        ),
    )
    counts = table(["Resolution", "Groups", "Selected", "Best q-value"], by_resolution.itertuples())
    return join([*parts, tag("div", fdp, counts, class_="pair")])


def trait_table(trait: TraitContent, max_rows: int) -> Html:
    """Return the discoveries, or the strongest `max_rows` of them."""
    found = discoveries(trait.groups)
    if found.empty:
        return Html()
    strongest = found.sort_values(["lead_p", "q_value", "resolution"]).head(max_rows)
    extras = [name for name in found.columns if name not in _STANDARD.split()]
    header = ["Group", "Lead SNP", "Resolution", "SNPs", "Marginal p", "W", "q-value"]
    rows = (
        [
            place(str(row["chrom"]), row["start"], row["end"]),
            str(row["lead_snp"]),
            row["resolution"],
            row["n_snps"],
            p_value(row["lead_p"]),
            *(row[name] for name in ["W", "q_value", *extras]),
        ]
        for row in strongest.to_dict("records")
    )
    title = count(len(found), "discovery", "discoveries")
    if len(strongest) < len(found):
        title += f": the first {len(strongest)} are here, and all are in the .discoveries.tsv file"
    return tag(
        "details",
        tag("summary", title),
        table(header + [_HEADINGS.get(name, name) for name in extras], rows, text=2),
        open="",
    )


def _zooms(loci: Sequence[Locus], spans: pd.DataFrame) -> dict[Locus, Region]:
    """Return windows on the strongest loci, passing over a locus that one already shows."""
    windows: dict[Locus, Region] = {}
    for locus in loci:
        if len(windows) == figures.ZOOMS:
            break
        if not any(
            chrom == locus.chrom and start <= locus.start and locus.end <= end
            for chrom, start, end in windows.values()
        ):
            span = spans[spans["chrom"].astype(str) == locus.chrom].iloc[0]
            flank = max(locus.end - locus.start, _FLANK)
            start, end = locus.start - flank, locus.end + flank
            slack = flank / 20
            start, end = max(start, span["start"] - slack, 0), min(end, span["end"] + slack)
            windows[locus] = locus.chrom, start, end
    return windows
