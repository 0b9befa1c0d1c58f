"""Gene hunting from files: quality control, groups, fit, knockoffs, statistic and selection.

Each function does the work of a command of ``hmmknock``, and writes the same files.
"""

from hmmknock.gwas.calibration import Calibration, calibrate
from hmmknock.gwas.options import Options
from hmmknock.gwas.pipeline import Result, run
from hmmknock.gwas.storing import store_knockoffs, store_models

__all__ = [
    "Calibration",
    "Options",
    "Result",
    "calibrate",
    "run",
    "store_knockoffs",
    "store_models",
]
