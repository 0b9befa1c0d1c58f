"""The horizontal axis of plots along the genome: all chromosomes end to end, or one region."""

from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties, findfont, get_font
from numpy.typing import NDArray

Region: TypeAlias = tuple[str | int, float, float]

_MEGABASE = 1e6
# The share of the axis left between chromosomes, in all.
_GAPS = 0.06


def extents(table: pd.DataFrame) -> pd.DataFrame:
    """Return the ``chrom start end`` of each chromosome in a table of SNPs or of groups."""
    first, last = ("pos", "pos") if "pos" in table else ("start", "end")
    require(table, "chrom", first, last)
    by_chromosome = table.groupby("chrom", sort=False, observed=True)
    return by_chromosome.agg(start=(first, "min"), end=(last, "max")).reset_index()


def require(table: pd.DataFrame, *columns: str) -> None:
    """Refuse a table that lacks one of `columns`."""
    for column in columns:
        if column not in table:
            raise ValueError(f"the table has no column {column!r}; it needs {', '.join(columns)}")


class GenomeAxis:
    """Places positions on an axis in megabases. A region, or a lone chromosome, keeps its own."""

    def __init__(self, table: pd.DataFrame, region: Region | None) -> None:
        if region is None:
            spans = extents(table)
            names, starts, ends = spans["chrom"].tolist(), spans["start"], spans["end"]
        elif region[1] > region[2]:
            raise ValueError(f"the region {region} ends before it starts")
        else:
            names, starts, ends = [region[0]], pd.Series([region[1]]), pd.Series([region[2]])
        if not names:
            raise ValueError("the table has no rows")
        self._names = pd.Index([str(name) for name in names])
        self._starts = starts.to_numpy(dtype=float) / _MEGABASE
        self._lengths = ends.to_numpy(dtype=float) / _MEGABASE - self._starts
        total = max(float(self._lengths.sum()), 1e-5)
        gap = _GAPS * total / len(names)
        self._lefts = self._starts[0] + np.cumsum(self._lengths + gap) - self._lengths - gap
        margin = 0.008 * total if region is None or not self._lengths.any() else 0.0
        self.limits = self._lefts[0] - margin, self._lefts[-1] + self._lengths[-1] + margin

    @property
    def label(self) -> str:
        """The title of the axis."""
        if len(self._names) > 1:
            return "Chromosome"
        return f"Chromosome {_drawable(self._names[0])} (Mb)"

    def index(self, chromosomes: "pd.Series[Any]") -> NDArray[np.intp]:
        """Return the rank of each chromosome on the axis, or -1 for one that is not on it."""
        codes, names = pd.factorize(chromosomes)
        return self._names.get_indexer(pd.Index([str(name) for name in names]))[codes]

    def place(self, index: NDArray[np.intp], positions: "pd.Series[Any]") -> NDArray[np.float64]:
        """Return coordinates on the axis: NaN on a chromosome that is not on it."""
        shifts: NDArray[np.float64] = np.append(self._lefts - self._starts, np.nan)
        return positions.to_numpy(dtype=np.float64) / _MEGABASE + shifts[index]

    def apply(self, ax: Axes) -> None:
        """Set the limits and ticks of `ax`, naming as many chromosomes as fit."""
        ax.set_xlim(*self.limits)
        if len(self._names) == 1:
            ax.ticklabel_format(axis="x", useOffset=False, style="plain")
            ax.locator_params(axis="x", nbins=min(10, int(ax.bbox.width / ax.figure.dpi) + 2))
            return
        # A character is about a twelfth of an inch wide.
        character = (self.limits[1] - self.limits[0]) / (12 * ax.bbox.width / ax.figure.dpi)
        ticks, labels, free = [], [], -np.inf
        for name, middle in zip(self._names, self._lefts + self._lengths / 2, strict=True):
            label = name if len(name) <= 16 else f"{name[:6]}…{name[-9:]}"
            half = character * (len(label) + 0.6) / 2
            if middle - half >= free:
                ticks.append(middle)
                labels.append(_drawable(label))
                free = middle + half
        ax.set_xticks(ticks, labels, parse_math=False)
        ax.tick_params(axis="x", length=0)


def _drawable(text: str) -> str:
    """Replace the characters that the font lacks, each of which would raise a warning."""
    font = get_font(findfont(FontProperties()))
    return "".join(letter if font.get_char_index(ord(letter)) else "?" for letter in text)
