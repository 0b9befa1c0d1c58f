"""The symbols of a chain or an HMM, and their codes 0, 1, 2, ... in the extension."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hmmknock._arguments import as_codes, as_numbers
from hmmknock.models.em import stack_unlabelled
from hmmknock.packed import PackedMatrix

_MAX_SYMBOLS = 2**15 - 1


def as_unpacked(X: ArrayLike | PackedMatrix, name: str = "X") -> NDArray[Any]:
    """Return a matrix of numbers, for the models that do not read packed samples."""
    if isinstance(X, PackedMatrix):
        raise TypeError(
            f"only haplotype and genotype models read packed samples: use {name}.to_array()"
        )
    return as_numbers(X, name, 2)


def as_symbols(symbols: ArrayLike | None) -> list[float] | None:
    """Return a model's own symbols, as the extension stores them."""
    return None if symbols is None else [float(s) for s in as_numbers(symbols, "symbols", 1)]


@dataclass(frozen=True)
class Alphabet:
    """``size`` symbols: 0, 1, 2, ..., with -1 or NaN for missing, or else ``own``, with NaN."""

    size: int
    own: list[float] | None

    @classmethod
    def of_data(
        cls, X: ArrayLike, unlabelled: ArrayLike | None, symbols: ArrayLike | None, size: int | None
    ) -> tuple[Self, NDArray[np.int16]]:
        """Return the alphabet of a fit, and the codes of its samples."""
        parts = {"X": as_unpacked(X)}
        if unlabelled is not None:
            parts["unlabelled"] = as_unpacked(unlabelled, "unlabelled")
        own = as_symbols(symbols)
        if own is not None:
            size = len(own) if size is None else size
        elif size is None:
            top = max(float(np.fmax.reduce(part, axis=None, initial=0)) for part in parts.values())
            size = int(min(top + 1, _MAX_SYMBOLS))
        alphabet = cls(size, own)
        codes = [alphabet.encode(part, name) for name, part in parts.items()]
        return alphabet, codes[0] if unlabelled is None else stack_unlabelled(*codes)

    def values(self) -> NDArray[Any]:
        """Return the symbols, as integers if they all are."""
        if self.own is None:
            return np.arange(self.size)
        values = np.array(self.own)
        whole = np.all((values == np.round(values)) & (np.abs(values) < 2**53))
        return values.astype(np.int64) if whole else values

    def encode(self, X: ArrayLike | PackedMatrix, name: str = "X") -> NDArray[np.int16]:
        """Return the codes of ``X``, with -1 where it is missing."""
        array = as_unpacked(X, name)
        if self.own is None:
            if array.size and np.fmin.reduce(array, axis=None) < -1:
                _refuse(
                    array,
                    array < -1,
                    name,
                    "pass symbols= to use negative values; -1 or NaN is missing",
                )
            return as_codes(array, self.size, name).astype(np.int16, copy=False)
        if not self.own:
            raise ValueError("symbols must not be empty")
        values = np.array(self.own, dtype=array.dtype if array.dtype.kind == "f" else np.float64)
        order = np.argsort(values).astype(np.int16)
        codes: NDArray[np.int16] = order[
            np.searchsorted(values[order], array).clip(max=len(values) - 1)
        ]
        missing = np.isnan(array)
        if (wrong := (values[codes] != array) & ~missing).any():
            _refuse(array, wrong, name, f"the symbols are {self.values().tolist()}; NaN is missing")
        codes[missing] = -1
        return codes

    def decode(self, codes: NDArray[np.int16]) -> NDArray[Any]:
        """Return the symbols that ``codes`` stand for."""
        if self.own is None:
            return codes.astype(np.int8) if self.size <= 128 else codes
        gaps = codes.size > 0 and codes.min() < 0
        return (np.append(self.values(), np.nan) if gaps else self.values())[codes]


def _refuse(array: NDArray[Any], wrong: NDArray[np.bool_], name: str, rule: str) -> None:
    row, site = np.unravel_index(wrong.argmax(), wrong.shape)
    raise ValueError(f"{name} holds {array[row, site]} at row {row}, site {site}: {rule}")
