"""Plots along the genome: marginal p-values, statistics W, and selections by resolution."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

from hmmknock._arguments import as_numbers
from hmmknock.report.axes import ORANGE, SHADES, mark_level, prepare
from hmmknock.report.genome import GenomeAxis, Region, require

GENOME_WIDE = 5e-8
LEAST_P = 1e-300
# Points that share a cell of this grid, which is finer than a marker, are drawn once.
_COLUMNS, _ROWS = 900, 120


def plot_p_values(
    snps: pd.DataFrame, p_values: ArrayLike, *, region: Region | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the usual Manhattan plot of marginal p-values, with a line at 5e-8.

    Parameters
    ----------
    snps : DataFrame
        The columns ``chrom`` and ``pos``. Chromosomes are drawn in order of first appearance.
    p_values : (p,) array
        One a SNP. NaN is left out, and values under 1e-300 are drawn at 1e-300.
    region : (chrom, start, end), optional
        Show only this span, in base pairs.
    ax : Axes, optional
        By default, those of a new pyplot figure.
    """
    require(snps, "chrom", "pos")
    p = as_numbers(p_values, "p_values", 1).astype(np.float64, copy=False)
    if len(p) != len(snps):
        raise ValueError(f"there are {len(p)} p-values for {len(snps)} SNPs")
    if ((p < 0) | (p > 1)).any():
        raise ValueError(f"p-values must lie between 0 and 1, not at {p[(p < 0) | (p > 1)][0]}")
    axis = GenomeAxis(snps, region)
    ax = prepare(ax, axis.label, "\N{MINUS SIGN}log₁₀ p")
    index = axis.index(snps["chrom"])
    _scatter(ax, axis, index, axis.place(index, snps["pos"]), -np.log10(np.maximum(p, LEAST_P)))
    mark_level(ax, -np.log10(GENOME_WIDE))
    ax.set_ylim(bottom=0)
    axis.apply(ax)
    return ax


def plot_statistics(
    groups: pd.DataFrame,
    *,
    snps: pd.DataFrame | None = None,
    region: Region | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw a Manhattan plot of W, with the selected groups in colour above their threshold.

    Parameters
    ----------
    groups : DataFrame
        The rows of the groups table for one trait and resolution: ``chrom start end W selected``.
    snps : DataFrame, optional
        The table given to `plot_p_values`, so that the two plots share their axis.
    region, ax
        As in `plot_p_values`.
    """
    require(groups, "chrom", "start", "end", "W", "selected")
    _require_one(groups, "trait", "resolution")
    axis = GenomeAxis(groups if snps is None else snps, region)
    ax = prepare(ax, axis.label, "W")
    index = axis.index(groups["chrom"])
    x = (axis.place(index, groups["start"]) + axis.place(index, groups["end"])) / 2
    W, selected = groups["W"].to_numpy(dtype=float), groups["selected"].to_numpy(dtype=bool)
    _scatter(ax, axis, index[~selected], x[~selected], W[~selected])
    shown = selected & (x >= axis.limits[0]) & (x <= axis.limits[1])
    ax.plot(x[shown], W[shown], "o", color=ORANGE, ms=4.5, mew=0, zorder=3, label="selected")
    # A selection by e-values is no threshold on W, and gets no line.
    if selected.any() and W[selected].min() > W[~selected].max(initial=0):
        mark_level(ax, W[selected].min())
    axis.apply(ax)
    return ax


def plot_resolutions(
    groups: pd.DataFrame,
    *,
    snps: pd.DataFrame | None = None,
    region: Region | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the selected groups as bars, a track a resolution, with the finest on top.

    Within a region the other groups are drawn too, in grey.

    Parameters
    ----------
    groups : DataFrame
        The rows of the groups table for one trait: ``resolution chrom start end selected``.
    snps, region, ax
        As in `plot_statistics`.
    """
    require(groups, "resolution", "chrom", "start", "end", "selected")
    _require_one(groups, "trait")
    axis = GenomeAxis(groups if snps is None else snps, region)
    ax = prepare(ax, axis.label, "Resolution")
    resolutions, track = np.unique(groups["resolution"].to_numpy(), return_inverse=True)
    index = axis.index(groups["chrom"])
    start, end = axis.place(index, groups["start"]), axis.place(index, groups["end"])
    inside = (end >= axis.limits[0]) & (start <= axis.limits[1])
    selected = groups["selected"].to_numpy(dtype=bool)
    # A group is far thinner than a pixel on a whole genome.
    width = np.maximum(end - start, (axis.limits[1] - axis.limits[0]) / (300 if region else 400))
    left = (start + end - width) / 2
    layers = [(inside & ~selected, "#d5dce3")] if region else []
    for row in range(len(resolutions)):
        ax.axhline(row, color="#e6eaee", linewidth=0.8, zorder=0)
        for chosen, colour in [*layers, (inside & selected, ORANGE)]:
            bars = np.column_stack([left, width])[chosen & (track == row)]
            ax.broken_barh(bars.tolist(), (row - 0.32, 0.64), facecolors=colour, linewidth=0)
    ax.set_yticks(range(len(resolutions)), [str(size) for size in resolutions], parse_math=False)
    ax.set_ylim(len(resolutions) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    axis.apply(ax)
    return ax


def _scatter(
    ax: Axes, axis: GenomeAxis, index: NDArray[np.intp], x: NDArray[Any], y: NDArray[Any]
) -> None:
    low, high = axis.limits
    points = np.flatnonzero((x >= low) & (x <= high) & np.isfinite(y))
    size = 2.6 if len(points) > 1000 else 3.4
    if len(points) > _COLUMNS:
        heights = y[points]
        column = ((x[points] - low) * (_COLUMNS / (high - low))).astype(np.intp)
        row = ((heights - heights.min()) / (np.ptp(heights) or 1.0) * _ROWS).astype(np.intp)
        cells = np.full((_COLUMNS + 1, _ROWS + 1), -1)
        cells[column, row] = points
        points = cells[cells >= 0]
    for parity, colour in enumerate(SHADES):
        these = points[index[points] % 2 == parity]
        ax.plot(x[these], y[these], "o", color=colour, ms=size, mew=0)


def _require_one(groups: pd.DataFrame, *columns: str) -> None:
    for column in columns:
        if column in groups and groups[column].nunique() > 1:
            raise ValueError(f"the table holds more than one {column}: pass the rows of just one")
