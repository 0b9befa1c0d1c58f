"""From W to the table of groups: the filter, and what a reader needs to place each group."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmknock.filter import e_q_values, e_values, q_values, selection_frequency
from hmmknock.gwas.analysis import Tested
from hmmknock.gwas.groups import Labels
from hmmknock.gwas.job import Job
from hmmknock.gwas.statistic import p_values

# How far from a group a known SNP is "near", as in the paper.
NEAR = 500_000


def apply_filter(job: Job, W: NDArray[np.float64]) -> dict[str, NDArray[Any]]:
    """Return the columns from ``W`` on, given a row of statistics for each draw."""
    options = job.options
    rule = {"offset": options.offset, "copies": job.copies}
    averaged = W[: options.derandomize]
    extra = {}
    if options.derandomize > 1:
        extra["e_value"] = e_values(averaged, fdr=options.fdr, **rule)
        q = e_q_values(extra["e_value"])
    else:
        q = q_values(W[0], **rule)
    if options.repeats > 1:
        extra["frequency"] = selection_frequency(W[: options.repeats], fdr=options.fdr, **rule)
    return {"W": averaged.mean(axis=0), "q_value": q, "selected": q <= options.fdr, **extra}


def group_table(
    job: Job, snps: pd.DataFrame, tested: Tested, known: pd.DataFrame | None
) -> pd.DataFrame:
    """Return one trait's rows of the groups table."""
    p = p_values(job, tested.target)
    tables = []
    for resolution, groups in tested.groups.items():
        table = _describe(snps, groups, p)
        table.insert(0, "resolution", resolution)
        table.insert(0, "trait", tested.target.name)
        table = table.assign(**apply_filter(job, tested.statistics(job, resolution)))
        if tested.representatives is not None:
            table["representative"] = snps["id"].array[tested.representatives]
        if known is not None:
            table["known"] = _replication(table, known)
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def _describe(snps: pd.DataFrame, groups: Labels, p: NDArray[np.float64]) -> pd.DataFrame:
    sizes = np.bincount(groups)
    first = np.cumsum(sizes) - sizes
    by_position = np.argsort(groups, kind="stable")
    # P-values that differ only by rounding tie, so that the first of SNPs in full LD leads.
    with np.errstate(divide="ignore"):
        lead = np.lexsort((np.log(p).round(6), groups))[first]
    positions = snps["pos"].to_numpy()
    return pd.DataFrame(
        {
            "chrom": snps["chrom"].array[lead],
            "start": positions[by_position[first]],
            "end": positions[by_position[first + sizes - 1]],
            "n_snps": sizes,
            "lead_snp": snps["id"].array[lead],
            "lead_p": p[lead],
        }
    )


def _replication(table: pd.DataFrame, known: pd.DataFrame) -> NDArray[Any]:
    marks = np.full(len(table), "new", dtype=object)
    start, end = table["start"].to_numpy(), table["end"].to_numpy()
    rows_of = table.groupby("chrom").indices
    for chrom, found in known.groupby("chrom")["pos"]:
        rows, positions = np.asarray(rows_of.get(chrom, []), np.intp), np.sort(found.to_numpy())
        for mark, margin in (("near", NEAR), ("replicated", 0)):
            before = np.searchsorted(positions, start[rows] - margin, side="left")
            marks[rows[np.searchsorted(positions, end[rows] + margin, "right") > before]] = mark
    return marks
