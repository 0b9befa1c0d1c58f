"""Sample IDs: checking them, and matching a table's to the study's."""

import logging
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmknock._errors import InputError
from hmmknock.io.text import shown

log = logging.getLogger(__name__)

SampleId: TypeAlias = tuple[str, str]

MAX_SAMPLES = 20_000_000


def label(sample: SampleId) -> str:
    """Return a sample as a message shows it."""
    fid, iid = sample
    return f"FID {shown(fid)} IID {shown(iid)}" if fid else f"IID {shown(iid)}"


def ids_of(samples: pd.DataFrame) -> list[SampleId]:
    """Return the (FID, IID) of each row of a table of samples."""
    return list(zip(samples["fid"].fillna("").tolist(), samples["iid"].tolist(), strict=True))


class DistinctIds:
    """The samples of one file, in order, which refuses a repeat as soon as it comes."""

    def __init__(self, path: Path, unit: str = "line") -> None:
        self._path, self._unit = path, unit
        self.places: dict[SampleId, int] = {}

    def add(self, sample: SampleId, place: int) -> None:
        """Note a sample, found at a line or other numbered place."""
        first = self.places.setdefault(sample, place)
        if not sample[1]:
            cause = "the sample has no ID"
        elif first != place:
            cause = f"{label(sample)} is repeated; it is also at {self._unit} {first}"
        elif len(self.places) > MAX_SAMPLES:
            cause = f"more samples than the limit of {MAX_SAMPLES:,}"
        else:
            return
        raise InputError(f"{self._path}, {self._unit} {place}: {cause}")

    def frame(self) -> pd.DataFrame:
        """Return the table of samples."""
        if not self.places:
            raise InputError(f"{self._path}: the file has no samples")
        return pd.DataFrame(list(self.places), columns=["fid", "iid"])


def samples_without_families(path: Path, names: Iterable[str]) -> pd.DataFrame:
    """Return the table of samples for a format that gives each only one name."""
    ids = DistinctIds(path, "sample")
    for number, name in enumerate(names, 1):
        ids.add(("", name), number)
    return ids.frame()


def count_common(ids: Sequence[SampleId], study: Sequence[SampleId]) -> int:
    """Return how many distinct samples two lists share."""
    ours, theirs = _keys(ids, study)
    return len(set(ours).intersection(theirs))


def match(
    path: Path, ids: Sequence[SampleId], lines: Sequence[int], study: Sequence[SampleId]
) -> NDArray[np.intp]:
    """Return, for each sample of the study, its index among a table's distinct IDs, or -1."""
    ours, theirs = _keys(ids, study)
    in_table, in_study = Counter(ours), Counter(theirs)
    for row, key in enumerate(ours):
        if key in in_study and in_table[key] + in_study[key] > 2:
            repeats, lacks = (
                ("this file", "the genotypes have")
                if in_table[key] > 1
                else ("the genotypes", "this file has")
            )
            raise InputError(
                f"{path}, line {lines[row]}: IID {shown(ids[row][1])} is repeated across "
                f"families in {repeats}, and {lacks} no FID to tell them apart"
            )
    index = {key: row for row, key in enumerate(ours)}
    rows = np.array([index.get(key, -1) for key in theirs], dtype=np.intp)
    extra = [sample for sample, key in zip(ids, ours, strict=True) if key not in in_study]
    hint = _near_miss(extra, [study[absent] for absent in np.flatnonzero(rows < 0).tolist()])
    if len(extra) == len(ids):
        raise InputError(
            f"{path}: no sample IDs in common with the genotypes: line {lines[0]} has "
            f"{label(ids[0])}, and the genotypes start with {label(study[0])}"
            + (f"; {hint}" if hint else "")
        )
    log.info(
        "%s: has %d of the %d genotyped samples, and %d others",
        *(path, len(ids) - len(extra), len(study), len(extra)),
    )
    if hint:
        log.warning("%s: some samples were not matched: %s", path, hint)
    return rows


def _has_families(ids: Sequence[SampleId]) -> bool:
    # PLINK writes an FID of 0 when it knows none.
    return any(fid not in ("", "0") for fid, _ in ids)


def _keys(ids: Sequence[SampleId], study: Sequence[SampleId]) -> list[list[str]]:
    """Return the keys by which the two lists are compared."""
    sides = (ids, study)
    if all(map(_has_families, sides)):
        return [[f"{fid}\n{iid}" for fid, iid in side] for side in sides]
    plain = [[iid for _, iid in side] for side in sides]
    # PLINK exports a sample to VCF and BGEN as FID_IID.
    joined = [[f"{fid}_{iid}" if fid else iid for fid, iid in side] for side in sides]
    return max(plain, joined, key=lambda keys: len(set(keys[0]).intersection(keys[1])))


def _near_miss(extra: Sequence[SampleId], absent: Sequence[SampleId]) -> str:
    """Describe an unmatched ID that looks like an unmatched sample, if there is one."""

    def loose(iid: str) -> str:
        return iid.casefold().removesuffix(".0").lstrip("0")

    wanted = {loose(sample[1]): sample for sample in absent}
    for sample in extra:
        if (near := wanted.get(loose(sample[1]))) is not None:
            rule = "FIDs must match too" if sample[1] == near[1] else "IDs are compared as text"
            return f"{label(sample)} is not {label(near)}, because {rule}"
    return ""
