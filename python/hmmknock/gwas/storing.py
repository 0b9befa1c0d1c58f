"""The commands ``fit`` and ``knockoffs``, which keep their work in a store for later traits."""

from __future__ import annotations

import json
import shutil
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hmmknock import load_model
from hmmknock._atomic import atomic_path
from hmmknock._core import __version__
from hmmknock._errors import InputError
from hmmknock.gwas import store
from hmmknock.gwas.analysis import check_knockoffs, waves
from hmmknock.gwas.fit import fit_models
from hmmknock.gwas.groups import group_snps
from hmmknock.gwas.job import Job, Progress, Request, request, start
from hmmknock.gwas.knockoffs import Panel, discard_knockoffs, draw_knockoffs
from hmmknock.gwas.options import Options, output_path
from hmmknock.gwas.qc import prepare
from hmmknock.gwas.study import Study, spans, with_alleles_swapped
from hmmknock.gwas.workspace import digest
from hmmknock.io.calls import flip_sites
from hmmknock.io.output import check_not_inputs, safe_name, write_text, write_tsv
from hmmknock.io.plink import fileset_paths, write_fileset
from hmmknock.packed import blocks

if TYPE_CHECKING:
    from distributed import Client


def store_models(
    options: Options, *, client: Client | None = None, progress: Progress | None = None
) -> Path:
    """Fit a model to each chromosome and store them, as ``hmmknock fit`` does.

    The arguments are those of `run`. Returns the folder ``OUT.models``, for ``Options.models``.
    """
    return _store("fit", "models", options, client, progress)


def store_knockoffs(
    options: Options, *, client: Client | None = None, progress: Progress | None = None
) -> Path:
    """Store knockoffs as PLINK filesets with their groups, as ``hmmknock knockoffs`` does.

    The arguments are those of `run`. Returns the folder ``OUT.knockoffs``, for
    ``Options.knockoffs``.
    """
    return _store("knockoffs", "knockoffs", options, client, progress)


def _store(
    command: str, kind: str, options: Options, client: Client | None, progress: Progress | None
) -> Path:
    with request(command, options, [f"{kind}.log"]) as asked:
        folder = output_path(options, kind)
        _check_replaceable(folder, asked)
        with start(asked, client, progress) as job:
            study = prepare(job)
            fit_models(job, study.chromosomes)
            job.path("store").mkdir(exist_ok=True)
            files = _write_knockoffs(job, study) if kind == "knockoffs" else []
            with job.step("writing"):
                _publish(job, study, files, folder)
            with job.publishing(asked.outputs[f"{kind}.log"], f"Wrote {folder}"):
                return folder


def _earlier_files(folder: Path) -> list[str]:
    """Return the files of the store that is about to be replaced. No others are ours to delete."""
    if not folder.exists() or (folder.is_dir() and not any(folder.iterdir())):
        return []
    try:
        return list(store.read_manifest(folder)["files"])
    except InputError as error:
        raise InputError(f"cannot replace {folder}: {error}. Choose another --out") from error


def _check_replaceable(folder: Path, asked: Request) -> None:
    inputs = [*asked.inputs.files, *([asked.store.manifest_path] if asked.store else [])]
    check_not_inputs([folder / name for name in (*_earlier_files(folder), store.MANIFEST)], inputs)


def _write_knockoffs(job: Job, study: Study) -> list[Path]:
    """Draw the knockoffs, and write them with the alleles of the input."""
    panel = Panel(study.chromosomes, group_snps(job, study))
    flipped = study.snps["flipped"].to_numpy()
    variants = with_alleles_swapped(study.snps, flipped)
    folder, files = job.path("store"), []
    for wave in waves(job):
        tables = {size: folder / store.groups_name(size) for size in wave}
        prefixes = {
            size: [folder / store.fileset_name(size, copy) for copy in range(job.copies)]
            for size in wave
        }
        expected = [path for size in wave for at in prefixes[size] for path in fileset_paths(at)]
        files += [*expected, *tables.values()]
        finished = all(path.exists() for path in files)
        if not finished:
            draw_knockoffs(job, panel, wave, 0, f"resolution {', '.join(map(str, wave))}")
        for size in wave:
            check_knockoffs(job, panel, size)
            if not finished:
                with job.step("writing"):
                    copies = panel.knockoffs(size, 0, job.copies)
                    for prefix, copy in zip(prefixes[size], copies, strict=True):
                        calls = (flip_sites(block, flipped[at]) for at, block in blocks(copy))
                        write_fileset(prefix, study.samples, variants, calls)
                    table = variants[["chrom", "pos", "id"]].assign(group=panel.groups[size] + 1)
                    write_tsv(tables[size], table)
            discard_knockoffs(job, panel, size, 0, keep=1)
    return files


def _publish(job: Job, study: Study, knockoffs: list[Path], folder: Path) -> None:
    staging, chromosomes = job.path("store"), {}
    files = [*knockoffs, staging / store.STUDY]
    tables = {"samples": study.samples[["fid", "iid"]], "snps": study.snps}
    write_text(files[-1], json.dumps({key: table.to_dict("list") for key, table in tables.items()}))
    for chromosome, span in spans(study.chromosomes):
        fitted, public = (
            staging / f"chr{safe_name(chromosome.name)}.{e}" for e in ("fit", "model")
        )
        with atomic_path(fitted) as path:
            shutil.copyfile(chromosome.model, path)
        # Whoever loads a model will apply it to the input, whose alleles it must therefore count.
        model: Any = load_model(fitted)
        flipped = study.snps["flipped"].to_numpy()[span, None]
        theta = np.where(flipped, 1 - model.theta, model.theta)
        type(model)(model.r, model.alpha, theta).save(public)
        files += [fitted, public]
        calls = digest(chromosome.modelled.path)
        chromosomes[chromosome.name] = {"fit": fitted.name, "model": public.name, "calls": calls}
    checksums = {path.name: digest(path) for path in files}
    manifest = {
        "format": store.FORMAT,
        "version": store.VERSION,
        "complete": True,
        "hmmknock": __version__,
        "command": job.command_line,
        "seed": job.work.seed,
        "phased": job.options.phased,
        "n_states": job.options.n_states,
        "resolutions": job.resolutions if knockoffs else [],
        "copies": job.copies if knockoffs else 0,
        "chromosomes": chromosomes,
        "files": checksums,
    }
    # Only renames are left. Meanwhile the manifest warns readers off, and claims old and new files.
    earlier = _earlier_files(folder)
    interim = manifest | {"complete": False, "files": dict.fromkeys([*earlier, *checksums], "")}
    write_text(staging / store.MANIFEST, json.dumps(manifest, indent=1) + "\n")
    write_text(staging / "interim", json.dumps(interim))
    folder.mkdir(exist_ok=True)
    shutil.move(staging / "interim", folder / store.MANIFEST)
    for name in earlier:
        (folder / name).unlink(missing_ok=True)
    for name in (*checksums, store.MANIFEST):
        shutil.move(staging / name, folder / name)
