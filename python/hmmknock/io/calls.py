"""Operations on packed calls that the readers and their callers share."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hmmknock.packed import PackedMatrix


def clear_spare_bits(data: NDArray[np.uint8], n_samples: int) -> None:
    """Zero, in place, the bits of each site that follow its last sample."""
    if n_samples % 4:
        data[:, -1] &= (1 << 2 * (n_samples % 4)) - 1


def flip_sites(matrix: PackedMatrix, flip: ArrayLike, *, phased: bool = False) -> PackedMatrix:
    """Return a matrix that counts the other allele at the sites where ``flip`` is true."""
    sites = np.flatnonzero(flip)
    if not sites.size:
        return matrix
    data = np.array(matrix.data)
    chosen = data[sites]
    if phased:
        # 10 and 11 trade places.
        chosen ^= chosen >> 1 & 0x55
    else:
        # 00 and 11 trade places.
        chosen ^= (~(chosen ^ chosen >> 1) & 0x55) * np.uint8(3)
        clear_spare_bits(chosen, matrix.n_samples)
    data[sites] = chosen
    return PackedMatrix(data, matrix.n_samples)
