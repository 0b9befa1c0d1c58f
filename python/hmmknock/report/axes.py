"""The look that all plots share."""

from matplotlib.axes import Axes

INK = "#33404d"
RULE = "#c5cdd5"
BLUE = "#1f6fb2"
ORANGE = "#d9541e"
# Alternate chromosomes.
SHADES = ("#5f7890", "#a9b9c8")
# Okabe and Ito's colours, which stay distinct under colour blindness.
SERIES = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9")


def prepare(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    """Return `ax`, or the axes of a new pyplot figure, labelled and with a light frame."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(8, 3), layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    ax.set_xlabel(xlabel, parse_math=False)
    ax.set_ylabel(ylabel, parse_math=False)
    return ax


def mark_level(ax: Axes, level: float) -> None:
    """Draw a threshold across the plot."""
    ax.axhline(level, color=INK, linewidth=0.7, linestyle=(0, (4, 3)), zorder=1)
