"""Writing a store: its files are gathered in the work folder, and then moved in one go."""

import json
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hmmknock import load_model
from hmmknock._atomic import atomic_path
from hmmknock._core import __version__
from hmmknock._errors import InputError
from hmmknock._threads import in_threads, n_writers
from hmmknock.gwas.data.knockoffs import Knockoffs, Models
from hmmknock.gwas.data.study import Study, spans, with_alleles_swapped
from hmmknock.gwas.runtime.workspace import digest
from hmmknock.gwas.store.manifest import (
    FORMAT,
    MANIFEST,
    STUDY,
    VERSION,
    digest_of_calls,
    fileset_name,
    groups_name,
    read_manifest,
)
from hmmknock.io.calls import flip_sites
from hmmknock.io.output import safe_name, write_text, write_tsv
from hmmknock.io.plink import fileset_paths, write_filesets
from hmmknock.packed import blocks


class StoreWriter:
    """Gathers the files of a study's store in the folder ``staging``."""

    def __init__(self, study: Study, staging: Path, threads: int | None) -> None:
        staging.mkdir(exist_ok=True)
        self._study, self._staging, self._workers = study, staging, n_writers(threads)
        self._flipped = study.snps["flipped"].to_numpy()
        self._files: list[Path] = []
        self._chromosomes: dict[str, dict[str, str]] = {}

    def has(self, knockoffs: Knockoffs) -> bool:
        """Tell whether an earlier attempt wrote these knockoffs."""
        return all(path.exists() for path in self._paths(knockoffs))

    def add_knockoffs(self, knockoffs: Knockoffs) -> None:
        """Write knockoffs and their groups, with the alleles of the input."""
        self._files += self._paths(knockoffs)
        if self.has(knockoffs):
            return
        variants = with_alleles_swapped(self._study.snps, self._flipped)
        calls = {
            self._staging / fileset_name(knockoffs.resolution, number): (
                flip_sites(block, self._flipped[at]) for at, block in blocks(copy)
            )
            for number, copy in enumerate(knockoffs.copies)
        }
        write_filesets(self._study.samples, variants, calls, self._workers)
        table = variants[["chrom", "pos", "id"]].assign(group=knockoffs.groups + 1)
        write_tsv(self._staging / groups_name(knockoffs.resolution), table)

    def add_models(self, models: Models) -> None:
        """Write the samples, the SNPs and each chromosome's model."""
        samples = self._study.samples[["fid", "iid", "sex", "inbred"]]
        tables = {"samples": samples, "snps": self._study.snps}
        columns = {key: table.to_dict("list") for key, table in tables.items()}
        write_text(self._staging / STUDY, json.dumps(columns))
        self._files.append(self._staging / STUDY)
        for chromosome, span in spans(self._study.chromosomes):
            fitted = self._staging / f"chr{safe_name(chromosome.name)}.fit"
            public = fitted.with_suffix(".model")
            with atomic_path(fitted) as path:
                shutil.copyfile(models[chromosome.name], path)
            # Whoever loads a model will apply it to the input, whose alleles it must count.
            model: Any = load_model(fitted)
            theta = np.where(self._flipped[span, None], 1 - model.theta, model.theta)
            type(model)(model.r, model.alpha, theta).save(public)
            self._files += [fitted, public]
            self._chromosomes[chromosome.name] = {
                "fit": fitted.name,
                "model": public.name,
                "calls": digest_of_calls(chromosome.modelled),
            }

    def publish(self, folder: Path, description: Mapping[str, Any]) -> None:
        """Move the files to a folder, in place of an earlier store's, and add the manifest."""
        digests = in_threads(digest, self._files, self._workers)
        checksums = dict(zip((path.name for path in self._files), digests, strict=True))
        manifest = {
            "format": FORMAT,
            "version": VERSION,
            "complete": True,
            "hmmknock": __version__,
            **description,
            "x": self._study.has_x,
            "chromosomes": self._chromosomes,
            "files": checksums,
        }
        # Only renames are left. Meanwhile the manifest warns readers off, and claims every file.
        earlier = earlier_files(folder)
        interim = manifest | {"complete": False, "files": dict.fromkeys([*earlier, *checksums], "")}
        write_text(self._staging / MANIFEST, json.dumps(manifest, indent=1) + "\n")
        write_text(self._staging / "interim", json.dumps(interim))
        folder.mkdir(exist_ok=True)
        shutil.move(self._staging / "interim", folder / MANIFEST)
        for name in earlier:
            (folder / name).unlink(missing_ok=True)
        for name in (*checksums, MANIFEST):
            shutil.move(self._staging / name, folder / name)

    def _paths(self, knockoffs: Knockoffs) -> list[Path]:
        names = [fileset_name(knockoffs.resolution, k) for k in range(len(knockoffs.copies))]
        filesets = [path for name in names for path in fileset_paths(self._staging / name)]
        return [*filesets, self._staging / groups_name(knockoffs.resolution)]


def earlier_files(folder: Path) -> list[str]:
    """Return the files of the store that is about to be replaced. No others are ours to delete."""
    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return []
    try:
        return list(read_manifest(folder)["files"])
    except InputError as error:
        raise InputError(f"cannot replace {folder}: {error}. Choose another --out") from error
