"""The lines of a text file, whatever its compression, encoding and line ends."""

import bz2
import codecs
import gzip
import io
import logging
import lzma
import re
import unicodedata
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from hmmknock._errors import InputError

log = logging.getLogger(__name__)

MAX_LINE = 1 << 26

_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh91AY": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_NOT_TEXT = {
    b"PK\x03\x04": "a spreadsheet or a zip archive; save the table as CSV",
    b"\xd0\xcf\x11\xe0": "a spreadsheet; save the table as CSV",
    b"\x28\xb5\x2f\xfd": "compressed with zstd; decompress it first",
}
# The mark of UTF-32 comes first, because it starts with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UNDECODED = re.compile("[\udc80-\udcff]")
_INVISIBLE = re.compile("[\ufeff\u200b\u200e\u200f\u2060]")


def shown(value: str) -> str:
    """Return a value as a message quotes it: escaped, and cut when long."""
    return repr(value if len(value) <= 60 else value[:57] + "...")


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn a failure to open or decompress ``path`` into an error that names it."""
    try:
        yield
    except EOFError:
        raise InputError(f"{path}: the compressed data end early; the file is truncated") from None
    except (OSError, zlib.error, lzma.LZMAError) as error:
        cause = getattr(error, "strerror", None) or f"the compressed data are damaged ({error})"
        raise InputError(f"{path}: cannot be read: {cause}") from None


class Lines:
    """The numbered lines of a file that are not blank, read once and never held together."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.guessed_encoding = False
        # Whether the line last read had its line end.
        self.terminated = True

    def __iter__(self) -> Iterator[tuple[int, str]]:
        number = 0
        with reading(self.path), ExitStack() as stack:
            text = self._open(stack)
            try:
                while line := text.readline(MAX_LINE + 1):
                    number += 1
                    self.terminated = line.endswith("\n")
                    # Old DOS programs end a file with Ctrl-Z.
                    line = line.rstrip("\n\x1a")
                    if len(line) > MAX_LINE or "\0" in line:
                        raise self._unusable(number, line)
                    if not line.isascii():
                        line = self._repair(number, line)
                    if line and not line.isspace():
                        yield number, line
            except UnicodeError:
                raise InputError(
                    f"{self.path}, after line {number}: the text is not valid {text.encoding}; "
                    "the file is truncated or damaged"
                ) from None

    def _open(self, stack: ExitStack) -> io.TextIOWrapper:
        binary: Any = stack.enter_context(self.path.open("rb"))
        for magic, decompress in _DECOMPRESSORS.items():
            if binary.peek(8).startswith(magic):
                binary = stack.enter_context(decompress(binary))
        start = binary.peek(256)[:256]
        for magic, kind in _NOT_TEXT.items():
            if start.startswith(magic):
                raise InputError(f"{self.path}: this is not text; it is {kind}")
        encoding = _encoding(start)
        errors = "surrogateescape" if encoding == "utf-8" else "strict"
        return stack.enter_context(io.TextIOWrapper(binary, encoding, errors))

    def _unusable(self, number: int, line: str) -> InputError:
        cause = (
            "holds a NUL byte, so this is not a text file"
            if "\0" in line
            else f"is longer than the limit of {MAX_LINE:,} characters"
        )
        return InputError(f"{self.path}, line {number}: the line {cause}")

    def _repair(self, number: int, line: str) -> str:
        if _UNDECODED.search(line):
            line = line.encode("utf-8", "surrogateescape").decode("cp1252", "replace")
            if not self.guessed_encoding:
                log.warning(
                    "%s, line %d: %s is not UTF-8 and was read as Windows-1252; "
                    "if it looks wrong, save the file as UTF-8",
                    *(self.path, number, shown(line)),
                )
            self.guessed_encoding = True
        return unicodedata.normalize("NFC", _INVISIBLE.sub("", line))


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of each ASCII character.
    even, odd = start[0::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) == 0:
        return "utf-16-be" if even else "utf-16-le"
    return "utf-8"
