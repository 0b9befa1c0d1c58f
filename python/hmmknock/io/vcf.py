"""VCF, compressed or not, and BCF, through cyvcf2."""

import gzip
import logging
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hmmknock._errors import InputError
from hmmknock.io.genotype_file import (
    HAPLOID,
    POLYPLOID,
    GenotypeFile,
    Request,
    VariantList,
    import_extra,
    packed,
)
from hmmknock.io.samples import samples_without_families
from hmmknock.io.text import Lines, reading, shown
from hmmknock.packed import PackedMatrix

log = logging.getLogger(__name__)

NO_CALLS = "without a GT field"

_HALF = "half calls, such as 0/., were read as missing"
_UNLISTED = "calls of an allele that their variant does not list were read as missing"
_FIXED_FIELDS = 9
_WHOLE_CALL = re.compile(r"[0-9.]+(?:[/|][0-9.]+)+|.*:.*")
_BGZF_END = bytes.fromhex("1f8b08040000000000ff0600424302001b0003000000000000000000")
# cyvcf2's codes for a missing allele, and for one that a call of lower ploidy does not have.
_MISSING, _ABSENT = -1, -2


class VcfFile(GenotypeFile):
    """A VCF or BCF file. The counted allele is ALT, and the calls are the GT field."""

    def __init__(self, path: Path) -> None:
        self.files = (path,)
        import_extra("cyvcf2", "vcf", path)
        variants = VariantList(path)
        has_calls = self._scan_bcf(variants) if _is_bcf(path) else self._scan_text(variants)
        self.variants = variants.frame()
        if not any(has_calls):
            raise InputError(
                f"{path}: no variant has a GT field; make hard calls from dosages with plink2 first"
            )
        self.variants.loc[~np.array(has_calls), "problem"] = NO_CALLS

    def read(self, request: Request) -> Iterator[PackedMatrix]:
        positions = self.variants["pos"].to_numpy()
        has_alt = (self.variants["counted"] != ".").to_numpy()
        with self._reader() as reader:
            records = enumerate(self._records(reader))
            for run in request.runs(len(self.samples)):
                # Two alleles and whether they are phased, as cyvcf2 gives a diploid call.
                calls = np.empty((len(run), len(self.samples), 3), dtype=np.int16)
                for site, variant in enumerate(run.tolist()):
                    record = next((record for at, record in records if at == variant), None)
                    if record is None or positions[variant] != record.POS:
                        raise InputError(f"{self.place(variant)}: not where it was at first")
                    calls[site] = _diploid(record.genotype.array(), request)
                yield self._pack(request, run, request.choose(calls), has_alt[run])

    def _pack(
        self,
        request: Request,
        run: NDArray[np.intp],
        calls: NDArray[np.int16],
        has_alt: NDArray[np.bool_],
    ) -> PackedMatrix:
        first, second = calls[..., 0].copy(), calls[..., 1].copy()
        haploid = second == _ABSENT
        request.count(HAPLOID, haploid & (first >= 0))
        np.copyto(second, first, where=haploid)
        request.count(_HALF, (first < 0) != (second < 0))
        unlisted = np.maximum(first, second) > has_alt[:, None]
        request.count(_UNLISTED, unlisted)
        # All bits are set for a missing call, and none for any other.
        missing = -((np.minimum(first, second) < 0) | unlisted).view(np.int8)
        if not request.phased:
            return packed((first + second).astype(np.int8) | missing)
        alleles = np.stack([first.astype(np.int8) | missing, second.astype(np.int8) | missing], -1)
        return self.pack_haplotypes(request, run, alleles, calls[..., 2] != 0)

    def _scan_text(self, variants: VariantList) -> list[bool]:
        """List the variants here, as htslib names no lines and would hold a line of any length."""
        path = self.files[0]
        lines = iter(text := Lines(path))
        _, line = next(lines, (0, ""))
        if not line.startswith("##fileformat=VCF"):
            raise InputError(f"{path}: not a VCF: it starts with {shown(line)}, not ##fileformat=")
        number, line = next((pair for pair in lines if not pair[1].startswith("##")), (0, ""))
        if not line.startswith("#CHROM\t"):
            place = f"{path}, line {number}" if number else path
            raise InputError(f"{place}: expected a #CHROM line with tabs, not {shown(line)}")
        self.samples = samples_without_families(path, line.split("\t")[_FIXED_FIELDS:])
        width = _FIXED_FIELDS + len(self.samples)
        has_calls = []
        for number, line in lines:
            if (found := line.count("\t") + 1) != width:
                raise InputError(
                    f"{path}, line {number}: {shown(line)} has {found} fields, but the header has "
                    f"{width}; the file is truncated or damaged"
                )
            if not text.terminated:
                _check_open_end(f"{path}, line {number}", line.rpartition("\t")[2])
            chrom, pos, name, ref, alt, _, _, _, keys, _ = line.split("\t", _FIXED_FIELDS)
            variants.add(chrom, variants.position(pos, number), name, alt, ref)
            has_calls.append("GT" in keys.split(":"))
        return has_calls

    def _scan_bcf(self, variants: VariantList) -> list[bool]:
        has_calls = []
        with self._reader() as reader:
            self.samples = samples_without_families(self.files[0], reader.samples)
            for record in self._records(reader):
                alt = ",".join(record.ALT) or "."
                variants.add(record.CHROM, record.POS, record.ID, alt, record.REF)
                has_calls.append("GT" in record.FORMAT)
        return has_calls

    @contextmanager
    def _reader(self) -> Iterator[Any]:
        path = self.files[0]
        cyvcf2 = import_extra("cyvcf2", "vcf", path)
        # htslib would print a warning for each undeclared contig or field. Errors still raise.
        cyvcf2.cyvcf2.set_htslib_log_level(0)
        try:
            # An absolute path is never taken for an address. With lazy=True, BCF can crash.
            reader = cyvcf2.VCF(os.fspath(path.absolute()))
        except Exception as error:  # cyvcf2 raises bare Exceptions.
            raise InputError(f"{path}: htslib cannot read the header ({error})") from None
        try:
            yield reader
        except UnicodeDecodeError as error:
            raise InputError(f"{path}: the file is damaged: {error.object!r} is not text") from None
        finally:
            reader.close()

    def _records(self, reader: Any) -> Iterator[Any]:
        n_read = 0
        try:
            for record in reader:
                n_read += 1
                yield record
        except Exception:  # As above.
            raise InputError(
                f"{self.files[0]}, variant {n_read + 1}: htslib cannot parse the record; "
                "'bcftools view' will say what is wrong with it"
            ) from None


