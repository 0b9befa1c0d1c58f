"""Plots of how well knockoffs fit their genotypes."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from hmmknock.diagnostics.advice import SHORT_RANGE
from hmmknock.diagnostics.result import Diagnostics
from hmmknock.report.axes import BLUE, INK, ORANGE, SERIES, SHADES, prepare

_MAX_POINTS = 4000


def plot_diagnostics(diagnostics: Diagnostics, kind: str, *, ax: Axes | None = None) -> Axes:
    """Draw one view of what `hmmknock.diagnose` found.

    Parameters
    ----------
    diagnostics : Diagnostics
    kind : str
        - "frequencies": allele frequencies, knockoffs against originals.
        - "ld": correlations between knockoffs against those between the originals.
        - "cross_ld": the same, with only one SNP of each pair replaced by its knockoff.
        - "ld_decay": the mean r² of all three sorts of pair, by distance.
        - "self_correlation": each SNP's correlation with its knockoff. Lower gives more power.
        - "kinship": the kinship of pairs of samples.
    ax : Axes, optional
        By default, those of a new pyplot figure.
    """
    if kind not in KINDS:
        raise ValueError(f"kind must be one of {', '.join(KINDS)}, not {kind!r}")
    xlabel, ylabel, draw = KINDS[kind]
    ax = prepare(ax, xlabel, ylabel)
    draw(diagnostics, ax)
    return ax


def _frequencies(found: Diagnostics, ax: Axes) -> None:
    _dots(ax, found.frequencies, found.knockoff_frequencies, BLUE)
    _diagonal(ax, 0)


def _ld(found: Diagnostics, ax: Axes, other: NDArray[Any]) -> None:
    near = found.distances <= SHORT_RANGE
    _dots(ax, found.ld[near], other[near], BLUE, f"within {SHORT_RANGE} SNPs")
    _dots(ax, found.ld[~near], other[~near], ORANGE, "further apart")
    _diagonal(ax, -1)
    ax.legend(frameon=False, loc="upper left", markerscale=3, handletextpad=0, borderpad=0)


def _ld_decay(found: Diagnostics, ax: Axes) -> None:
    # All three curves use the pairs that span two groups, so that they are comparable.
    series = {"originals": found.ld, "knockoffs": found.knockoff_ld, "one of each": found.cross_ld}
    usable = np.isfinite(list(series.values())).all(axis=0)
    distances = found.distances[usable]
    apart = np.isinf(distances)
    octave = np.log2(distances[~apart]).astype(np.intp)
    sizes = np.bincount(octave)
    x = np.bincount(octave, distances[~apart])[sizes > 0] / sizes[sizes > 0]
    for (label, r), colour in zip(series.items(), SERIES, strict=False):
        squares = r[usable] ** 2
        means = np.bincount(octave, squares[~apart])[sizes > 0] / sizes[sizes > 0]
        ax.plot(x, means, color=colour, linewidth=1.3, label=label)
        if apart.any():
            ax.plot(3 * x.max(initial=1), squares[apart].mean(), "o", color=colour, ms=4, mew=0)
    if (found.ld[usable] != 0).any():
        ax.loglog()
        ax.minorticks_off()
    ax.legend(frameon=False, loc="upper right", borderpad=0)


def _self_correlation(found: Diagnostics, ax: Axes) -> None:
    r = found.self_correlations[np.isfinite(found.self_correlations)].clip(-1, 1)
    ax.stairs(*np.histogram(r, 40, (r.min(initial=0), 1)), fill=True, color=SHADES[0])


def _kinship(found: Diagnostics, ax: Axes) -> None:
    ax.stairs(found.kinship_counts, found.kinship_edges, fill=True, color=SHADES[0])
    ax.set_ylim(0.5, 2 * found.kinship_counts.max(initial=1))
    ax.set_yscale("log")
    ax.minorticks_off()
    if np.isfinite(threshold := found.summary().get("kinship_threshold", np.nan)):
        ax.axvline(threshold, color=ORANGE, linewidth=0.9)


def _dots(ax: Axes, x: NDArray[Any], y: NDArray[Any], colour: str, label: str = "") -> None:
    step = 1 + len(x) // _MAX_POINTS
    ax.plot(x[::step], y[::step], "o", color=colour, ms=1.6, mew=0, label=label)


def _diagonal(ax: Axes, low: float) -> None:
    ax.plot([low, 1], [low, 1], color=INK, linewidth=0.6)


KINDS: dict[str, tuple[str, str, Callable[[Diagnostics, Axes], None]]] = {
    "frequencies": ("Allele frequency of the original", "Of the knockoff", _frequencies),
    "ld": ("r between originals", "Between knockoffs", lambda d, ax: _ld(d, ax, d.knockoff_ld)),
    "cross_ld": ("r between originals", "With one knockoff", lambda d, ax: _ld(d, ax, d.cross_ld)),
    "ld_decay": ("Distance in SNPs (dots: other chromosomes)", "Mean r²", _ld_decay),
    "self_correlation": ("r of a SNP with its knockoff", "SNPs", _self_correlation),
    "kinship": ("Kinship (siblings: 0.25)", "Pairs of samples", _kinship),
}
