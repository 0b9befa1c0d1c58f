"""Genotypes in any format, from one file or from one for each chromosome."""

import logging
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from hmmknock._errors import InputError
from hmmknock.io.bgen import BgenFile
from hmmknock.io.genotype_file import GenotypeFile, Request, with_ending
from hmmknock.io.pgen import PgenFile
from hmmknock.io.plink import BedFile
from hmmknock.io.samples import ids_of, label
from hmmknock.io.study import GenotypeSource, StrPath, Trait
from hmmknock.io.traits import stored_trait
from hmmknock.io.vcf import VcfFile
from hmmknock.packed import PackedMatrix, site_bytes

log = logging.getLogger(__name__)

_ENDINGS = {
    "bed": (".bed", ".bim", ".fam"),
    "pgen": (".pgen", ".pvar", ".psam"),
    "vcf": (".vcf", ".vcf.gz", ".vcf.bgz", ".bcf"),
    "bgen": (".bgen",),
}


@dataclass(frozen=True, eq=False)
class Genotypes:
    """Genotypes in memory, with their samples and variants.

    Attributes
    ----------
    packed : PackedMatrix
        The copies of each variant's counted allele, at two bits a call.
    samples : DataFrame
        ``fid`` (empty in a format without families) and ``iid``.
    variants : DataFrame
        ``chrom``, ``pos``, ``id``, and the ``counted`` and ``other`` alleles.
    """

    packed: PackedMatrix
    samples: pd.DataFrame
    variants: pd.DataFrame

    @cached_property
    def X(self) -> NDArray[np.int8]:
        """The calls as an (n, p) array, with -1 where missing."""
        return self.packed.to_array()


def read_genotypes(
    path: StrPath | Sequence[StrPath],
    *,
    phased: bool = False,
    hard_call_threshold: float = 0.1,
    sample_file: StrPath | None = None,
) -> Genotypes:
    """Read PLINK 1, PLINK 2, VCF, BCF or BGEN files into memory.

    Variants stay in file order, on every chromosome. Only those that have no matrix column,
    such as multi-allelic ones, are left out, with a logged warning.

    Parameters
    ----------
    path : path, or sequence of paths
        A file, whose ending gives the format, or a PLINK prefix. Several must hold the same
        samples, and are put side by side.
    phased : bool
        Read haplotypes: rows 2i and 2i + 1 are those of sample i.
    hard_call_threshold : float
        A BGEN dosage further than this from 0, 1 and 2 is missing.
    sample_file : path, optional
        The .sample of a BGEN file, if it does not lie beside it under the same name.

    Returns
    -------
    Genotypes
        The counted allele is A1 of a .bim, ALT of a .pvar or VCF, and the first of a BGEN.

    Raises
    ------
    ValueError
        If a file cannot be used. The message names the file, the place and the cause.
    """
    paths = [path] if isinstance(path, str | os.PathLike) else list(path)
    if not paths:
        raise ValueError("path must name at least one file")
    source = open_genotypes(
        paths,
        _format_of(Path(paths[0])),
        phased=phased,
        hard_call_threshold=hard_call_threshold,
        sample_file=sample_file,
    )
    problems = source.variants["problem"]
    for problem, count in problems[problems != ""].value_counts().items():
        log.warning("left out %d variants: %s", count, problem)
    usable = np.flatnonzero(problems == "")
    n_rows = len(source.samples) * (2 if phased else 1)
    data, done = np.empty((len(usable), site_bytes(n_rows)), dtype=np.uint8), 0
    for block in source.stream(usable, np.arange(len(source.samples))):
        data[done : done + len(block.data)] = block.data
        done += len(block.data)
    variants = source.variants.iloc[usable].drop(columns="problem").reset_index(drop=True)
    return Genotypes(PackedMatrix(data, n_rows), source.samples, variants)


def open_genotypes(
    paths: Sequence[StrPath],
    format: str,
    *,
    phased: bool = False,
    hard_call_threshold: float = 0.1,
    sample_file: StrPath | None = None,
) -> GenotypeSource:
    """Read and check the samples and variants of files in one format, but not yet their calls.

    ``format`` is "bed", "pgen", "vcf" or "bgen". A PLINK path is a prefix, or one of the files.
    """
    if format not in _ENDINGS:
        raise ValueError(f"format must be one of {', '.join(_ENDINGS)}, not {format!r}")
    if not 0 <= hard_call_threshold < 0.5:
        raise InputError(
            f"the hard-call threshold must be from 0 to below 0.5, not {hard_call_threshold}"
        )
    if phased and format == "bed":
        raise InputError(f"{paths[0]}: a PLINK 1 fileset holds no phase; use VCF, PLINK 2 or BGEN")
    if sample_file is not None and format != "bgen":
        raise InputError(f"{sample_file}: a .sample file goes only with BGEN genotypes")

    def open_file(path: Path) -> GenotypeFile:
        if path.is_fifo():
            raise InputError(f"{path}: genotypes are read twice, so they cannot come from a pipe")
        if format == "vcf":
            return VcfFile(path)
        if format == "bgen":
            return BgenFile(path, Path(sample_file) if sample_file else None, hard_call_threshold)
        if path.suffix in _ENDINGS[format] and not with_ending(path, f".{format}").exists():
            path = path.with_suffix("")
        return BedFile(path) if format == "bed" else PgenFile(path)

    return _SideBySide([open_file(Path(path)) for path in paths], phased)


