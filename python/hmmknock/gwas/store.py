"""Models and knockoffs stored by ``fit`` and ``knockoffs``: their layout, and their reuse.

A store is a folder. ``manifest.json`` gives the version of the format, the options, and a checksum
of every other file. ``study.json`` lists the samples and SNPs. ``docs/cli.md`` has the rest.
"""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from hmmknock._errors import InputError
from hmmknock.gwas.executor import Task
from hmmknock.gwas.options import Options, several
from hmmknock.gwas.study import Study, spans
from hmmknock.gwas.workspace import digest, save_packed
from hmmknock.io.calls import flip_sites
from hmmknock.packed import PackedFile, blocks, site_bytes

FORMAT = "hmmknock store"
VERSION = 1
MANIFEST = "manifest.json"
STUDY = "study.json"

_FIELDS = {
    "complete": bool,
    "command": str,
    "phased": bool,
    "n_states": int | str,
    "resolutions": list,
    "copies": int,
    "chromosomes": dict,
    "files": dict,
}
_SNP_FIELDS = ["pos", "id", "counted", "other"]
_BED_HEADER = 3


def fileset_name(resolution: int, copy: int) -> str:
    """Return the prefix of one copy of the knockoffs, counted from 0."""
    return f"res{resolution}.copy{copy + 1}"


def groups_name(resolution: int) -> str:
    """Return the name of the table of groups."""
    return f"res{resolution}.groups.tsv"


def read_manifest(folder: Path) -> dict[str, Any]:
    """Return a store's manifest, or refuse a folder that is not a store we can read."""
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValueError):
        manifest = None
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise InputError(
            f"{folder} was not written by hmmknock fit or knockoffs: it has no valid {MANIFEST}"
        )
    if manifest.get("version") != VERSION:
        raise InputError(
            f"{path}: the store has version {manifest.get('version')}, "
            f"but this hmmknock reads version {VERSION}; upgrade it"
        )
    for name, kind in _FIELDS.items():
        if not isinstance(manifest.get(name), kind):
            raise InputError(f"{path}: the field {name!r} is missing or damaged")
    for name in manifest["files"]:
        if Path(name).name != name or name in ("", ".."):
            raise InputError(f"{path}: {name!r} is not the name of a file in the store")
    return manifest


