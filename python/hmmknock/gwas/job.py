"""One run of a command: what every stage needs, and how it starts and ends."""

from __future__ import annotations

import logging
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from hmmknock._atomic import atomic_path
from hmmknock._core import __version__, simd_level
from hmmknock._errors import InputError
from hmmknock._random import derive_seed
from hmmknock.gwas.executor import Executor, Task, connect
from hmmknock.gwas.inputs import Inputs, open_inputs
from hmmknock.gwas.journal import Journal
from hmmknock.gwas.options import (
    DEFAULT_COPIES,
    DEFAULT_RESOLUTIONS,
    DEFAULT_STATES,
    UNUSED,
    Options,
    command_line,
    given,
    output_path,
    several,
)
from hmmknock.gwas.store import Store, open_store
from hmmknock.gwas.workspace import Workspace, fingerprint, open_workspace
from hmmknock.io.output import check_not_inputs, check_writable, write_text

if TYPE_CHECKING:
    from distributed import Client

logger = logging.getLogger(__name__)

Progress: TypeAlias = Callable[[str, int, int], None]

# What Python, its libraries and the tables of SNPs take, whatever the stage.
_OVERHEAD = 384 << 20
_WITHOUT_EFFECT = ("out", "seed", "threads", "memory", "scheduler")


@dataclass(frozen=True)
class Request:
    """A command whose inputs are open and whose outputs can be written. Nothing has changed yet."""

    command: str
    options: Options
    inputs: Inputs
    store: Store | None
    journal: Journal
    outputs: Mapping[str, Path]


@dataclass(frozen=True)
class Job:
    """A request that is under way. Its options have the seed and every default filled in."""

    options: Options
    command_line: str
    inputs: Inputs
    store: Store | None
    journal: Journal
    work: Workspace
    executor: Executor
    progress: Progress

    @property
    def resolutions(self) -> tuple[int, ...]:
        """The mean sizes of groups to test."""
        return several(self.options.resolution)

    @property
    def copies(self) -> int:
        """The number of knockoffs of each SNP."""
        return self.options.copies or DEFAULT_COPIES

    @property
    def threads(self) -> int | None:
        """The threads of one task. A Dask worker runs a task on each of its own."""
        return self.options.threads or (1 if self.executor.distributed else None)

    @property
    def memory(self) -> int | None:
        """The bytes that a task may spend on its data."""
        limit = self.options.memory
        return max(limit - _OVERHEAD, limit // 4) if isinstance(limit, int) else None

    def seed(self, *labels: str | int) -> int:
        """Return the seed of the stream that the labels name."""
        return derive_seed(self.work.seed, *labels)

    def path(self, name: str) -> Path:
        """Return the place of a file in the work folder."""
        return self.work.folder / name

    def run(self, stage: str, tasks: Mapping[Path, Task], detail: str = "") -> None:
        """Run the tasks whose last output, the key, is not there yet."""
        if not tasks:
            return
        label = f"{stage[0].upper()}{stage[1:]}{f' ({detail})' if detail else ''}"
        waiting = [task for path, task in tasks.items() if not path.exists()]
        kept, start = len(tasks) - len(waiting), time.perf_counter()
        with self.journal.stage(stage):
            self.progress(label, kept, len(tasks))
            for done, _ in enumerate(self.executor.run(waiting), kept + 1):
                self.progress(label, done, len(tasks))
        note = f"; {kept} of {len(tasks)} were done already" if kept else ""
        logger.info("%s: %.1f s%s", label, time.perf_counter() - start, note)

    @contextmanager
    def step(self, stage: str) -> Iterator[None]:
        """Time and show a step that is done in this process."""
        with self.journal.stage(stage):
            self.progress(stage.capitalize(), 0, 1)
            yield
            self.progress(stage.capitalize(), 1, 1)

    @contextmanager
    def publishing(self, log: Path, summary: str) -> Iterator[Callable[[Path], Path]]:
        """Yield a function that says where to write an output; then add the log.

        No output takes its place until all are written, so a failure leaves the earlier set whole.
        """
        with ExitStack() as stack:
            yield lambda path: stack.enter_context(atomic_path(path))
            self.journal.close_timings()
            write_text(stack.enter_context(atomic_path(log)), self.journal.text(summary))


@contextmanager
def request(command: str, options: Options, suffixes: Sequence[str]) -> Iterator[Request]:
    """Open the inputs of a command that will write ``OUT.<suffix>``, and start its journal."""
    if not isinstance(options, Options):
        raise TypeError(f"options must be hmmknock.gwas.Options, not {type(options).__name__}")
    options = replace(options, **{name: getattr(Options, name) for name in UNUSED[command]})
    journal = Journal()
    with journal.recording():
        logger.info("hmmknock %s (%s), %s", __version__, simd_level(), time.ctime())
        # Listing the variants of a VCF takes a pass over it, so this must not wait for that.
        check_writable(options.out, create=False)
        outputs = {suffix: output_path(options, suffix) for suffix in suffixes}
        with journal.stage("reading"):
            store = open_store(options)
            inputs = open_inputs(options, journal)
        check_not_inputs(list(outputs.values()), inputs.files)
        for path in (path for path in outputs.values() if path.is_dir()):
            raise InputError(f"cannot write {path}: it is a folder")
        yield Request(command, _with_defaults(options, store), inputs, store, journal, outputs)


@contextmanager
def start(
    asked: Request,
    client: Client | None,
    progress: Progress | None,
    extra: Mapping[str, Any] | None = None,
) -> Iterator[Job]:
    """Begin or resume the work, and clear its folder if the block succeeds.

    ``extra`` holds the options that are the command's own.
    """
    check_writable(asked.options.out)
    extra, unused = dict(extra or {}), UNUSED[asked.command]
    settings = {k: v for k, v in asdict(asked.options).items() if k not in _WITHOUT_EFFECT}
    files = [*asked.inputs.files, *([asked.store.manifest_path] if asked.store else [])]
    files += [value for value in extra.values() if isinstance(value, Path)]
    with connect(asked.options.scheduler, client) as executor:
        with asked.journal.stage("reading"):
            key = fingerprint(settings | extra, files)
        work = open_workspace(
            output_path(asked.options, "work"), asked.command, key, asked.options.seed
        )
        options = replace(asked.options, seed=work.seed)
        chosen = {k: v for k, v in given(options).items() if k not in unused}
        line = command_line(asked.command, chosen | extra)
        rest = {k: v for k, v in asdict(options).items() if k not in (*chosen, *unused)}
        logger.info("Command: %s", line)
        logger.info("Defaults: %s", command_line(asked.command, rest).split(maxsplit=2)[2])
        logger.info("Seed: %d%s", work.seed, " (drawn)" if asked.options.seed is None else "")
        try:
            executor.check_storage(work.marker)
            yield Job(
                options,
                line,
                asked.inputs,
                asked.store,
                asked.journal,
                work,
                executor,
                progress or (lambda *_: None),
            )
        except InputError:
            # The same command would be refused again, so there is nothing to resume.
            if not work.resumed:
                work.remove()
            raise
    work.remove()


def _with_defaults(options: Options, store: Store | None) -> Options:
    if store:
        options = store.complete(options)
    resolutions = (1,) if options.method == "representatives" else DEFAULT_RESOLUTIONS
    return replace(
        options,
        n_states=options.n_states or DEFAULT_STATES,
        resolution=options.resolution or resolutions,
        copies=options.copies or DEFAULT_COPIES,
    )
