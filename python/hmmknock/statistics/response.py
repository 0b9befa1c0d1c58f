"""The trait and its covariates, as every statistic and test takes them."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hmmknock._arguments import as_numbers


@dataclass(frozen=True, eq=False)
class Response:
    """A trait with its covariates, for all n samples; ``rows`` masks those whose y is not NaN."""

    y: NDArray[np.float64]
    covariates: NDArray[np.float64]
    family: str
    rows: NDArray[np.bool_]


def as_response(
    y: ArrayLike, n_samples: int, covariates: ArrayLike | None = None, family: str = "auto"
) -> Response:
    """Check a trait. The family becomes "gaussian" or "binomial", for which y becomes 0 or 1."""
    if family not in ("auto", "gaussian", "binomial"):
        raise ValueError(f"family must be 'auto', 'gaussian' or 'binomial', not {family!r}")
    values = as_numbers(y, "y", 1).astype(np.float64)
    if len(values) != n_samples:
        raise ValueError(f"y must hold a value for each of {n_samples} samples, not {len(values)}")
    if np.isinf(values).any():
        raise ValueError(f"y is infinite at row {np.isinf(values).argmax()}")
    rows = ~np.isnan(values)
    levels = np.unique(values[rows])
    if len(levels) < 2:
        raise ValueError("y must vary, but it is constant or wholly missing")
    if family == "auto":
        family = "binomial" if len(levels) == 2 else "gaussian"
    if family == "binomial":
        if len(levels) != 2:
            raise ValueError(f"y must take two values to be binomial, but it takes {len(levels)}")
        values[rows] = values[rows] == levels[1]
    table = np.empty((n_samples, 0)) if covariates is None else covariates
    table = as_numbers(table, "covariates", 1, 2).astype(np.float64)
    if len(table) != n_samples:
        raise ValueError(f"covariates must have {n_samples} rows, as X has, not {len(table)}")
    table = table[:, None] if table.ndim == 1 else table
    for row, column in np.argwhere(~np.isfinite(table) & rows[:, None])[:1]:
        raise ValueError(
            f"covariates holds {table[row, column]} at row {row}, column {column}; "
            "set y to NaN there to leave the sample out"
        )
    return Response(values, table, family, rows)
