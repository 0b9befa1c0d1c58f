"""The runner: all that a stage is given besides its data and settings."""

import hashlib
import json
import logging
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

from numpy.typing import NDArray

from hmmknock._caution import Caution
from hmmknock._cores import n_cores
from hmmknock._random import derive_seed
from hmmknock.gwas.data.files import ArrayFile
from hmmknock.gwas.runtime.executor import Executor, Task
from hmmknock.gwas.runtime.journal import Journal, replay
from hmmknock.io.output import write_text
from hmmknock.packed import PackedFile

logger = logging.getLogger(__name__)

# Called with the name of a stage, the steps done, and the steps in all.
Progress: TypeAlias = Callable[[str, int, int], None]
# What a file holds, followed by whatever tells it from others of its kind.
Key: TypeAlias = tuple[str, *tuple[str | int, ...]]

# What Python, its libraries and the tables of SNPs take, whatever the stage.
_OVERHEAD = 384 << 20


def no_progress(stage: str, done: int, total: int) -> None:
    """Show nothing."""


@dataclass(frozen=True)
class Runner:
    """Runs tasks whose results stay in a folder, so that a run that resumes can skip them.

    It alone names the files there. A stage asks for a place by a key of its own, and hands the
    file to later stages as a value.

    Attributes
    ----------
    seed : int
        That of the run, from which every random stream is derived.
    thread_limit, memory_limit : int, optional
        As the user gave them.
    scope : tuple
        Sets apart the files of runners that share a folder.
    """

    folder: Path
    seed: int
    journal: Journal = field(default_factory=Journal)
    executor: Executor = field(default_factory=Executor)
    progress: Progress = no_progress
    thread_limit: int | None = None
    memory_limit: int | None = None
    scope: tuple[str | int, ...] = ()

    @property
    def threads(self) -> int | None:
        """The threads of one task. A Dask worker runs a task on each of its own."""
        return self.thread_limit or (1 if self.executor.distributed else None)

    @property
    def memory(self) -> int | None:
        """The bytes that a task may spend on its data."""
        if self.memory_limit is None:
            return None
        return max(self.memory_limit - _OVERHEAD, self.memory_limit // 4)

    def threads_each(self, n_tasks: int) -> int | None:
        """Return the threads of one of so many tasks that are run ``side_by_side``."""
        width = self.width(n_tasks)
        return self.threads if width == 1 else (self.thread_limit or n_cores()) // width

    def memory_each(self, n_tasks: int) -> int | None:
        """Return the bytes of one of so many tasks that are run ``side_by_side``."""
        return None if self.memory is None else self.memory // self.width(n_tasks)

    def width(self, n_tasks: int) -> int:
        """Return how many of so many tasks share this process. On a cluster, Dask decides."""
        if self.executor.distributed:
            return 1
        return max(min(self.thread_limit or n_cores(), n_tasks), 1)

    def seed_for(self, *labels: str | int) -> int:
        """Return the seed of the random stream that the labels name."""
        return derive_seed(self.seed, *labels)

    def within(self, *scope: str | int) -> "Runner":
        """Return a runner whose files are apart from this one's, whatever their keys."""
        return replace(self, scope=(*self.scope, *scope))

    def place(self, key: Key) -> Path:
        """Return the path of a file."""
        # Keys hold users' names of traits and chromosomes, which need not be fit for a file.
        digest = hashlib.blake2b(repr((self.scope, key)).encode(), digest_size=10).hexdigest()
        return self.folder / f"{key[0]}-{digest}"

    def packed(self, key: Key, n_rows: int, n_sites: int) -> PackedFile:
        """Return the handle on a file of packed calls."""
        return PackedFile(self.place(key), 0, n_rows, n_sites)

    def array(self, key: Key) -> ArrayFile:
        """Return the handle on a file that holds an array."""
        return ArrayFile(self.place(key))

    def run(
        self,
        stage: str,
        tasks: Mapping[Path, Task],
        detail: str = "",
        *,
        side_by_side: bool = False,
    ) -> None:
        """Run the tasks whose last output, the key, is not there yet.

        Many small tasks use the cores better ``side_by_side``. Each must then keep to
        `threads_each` and `memory_each`, and change nothing that another can see.
        """
        if not tasks:
            return
        label = stage[0].upper() + stage[1:] + (f" ({detail})" if detail else "")
        waiting = [task for path, task in tasks.items() if not path.exists()]
        kept, start = len(tasks) - len(waiting), time.perf_counter()
        n_sharing = len(tasks) if side_by_side else 1
        running = self.executor.run(waiting, self.width(n_sharing), self.threads_each(n_sharing))
        with self.journal.stage(stage), closing(running):
            self.progress(label, kept, len(tasks))
            for done, _ in enumerate(running, kept + 1):
                self.progress(label, done, len(tasks))
        note = f"; {kept} of {len(tasks)} were done already" if kept else ""
        logger.info("%s: %.1f s%s", label, time.perf_counter() - start, note)

    def compute(
        self,
        stage: str,
        tasks: Mapping[Key, Callable[[], NDArray[Any]]],
        detail: str = "",
        *,
        side_by_side: bool = False,
    ) -> list[ArrayFile]:
        """Run tasks that return an array each, and return the handles on those."""
        files = [self.array(key) for key in tasks]
        pairs = zip(files, tasks.values(), strict=True)
        saving = {file.path: partial(_save, task, file) for file, task in pairs}
        self.run(stage, saving, detail, side_by_side=side_by_side)
        return files

    def once(self, key: Key, work: Callable[[], NDArray[Any]]) -> NDArray[Any]:
        """Return the array of some work in this process. A run that resumes repeats its log."""
        result, log = self.array(key), self.place(("log", *key))
        if result.path.exists():
            said = json.loads(log.read_bytes())
            replay(Caution.from_text(text) if warned else text for warned, text in said)
        else:
            earlier = len(self.journal.entries)
            array = work()
            entries = self.journal.entries[earlier:]
            write_text(log, json.dumps([(isinstance(e, Caution), str(e)) for e in entries]))
            result.save(array)
        return result.load()

    @contextmanager
    def step(self, stage: str) -> Iterator[None]:
        """Time and show a step that is done in this process."""
        with self.journal.stage(stage):
            self.progress(stage.capitalize(), 0, 1)
            yield
            self.progress(stage.capitalize(), 1, 1)


def _save(task: Callable[[], NDArray[Any]], file: ArrayFile) -> None:
    file.save(task())
