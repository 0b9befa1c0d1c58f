"""Knockoffs, drawn by chromosome and block of samples."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hmmknock import load_model
from hmmknock.gwas.data.files import save_packed
from hmmknock.gwas.data.groups import Labels
from hmmknock.gwas.data.knockoffs import Knockoffs, Models
from hmmknock.gwas.data.ploidy import Grouping, draw_knockoffs
from hmmknock.gwas.data.study import Chromosome, are_small, spans
from hmmknock.gwas.runtime.executor import Task
from hmmknock.gwas.runtime.runner import Runner
from hmmknock.packed import BLOCK_BYTES, Packed, PackedFile, PackedMatrix, blocks, site_bytes

# Blocks start on a whole byte of packed data and a whole tile of SIMD lanes.
BLOCK_UNIT = 64
MAX_BLOCK_SAMPLES = 32_768
DEFAULT_BLOCK_BYTES = 1 << 29


@dataclass(frozen=True, eq=False)
class DrawnKnockoffs:
    """The source that draws knockoffs from the chromosomes' models.

    Attributes
    ----------
    groups, copies : mapping
        By resolution.
    recycled : (samples,) bool array, optional
        The samples whose knockoffs must equal their originals.
    """

    chromosomes: Sequence[Chromosome]
    models: Models
    groups: Mapping[int, Labels]
    copies: Mapping[int, int]
    runner: Runner
    recycled: NDArray[np.bool_] | None = None

    def handles(self, resolution: int, draw: int) -> Knockoffs:
        """Return the handles on a draw, whose files need not exist yet."""
        copies = [
            [
                self.runner.packed(("knockoffs", c.name, resolution, draw, k), *c.genotypes.shape)
                for c in self.chromosomes
            ]
            for k in range(self.copies[resolution])
        ]
        genotypes = [chromosome.genotypes for chromosome in self.chromosomes]
        n_on_x = sum(c.n_sites for c in self.chromosomes if not c.autosomal)
        return Knockoffs(resolution, draw, self.groups[resolution], genotypes, copies, n_on_x)

    def fill(self, wanted: Sequence[Knockoffs], detail: str = "") -> None:
        """Draw the knockoffs that `handles` returned. Their resolutions share each hidden path."""
        runner, draw = self.runner, wanted[0].draw
        sharing = len(self.chromosomes) if are_small(wanted[0].genotypes) else 1
        draws: dict[Path, Task] = {}
        joins: dict[Path, Task] = {}
        strips: list[PackedFile] = []
        for index, (chromosome, span) in enumerate(spans(self.chromosomes)):
            stream = chromosome.name, *chromosome.stream
            groupings = [
                Grouping(
                    knockoffs.groups[span],
                    runner.seed_for("knockoffs", *stream, knockoffs.resolution, draw),
                    len(knockoffs.copies),
                )
                for knockoffs in wanted
            ]
            task = partial(
                _draw,
                chromosome,
                self.models[chromosome.name],
                groupings,
                self.recycled,
                runner.seed_for("hidden paths", *stream, draw),
                runner.threads_each(sharing),
            )
            copies = [file for knockoffs in wanted for file in knockoffs.copies_of(index)]
            runs = _sample_blocks(chromosome, len(copies), runner.memory_each(sharing))
            if len(runs) == 1 or copies[-1].path.exists():
                draws[copies[-1].path] = partial(task, range(chromosome.n_samples), copies)
                continue
            parts = [[self._strip(copy, run) for copy in copies] for run in runs]
            for run, part in zip(runs, parts, strict=True):
                draws[part[-1].path] = partial(task, run, part)
                strips += part
            joins[copies[-1].path] = partial(_join, parts, copies)
        runner.run("knockoffs", draws, detail, side_by_side=sharing > 1)
        runner.run("knockoffs", joins, "joining blocks of samples")
        for strip in strips:
            strip.path.unlink(missing_ok=True)

    def _strip(self, copy: PackedFile, samples: range) -> PackedFile:
        key = "strip", copy.path.name, samples.start, samples.stop
        return self.runner.packed(key, len(samples), copy.n_sites)


def _sample_blocks(chromosome: Chromosome, copies: int, memory: int | None) -> list[range]:
    # Half of the memory is left for the kernel's own tables, and for copies made in passing.
    budget = DEFAULT_BLOCK_BYTES if memory is None else memory // 2
    unit = site_bytes(BLOCK_UNIT * chromosome.rows_a_sample) * chromosome.n_sites * (copies + 1)
    size = min(max(budget // unit, 1) * BLOCK_UNIT, MAX_BLOCK_SAMPLES)
    everyone = range(chromosome.n_samples)
    return [everyone[start : start + size] for start in everyone[::size]]


def _read_rows(calls: Packed, start: int, stop: int) -> PackedMatrix:
    if stop - start == calls.n_samples:
        return calls.read()
    data = np.empty((calls.shape[1], site_bytes(stop - start)), dtype=np.uint8)
    for sites, block in blocks(calls):
        data[sites] = block.data[:, start // 4 : site_bytes(stop)]
    return PackedMatrix(data, stop - start)


def _draw(
    chromosome: Chromosome,
    model: Path,
    groupings: Sequence[Grouping],
    recycled: NDArray[np.bool_] | None,
    seed: int,
    threads: int | None,
    samples: range,
    files: Sequence[PackedFile],
) -> None:
    start, stop = samples.start * chromosome.rows_a_sample, samples.stop * chromosome.rows_a_sample
    calls = _read_rows(chromosome.modelled, start, stop)
    earlier, haploid = np.split(chromosome.is_haploid[: samples.stop], [samples.start])
    before = int(earlier.sum()), int((~earlier).sum())
    drawn = draw_knockoffs(load_model(model), calls, haploid, groupings, seed, threads, before)
    for copy, file in zip(drawn, files, strict=True):
        if recycled is not None:
            # This loads SciPy, which `hmmknock knockoffs` does without.
            from hmmknock import recycle

            genotypes = _read_rows(chromosome.genotypes, samples.start, samples.stop)
            copy = recycle(genotypes, copy, recycled[samples.start : samples.stop])
        save_packed(file, [copy])


def _join(parts: Sequence[Sequence[PackedFile]], copies: Sequence[PackedFile]) -> None:
    def runs(strips: Sequence[PackedFile], whole: PackedFile) -> Iterator[PackedMatrix]:
        step = max(1, BLOCK_BYTES // site_bytes(whole.n_samples))
        for start in range(0, whole.n_sites, step):
            data = np.hstack([strip.read(start, start + step).data for strip in strips])
            yield PackedMatrix(data, whole.n_samples)

    for number, copy in enumerate(copies):
        save_packed(copy, runs([part[number] for part in parts], copy))
