"""Tables with a row for each sample: which columns are the IDs, and whose each row is."""

import logging
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmknock._errors import InputError
from hmmknock.io.samples import DistinctIds, SampleId, count_common, ids_of, label, match
from hmmknock.io.study import StrPath
from hmmknock.io.table import EmptyTableError, Table, column_key
from hmmknock.io.text import shown
from hmmknock.io.values import Column, is_missing, is_number

log = logging.getLogger(__name__)

_FID = ("fid", "familyid", "famid", "id1")
_IID = ("iid", "individualid", "sampleid", "subjectid", "participantid", "eid")
# These can also be a word of a title, or a sample's name.
_VAGUE_IID = ("id2", "id", "sample", "individual", "subject")
ID_NAMES = (("iid",), _IID)


class IdColumns(NamedTuple):
    """Where a table has its IDs."""

    fid: int | None
    iid: int

    def of(self, cells: Sequence[str]) -> SampleId:
        """Return the sample of a row."""
        return "" if self.fid is None else cells[self.fid], cells[self.iid]


def read_columns(
    path: StrPath, samples: pd.DataFrame, names: Sequence[str] | None, stem: str
) -> list[Column]:
    """Return the named columns, or all but the IDs, in the order of the study's samples.

    The columns of a table without a header are named ``stem`` and a number from 1.
    """
    study = ids_of(samples)
    table = Table(path, ID_NAMES, min_width=2)
    id_columns = find_ids(table, study)
    chosen = _choose(table, id_columns, names, stem)
    ids = DistinctIds(table.path)
    cells_by_column: list[list[str]] = [[] for _ in chosen]
    for number, cells in table.rows():
        if not cells[id_columns.iid]:
            raise table.error(number, f"{shown(' '.join(cells))} has no sample ID")
        ids.add(id_columns.of(cells), number)
        for kept, column in zip(cells_by_column, chosen.values(), strict=True):
            kept.append(cells[column])
    rows = match_rows(table, ids.places, study).tolist()

    # Row -1, that of a sample the table lacks, finds what is appended here.
    numbers = [*ids.places.values(), 0]
    for kept in cells_by_column:
        kept.append("")
    lines = [numbers[row] for row in rows]
    decimal = "," if table.delimiter == ";" else "."
    return [
        Column(table.path, name, [kept[row] for row in rows], lines, decimal)
        for name, kept in zip(chosen, cells_by_column, strict=True)
    ]


def match_rows(
    table: Table, lines: dict[SampleId, int], study: Sequence[SampleId]
) -> NDArray[np.intp]:
    """Return, for each sample of the study, its index among the table's IDs, or -1."""
    ids = list(lines)
    rows = match(table.path, ids, list(lines.values()), study)
    if table.guessed_encoding and (rows < 0).any():
        for row in np.setdiff1d(np.arange(len(ids)), rows):
            if not "".join(ids[row]).isascii():
                raise table.error(
                    lines[ids[row]],
                    f"{label(ids[row])} is not genotyped, perhaps because the file's code page "
                    "is not Windows-1252; save it as UTF-8",
                )
    return rows


def find_ids(table: Table, study: Sequence[SampleId]) -> IdColumns:
    """Return the ID columns: by their names or else by what they hold."""
    if not table.head:
        raise EmptyTableError(f"{table.path}: the table has no rows")
    if (iid := table.find(_IID)) is not None:
        return IdColumns(table.find(_FID), iid)

    def common(columns: IdColumns, n_rows: int | None = None) -> int:
        rows = [cells for _, cells in table.head[:n_rows] if len(cells) > columns.iid]
        return count_common([columns.of(cells) for cells in rows], study)

    vague = [at for at, cell in enumerate(table.head[0][1]) if column_key(cell) in _VAGUE_IID]
    if named := [at for at in vague if common(IdColumns(None, at))]:
        table.promote_header()
        return IdColumns(table.find(_FID), max(named, key=lambda at: common(IdColumns(None, at))))

    pair, lone = IdColumns(0, 1), IdColumns(None, 0)
    columns = max((pair, lone) if table.width > 1 else (lone,), key=common)
    if table.width <= 2 and not common(columns):
        columns = lone
    if len(table.head) > 1 and not common(columns, 1) and _reads_as_header(table, columns):
        table.promote_header()
        if table.find(_FID) == 0 and table.width > 1:
            columns = pair
    log.info(
        "%s: no column is named IID; took %s, and line %d for the first sample",
        table.path,
        "column 1 for the IID" if columns == lone else "columns 1 and 2 for the FID and IID",
        table.head[0][0],
    )
    return columns


def _reads_as_header(table: Table, id_columns: IdColumns) -> bool:
    """Return whether the first row holds names, unlike the values below them."""
    first, *others = (cells for _, cells in table.head)
    if any(column_key(cell) in _VAGUE_IID for cell in first[: id_columns.iid + 1]):
        return True
    names = {at: cell for at, cell in enumerate(first) if at > id_columns.iid and cell}
    return bool(names) and not any(
        is_number(name) or is_missing(name) or any(row[at : at + 1] == [name] for row in others)
        for at, name in names.items()
    )


def _choose(
    table: Table, id_columns: IdColumns, wanted: Sequence[str] | None, stem: str
) -> dict[str, int]:
    columns = [at for at in range(table.width) if at not in id_columns]
    if table.header is None:
        filled = [at for at in columns if any(any(row[at : at + 1]) for _, row in table.head)]
        columns = [at for at in columns if at <= max(filled, default=0)]
        named = [(f"{stem}{number}", at) for number, at in enumerate(columns, 1)]
    else:
        named = [(table.header[at], at) for at in columns if table.header[at]]
        for at in columns:
            if not table.header[at] and any(any(row[at : at + 1]) for _, row in table.head):
                log.warning("%s: column %d has no name and was left out", table.path, at + 1)
    if not named:
        raise InputError(f"{table.path}: the table has sample IDs but no other column")
    if wanted is not None:
        named = list(dict.fromkeys(p for name in wanted for p in _called(table, name, named)))
    for name, count in Counter(name for name, _ in named).items():
        if count > 1:
            raise InputError(f"{table.path}: the header has {count} columns named {shown(name)}")
    return dict(named)


def _called(table: Table, wanted: str, named: list[tuple[str, int]]) -> list[tuple[str, int]]:
    exact = [(name, at) for name, at in named if name == wanted]
    loose = [(name, at) for name, at in named if name.casefold() == wanted.strip().casefold()]
    if exact or len(loose) == 1:
        return exact or loose
    listed = ", ".join(shown(name) for name, _ in (loose or named)[:20])
    raise InputError(
        f"{table.path}: no column is named {shown(wanted)}; the table has {listed}"
        + (" and more" if len(loose or named) > 20 else "")
    )
