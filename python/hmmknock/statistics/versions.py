"""What every statistic shares: its arguments, the shuffling of versions, and W itself.

A group has ``copies + 1`` versions: the original and its knockoffs. A statistic deals them at
random into as many slots, measures the importance of every column of every slot, and hands the
result to `Versions.contrast`, which undoes the shuffle. No fit learns which slot holds the
original, so a fit that favours early columns cannot favour originals.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hmmknock import _core
from hmmknock._arguments import MAX_COPIES, as_codes, as_groups, as_numbers
from hmmknock._random import Rng, draw_key
from hmmknock.packed import Packed, PackedFile, PackedMatrix, blocks

Matrix: TypeAlias = ArrayLike | Packed | Sequence[Packed]
Knockoffs: TypeAlias = Matrix | Sequence[Sequence[Packed]]
# Packed parts side by side, or an (n, p) array of floats with NaN where missing.
Version: TypeAlias = list[Packed] | NDArray[Any]


@dataclass(frozen=True, eq=False)
class Versions:
    """The originals and then each copy, all packed or all floats of one type."""

    matrices: list[Version]
    groups: NDArray[np.int64]
    n_samples: int

    @property
    def n_groups(self) -> int:
        """The number of groups."""
        return int(self.groups.max(initial=-1)) + 1

    def shuffle(self, rng: Rng) -> NDArray[np.int64]:
        """Draw ``order``, (groups, copies + 1): the version that each slot of a group holds."""
        return _core.shuffle_versions(self.n_groups, len(self.matrices), draw_key(rng))

    def dense(self, order: NDArray[np.int64], rows: NDArray[np.bool_]) -> NDArray[np.float64]:
        """Return the masked rows of the slots side by side, with means where values are missing."""
        values = np.stack([_floats(matrix, rows) for matrix in self.matrices], axis=1)
        values = np.take_along_axis(values, order[self.groups].T[None], axis=1)
        values = values.reshape(len(values), -1)
        missing = np.isnan(values)
        means = np.nansum(values, axis=0) / np.maximum(len(values) - missing.sum(axis=0), 1)
        return np.where(missing, means, values)

    def contrast(
        self, importances: ArrayLike, order: NDArray[np.int64] | None = None
    ) -> NDArray[np.float64]:
        """Return W from (copies + 1, p) importances of columns, which are summed by group.

        Rows are slots if ``order`` is given, and otherwise versions.
        """
        columns = np.reshape(importances, (len(self.matrices), -1))
        sums = np.stack([np.bincount(self.groups, row, self.n_groups) for row in columns], axis=1)
        return contrast(sums if order is None else np.take_along_axis(sums, order.argsort(1), 1))


@dataclass(frozen=True, eq=False)
class Response:
    """A trait with its covariates, for all n samples; ``rows`` masks those whose y is not NaN."""

    y: NDArray[np.float64]
    covariates: NDArray[np.float64]
    family: str
    rows: NDArray[np.bool_]


def contrast(importances: NDArray[Any]) -> NDArray[np.float64]:
    """Return W from (groups, copies + 1) importances, with the original's in column 0."""
    return _core.contrast(np.require(importances, np.float64, "A"))


def as_versions(X: Matrix, X_knockoff: Knockoffs, groups: ArrayLike | None) -> Versions:
    """Check the originals and knockoffs, and bring all of them to one representation."""
    matrices = [_as_version(X, "X"), *(_as_version(c, "X_knockoff") for c in _copies(X_knockoff))]
    if not 1 <= len(matrices) - 1 <= MAX_COPIES:
        raise ValueError(f"X_knockoff must hold 1 to {MAX_COPIES} copies, not {len(matrices) - 1}")
    shape = _shape(matrices[0], "X")
    for copy in matrices[1:]:
        if (found := _shape(copy, "X_knockoff")) != shape:
            raise ValueError(f"each copy in X_knockoff must have X's shape {shape}, not {found}")
    arrays = [matrix for matrix in matrices if isinstance(matrix, np.ndarray)]
    calls = _as_genotypes(arrays) if len(arrays) == len(matrices) else matrices
    if calls is None:
        matrices = list(_as_values(arrays))
    else:
        matrices = [m if isinstance(m, list) else [PackedMatrix.from_array(m)] for m in calls]
    return Versions(matrices, _as_labels(groups, shape[1]), shape[0])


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


