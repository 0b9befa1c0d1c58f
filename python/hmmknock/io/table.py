"""The one reader of tables. It finds the delimiter and the header, and leaves every cell text."""

import csv
import logging
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple, TypeAlias

from hmmknock._errors import InputError
from hmmknock.io.study import StrPath
from hmmknock.io.text import Lines, shown

log = logging.getLogger(__name__)

Row: TypeAlias = tuple[int, list[str]]

MAX_COLUMNS = 1_000_000

# In order of preference. None is any run of white space; one space allows empty cells.
_DELIMITERS = ("\t", ";", ",", None, " ", "|")
_HEAD_LINES = 1000
_HEAD_CHARACTERS = 1 << 20
_TITLE_LINES = 50
_NAMED_COLUMNS = 1000
_WRAPPED_LINES = 20
_OPEN_QUOTE = re.compile(r'(?:^|[\t,; |])"(?:[^"]|"")*+$')
_WORD = re.compile(r'"((?:[^"]|"")*+)"(?!\S)|(\S+)')
_WRAPPED = re.compile(r"""'(.*)'|="(.*)\"""")


def column_key(name: str) -> str:
    """Return a column name without its letter case and punctuation: ``#IID`` is ``iid``."""
    return re.sub(r"[\W_]", "", name).casefold()


class EmptyTableError(InputError):
    """A table without rows, which is no mistake in a list of things to leave out."""


class _Layout(NamedTuple):
    delimiter: str | None
    width: int
    # The index, among the first lines, of the header or else of the first row.
    start: int
    has_header: bool
    # The share of rows that have this width.
    agreement: float


class Table:
    """A table whose first lines have been seen, and whose rows can be read once.

    Parameters
    ----------
    path : path
    known : sequence of collections of str
        Column names, as `column_key` spells them, that mark a line as the header. The surest
        come first.
    min_width : int
        A delimiter that gives fewer columns is not the table's.
    positional : bool
        The order of the rows has a meaning, as in a .fam file, so that no line may be taken for
        a title unless a header follows it.

    Attributes
    ----------
    header : list of str, or None
    head : list of rows
        The first rows, from which a caller can tell what the columns are.
    """

    def __init__(
        self,
        path: StrPath,
        known: Sequence[Collection[str]],
        *,
        min_width: int = 1,
        positional: bool = False,
    ) -> None:
        self.path = Path(path)
        self._lines = Lines(self.path)
        self._rest = self._records()
        first = self._first_lines()
        layout = _choose_layout([line for _, line in first], known, min_width)
        start = 0 if positional and not layout.has_header else layout.start
        for number, line in first[:start]:
            log.info("%s, line %d: skipped %s, above the table", self.path, number, shown(line))
        self.delimiter, self.width = layout.delimiter, layout.width
        self.header: list[str] | None = None
        if layout.has_header:
            self.header = _header(first[start][1], self.delimiter)
        self._header_line = first[start][1] if layout.has_header else None
        self.head = list(self._split(iter(first[start:])))
        self._match_header_to_rows()

    @property
    def guessed_encoding(self) -> bool:
        """Whether any line so far was not Unicode."""
        return self._lines.guessed_encoding

    def error(self, number: int, cause: str) -> InputError:
        """Return the error for a line."""
        return InputError(f"{self.path}, line {number}: {cause}")

    def find(self, keys: Sequence[str]) -> int | None:
        """Return the column with the first of these names that the header has."""
        names = [column_key(name) for name in self.header or ()]
        return next((names.index(key) for key in keys if key in names), None)

    def promote_header(self) -> None:
        """Take the first row for the header."""
        self.header = self.head.pop(0)[1]
        self.header[0] = self.header[0].lstrip("# ")
        self._match_header_to_rows()

    def ragged_rows(self) -> Iterator[Row]:
        """Yield the line number and the cells of each row, however many they are."""
        return chain(self.head, self._split(self._rest))

    def rows(self) -> Iterator[Row]:
        """Yield the line number and the cells of each row, which must fill the table's width."""
        width = self.width
        for number, cells in self.ragged_rows():
            if len(cells) != width and (len(cells) < width or any(cells[width:])):
                model = "the header has" if self.header else "other lines have"
                raise self.error(
                    number, f"{shown(' '.join(cells))} has {len(cells)} fields, but {model} {width}"
                )
            yield number, cells

    def _records(self) -> Iterator[tuple[int, str]]:
        """Yield lines, joining those that a quoted cell spans."""
        lines = iter(self._lines)
        for number, line in lines:
            if '"' in line and line.count('"') % 2 and _OPEN_QUOTE.search(line):
                opening = line
                for _, more in islice(lines, _WRAPPED_LINES):
                    line += " " + more
                    if line.count('"') % 2 == 0:
                        break
                else:
                    raise self.error(number, f"a quote opens in {shown(opening)} and never closes")
            yield number, line

    def _first_lines(self) -> list[tuple[int, str]]:
        first, size = [], 0
        for number, line in self._rest:
            if max(map(line.count, "\t;, |")) >= MAX_COLUMNS:
                raise self.error(number, f"more fields than the limit of {MAX_COLUMNS:,}")
            # "sep=;" is a spreadsheet's note to itself.
            if not line.startswith(("##", "sep=")) and line.strip('\t;, |"'):
                first.append((number, line))
                size += len(line)
            if len(first) >= _HEAD_LINES or (size > _HEAD_CHARACTERS and len(first) > 4):
                break
        if not first:
            raise EmptyTableError(f"{self.path}: the file is empty")
        return first

    def _split(self, lines: Iterator[tuple[int, str]]) -> Iterator[Row]:
        for number, line in lines:
            # The header comes again where files were joined end to end.
            if line != self._header_line and not _is_comment(line):
                cells = _cells(line, self.delimiter)
                if any(cells):
                    yield number, cells

    def _match_header_to_rows(self) -> None:
        if self.header is None:
            return
        while len(self.header) > self.width and not self.header[-1]:
            self.header.pop()
        # R's write.table numbers the rows in a column that the header leaves out.
        numbered = all(cells[0] == str(row + 1) for row, (_, cells) in enumerate(self.head))
        if len(self.header) == self.width - 1 and numbered and any(c[-1] for _, c in self.head):
            self.header.insert(0, "")
        self.width = len(self.header)


