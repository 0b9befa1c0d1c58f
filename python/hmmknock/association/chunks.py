"""Sharing a scan among threads, in chunks that depend on the matrix's shape alone.

BLAS's sums change with its thread count and with the shapes of its matrices. So it gets one thread
and fixed chunks, and neither threads, memory nor the split into files changes a bit of a result.
"""

import numpy as np
from numpy.typing import NDArray

from hmmknock import _core
from hmmknock._arguments import as_count, as_threads
from hmmknock._cores import n_cores
from hmmknock.packed import PackedMatrix, site_bytes

Singles = NDArray[np.float32]

_CHUNK_BYTES = 1 << 23
_MAX_SITES = 2048
# What a thread holds at most: its chunk, twice, and some tiles of floats.
_THREAD_BYTES = 1 << 27

_CODES = (np.arange(256)[:, None] >> np.arange(0, 8, 2)) & 3
_GENOTYPES = np.array([2, 0, 1, 0], dtype=np.float32)[_CODES]
_CALLED = np.array([1, 0, 1, 1], dtype=np.float32)[_CODES]


def as_workers(threads: int | None, memory: int | None) -> int:
    """Return how many threads may run within ``memory`` bytes, and at least one."""
    workers = as_threads(threads) or n_cores()
    if memory is None:
        return workers
    return max(1, min(workers, as_count(memory, "memory") // _THREAD_BYTES))


def runs(n_items: int, step: int) -> list[slice]:
    """Cut a range into runs of ``step``."""
    return [slice(start, min(start + step, n_items)) for start in range(0, n_items, step)]


def chunk_sites(n_samples: int) -> int:
    """Return the number of sites that one task reads."""
    return max(1, min(_MAX_SITES, _CHUNK_BYTES // site_bytes(n_samples)))


def count(block: PackedMatrix) -> NDArray[np.int64]:
    """Return each site's calls of 0, 1 and 2, and its missing calls."""
    return _core.genotype_counts(block.data, block.n_samples, 1).astype(np.int64)


def centred(
    data: NDArray[np.uint8], n: int, counts: NDArray[np.int64]
) -> tuple[Singles, Singles | None]:
    """Unpack to (sites, samples) with mean 0, and 0 where missing.

    The second array is 1 where there is a call, or None if no call is missing.
    """
    shape = len(data), 4 * data.shape[1]
    means = (counts[:, 1] + 2 * counts[:, 2]) / np.maximum(n - counts[:, 3], 1)
    genotypes = _GENOTYPES.take(data, axis=0).reshape(shape)[:, :n]
    genotypes -= means.astype(np.float32)[:, None]
    if not counts[:, 3].any():
        return genotypes, None
    called = _CALLED.take(data, axis=0).reshape(shape)[:, :n]
    genotypes *= called
    return genotypes, called
