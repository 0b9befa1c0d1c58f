"""Checks that turn what callers pass into the exact types that the extension takes."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hmmknock._limits import MAX_COPIES as MAX_COPIES
from hmmknock._limits import MAX_STATES as MAX_STATES
from hmmknock._limits import MAX_THREADS
from hmmknock._limits import as_count as as_count

_BLOCK_BYTES = 1 << 19


def as_real(value: object, name: str) -> float:
    """Return ``value`` as a float, if it is a number."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    return float(value)


def as_threads(threads: int | None) -> int:
    """Return the thread count for the extension, where 0 stands for every core."""
    return 0 if threads is None else as_count(threads, "threads", high=MAX_THREADS)


def as_numbers(values: ArrayLike, name: str, *ndims: int) -> NDArray[Any]:
    """Return an array of real numbers with one of the given ranks, keeping its dtype."""
    if isinstance(values, np.ma.MaskedArray):
        values = np.ma.filled(values.astype(np.float64), np.nan)
    array = np.asarray(values)
    if array.dtype.kind == "O" and array.ndim:
        array = _unboxed(array)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold integers or floats, not {array.dtype}")
    if array.ndim not in ndims:
        wanted = " or ".join(map(str, ndims))
        raise ValueError(f"{name} must have {wanted} dimension(s), but its shape is {array.shape}")
    return array


def _unboxed(objects: NDArray[Any]) -> NDArray[Any]:
    """Return floats if every object is a number or missing, and otherwise the objects.

    pandas gives objects for its nullable types, and for a table that mixes booleans and numbers.
    """
    import pandas as pd

    missing = pd.isna(objects)
    if all(issubclass(kind, Real | np.bool_) for kind in set(map(type, objects[~missing]))):
        return np.where(missing, np.nan, objects).astype(np.float64)
    return objects


def as_codes(X: ArrayLike, n_symbols: int, name: str = "X") -> NDArray[Any]:
    """Return a matrix of symbols 0 to ``n_symbols - 1`` as int8 or int16; missing is negative.

    NaN and any negative number are missing. Every other value must be one of the symbols.
    """
    array = as_numbers(X, name, 2)
    dtype = np.int8 if n_symbols <= 128 else np.int16
    if array.size == 0:
        return array.astype(dtype)
    if array.dtype == dtype and int(array.max()) < n_symbols:
        return array
    if array.dtype.kind != "f" and (narrow := _narrowed(array, dtype, n_symbols)) is not None:
        return narrow
    present = array >= 0
    with np.errstate(invalid="ignore"):
        codes = np.where(present, array.astype(dtype), dtype(-1))
    wrong = (present & ((codes != array) | (codes >= n_symbols))) | np.isneginf(array)
    if wrong.any():
        row, site = np.unravel_index(wrong.argmax(), wrong.shape)
        raise ValueError(
            f"{name} holds {array[row, site]} at row {row}, site {site}: values must be whole "
            f"numbers from 0 to {n_symbols - 1}, or negative or NaN where missing"
        )
    return codes


def _narrowed(
    integers: NDArray[Any], dtype: type[np.integer[Any]], limit: int
) -> NDArray[Any] | None:
    """Return integers as ``dtype``, or None if one reaches ``limit``.

    Each block is checked and converted while it is in the cache.
    """
    codes = np.empty_like(integers, dtype)
    with np.nditer(
        [integers, codes],
        ["external_loop", "buffered"],
        [["readonly"], ["writeonly"]],
        buffersize=_BLOCK_BYTES // integers.itemsize,
    ) as blocks:
        for block, out in blocks:
            if int(block.max()) >= limit:
                return None
            out[...] = block if int(block.min()) >= -128 else np.maximum(block, -1)
    return codes


def as_groups(
    groups: ArrayLike | None, n_sites: int, *, contiguous: bool = True
) -> NDArray[np.int64]:
    """Return group labels renumbered 0, 1, 2, ... in order of first appearance.

    None puts every site in its own group.
    """
    if groups is None:
        return np.arange(n_sites, dtype=np.int64)
    labels = np.asarray(groups)
    if labels.shape != (n_sites,):
        raise ValueError(
            f"groups must hold one label for each of the {n_sites} sites, "
            f"but its shape is {labels.shape}"
        )
    if labels.dtype.kind == "f" and np.isnan(labels).any():
        raise ValueError(f"groups holds NaN at site {np.isnan(labels).argmax()}")
    _, first, inverse = np.unique(labels, return_index=True, return_inverse=True)
    numbers = np.argsort(np.argsort(first))[inverse].astype(np.int64)
    returns = np.flatnonzero(np.diff(numbers) < 0) + 1
    if contiguous and returns.size:
        raise ValueError(
            f"groups must be contiguous, but group {labels[returns[0]]} "
            f"starts again at site {returns[0]}"
        )
    return numbers
