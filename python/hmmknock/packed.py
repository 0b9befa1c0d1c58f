"""Genotypes at two bits each, in memory or on disk, laid out as the body of a PLINK .bed file.

A site is a run of ``ceil(n / 4)`` bytes, first sample in the low bits. The codes 00, 10 and 11
stand for 2, 1 and 0 copies of the counted allele, and 01 for a missing call. Spare bits are zero.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hmmknock._arguments import as_codes
from hmmknock._errors import InputError

BLOCK_BYTES = 1 << 24

_VALUES = np.array([2, -1, 1, 0], dtype=np.int8)
_CODES = np.array([3, 2, 0, 1], dtype=np.uint8)
# The four genotypes of each possible byte, as one 32-bit word.
_QUADS = _VALUES[(np.arange(256)[:, None] >> np.arange(0, 8, 2)) & 3].view(np.uint32)[:, 0]


def site_bytes(n_samples: int) -> int:
    """Return the bytes that one site takes."""
    return -(-n_samples // 4)


def pack_sites(genotypes: NDArray[np.int8]) -> NDArray[np.uint8]:
    """Pack a (sites, samples) array of 0, 1, 2 and negative (missing) values, unchecked."""
    n_sites, n_samples = genotypes.shape
    codes = np.zeros((n_sites, 4 * site_bytes(n_samples)), dtype=np.uint8)
    codes[:, :n_samples] = _CODES[np.minimum(genotypes.view(np.uint8), 3)]
    words = codes.view("<u4")
    return (words | words >> 6 | words >> 12 | words >> 18).astype(np.uint8)


def unpack_sites(data: NDArray[np.uint8], n_samples: int) -> NDArray[np.int8]:
    """Unpack to a (sites, samples) array, with -1 for a missing call."""
    return np.ascontiguousarray(_QUADS[data]).view(np.int8)[:, :n_samples]


@dataclass(frozen=True, eq=False)
class PackedMatrix:
    """A samples x sites matrix of genotypes in memory, at two bits each.

    Parameters
    ----------
    data : (p, ceil(n / 4)) uint8 array
        The body of a variant-major PLINK .bed file. A ``numpy.memmap`` works.
    n_samples : int
    """

    data: NDArray[np.uint8]
    n_samples: int

    def __post_init__(self) -> None:
        width = site_bytes(self.n_samples)
        if self.data.dtype != np.uint8 or self.data.shape[1:] != (width,):
            raise ValueError(
                f"{self.n_samples} packed samples need a uint8 array of shape (sites, {width}), "
                f"not {self.data.dtype} of shape {self.data.shape}"
            )

    @classmethod
    def from_array(cls, X: ArrayLike) -> "PackedMatrix":
        """Pack an (n, p) array of 0, 1 and 2, with negative or NaN values where missing."""
        codes = as_codes(X, 3)
        n_samples, n_sites = codes.shape
        data = np.empty((n_sites, site_bytes(n_samples)), dtype=np.uint8)
        for run in _runs(n_sites, n_samples):
            data[run] = pack_sites(codes[:, run].T)
        return cls(data, n_samples)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of samples and of sites."""
        return self.n_samples, len(self.data)

    def to_array(self) -> NDArray[np.int8]:
        """Unpack to an (n, p) array, with -1 for a missing call."""
        return unpack_sites(self.data, self.n_samples).T

    def read(self, start: int = 0, stop: int | None = None) -> "PackedMatrix":
        """Return a run of sites, without copying."""
        return PackedMatrix(self.data[start:stop], self.n_samples)

    def take(
        self, *, samples: ArrayLike | None = None, sites: ArrayLike | None = None
    ) -> "PackedMatrix":
        """Return the given samples and sites, each as indices or as a mask."""
        data = self.data if sites is None else self.data[np.asarray(sites)]
        if samples is None:
            return PackedMatrix(data, self.n_samples)
        rows = np.arange(self.n_samples)[np.asarray(samples)]
        taken = np.empty((len(data), site_bytes(len(rows))), dtype=np.uint8)
        for run in _runs(len(data), self.n_samples):
            taken[run] = pack_sites(unpack_sites(data[run], self.n_samples).take(rows, axis=1))
        return PackedMatrix(taken, len(rows))


@dataclass(frozen=True)
class PackedFile:
    """Packed sites that stay on disk, ``offset`` bytes into a file.

    They are read, not mapped, because mapped pages count as resident memory.
    """

    path: Path
    offset: int
    n_samples: int
    n_sites: int

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of samples and of sites."""
        return self.n_samples, self.n_sites

    def read(self, start: int = 0, stop: int | None = None) -> PackedMatrix:
        """Read a run of sites into memory."""
        run, width = range(self.n_sites)[start:stop], site_bytes(self.n_samples)
        size = len(run) * width
        data = np.fromfile(self.path, np.uint8, size, offset=self.offset + run.start * width)
        if data.size != size:
            raise InputError(f"{self.path}: the file ends before site {run.stop}; it is truncated")
        return PackedMatrix(data.reshape(len(run), width), self.n_samples)


Packed: TypeAlias = PackedMatrix | PackedFile


def blocks(
    parts: Packed | Sequence[Packed], max_bytes: int = BLOCK_BYTES
) -> Iterator[tuple[slice, PackedMatrix]]:
    """Stream matrices that lie side by side, as runs of sites with their place in the whole."""
    done = 0
    for part in parts if isinstance(parts, Sequence) else [parts]:
        n_samples, n_sites = part.shape
        for run in _runs(n_sites, site_bytes(n_samples), max_bytes):
            yield slice(done + run.start, done + run.stop), part.read(run.start, run.stop)
        done += n_sites


def _runs(n_sites: int, bytes_a_site: int, max_bytes: int = 1 << 20) -> Iterator[slice]:
    step = max(1, max_bytes // max(1, bytes_a_site))
    return (slice(start, min(start + step, n_sites)) for start in range(0, n_sites, step))