@dataclass(frozen=True, eq=False)
class Store:
    """A store to reuse."""

    folder: Path
    manifest: dict[str, Any]

    @property
    def manifest_path(self) -> Path:
        """The file that changes if anything in the store does."""
        return self.folder / MANIFEST

    def complete(self, options: Options) -> Options:
        """Fill in what the store decides, and refuse options that it cannot honour."""
        manifest = self.manifest
        if options.phased != manifest["phased"]:
            self._refuse(f"was made {'with' if manifest['phased'] else 'without'} --phased")
        if options.n_states not in (None, manifest["n_states"]):
            self._refuse(f"was made with --states {manifest['n_states']}, not {options.n_states}")
        options = replace(options, n_states=manifest["n_states"])
        if not options.knockoffs:
            return options
        held, advice = manifest["resolutions"], "; reuse only its models, with --models"
        if not held:
            self._refuse("holds models but no knockoffs: give it to --models")
        for size in (size for size in several(options.resolution) if size not in held):
            self._refuse(f"holds resolution {','.join(map(str, held))}, not {size}{advice}")
        if (options.copies or 0) > manifest["copies"]:
            self._refuse(f"holds {manifest['copies']} copies, not {options.copies}{advice}")
        return replace(
            options,
            resolution=options.resolution or held,
            copies=options.copies or manifest["copies"],
        )

    def check(self, study: Study, options: Options) -> None:
        """Refuse a store that is damaged, or was made for other samples, SNPs, alleles or calls."""
        self._verify(STUDY)
        self._check_samples(study.samples)
        for chromosome, span in spans(study.chromosomes):
            self._check_snps(chromosome.name, study.snps.iloc[span])
            entry = self.manifest["chromosomes"].get(chromosome.name, {})
            if digest(chromosome.modelled.path) != entry.get("calls"):
                self._refuse(
                    f"was made for other genotypes: the calls on chromosome {chromosome.name} "
                    "differ, or their alleles are labelled the other way round"
                )
            self._verify(entry.get("fit"))
        for resolution in several(options.resolution) if options.knockoffs else ():
            self._verify(groups_name(resolution))
            for copy in range(options.copies or 0):
                self._verify(f"{fileset_name(resolution, copy)}.bed")

    def model(self, chromosome: str) -> Path:
        """Return the file of a chromosome's model, with the alleles of `Study`."""
        return self.folder / str(self.manifest["chromosomes"][chromosome]["fit"])

    def groups(self, chromosomes: Sequence[str], resolution: int) -> list[NDArray[np.int64]]:
        """Return the groups on each of the chromosomes, numbered from 0."""
        table = pd.read_csv(self.folder / groups_name(resolution), sep="\t", usecols=["group"])
        labels = table["group"].to_numpy(np.int64)
        parts = (labels[self._sites[name]] for name in chromosomes)
        return [part - part[0] for part in parts]

    def restorer(self, chromosome: str, resolution: int, copies: Sequence[PackedFile]) -> Task:
        """Return the task that copies a chromosome's knockoffs to the given files."""
        sites = self._sites[chromosome]
        offset = _BED_HEADER + int(sites[0]) * site_bytes(copies[0].n_samples)
        beds = (self.folder / f"{fileset_name(resolution, k)}.bed" for k in range(len(copies)))
        sources = [replace(copies[0], path=bed.resolve(), offset=offset) for bed in beds]
        return partial(_restore, sources, self._snps["flipped"].to_numpy()[sites], copies)

    @cached_property
    def _study(self) -> dict[str, Any]:
        return dict(json.loads((self.folder / STUDY).read_bytes()))

    @cached_property
    def _snps(self) -> pd.DataFrame:
        return pd.DataFrame(self._study["snps"])

    @cached_property
    def _sites(self) -> dict[Any, Any]:
        return dict(self._snps.groupby("chrom").indices)

    def _verify(self, name: str | None) -> None:
        path = self.folder / str(name)
        if not path.is_file():
            raise InputError(f"{path} is missing from the store")
        if digest(path) != self.manifest["files"].get(name):
            raise InputError(f"{path} has been changed or damaged since it was stored")

    def _check_samples(self, samples: pd.DataFrame) -> None:
        stored = pd.DataFrame(self._study["samples"])
        if len(stored) != len(samples):
            self._refuse(f"was made for other samples: {len(stored)}, not {len(samples)}", True)
        pairs = zip(stored.to_numpy(), samples[["fid", "iid"]].to_numpy(), strict=True)
        for row, (theirs, ours) in enumerate(pairs, 1):
            # plink2 writes a sample to a VCF as FID_IID.
            names = {theirs[1], "_".join(theirs)} & {ours[1], "_".join(ours)}
            if not names or (theirs[0] != ours[0] and not {theirs[0], ours[0]} & {"", "0"}):
                self._refuse(
                    f"was made for other samples: number {row} is "
                    f"{' '.join(theirs).strip()} there and {' '.join(ours).strip()} here",
                    True,
                )

    def _check_snps(self, chromosome: str, snps: pd.DataFrame) -> None:
        stored = self._snps.iloc[self._sites.get(chromosome, [])][_SNP_FIELDS].to_numpy()
        ours = snps[_SNP_FIELDS].to_numpy()
        if len(stored) != len(ours):
            self._refuse(
                f"was made for other SNPs: {len(stored)} on chromosome {chromosome}, "
                f"where {len(ours)} pass the filters here",
                True,
            )
        for row in np.flatnonzero((stored != ours).any(axis=1))[:1]:
            what = "alleles" if (stored[row, :2] == ours[row, :2]).all() else "SNPs"
            there, here = ("{1} at {0} ({2}/{3})".format(*side[row]) for side in (stored, ours))
            self._refuse(
                f"was made for other {what}: chromosome {chromosome} has {there} there "
                f"and {here} here",
                True,
            )

    def _refuse(self, reason: str, with_origin: bool = False) -> NoReturn:
        origin = f". It came from: {self.manifest['command']}" if with_origin else ""
        raise InputError(f"{self.folder} {reason}{origin}")


def open_store(options: Options) -> Store | None:
    """Open the store that the options name, by its folder or by the prefix it was written to."""
    name = options.knockoffs or options.models
    if name is None:
        return None
    kinds = ("knockoffs", "models") if options.knockoffs else ("models", "knockoffs")
    folders = [Path(name), *(Path(f"{os.fspath(name)}.{kind}") for kind in kinds)]
    folder = next((folder for folder in folders if (folder / MANIFEST).is_file()), folders[0])
    if not folder.exists():
        raise InputError(f"{folder}: there is no such folder")
    manifest = read_manifest(folder)
    if not manifest["complete"]:
        raise InputError(f"{folder} is unfinished: run its command again")
    return Store(folder, manifest)


def _restore(
    sources: Sequence[PackedFile], flipped: NDArray[np.bool_], copies: Sequence[PackedFile]
) -> None:
    for source, copy in zip(sources, copies, strict=True):
        save_packed(copy.path, (flip_sites(block, flipped[at]) for at, block in blocks(source)))
