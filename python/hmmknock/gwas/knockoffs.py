"""Knockoffs, drawn by chromosome and block of samples into the work folder."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hmmknock import load_model, recycle
from hmmknock.gwas.executor import Task
from hmmknock.gwas.groups import Labels
from hmmknock.gwas.job import Job
from hmmknock.gwas.study import Chromosome, spans, sum_haplotypes
from hmmknock.gwas.workspace import save_packed
from hmmknock.packed import BLOCK_BYTES, PackedFile, PackedMatrix, blocks, site_bytes

# Blocks start on a whole byte of packed data and a whole tile of SIMD lanes.
BLOCK_UNIT = 64
MAX_BLOCK_SAMPLES = 32_768
DEFAULT_BLOCK_BYTES = 1 << 30


@dataclass(frozen=True, eq=False)
class Panel:
    """SNPs to knock off, with their groups at each resolution.

    ``recycled`` masks the samples whose knockoffs must equal their originals.
    """

    chromosomes: Sequence[Chromosome]
    groups: Mapping[int, Labels]
    recycled: NDArray[np.bool_] | None = None

    @property
    def genotypes(self) -> list[PackedFile]:
        """The chromosomes, side by side."""
        return [chromosome.genotypes for chromosome in self.chromosomes]

    def knockoffs(self, resolution: int, draw: int, copies: int) -> list[list[PackedFile]]:
        """Return each copy of one draw, as chromosomes side by side."""
        files = (c.knockoffs(resolution, draw, copies) for c in self.chromosomes)
        return [list(copy) for copy in zip(*files, strict=True)]


def draw_knockoffs(
    job: Job, panel: Panel, resolutions: Sequence[int], draw: int, detail: str = ""
) -> None:
    """Put one draw of knockoffs in the work folder. The first may come from a store."""
    tasks: dict[Path, Task] = {}
    joins: dict[Path, Task] = {}
    pieces: list[PackedFile] = []
    for resolution in resolutions:
        for chromosome, span in spans(panel.chromosomes):
            copies = chromosome.knockoffs(resolution, draw, job.copies)
            if job.store and job.options.knockoffs and draw == 0:
                tasks[copies[-1].path] = job.store.restorer(chromosome.name, resolution, copies)
                continue
            seed = job.seed("knockoffs", *chromosome.key, resolution, draw)
            groups = panel.groups[resolution][span]
            task = partial(_draw, chromosome, groups, panel.recycled, seed, job.threads)
            runs = _sample_blocks(chromosome, job.copies, job.memory)
            if len(runs) == 1 or copies[-1].path.exists():
                tasks[copies[-1].path] = partial(task, range(chromosome.n_samples), copies)
                continue
            parts = [[_part(copy, run) for copy in copies] for run in runs]
            for run, part in zip(runs, parts, strict=True):
                tasks[part[-1].path] = partial(task, run, part)
                pieces += part
            joins[copies[-1].path] = partial(_join, parts, copies)
    job.run("knockoffs", tasks, detail)
    job.run("knockoffs", joins, "joining blocks of samples")
    for piece in pieces:
        piece.path.unlink(missing_ok=True)


def discard_knockoffs(job: Job, panel: Panel, resolution: int, draw: int, keep: int = 0) -> None:
    """Free the disk of all but the first ``keep`` copies of a draw."""
    # The last copy stands for the draw being whole, so it goes first.
    for copy in reversed(panel.knockoffs(resolution, draw, job.copies)[keep:]):
        for file in copy:
            file.path.unlink(missing_ok=True)


def _sample_blocks(chromosome: Chromosome, copies: int, memory: int | None) -> list[range]:
    # Half of the memory is left for the kernel's own tables, and for copies made in passing.
    budget = DEFAULT_BLOCK_BYTES if memory is None else memory // 2
    unit = site_bytes(BLOCK_UNIT * chromosome.rows_a_sample) * chromosome.n_sites * (copies + 1)
    size = min(max(budget // unit, 1) * BLOCK_UNIT, MAX_BLOCK_SAMPLES)
    everyone = range(chromosome.n_samples)
    return [everyone[start : start + size] for start in everyone[::size]]


def _part(copy: PackedFile, samples: range) -> PackedFile:
    path = copy.path.with_name(f"{copy.path.name}.{samples.start}-{samples.stop}")
    return replace(copy, path=path, n_samples=len(samples))


def _read_rows(file: PackedFile, start: int, stop: int) -> PackedMatrix:
    if stop - start == file.n_samples:
        return file.read()
    data = np.empty((file.n_sites, site_bytes(stop - start)), dtype=np.uint8)
    for sites, block in blocks(file):
        data[sites] = block.data[:, start // 4 : site_bytes(stop)]
    return PackedMatrix(data, stop - start)


def _draw(
    chromosome: Chromosome,
    groups: Labels,
    recycled: NDArray[np.bool_] | None,
    seed: int,
    threads: int | None,
    samples: range,
    files: Sequence[PackedFile],
) -> None:
    start, stop = (row * chromosome.rows_a_sample for row in (samples.start, samples.stop))
    calls = _read_rows(chromosome.modelled, start, stop)
    model = load_model(chromosome.model)
    copies = model.knockoffs(
        calls, groups=groups, copies=len(files), first_row=start, rng=seed, threads=threads
    )
    for copy, file in zip(copies, files, strict=True):
        if recycled is not None:
            mask = np.repeat(recycled, chromosome.rows_a_sample)[start:stop]
            copy = recycle(calls, copy, mask)
        runs = (block for _, block in blocks(copy))
        save_packed(file.path, map(sum_haplotypes, runs) if chromosome.phased else runs)


def _join(parts: Sequence[Sequence[PackedFile]], copies: Sequence[PackedFile]) -> None:
    def runs(strips: Sequence[PackedFile], whole: PackedFile) -> Iterator[PackedMatrix]:
        step = max(1, BLOCK_BYTES // site_bytes(whole.n_samples))
        for start in range(0, whole.n_sites, step):
            data = np.hstack([strip.read(start, start + step).data for strip in strips])
            yield PackedMatrix(data, whole.n_samples)

    for number, copy in enumerate(copies):
        save_packed(copy.path, runs([part[number] for part in parts], copy))
