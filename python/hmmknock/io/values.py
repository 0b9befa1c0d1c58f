"""From the text of a column to numbers, missing values and words."""

import logging
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hmmknock._errors import InputError
from hmmknock.io.text import shown

log = logging.getLogger(__name__)

MISSING_NUMBER = -9
MAX_MAGNITUDE = 1e100

_MAX_NUMBERED_CATEGORIES = 10
_MISSING = frozenset({"", "na", "nan", "-nan", "n/a", "#n/a", "<na>", "null", ".", "-9"})
# Among words these can be categories.
_MISSING_AMONG_NUMBERS = frozenset({"none", "-", "?", "\u2013", "\u2014", "missing"})
_NUMBER = re.compile(r"[+-]?(?:[0-9]+[.,]?[0-9]*|[.,][0-9]+)(?:[eE][+-]?[0-9]+)?")
_PLAIN = re.compile(r"(?:[0-9.eE+-]++|NA)*+")
_THOUSANDS = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")


@dataclass(frozen=True, eq=False)
class Column:
    """The cells of one column, a sample each, with the lines that they came from.

    A sample that the table lacks has an empty cell.
    """

    path: Path
    name: str
    cells: Sequence[str]
    lines: Sequence[int]
    # The decimal mark that the table's delimiter suggests.
    decimal: str = "."

    @property
    def place(self) -> str:
        """The file and the column, as a message starts."""
        return f"{self.path}, column {shown(self.name)}"

    def error(self, cell: str, cause: str) -> InputError:
        """Return the error for the first line that holds ``cell``."""
        line = min(at for at, text in zip(self.lines, self.cells, strict=True) if text == cell)
        return InputError(
            f"{self.path}, line {line}, column {shown(self.name)}: {shown(cell)} {cause}"
        )


def is_missing(cell: str) -> bool:
    """Return whether a cell stands for no value."""
    return cell.casefold() in _MISSING


def is_number(cell: str) -> bool:
    """Return whether a cell is a decimal number, with a point or a comma."""
    return _NUMBER.fullmatch(cell.replace("\u2212", "-")) is not None


def numbers_or_words(column: Column) -> NDArray[np.float64] | list[str | None]:
    """Return numbers, NaN where missing; or for a column of text its words, None where missing.

    A column counts as numbers when at least half of its values are, or many distinct ones. Text
    in it is then refused.
    """
    if (plain := _plain_numbers(column.cells)) is not None and column.decimal == ".":
        return _without_code(column, plain)
    present = [cell for cell in dict.fromkeys(column.cells) if not is_missing(cell)]
    text = {cell: None for cell in present if not is_number(cell)}
    words = {cell: None for cell in text if cell.casefold() not in _MISSING_AMONG_NUMBERS}
    numbers = [cell for cell in present if cell not in text]
    if words:
        numeric = set(numbers)
        n_numeric, n_text = (sum(map(kind.__contains__, column.cells)) for kind in (numeric, text))
        if n_numeric < n_text and len(numeric) <= _MAX_NUMBERED_CATEGORIES:
            return [None if is_missing(cell) else cell for cell in column.cells]
        raise column.error(
            next(iter(words)), "is not a number, as other values are; write NA for a missing value"
        )
    if len(text) > 1 and not numbers:
        return [None if is_missing(cell) else cell for cell in column.cells]
    return _to_numbers(column, numbers)


def first_text(column: Column) -> str:
    """Return the first cell that is neither a number nor missing."""
    return next(cell for cell in column.cells if not is_missing(cell) and not is_number(cell))


def whole_number(cell: str) -> int | None:
    """Return the integer in a cell, which R may have written as ``1e+05``, or else None."""
    with suppress(ValueError):
        value = float(cell.replace("\u2212", "-"))
        if value.is_integer() and abs(value) < 2**53 and not _THOUSANDS.fullmatch(cell):
            return int(value)
    return None


def _plain_numbers(cells: Sequence[str]) -> NDArray[np.float64] | None:
    """Convert the usual column, of numbers and NA, without looking at each cell."""
    if _PLAIN.fullmatch("".join(cells)):
        with suppress(ValueError):
            texts = ["nan" if cell in ("", "NA") else cell for cell in cells]
            return np.fromiter(map(float, texts), np.float64, len(cells))
    return None


def _to_numbers(column: Column, numbers: list[str]) -> NDArray[np.float64]:
    _check_decimal_marks(column, numbers)
    parsed = {cell: float(cell.replace(",", ".").replace("\u2212", "-")) for cell in numbers}
    return _without_code(column, np.array([parsed.get(cell, np.nan) for cell in column.cells]))


def _without_code(column: Column, values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Check the numbers' size, and make -9 missing."""
    huge = np.flatnonzero(np.abs(values) > MAX_MAGNITUDE)
    if huge.size:
        raise column.error(column.cells[huge[0]], f"is beyond the limit of {MAX_MAGNITUDE:g}")
    coded = values == MISSING_NUMBER
    values[coded] = np.nan
    if (coded.any() or "-9" in column.cells) and (np.abs(values - MISSING_NUMBER) <= 1).any():
        log.warning(
            "%s: -9 was read as missing, though other values lie next to it; "
            "if it is a measurement, shift or rescale the column",
            column.place,
        )
    return values


def _check_decimal_marks(column: Column, numbers: list[str]) -> None:
    marked = {mark: [cell for cell in numbers if mark in cell] for mark in ".,"}
    if marked["."] and marked[","]:
        rare, usual = sorted(marked.values(), key=len)
        raise column.error(rare[0], f"has another decimal mark than {shown(usual[0])}")
    unexpected = marked["," if column.decimal == "." else "."]
    if unexpected and all(map(_THOUSANDS.fullmatch, unexpected)):
        raise column.error(
            unexpected[0],
            "is ambiguous: its mark could set off decimals or thousands; save the table with "
            "tabs, decimal points and no thousands separators",
        )
