"""When a figure deserves a warning, and what the warning says."""

from collections.abc import Iterator

from hmmknock._caution import Caution
from hmmknock.diagnostics.agreement import Gap
from hmmknock.diagnostics.structure import Inflation, Relatives

MIN_SAMPLES = 30
# Pairs up to this many SNPs apart are at short range.
SHORT_RANGE = 50

# No fitted model is exact, so a large study would fail any test of significance. A warning needs
# a difference that is both beyond doubt and above these sizes.
# benches/warning_signs.py sets each warning beside the FDR.
_FREQUENCY_TOLERANCE = 0.1
_LD_TOLERANCE = 0.03
_INFLATION_TOLERANCE = 0.05

_REFIT = "Draw them anew for these samples and groups, from a model with more states (--states)."
_MIXED_MODEL = (
    "Use the mixed model: --statistic posterior with --kinship auto, which are the defaults, or "
    'posterior_statistic(kinship="auto").'
)
# Each kind's title, its pairs, and the share of the originals' LD by which it may be off.
_LD_KINDS = {
    "ld_error": ("LD", "between nearby knockoffs", 0.4),
    "cross_ld_error": ("Cross LD", "between SNPs and the knockoffs of nearby groups", 0.7),
    "long_ld_error": ("Long-range LD", f"with knockoffs over {SHORT_RANGE} SNPs away", 0.9),
}


def on_size(n_samples: int) -> Iterator[Caution]:
    """Warn that the data are too few for any other warning."""
    yield Caution(
        "too few samples",
        "Too few samples: {n_samples} cannot show whether the knockoffs fit.",
        f"Run the diagnostics on at least {MIN_SAMPLES}.",
        {"n_samples": n_samples},
    )


def on_missing(n_unmatched: int) -> Iterator[Caution]:
    """Warn of knockoffs whose missing calls are not those of their originals."""
    if n_unmatched:
        yield Caution(
            "missing calls",
            "Missing calls: {n_calls:,} are missing in the originals or in the knockoffs but "
            "not in both, which tells the two apart.",
            "Draw knockoffs from the genotypes as they are, and impute neither on its own.",
            {"n_calls": n_unmatched},
        )


def on_frequencies(gap: Gap) -> Iterator[Caution]:
    """Warn of allele frequencies that differ."""
    if gap.at_least > _FREQUENCY_TOLERANCE:
        yield Caution(
            "allele frequencies",
            "Allele frequencies: those of the knockoffs are off by {error:.2f} standard "
            "deviations of an allele, so the FDR may exceed its target. The model may be of "
            "another population, or count other alleles.",
            "Fit it to these samples.",
            {"error": gap.size},
        )


def on_ld(name: str, gap: Gap, ld: Gap) -> Iterator[Caution]:
    """Warn of correlations that differ by much of the originals' own, which is ``ld``."""
    title, where, share = _LD_KINDS[name]
    if gap.at_least > max(_LD_TOLERANCE, share * ld.size):
        yield Caution(
            title,
            "{title}: correlations {where} are off by {error:.2f}, where the originals' own "
            "are about {ld:.2f}, so the FDR may exceed its target.",
            _REFIT,
            {"title": title, "where": where, "error": gap.size, "ld": ld.size},
        )


def on_power(self_correlation: float) -> Iterator[Caution]:
    """Warn of knockoffs that are little more than copies."""
    if self_correlation > 0.99:
        yield Caution(
            "power",
            "No power: the knockoffs are nearly equal to their originals (mean correlation "
            "{correlation:.3f}), so little can be found.",
            "Use coarser groups (--resolution).",
            {"correlation": self_correlation},
        )


def on_relatives(found: Relatives, n_examined: int, n_study: int) -> Iterator[Caution]:
    """Warn of duplicates and of close relatives."""
    among = "among {n_examined:,} samples"
    if n_examined < n_study:
        among += " drawn from the {n_study:,}"
    sizes = {"n_examined": n_examined, "n_study": n_study}
    if found.n_duplicates:
        yield Caution(
            "duplicates",
            f"Duplicates: {_pairs(found.n_duplicates)} with nearly the same genotypes {among}.",
            "Keep one of each, with --remove. The command's log names them.",
            {"n_pairs": found.n_duplicates, **sizes},
        )
    if n_related := len(found.pairs) - found.n_duplicates:
        yield Caution(
            "relatives",
            f"Relatives: {_pairs(n_related)} with a kinship above {{kinship:.2f}} {among}. "
            "The model takes samples to be unrelated, so with many relatives the FDR may exceed "
            "its target.",
            _MIXED_MODEL,
            {"n_pairs": n_related, "kinship": found.threshold, **sizes},
        )


def on_ancestry(found: Inflation) -> Iterator[Caution]:
    """Warn of LD between distant sites that the knockoffs lack."""
    if found.original - found.knockoff > _INFLATION_TOLERANCE + 4 * found.error:
        yield Caution(
            "ancestry",
            "Ancestry: the r² of distant SNPs is {original:.2f} times that of independent "
            "ones, against {knockoff:.2f} in the knockoffs. The samples differ in ancestry "
            "or fall into families, and a trait that does too will give false discoveries.",
            _MIXED_MODEL,
            {"original": found.original, "knockoff": found.knockoff},
        )


def _pairs(count: int) -> str:
    return "{n_pairs} pair" if count == 1 else "{n_pairs:,} pairs"
