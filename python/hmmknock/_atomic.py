"""Files that appear whole or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path


@contextmanager
def atomic_path(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a temporary path to write, which replaces ``path`` if the block succeeds."""
    target = Path(path)
    partial = target.with_name(f".{uuid.uuid4().hex[:16]}.partial")
    try:
        yield partial
        with partial.open("rb+") as written:
            os.fsync(written.fileno())
        partial.replace(target)
    except OSError as error:
        # Name the file that the user asked for, unless the error is about another.
        if error.errno and (error.filename is None or str(error.filename) == str(partial)):
            raise OSError(error.errno, error.strerror, str(target)) from error
        raise
    finally:
        with suppress(OSError):
            partial.unlink()
