"""PLINK 1 filesets: a .bed of calls, a .bim of variants and a .fam of samples."""

import logging
import re
from collections.abc import Iterable, Iterator, Mapping
from operator import itemgetter
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmknock._atomic import atomic_path
from hmmknock._errors import InputError
from hmmknock._threads import in_threads
from hmmknock.io.calls import clear_spare_bits
from hmmknock.io.genotype_file import CallRequest, GenotypeFile, packed, with_ending
from hmmknock.io.samples import SampleList
from hmmknock.io.source import StrPath
from hmmknock.io.species import ChromosomeSet, declared_in
from hmmknock.io.table import Table, column_key
from hmmknock.io.text import reading, shown
from hmmknock.io.values import Column
from hmmknock.io.variants import VariantList
from hmmknock.packed import BLOCK_BYTES, PackedFile, PackedMatrix, site_bytes, unpack_sites

log = logging.getLogger(__name__)

MAGIC = b"\x6c\x1b"
VARIANT_MAJOR = MAGIC + b"\x01"
SAMPLE_MAJOR = MAGIC + b"\x00"

_FAM_COLUMNS = ("fid", "iid", "pat", "mat", "sex", "pheno1")
_PVAR_COLUMNS = ("chrom", "id", "pos", "alt", "ref")
_NOT_TRAITS = {"fid", "iid", "sid", "pat", "mat", "sex"}
# Up to this many variants too many are counted, for a more exact refusal.
_SURPLUS = 1000
_SPACE = re.compile(r"\s")


def fileset_paths(prefix: StrPath) -> tuple[Path, Path, Path]:
    """Return the .bed, .bim and .fam of a prefix."""
    bed, bim, fam = (with_ending(Path(prefix), ending) for ending in (".bed", ".bim", ".fam"))
    return bed, bim, fam


