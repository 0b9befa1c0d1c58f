"""One trait's results in plain words. Nothing here loads matplotlib."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from hmmknock.report.content import Settings


class Locus(NamedTuple):
    """Selected groups that overlap, at any resolution, with the best SNP among them."""

    chrom: str
    start: int
    end: int
    lead_snp: str
    lead_p: float


def discoveries(groups: pd.DataFrame) -> pd.DataFrame:
    """Return the selected rows of a groups table."""
    return groups[groups["selected"].to_numpy(dtype=bool)]


def find_loci(groups: pd.DataFrame) -> list[Locus]:
    """Merge the selected groups into loci, the least marginal p-value first."""
    found = discoveries(groups).astype({"chrom": str, "lead_snp": str}).fillna({"lead_p": 1.0})
    loci: list[Locus] = []
    for row in found.sort_values(["chrom", "start"])[list(Locus._fields)].to_numpy():
        locus = Locus(*row)
        if loci and loci[-1].chrom == locus.chrom and locus.start <= loci[-1].end:
            last = loci.pop()
            best = locus if locus.lead_p < last.lead_p else last
            locus = best._replace(start=last.start, end=max(last.end, locus.end))
        loci.append(locus)
    return sorted(loci, key=lambda locus: locus.lead_p)


def describe(groups: pd.DataFrame, settings: Settings) -> list[str]:
    """Return sentences on what was found for one trait, or on why nothing was."""
    loci = find_loci(groups)
    if not loci:
        return _why_nothing(groups, settings)
    by_resolution = groups.groupby("resolution")["selected"].sum()
    counts = [f"{count(n, 'group')} at resolution {size}" for size, n in by_resolution.items() if n]
    if empty := [str(size) for size, n in by_resolution.items() if not n]:
        counts.append(f"none at resolution {_listed(empty, 'or')}")
    sentences = [
        f"At a target false discovery rate of {_percent(settings.fdr)}, the analysis selected "
        f"{_listed(counts)}."
    ]
    if len(loci) < by_resolution.sum():
        sentences.append(f"Merging those that overlap leaves {count(len(loci), 'locus', 'loci')}.")
    top = loci[0]
    return [
        *sentences,
        f"The {'strongest ' if len(loci) > 1 else ''}locus is {place(*top[:3])}, where "
        f"{top.lead_snp} has a marginal p-value of {p_value(top.lead_p)}.",
    ]


def guarantee(settings: Settings) -> list[str]:
    """Return sentences on what a selection means under these settings, and what it does not."""
    if settings.method == "representatives":
        meaning = (
            "A cluster is selected when its representative SNP tells something about the trait "
            "that the other representatives do not. This is a weaker claim than for groups: a "
            "cluster can be selected only because a causal SNP nearby is poorly represented, and "
            "such discoveries are not counted as false."
        )
    else:
        meaning = (
            "A group of neighbouring SNPs is selected when it tells something about the trait that "
            "all the other SNPs do not. The resolution is the mean number of SNPs in a group."
        )
    level = _percent(settings.fdr)
    if settings.offset == 0 and settings.draws == 1:
        promise = (
            f"With offset 0, only a modified error rate is held at {level}: the false discovery "
            "rate itself can be much higher, above all when discoveries are few."
        )
    else:
        promise = (
            f"If the model fits the genotypes, at most {level} of the selections are false, on "
            "average. That holds for each trait and resolution on its own, not for them pooled."
        )
    sentences = [meaning, promise, "A q-value is the least target at which a group is selected."]
    if settings.draws > 1:
        sentences.append(
            f"Selections and q-values come from e-values averaged over {settings.draws} draws of "
            "the knockoffs."
        )
    if settings.repeats > 1:
        sentences.append(
            f"The frequency is the share of {settings.repeats} draws that selected a group; it "
            "carries no FDR guarantee."
        )
    return sentences


def count(n: int, one: str, several: str | None = None) -> str:
    """Return a number with its noun."""
    return f"{n:,} {one if n == 1 else several or one + 's'}"


def place(chrom: str, start: int, end: int) -> str:
    """Return a span as genome browsers take it."""
    name = f"chr{chrom}" if chrom.isdigit() else chrom
    return f"{name}:{int(start):,}" + (f"-{int(end):,}" if end > start else "")


def p_value(p: float) -> str:
    """Format a p-value, which is 0 only through underflow."""
    return "" if math.isnan(p) else "< 1e-300" if p < 1e-300 else f"{p:.2g}"


def _why_nothing(groups: pd.DataFrame, settings: Settings) -> list[str]:
    opening = f"Nothing was selected at a target false discovery rate of {_percent(settings.fdr)}."
    if not (groups["W"] > 0).any():
        return [opening, "No group was more important for the trait than its knockoffs."]
    best = groups.iloc[np.lexsort((-groups["W"].to_numpy(), groups["q_value"].to_numpy()))[0]]
    where = place(str(best["chrom"]), best["start"], best["end"])
    sentences = [
        opening,
        f"The best q-value was {best['q_value']:.3g}, for {where} at resolution "
        f"{best['resolution']}.",
    ]
    W = groups["W"][groups["resolution"] == best["resolution"]].to_numpy()
    clear = int((-W.min(initial=0) < W).sum())
    offset = 1 if settings.draws > 1 else settings.offset
    fewest = math.ceil(round(offset / (settings.fdr * settings.copies), 9))
    if 0 < clear < fewest:
        copies = count(settings.copies, "knockoff copy", "knockoff copies")
        sentences.append(
            f"There, {count(clear, 'group')} stood above every knockoff, but with {copies} the "
            f"filter cannot report fewer than {fewest}. More copies (--copies) lower that floor."
        )
    else:
        sentences.append(
            "Knockoffs scored about as high as the real groups, so any signal is too weak for "
            "this many samples at these resolutions. Coarser groups (--resolution) have more power."
        )
    return sentences


def _percent(share: float) -> str:
    return f"{100 * share:g}%"


def _listed(items: list[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
