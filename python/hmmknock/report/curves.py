"""Plots of the filter's estimate and of the model's fit."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike, NDArray

from hmmknock.filter import as_fdr, estimated_fdp
from hmmknock.report.axes import BLUE, SERIES, mark_level, prepare

if TYPE_CHECKING:
    from hmmknock import Convergence


def plot_fdp(
    W: ArrayLike,
    *,
    fdr: float = 0.1,
    offset: int = 1,
    copies: int = 1,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the estimated false discovery proportion against the threshold on W.

    A dot marks the threshold that the filter takes. Call it again with the same axes to add a
    curve.

    Parameters
    ----------
    W, fdr, offset, copies
        As in `hmmknock.threshold`.
    label : str, optional
        The curve's name in a legend.
    ax : Axes, optional
        By default, those of a new pyplot figure.
    """
    thresholds, fdp = estimated_fdp(W, offset, copies)
    return _fdp_curve(ax, "Threshold on W", thresholds, fdp, as_fdr(fdr), label)


def plot_e_fdp(e: NDArray[Any], *, fdr: float, label: str, ax: Axes) -> Axes:
    """Draw the counterpart of `plot_fdp` for e-BH, with e-values over the number of groups."""
    shares = np.sort(e[e > 0]) / len(e)
    thresholds, below = np.unique(shares, return_index=True)
    fdp = (1 / (thresholds * (len(shares) - below))).round(12)
    return _fdp_curve(ax, "Threshold on the e-value, over the groups", thresholds, fdp, fdr, label)


def plot_convergence(
    convergence: Convergence | Mapping[str, Convergence], *, ax: Axes | None = None
) -> Axes:
    """Draw the log-likelihood of a fit against its passes over the data.

    Parameters
    ----------
    convergence : Convergence, or a mapping to them
        A fitted model's ``convergence``, or one for each chromosome.
    ax : Axes, optional
        By default, those of a new pyplot figure.
    """
    records = list(convergence.values()) if isinstance(convergence, Mapping) else [convergence]
    if any(record is None for record in records):
        raise ValueError("a model that was not fitted has no record of convergence")
    ax = prepare(ax, "Passes over the data", "Log-likelihood per entry")
    curves = [np.column_stack([record.passes, record.log_likelihood]) for record in records]
    ax.add_collection(LineCollection(curves, colors=BLUE, linewidths=0.9, alpha=0.6))
    ends = np.vstack([np.empty((0, 2)), *(curve[-1:] for curve in curves)])
    ax.plot(*ends.T, "o", color=BLUE, ms=3, mew=0)
    return ax


def _fdp_curve(
    ax: Axes | None,
    xlabel: str,
    thresholds: NDArray[Any],
    fdp: NDArray[Any],
    fdr: float,
    label: str | None,
) -> Axes:
    ax = prepare(ax, xlabel, "Estimated FDP")
    curves = sum(line.get_drawstyle() == "steps-pre" for line in ax.lines)
    colour = SERIES[curves % len(SERIES)]
    # The estimate at a threshold holds for every value down to the threshold before it.
    x, y = np.append(0.0, thresholds), np.append(fdp[:1] if len(fdp) else np.nan, fdp)
    y = np.where(np.isinf(y), np.nan, np.minimum(y, 1))
    ax.step(x, y, where="pre", color=colour, lw=1.3, label=label)
    met = np.flatnonzero(fdp <= fdr)[:1]
    ax.plot(thresholds[met], fdp[met], "o", color=colour, ms=6, mec="white", zorder=3)
    if not curves:
        mark_level(ax, fdr)
    ax.set_ylim(0, 1.04)
    return ax
