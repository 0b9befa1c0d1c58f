"""When a figure deserves a warning, and what the warning says."""

from collections.abc import Iterator

from hmmknock.diagnostics.agreement import Gap
from hmmknock.diagnostics.structure import Inflation, Relatives

MIN_SAMPLES = 30
# Pairs up to this many SNPs apart are at short range.
SHORT_RANGE = 50

# No fitted model is exact, so a large study would fail any test of significance. A warning needs
# a difference that is both beyond doubt and above these sizes.
_FREQUENCY_TOLERANCE = 0.07
_LD_TOLERANCE = 0.03
_INFLATION_TOLERANCE = 0.05

_REFIT = (
    "Check that the knockoffs were drawn for these samples, SNPs and groups, in this order; "
    "then fit the model to these samples, with more states (--states) if need be."
)
_CALIBRATE = "`hmmknock calibrate` measures the FDR reached on these genotypes."
# Each kind's title, its pairs, and the share of the originals' LD by which it may be off.
_LD_KINDS = {
    "ld_error": ("LD", "between nearby knockoffs", 0.3),
    "cross_ld_error": ("Cross LD", "between SNPs and the knockoffs of nearby groups", 0.6),
    "long_ld_error": ("Long-range LD", f"with knockoffs over {SHORT_RANGE} SNPs away", 0.6),
}


def on_size(n_samples: int) -> Iterator[str]:
    """Warn that the data are too few for any other warning."""
    yield (
        f"Too few samples: {n_samples} cannot show whether the knockoffs fit. "
        f"Run the diagnostics on at least {MIN_SAMPLES}."
    )


def on_missing(n_unmatched: int) -> Iterator[str]:
    """Warn of knockoffs whose missing calls are not those of their originals."""
    if n_unmatched:
        yield (
            f"Missing calls: {n_unmatched:,} are missing in the originals or in the knockoffs but "
            "not in both, which tells the two apart. Draw knockoffs from the genotypes as they "
            "are, and impute neither on its own."
        )


def on_frequencies(gap: Gap) -> Iterator[str]:
    """Warn of allele frequencies that differ."""
    if gap.at_least > _FREQUENCY_TOLERANCE:
        yield (
            f"Allele frequencies: those of the knockoffs are off by {gap.size:.2f} standard "
            "deviations of an allele, so the FDR may exceed its target. The model may be of "
            "another population, or count other alleles. Fit it to these samples, with more "
            "states (--states) if need be."
        )


def on_ld(name: str, gap: Gap, ld: Gap) -> Iterator[str]:
    """Warn of correlations that differ by much of the originals' own, which is ``ld``."""
    title, where, share = _LD_KINDS[name]
    if gap.at_least > max(_LD_TOLERANCE, share * ld.size):
        remedy = f"Refit with more states (--states). {_CALIBRATE}"
        yield (
            f"{title}: correlations {where} are off by {gap.size:.2f}, where the originals' own "
            f"are about {ld.size:.2f}, so the FDR may exceed its target. "
            + (remedy if name == "long_ld_error" else _REFIT)
        )


def on_power(self_correlation: float) -> Iterator[str]:
    """Warn of knockoffs that are little more than copies."""
    if self_correlation > 0.99:
        yield (
            "No power: the knockoffs are nearly equal to their originals (mean correlation "
            f"{self_correlation:.3f}), so little can be found. Use coarser groups (--resolution)."
        )


def on_relatives(found: Relatives, n_examined: int, n_study: int) -> Iterator[str]:
    """Warn of duplicates and of close relatives."""
    among = f"among {n_examined:,} samples"
    if n_examined < n_study:
        among += f" drawn from the {n_study:,}"
    if found.n_duplicates:
        yield (
            f"Duplicates: {_pairs(found.n_duplicates)} with nearly the same genotypes {among}. "
            "Keep one of each: `plink2 --king-cutoff 0.354` lists the others, for --remove."
        )
    if n_related := len(found.pairs) - found.n_duplicates:
        yield (
            f"Relatives: {_pairs(n_related)} with a kinship above {found.threshold:.2f} {among}. "
            "The model takes samples to be unrelated, so with many relatives the FDR may exceed "
            "its target. `plink2 --king-cutoff 0.088` lists samples to leave out, for --remove. "
            f"If the study is one of families, {_CALIBRATE}"
        )


def on_ancestry(found: Inflation) -> Iterator[str]:
    """Warn of LD between distant sites that the knockoffs lack."""
    if found.original - found.knockoff > _INFLATION_TOLERANCE + 4 * found.error:
        yield (
            f"Ancestry: the r² of distant SNPs is {found.original:.2f} times that of independent "
            f"ones, against {found.knockoff:.2f} in the knockoffs. The samples differ in ancestry "
            "or fall into families, and a trait that does too will give false discoveries. Adjust "
            "for principal components (--pcs 10), unless you have, or analyse populations apart."
        )


def _pairs(count: int) -> str:
    return "1 pair" if count == 1 else f"{count:,} pairs"