class BedFile(GenotypeFile):
    """A PLINK 1 fileset. The counted allele is A1, the fifth column of the .bim."""

    def __init__(self, prefix: Path) -> None:
        self.files = bed, bim, fam = fileset_paths(prefix)
        with reading(bed), bed.open("rb") as file:
            start, size = file.read(3), bed.stat().st_size
        _check_magic(bed, start)
        self.samples, self.trait = read_fam(fam)
        # Four calls a byte, in either order.
        room = 4 * size // len(self.samples)
        self.variants, self.chromosome_set = read_bim(bim, bed, room)
        n, p = len(self.samples), len(self.variants)
        self._sample_major = start == SAMPLE_MAJOR
        self._body = PackedFile(bed, 3, *((p, n) if self._sample_major else (n, p)))
        expected = 3 + self._body.n_sites * site_bytes(self._body.n_samples)
        if size != expected:
            verdict = "truncated" if size < expected else "too long"
            raise InputError(
                f"{bed}: the file is {verdict}, or the three files do not belong together: it has "
                f"{size} bytes, but {n} samples ({fam.name}) and {p} variants ({bim.name}) "
                f"take {expected}"
            )
        if n % 4 and not self._sample_major:
            self._check_spare_bits()

    def read(self, request: CallRequest) -> Iterator[PackedMatrix]:
        n = len(self.samples)
        everyone = request.wants_all(n)
        # Each block comes from one stretch of the file, which bounds what is read for it.
        stretches = request.variants // max(1, BLOCK_BYTES // site_bytes(n))
        for run in np.split(request.variants, np.flatnonzero(np.diff(stretches)) + 1):
            start, stop = int(run[0]), int(run[-1]) + 1
            data = self._transposed(start, stop) if self._sample_major else self._sites(start, stop)
            block = PackedMatrix(data if len(run) == stop - start else data[run - start], n)
            yield block if everyone else block.take(samples=request.samples)

    def _sites(self, start: int, stop: int) -> NDArray[np.uint8]:
        with reading(self.files[0]):
            data = self._body.read(start, stop).data
        clear_spare_bits(data, len(self.samples))
        return data

    def _transposed(self, start: int, stop: int) -> NDArray[np.uint8]:
        n, width = len(self.samples), site_bytes(len(self.variants))
        pieces = []
        for first in range(0, n, 1024):
            shape = (min(1024, n - first), width)
            rows = np.memmap(self.files[0], np.uint8, "r", 3 + first * width, shape)
            calls = unpack_sites(rows[:, start // 4 : site_bytes(stop)], stop - start // 4 * 4)
            pieces.append(packed(calls[:, start % 4 :].T).data)
        return np.hstack(pieces)

    def _check_spare_bits(self) -> None:
        """Warn of a .fam that has lost up to three lines, which the size cannot show."""
        n = len(self.samples)
        last = self._body.read(0, max(2, (1 << 20) // site_bytes(n))).data[:, -1]
        if np.ptp(last >> 2 * (n % 4)):
            log.warning(
                "%s seems to hold calls of more than the %d samples in %s; if a line was removed "
                "from that file, the samples after it have the wrong genotypes",
                *(self.files[0], n, self.files[2].name),
            )


def read_fam(path: Path) -> tuple[pd.DataFrame, Column | None]:
    """Return the samples and the first trait of a .fam, or of a .psam, which adds a header."""
    table = Table(path, [["iid"]], min_width=5 if path.suffix == ".fam" else 1, positional=True)
    if table.header is None:
        _check_width(table, "FID, IID, father, mother, sex and trait")
    keys = [column_key(name) for name in table.header or _FAM_COLUMNS[: max(5, table.width)]]
    fid, sid, sex = (keys.index(key) if key in keys else None for key in ("fid", "sid", "sex"))
    iid = keys.index("iid")
    trait = next((at for at, key in enumerate(keys) if key not in _NOT_TRAITS), None)
    ids, values = SampleList(path), []
    for number, cells in table.rows():
        ids.add(
            ("" if fid is None else cells[fid], cells[iid]),
            number,
            sid="" if sid is None else cells[sid],
            sex="" if sex is None else cells[sex],
        )
        values.append(cells[trait or 0])
    if trait is None:
        return ids.frame(), None
    name = table.header[trait] if table.header else "PHENO1"
    return ids.frame(), Column(path, name, values, ids.places, table.decimal)


def read_bim(path: Path, calls: Path, room: int) -> tuple[pd.DataFrame, ChromosomeSet | None]:
    """Return the variants of a .bim, or of a .pvar, whose header can name the columns and species.

    The file is refused as soon as it has far more variants than ``calls`` has ``room`` for.
    """
    table = Table(path, [["chrom", "chromosome"], ["bp", "pos"]], min_width=5, positional=True)
    _check_width(table, "chromosome, ID, position and two alleles")
    columns = [at for key in _PVAR_COLUMNS if (at := table.find([key])) is not None]
    if len(columns) < len(_PVAR_COLUMNS):
        # PLINK lets the centimorgans, the third column, be left out.
        short = table.head and not any(table.head[0][1][5:])
        columns = [0, 1, 2, 3, 4] if short else [0, 1, 3, 4, 5]
    variants, fields, last = VariantList(path, bounded=True), itemgetter(*columns), max(columns)
    for count, (number, cells) in enumerate(table.rows(), 1):
        chrom, name, pos, counted, other = fields(cells) if len(cells) > last else [""] * 5
        if not (chrom and counted and other):
            raise table.error(number, f"{shown(' '.join(cells))} lacks a chromosome or an allele")
        variants.add(chrom, variants.position(pos, number), name, counted, other)
        if count > room + _SURPLUS:
            raise table.error(
                number,
                f"more variants than the {room} that {calls} has room for; that file is "
                "truncated, or the files do not belong together",
            )
    declared = [declared_in(line, f"{path}, line {number}") for number, line in table.notes]
    return variants.frame(), next(filter(None, declared), None)


def write_fileset(
    prefix: StrPath, samples: pd.DataFrame, variants: pd.DataFrame, blocks: Iterable[PackedMatrix]
) -> None:
    """Write a fileset from blocks of sites. No file appears until all three are complete."""
    write_filesets(samples, variants, {Path(prefix): blocks})


def write_filesets(
    samples: pd.DataFrame,
    variants: pd.DataFrame,
    calls: Mapping[Path, Iterable[PackedMatrix]],
    workers: int = 1,
) -> None:
    """Write a fileset of the same samples and variants at each prefix, as `write_fileset` does."""
    fields = variants[["chrom", "id", "pos", "counted", "other"]]
    bim_text = _format_fields("{}\t{}\t0\t{}\t{}\t{}\n", fields)
    fam_text = _format_fields("{}\t{}\t0\t0\t0\t-9\n", samples[["fid", "iid"]].fillna(""))

    def write(prefix: Path) -> None:
        bed, bim, fam = fileset_paths(prefix)
        with atomic_path(bed) as new_bed, atomic_path(bim) as new_bim, atomic_path(fam) as new_fam:
            _write_bed(new_bed, len(samples), len(variants), calls[prefix])
            new_bim.write_bytes(bim_text)
            new_fam.write_bytes(fam_text)

    in_threads(write, list(calls), workers)


def _write_bed(path: Path, n: int, p: int, blocks: Iterable[PackedMatrix]) -> None:
    n_written = 0
    with path.open("wb") as file:
        file.write(VARIANT_MAJOR)
        for block in blocks:
            if block.n_samples != n:
                raise ValueError(f"a block has {block.n_samples} samples, not {n}")
            file.write(np.ascontiguousarray(block.data).data)
            n_written += len(block.data)
    if n_written != p:
        raise ValueError(f"the blocks hold {n_written} variants, not {p}")


def _format_fields(template: str, fields: pd.DataFrame) -> bytes:
    columns = []
    for name in fields:
        words = [str(value) or "0" for value in fields[name].tolist()]
        if _SPACE.search("".join(words)):
            log.warning("PLINK files allow no spaces, so each in the %s column is now '_'", name)
            words = [_SPACE.sub("_", word) for word in words]
        columns.append(words)
    return "".join(map(template.format, *columns)).encode()


def _check_magic(bed: Path, start: bytes) -> None:
    if start in (VARIANT_MAJOR, SAMPLE_MAJOR):
        return
    if VARIANT_MAJOR.startswith(start):
        raise InputError(f"{bed}: the file is truncated: it has only {len(start)} bytes")
    hint = "; it looks like a PLINK 2 .pgen" if start.startswith(MAGIC) else ""
    raise InputError(
        f"{bed}: wrong magic number: the file starts with the bytes {start.hex(' ')}, "
        f"and a PLINK .bed with {VARIANT_MAJOR.hex(' ')}{hint}"
    )


def _check_width(table: Table, columns: str) -> None:
    if table.width < 5 and table.head:
        number, cells = table.head[0]
        raise table.error(number, f"{shown(' '.join(cells))} lacks some of the fields {columns}")