def _is_comment(line: str) -> bool:
    return line[0] == "#" and line[1:2] in ("", " ", "#")


def _cells(line: str, delimiter: str | None) -> list[str]:
    if '"' not in line:
        cells = line.split(delimiter)
        if "'" not in line and (delimiter is None or (" " not in line and line.isascii())):
            return cells
    elif delimiter is None:
        cells = [bare or quoted.replace('""', '"') for quoted, bare in _WORD.findall(line)]
    else:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=delimiter != " "))
        except csv.Error:
            return [line]
    return [_unwrap(cell.strip()) for cell in cells]


def _unwrap(cell: str) -> str:
    """Remove single quotes, and the ="007" by which a spreadsheet keeps leading zeros."""
    wrapped = _WRAPPED.fullmatch(cell)
    return (wrapped[1] or wrapped[2] or "") if wrapped else cell


def _header(line: str, delimiter: str | None) -> list[str]:
    names = _cells(re.sub(r"^ *# *", "", line), delimiter) or [""]
    return [names[0].removeprefix("#"), *names[1:]]


def _choose_layout(lines: list[str], known: Sequence[Collection[str]], min_width: int) -> _Layout:
    layouts = [_layout(lines, delimiter, known) for delimiter in _DELIMITERS]
    # A delimiter that never occurs gives one column with perfect agreement, which shows nothing.
    usable = [layout for layout in layouts if layout.width >= max(2, min_width)]
    if usable:
        # With no header to go by, barely enough columns suggest that spaces part more of them.
        return max(
            usable,
            key=lambda it: (it.has_header, it.agreement, it.has_header or it.width > min_width),
        )
    return max(layouts, key=lambda layout: (layout.width, layout.delimiter is None))


def _layout(lines: list[str], delimiter: str | None, known: Sequence[Collection[str]]) -> _Layout:
    rows = {at: _cells(line, delimiter) for at, line in enumerate(lines) if not _is_comment(line)}
    # Of widths that are equally common the later wins, because titles come first.
    widths = Counter(len(cells) for cells in reversed(rows.values()))
    width = widths.most_common(1)[0][0] if widths else 0
    header_at = _find_header(lines, delimiter, known, width)
    if header_at is not None:
        start = header_at
        body = [len(cells) for at, cells in rows.items() if at > start]
        body.append(len(_header(lines[start], delimiter)))
    else:
        full = (at for at, cells in rows.items() if sum(map(bool, cells)) >= min(width, 2))
        start = next((at for at in full if len(rows[at]) == width), 0) if width > 1 else 0
        body = [len(cells) for cells in rows.values()]
    agreement = body.count(width) / max(1, len(body))
    return _Layout(delimiter, width, start, header_at is not None, agreement)


def _find_header(
    lines: list[str], delimiter: str | None, known: Sequence[Collection[str]], width: int
) -> int | None:
    headers = [_header(line, delimiter) for line in lines[:_TITLE_LINES]]
    for keys in known:
        # A title can use a column's name, but seldom early in a line of the table's width.
        found = [
            (abs(len(names) - width), column > 1, at)
            for at, names in enumerate(headers)
            for column, name in enumerate(names[:_NAMED_COLUMNS])
            if len(names) >= min(width, 2) and name[:1] not in "0123456789-"
            if column_key(name) in keys
        ]
        if found:
            return min(found)[-1]
    return None