def _as_labels(groups: ArrayLike | None, n_sites: int) -> NDArray[np.int64]:
    """Return labels that index W: the given ones if they run from 0 with no gap."""
    numbers, labels = as_groups(groups, n_sites, contiguous=False), np.asarray(groups)
    if (
        labels.dtype.kind in "iu"
        and labels.size
        and 0 == labels.min() <= labels.max() == numbers.max()
    ):
        return labels.astype(np.int64)
    return numbers


def _is_packed(value: object) -> bool:
    if isinstance(value, list | tuple) and value:
        return all(isinstance(part, PackedMatrix | PackedFile) for part in value)
    return isinstance(value, PackedMatrix | PackedFile)


def _copies(knockoffs: Any) -> list[Any]:
    if isinstance(knockoffs, PackedMatrix | PackedFile):
        return [knockoffs]
    if isinstance(knockoffs, list | tuple) and any(
        _is_packed(copy) or np.ndim(copy) == 2 for copy in knockoffs
    ):
        return list(knockoffs)
    array = as_numbers(knockoffs, "X_knockoff", 2, 3)
    return [array] if array.ndim == 2 else list(array)


def _as_version(value: Any, name: str) -> Version:
    if not _is_packed(value):
        return as_numbers(value, name, 2)
    return list(value) if isinstance(value, list | tuple) else [value]


def _shape(version: Version, name: str) -> tuple[int, ...]:
    if isinstance(version, np.ndarray):
        return version.shape
    sizes = sorted({part.n_samples for part in version})
    if len(sizes) > 1:
        raise ValueError(f"the parts of {name} must have the same samples, but they hold {sizes}")
    return sizes[0], sum(part.shape[1] for part in version)


def _as_genotypes(arrays: list[NDArray[Any]]) -> list[NDArray[Any]] | None:
    """Return calls if all are 0, 1 or 2, save at entries that are negative or NaN in every version.

    The answer rests on values alone, and no swap of versions changes it.
    """
    try:
        calls = [_as_calls(array) for array in arrays]
    except ValueError:
        return None
    complete = [bool(array.min(initial=0) >= 0) for array in calls]
    if all(complete):
        return calls
    if any(complete):
        warnings.warn(
            "some of X and its knockoffs have negative or NaN entries and others have none, so "
            "negative entries count as values; if they are missing genotypes, the knockoffs are "
            "invalid: a knockoff must be missing wherever its original is",
            stacklevel=4,
        )
        return None
    missing = calls[0] < 0
    return calls if all(np.array_equal(array < 0, missing) for array in calls[1:]) else None


def _as_calls(array: NDArray[Any]) -> NDArray[Any]:
    if array.dtype.kind != "f":
        return as_codes(array, 3)
    # Floats are checked in blocks that stay in cache, which also ends early on real values.
    calls = np.empty_like(array, dtype=np.int8)
    source, target = (array.T, calls.T) if array.flags.f_contiguous else (array, calls)
    step = 1 + (1 << 16) // max(1, source.shape[1])
    for start in range(0, len(source), step):
        target[start : start + step] = as_codes(source[start : start + step], 3)
    return calls


def _as_values(arrays: list[NDArray[Any]]) -> list[NDArray[Any]]:
    dtype = np.float32 if all(np.can_cast(a.dtype, np.float32) for a in arrays) else np.float64
    values = [np.require(array, dtype, "A") for array in arrays]
    if all(np.isfinite(array).all() for array in values):
        return values
    missing = np.isnan(values[0])
    for copy, array in enumerate(values):
        for row, site in np.argwhere(np.isinf(array))[:1]:
            name = "X_knockoff" if copy else "X"
            raise ValueError(f"{name} is infinite at row {row}, site {site}")
        for row, site in np.argwhere(np.isnan(array) != missing)[:1]:
            raise ValueError(
                "a knockoff must be missing exactly where its original is, "
                f"but X and X_knockoff differ at row {row}, site {site}"
            )
    return values


def _floats(version: Version, rows: NDArray[np.bool_]) -> NDArray[np.float64]:
    if isinstance(version, np.ndarray):
        return version[rows].astype(np.float64)
    empty = np.empty((int(rows.sum()), 0), dtype=np.int8)
    calls = np.hstack([empty, *(block.to_array()[rows] for _, block in blocks(version))])
    return np.where(calls < 0, np.nan, calls)
