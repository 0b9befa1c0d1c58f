"""Groups of SNPs, as a label for each SNP."""

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

# The group of every SNP, numbered along the genome from 0.
Labels: TypeAlias = NDArray[np.int64]


def joined(parts: Sequence[Labels]) -> Labels:
    """Return the labels of all chromosomes as one array, each numbered on from the last."""
    starts = np.cumsum([0, *(part.max() + 1 for part in parts)])
    return np.concatenate([part + start for part, start in zip(parts, starts, strict=False)])


def lead_snps(groups: Labels, neg_log10_p: NDArray[np.float64]) -> NDArray[np.intp]:
    """Return the SNP of each group with the least p-value, or its first if none has one."""
    # P-values that differ only by rounding tie, so that the first of SNPs in full LD leads.
    heights = np.where(np.isnan(neg_log10_p), -np.inf, neg_log10_p.round(6))
    tops = np.full(groups.max() + 1, -np.inf)
    np.maximum.at(tops, groups, heights)
    highest, leads = np.flatnonzero(heights == tops[groups]), np.full(len(tops), len(groups))
    np.minimum.at(leads, groups[highest], highest)
    return leads