class _SideBySide(GenotypeSource):
    """Files with the same samples, in the order of the first."""

    def __init__(self, parts: list[GenotypeFile], phased: bool) -> None:
        for path, count in Counter(part.files[0].resolve() for part in parts).items():
            if count > 1:
                raise InputError(f"{path}: the file is given {count} times")
        self._parts, self.phased = parts, phased
        self._rows = [_rows_in(part, parts[0]) for part in parts]
        self.samples = parts[0].samples
        self.variants = pd.concat([part.variants for part in parts], ignore_index=True)
        self.files = tuple(dict.fromkeys(path for part in parts for path in part.files))
        if len(parts) > 1:
            _warn_of_overlap(parts, self.variants)

    def default_trait(self) -> Trait | None:
        return stored_trait(self._parts[0].trait)

    def stream(self, variants: ArrayLike, samples: ArrayLike) -> Iterator[PackedMatrix]:
        wanted = np.asarray(variants, dtype=np.intp)
        if (np.diff(wanted, prepend=-1, append=len(self.variants)) <= 0).any():
            raise ValueError("variants must be increasing indices of the source's variants")
        if (self.variants["problem"].iloc[wanted] != "").any():
            raise ValueError("variants that have a problem cannot be streamed")
        start = 0
        for part, rows in zip(self._parts, self._rows, strict=True):
            stop = start + len(part.variants)
            own = wanted[(start <= wanted) & (wanted < stop)] - start
            start = stop
            if not own.size:
                continue
            chosen = np.arange(len(self.samples))[np.asarray(samples, dtype=np.intp)]
            request = Request(own, chosen if rows is None else rows[chosen], self.phased, Counter())
            n_left = len(own)
            for block in part.read(request):
                n_left -= len(block.data)
                # Before the last block, because a caller need not ask for more after it.
                for what, count in (+request.tally).items() if n_left == 0 else ():
                    log.warning("%s: %d %s", part.files[0], count, what)
                yield block


def _warn_of_overlap(parts: list[GenotypeFile], variants: pd.DataFrame) -> None:
    """Warn of variants in two files, as when a pattern also matches a filtered copy of one."""
    owners = np.repeat(np.arange(len(parts)), [len(part.variants) for part in parts])
    places = variants[["chrom", "pos", "counted", "other"]].assign(owner=owners)
    first = places.groupby(["chrom", "pos", "counted", "other"])["owner"].transform("min")
    again = np.flatnonzero((first != owners) & (places["pos"] > 0))
    if again.size:
        row = int(again[0])
        log.warning(
            "%d variants are in more than one file and are read each time, such as %s:%d in %s "
            "and %s",
            *(again.size, places["chrom"].iloc[row], places["pos"].iloc[row]),
            *(parts[first.iloc[row]].files[0], parts[owners[row]].files[0]),
        )


def _rows_in(part: GenotypeFile, first: GenotypeFile) -> NDArray[np.intp] | None:
    """Return where a file has each of the first file's samples, or None if the order is one."""
    if part.samples.equals(first.samples):
        part.samples = first.samples
        return None
    rows = {sample: row for row, sample in enumerate(ids_of(part.samples))}
    order = ids_of(first.samples)
    if differing := rows.keys() ^ order:
        sample = min(differing)
        has, lacks = (part, first) if sample in rows else (first, part)
        raise InputError(
            f"{has.files[0]} has {label(sample)}, but {lacks.files[0]} does not; "
            "every file must hold the same samples"
        )
    log.info("%s: the samples were put in the order of %s", part.files[0], first.files[0])
    return np.array([rows[sample] for sample in order], dtype=np.intp)


def _format_of(path: Path) -> str:
    for format, endings in _ENDINGS.items():
        if path.name.lower().endswith(endings):
            return format
    for format in ("bed", "pgen"):
        if with_ending(path, f".{format}").exists():
            return format
    raise InputError(
        f"{path}: neither the prefix of a PLINK fileset nor a .bed, .pgen, .vcf, .vcf.gz, .bcf "
        "or .bgen file"
    )