def _check_open_end(place: str, last: str) -> None:
    """Judge a file that stops without a line end, where what is left of 0/1 would pass for 0."""
    if not _WHOLE_CALL.fullmatch(last):
        raise InputError(
            f"{place}: the file stops at the call {shown(last)}, without a line end, so it seems "
            "truncated; if it is whole, end the line"
        )
    log.warning("%s: the file stops without a line end; check that it is not truncated", place)


def _diploid(calls: NDArray[np.int16], request: Request) -> NDArray[np.int16]:
    """Return one variant's calls with two alleles each, whatever its highest ploidy."""
    ploidy = calls.shape[1] - 1
    if ploidy == 2:
        return calls
    diploid = calls[:, [0, 1, -1]]
    if ploidy == 1:
        diploid[:, 1] = _ABSENT
    else:
        polyploid = calls[:, 2] != _ABSENT
        request.count(POLYPLOID, polyploid[request.samples])
        diploid[polyploid, :2] = _MISSING
    return diploid


def _is_bcf(path: Path) -> bool:
    """Return whether a file is BCF, having checked that BGZF compression reaches its end."""
    with reading(path), path.open("rb") as file:
        start = file.read(16)
        if not start.startswith(b"\x1f\x8b"):
            return start.startswith(b"BCF")
        if start[12:14] == b"BC":
            # A file that is cut between two blocks decompresses without any error.
            file.seek(max(0, path.stat().st_size - len(_BGZF_END)))
            if file.read() != _BGZF_END:
                raise InputError(f"{path}: the file is truncated: BGZF's end marker is missing")
        file.seek(0)
        with gzip.open(file) as inner:
            return inner.read(3) == b"BCF"
