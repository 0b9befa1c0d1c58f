"""PLINK 2 filesets, through pgenlib: a .pgen of calls, a .pvar and a .psam."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmknock._errors import InputError
from hmmknock.io.genotype_file import (
    MULTI_ALLELIC,
    GenotypeFile,
    Request,
    VariantList,
    import_extra,
    packed,
    with_ending,
)
from hmmknock.io.plink import MAGIC, read_bim, read_fam
from hmmknock.io.text import reading
from hmmknock.packed import PackedMatrix


class PgenFile(GenotypeFile):
    """A PLINK 2 fileset. The counted allele is ALT, and the calls are the stored hard calls."""

    def __init__(self, prefix: Path) -> None:
        pgen, psam = with_ending(prefix, ".pgen"), with_ending(prefix, ".psam")
        pvar, compressed = with_ending(prefix, ".pvar"), with_ending(prefix, ".pvar.zst")
        if not pvar.exists() and compressed.exists():
            pvar = compressed
        self.files = pgen, pvar, psam
        import_extra("pgenlib", "pgen", pgen)
        with reading(pgen), pgen.open("rb") as file:
            start = file.read(2)
        if not MAGIC.startswith(start):
            raise InputError(
                f"{pgen}: wrong magic number: the file starts with the bytes {start.hex(' ')}, "
                f"and a .pgen with {MAGIC.hex(' ')}"
            )
        self.samples, self.trait = read_fam(psam)
        self.variants = _read_compressed_pvar(pvar) if pvar == compressed else read_bim(pvar)
        # Without knowing where each variant's alleles start, pgenlib refuses multi-allelic files.
        self._allele_offsets = None
        if (self.variants["problem"] == MULTI_ALLELIC).any():
            n_alleles = self.variants["counted"].str.count(",") + 2
            self._allele_offsets = np.cumsum([0, *n_alleles], dtype=np.uintp)
        with self._reader() as reader:
            # The last variant shows at once whether the file is whole.
            reader.read(len(self.variants) - 1, np.empty(len(self.samples), dtype=np.int8))

    def read(self, request: Request) -> Iterator[PackedMatrix]:
        n = len(self.samples)
        with self._reader() as reader:
            for run in request.runs(n):
                if request.phased:
                    yield self._haplotypes(reader, request, run)
                else:
                    calls = np.empty((len(run), n), dtype=np.int8)
                    reader.read_list(run.astype(np.uint32), calls)
                    yield packed(request.choose(calls))

    def _haplotypes(self, reader: Any, request: Request, run: NDArray[np.intp]) -> PackedMatrix:
        alleles = np.empty((len(run), len(self.samples), 2), dtype=np.int32)
        has_phase = np.empty(alleles.shape[:2], dtype=np.bool_)
        for site, variant in enumerate(run):
            reader.read_alleles_and_phasepresent(variant, alleles[site].ravel(), has_phase[site])
        chosen = request.choose(alleles.astype(np.int8))
        return self.pack_haplotypes(request, run, chosen, request.choose(has_phase))

    @contextmanager
    def _reader(self) -> Iterator[Any]:
        pgen, pvar, psam = self.files
        n, p = len(self.samples), len(self.variants)
        try:
            with import_extra("pgenlib", "pgen", pgen).PgenReader(
                os.fsencode(pgen), n, p, allele_idx_offsets=self._allele_offsets
            ) as reader:
                yield reader
        except (RuntimeError, MemoryError) as error:
            raise InputError(
                f"{pgen}: the file is truncated or damaged, or does not hold the {n} samples of "
                f"{psam.name} and the {p} variants of {pvar.name} ({_cause(error)})"
            ) from None


def _read_compressed_pvar(path: Path) -> pd.DataFrame:
    """Return the variants of a .pvar.zst, which Python's standard library cannot decompress."""
    variants = VariantList(path)
    try:
        with import_extra("pgenlib", "pgen", path).PvarReader(os.fsencode(path)) as pvar:
            for at in range(pvar.get_variant_ct()):
                ref, *alts = (pvar.get_allele_code(at, k) for k in range(pvar.get_allele_ct(at)))
                variants.add(
                    _text(pvar.get_variant_chrom(at)),
                    pvar.get_variant_pos(at),
                    _text(pvar.get_variant_id(at)),
                    _text(b",".join(alts)),
                    _text(ref),
                )
    except RuntimeError:
        # pgenlib's own message can name the wrong line.
        raise InputError(
            f"{path}: the file is truncated or malformed; decompress it, to be told the line"
        ) from None
    return variants.frame()


def _text(field: bytes) -> str:
    return field.decode("utf-8", "replace")


def _cause(error: Exception) -> str:
    cause = error.args[0] if error.args else "out of memory"
    return " ".join((_text(cause) if isinstance(cause, bytes) else str(cause)).split())
