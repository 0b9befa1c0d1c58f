"""The HTML report, and its plots as functions that take and return matplotlib axes.

The plots load on first use, so that the text of a summary costs no import of matplotlib.
"""

from typing import TYPE_CHECKING

from hmmknock import _lazy

if TYPE_CHECKING:
    from hmmknock.report.curves import plot_convergence as plot_convergence
    from hmmknock.report.curves import plot_fdp as plot_fdp
    from hmmknock.report.diagnostics import plot_diagnostics as plot_diagnostics
    from hmmknock.report.manhattan import plot_p_values as plot_p_values
    from hmmknock.report.manhattan import plot_resolutions as plot_resolutions
    from hmmknock.report.manhattan import plot_statistics as plot_statistics

_HOMES = {
    "plot_convergence": "curves",
    "plot_diagnostics": "diagnostics",
    "plot_fdp": "curves",
    "plot_p_values": "manhattan",
    "plot_resolutions": "manhattan",
    "plot_statistics": "manhattan",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> object:
    return _lazy.load(__name__, _HOMES, name)


def __dir__() -> list[str]:
    return sorted(_HOMES)
