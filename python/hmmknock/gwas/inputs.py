"""Opening the genotypes, and choosing samples and SNPs by what is known before any call is read."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmknock._errors import InputError
from hmmknock.gwas.journal import Journal
from hmmknock.gwas.options import FORMATS, Options, several
from hmmknock.io import chromosomes
from hmmknock.io.genotypes import open_genotypes
from hmmknock.io.lists import read_sample_list, read_variant_list
from hmmknock.io.study import GenotypeSource
from hmmknock.io.text import reading

MIN_SAMPLES = 20

_TABLES = ("keep", "remove", "extract", "exclude", "pheno", "covar", "known")


@dataclass(frozen=True, eq=False)
class Inputs:
    """The genotype files, with the indices of the samples and SNPs that the filters leave."""

    source: GenotypeSource
    samples: NDArray[np.intp]
    variants: NDArray[np.intp]
    unlabelled: GenotypeSource | None
    files: tuple[Path, ...]


class Sieve:
    """Drops samples or SNPs for one reason after another, and counts each under its first."""

    def __init__(self, what: str, size: int, journal: Journal) -> None:
        self.kept = np.ones(size, dtype=np.bool_)
        self._what, self._journal = what, journal

    def drop(self, reason: str, mask: Any) -> None:
        """Drop the masked ones, and refuse to be left with none."""
        dropped = self.kept & np.asarray(mask, dtype=np.bool_)
        self.kept &= ~dropped
        if dropped.any():
            title = self._what[0].upper() + self._what[1:]
            self._journal.count(f"{title} dropped, {reason}", int(dropped.sum()))
            if not self.kept.any():
                raise InputError(
                    f"no {self._what} are left: the last {dropped.sum()} were dropped ({reason})"
                )


def open_inputs(options: Options, journal: Journal) -> Inputs:
    """Open the genotypes and apply the lists."""
    tables = [Path(path) for table in _TABLES if (path := getattr(options, table)) is not None]
    # Opening the genotypes can take long, and a mistyped name need not wait for it.
    for table in tables:
        with reading(table):
            table.stat()
    name = next(name for name in FORMATS if getattr(options, name))
    source = _open(getattr(options, name), FORMATS[name], options, options.sample)
    samples = _choose_samples(source, options, journal)
    variants = _choose_variants(source, options, journal)
    extra = None
    if paths := several(options.unlabelled):
        extra = _open(paths, _format_of(_expand(paths[0], None)[0]), options, None)
    files = (*source.files, *(extra.files if extra else ()), *tables)
    return Inputs(source, samples, variants, extra, files)


def _open(paths: Sequence[str], kind: str, options: Options, sample_file: Any) -> GenotypeSource:
    return open_genotypes(
        [found for path in paths for found in _expand(path, kind)],
        kind,
        phased=options.phased,
        hard_call_threshold=options.hard_call_threshold,
        sample_file=sample_file,
    )


def _expand(pattern: str, kind: str | None) -> list[str]:
    """Return the genotype files that match a name with ``*`` in it."""
    path = Path(pattern)
    if "*" not in path.name or path.exists():
        return [pattern]
    matches = (os.fspath(match) for match in path.parent.glob(path.name))
    found = [m for m in matches if (seen := _format_by_suffix(m)) and kind in (None, seen)]
    if not found:
        raise InputError(f"no genotype file matches {pattern}")
    return sorted(found, key=chromosomes.sort_key)


def _format_by_suffix(name: str) -> str | None:
    if name.lower().endswith((".vcf", ".vcf.gz", ".vcf.bgz", ".bcf")):
        return "vcf"
    return next((kind for kind in ("bed", "pgen", "bgen") if name.endswith(f".{kind}")), None)


def _format_of(name: str) -> str:
    only_pgen = Path(f"{name}.pgen").exists() and not Path(f"{name}.bed").exists()
    return _format_by_suffix(name) or ("pgen" if only_pgen else "bed")


def _choose_samples(source: GenotypeSource, options: Options, journal: Journal) -> NDArray[np.intp]:
    journal.count("Samples read", len(source.samples))
    sieve = Sieve("samples", len(source.samples), journal)
    if options.keep is not None:
        sieve.drop("not in --keep", ~read_sample_list(options.keep, source.samples))
    if options.remove is not None:
        sieve.drop("in --remove", read_sample_list(options.remove, source.samples))
    chosen = np.flatnonzero(sieve.kept)
    if len(chosen) < MIN_SAMPLES:
        raise InputError(
            f"{source.files[0]}: {len(chosen)} samples are too few; {MIN_SAMPLES} are needed"
        )
    journal.count("Samples kept", len(chosen))
    return chosen


def _choose_variants(
    source: GenotypeSource, options: Options, journal: Journal
) -> NDArray[np.intp]:
    variants = source.variants
    if variants.empty:
        raise InputError(f"{source.files[0]}: the file holds no variants")
    journal.count("SNPs read", len(variants))
    sieve = Sieve("SNPs", len(variants), journal)
    names = list(variants["chrom"].unique())
    autosomes = chromosomes.autosomes(names, options.autosome_num)
    if options.chr is not None:
        wanted = chromosomes.parse_list(options.chr)
        if absent := [name for name in wanted if name not in names]:
            journal.warn(f"--chr names chromosomes that the genotypes lack: {_listed(absent)}")
        sieve.drop("not in --chr", ~variants["chrom"].isin(wanted))
    others = sorted(set(variants["chrom"][sieve.kept]) - set(autosomes), key=chromosomes.sort_key)
    sieve.drop(f"not on an autosome ({_listed(others)})", variants["chrom"].isin(others))
    sieve.drop("unplaced", variants["pos"] <= 0)
    if options.extract is not None:
        sieve.drop("not in --extract", ~read_variant_list(options.extract, variants))
    if options.exclude is not None:
        sieve.drop("in --exclude", read_variant_list(options.exclude, variants))
    for problem in sorted(set(pd.unique(variants["problem"])) - {""}):
        sieve.drop(problem, variants["problem"] == problem)
    return np.flatnonzero(sieve.kept)


def _listed(names: Sequence[str], most: int = 10) -> str:
    return ", ".join([*names[:most], *["..."] * (len(names) > most)])
