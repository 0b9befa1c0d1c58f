"""The record of a run: its log, warnings, counts and the time of each stage."""

import logging
import time
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

logger = logging.getLogger(__name__)

# The level and the text of a message.
Entry: TypeAlias = tuple[int, str]


def replay(entries: Iterable[Entry]) -> None:
    """Log what was logged in another process."""
    for level, text in entries:
        logger.log(level, "%s", text)


class Journal(logging.Handler):
    """Collects in memory, so that a run that fails leaves the log of an earlier one alone."""

    def __init__(self) -> None:
        super().__init__(logging.INFO)
        self.entries: list[Entry] = []
        self.counts: list[tuple[str, int]] = []
        self.timings: dict[str, float] = {}
        self._start = time.perf_counter()

    def emit(self, record: logging.LogRecord) -> None:
        self.entries.append((record.levelno, record.getMessage()))

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings so far, each once."""
        return tuple(dict.fromkeys(text for level, text in self.entries if level > logging.INFO))

    @contextmanager
    def recording(self) -> Iterator[None]:
        """Take in what the package logs, and what Python's own warnings say."""
        package = logging.getLogger("hmmknock")
        level = package.level
        handlers: list[logging.Handler] = [self]
        # Any handler of ours would silence the one that shows warnings by default.
        if not package.hasHandlers() and logging.lastResort:
            handlers.append(logging.lastResort)
        package.setLevel(min(package.getEffectiveLevel(), logging.INFO))
        for handler in handlers:
            package.addHandler(handler)
        try:
            with warnings.catch_warnings():
                warnings.showwarning = lambda message, *_, **__: self.warn(str(message))
                yield
        finally:
            for handler in handlers:
                package.removeHandler(handler)
            package.setLevel(level)

    def warn(self, message: str) -> None:
        """Log a warning, unless it has been given."""
        if message not in self.warnings:
            logger.warning("%s", message)

    def count(self, label: str, number: int) -> None:
        """Log a count of samples or SNPs, and keep it for the report."""
        self.counts.append((label, int(number)))
        logger.info("%s: %d", label, number)

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Add the time of the block to that of a stage."""
        start = time.perf_counter()
        yield
        self.timings[name] = self.timings.get(name, 0.0) + time.perf_counter() - start

    def close_timings(self) -> None:
        """Log the time of each stage, and of the whole."""
        self.timings["total"] = time.perf_counter() - self._start
        times = ", ".join(f"{name} {seconds:.1f}" for name, seconds in self.timings.items())
        logger.info("Seconds: %s", times)

    def text(self, summary: str) -> str:
        """Return the log, with a closing summary."""
        lines = (
            ("Warning: " if level > logging.INFO else "") + text for level, text in self.entries
        )
        return "\n".join([*lines, "", summary, ""])
