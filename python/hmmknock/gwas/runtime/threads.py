"""The threads of this process: how many there may be, and running tasks on them side by side."""

import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, wait
from contextlib import AbstractContextManager, nullcontext, suppress
from queue import Empty, SimpleQueue

from threadpoolctl import ThreadpoolController

# Only the main thread hears Ctrl-C, so a task that has begun on another cannot be cut short.
_PATIENCE_SECONDS = 1.0


def lower_library_threads(limit: int) -> AbstractContextManager[object]:
    """Hold BLAS and OpenMP to at most so many threads. A lower limit of the user's stays.

    If the result is used as a context, its end lifts the limit.
    """
    libraries = ThreadpoolController()
    above = [found["filepath"] for found in libraries.info() if (found["num_threads"] or 0) > limit]
    limiter: AbstractContextManager[object] = libraries.select(filepath=above).limit(limits=limit)
    return limiter


def library_threads(limit: int | None) -> AbstractContextManager[object]:
    """Return a context that holds BLAS and OpenMP to a limit, if there is one."""
    return nullcontext() if limit is None else lower_library_threads(limit)


def run_side_by_side(tasks: Sequence[Callable[[], None]], width: int) -> Iterator[None]:
    """Run up to ``width`` tasks at once. They yield, log and fail in the order given."""
    futures: list[Future[None]] = [Future() for _ in tasks]
    logs: list[list[logging.LogRecord]] = [[] for _ in tasks]
    waiting: SimpleQueue[int] = SimpleQueue()
    for index in range(len(tasks)):
        waiting.put(index)
    holder = _Holder()

    def work() -> None:
        with suppress(Empty):
            while futures[index := waiting.get_nowait()].set_running_or_notify_cancel():
                holder.records = logs[index]
                try:
                    tasks[index]()
                    futures[index].set_result(None)
                except BaseException as error:
                    futures[index].set_exception(error)

    handlers = [*logging.getLogger("hmmknock").handlers, *logging.getLogger().handlers]
    for handler in handlers:
        handler.addFilter(holder)
    try:
        # A ThreadPoolExecutor would hold up the program's exit until its tasks had ended.
        for _ in range(width):
            threading.Thread(target=work, daemon=True).start()
        for future, records in zip(futures, logs, strict=True):
            while not future.done():
                # On Windows a wait without an end cannot be interrupted.
                wait([future], timeout=0.2)
            for record in records:
                logging.getLogger(record.name).handle(record)
            yield future.result()
    finally:
        wait([future for future in futures if not future.cancel()], timeout=_PATIENCE_SECONDS)
        for handler in handlers:
            handler.removeFilter(holder)


class _Holder(threading.local):
    """A filter that holds back what a thread logs, if that thread has set ``records``."""

    records: list[logging.LogRecord] | None = None

    def filter(self, record: logging.LogRecord) -> bool:
        if self.records is None:
            return True
        # Each handler asks about the same record.
        if not self.records or self.records[-1] is not record:
            self.records.append(record)
        return False
