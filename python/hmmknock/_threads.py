"""Sharing work that lets go of the interpreter's lock among threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")


def in_threads(work: Callable[[Item], Result], items: Sequence[Item], workers: int) -> list[Result]:
    """Return the work's result for each item. An error or Ctrl-C drops what has not begun."""
    if workers == 1 or len(items) < 2:
        return [work(item) for item in items]
    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(work, items))


def n_writers(threads: int | None) -> int:
    """Return how many threads should write files: one works while the other waits or compresses."""
    return min(threads or 2, 2)
