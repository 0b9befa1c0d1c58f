"""Genotypes in linkage disequilibrium, and plain references for what is computed from them."""

import numpy as np
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from hmmknock.packed import PackedFile, PackedMatrix

# Sizes on both sides of a byte, a word and a cache line. Both at their largest would only be slow.
_SIZES = st.sampled_from([0, 1, 2, 3, 4, 5, 31, 32, 33, 256, 259])
_SHAPES = st.tuples(_SIZES, _SIZES).filter(lambda shape: min(shape) < 256)
small_genotypes = arrays(np.int8, _SHAPES, elements=st.integers(-1, 2))


def linked_genotypes(n, p, *, seed=0, missing=0.0, stay=0.85):
    """Draw two haplotypes a sample, each of which keeps its last quantile with chance ``stay``."""
    rng = np.random.default_rng(seed)
    quantiles = rng.random((p, 2, n))
    for site in range(1, p):
        kept = rng.random((2, n)) < stay ** rng.exponential()
        quantiles[site][kept] = quantiles[site - 1][kept]
    X = (quantiles < rng.uniform(0.1, 0.5, (p, 1, 1))).sum(axis=1).T
    X = np.where(rng.random(p) < 0.5, X, 2 - X)
    return np.where(rng.random((n, p)) < missing, -1, X).astype(np.int8)


def standardised(X):
    """Scale columns to mean 0 and norm 1, with 0 for missing calls and constant columns."""
    called = X >= 0
    centred = (X - (X * called).sum(axis=0) / np.maximum(called.sum(axis=0), 1)) * called
    norms = np.linalg.norm(centred, axis=0)
    return centred / np.where(norms > 0, norms, 1)


def with_spare_bits(X, byte=0b01_01_01_01):
    """Pack X and fill the unused bits of each site's last byte, as some writers do."""
    packed = PackedMatrix.from_array(X)
    if used := 2 * (len(X) % 4):
        packed.data[:, -1] |= byte >> used << used
    return packed


def on_disk(X, folder, splits=()):
    """Write X as one packed file for each run of sites between ``splits``."""
    parts = []
    for index, piece in enumerate(np.split(X, splits, axis=1)):
        path = folder / f"{index}.bed"
        path.write_bytes(b"\x6c\x1b\x01" + PackedMatrix.from_array(piece).data.tobytes())
        parts.append(PackedFile(path, 3, *piece.shape))
    return parts


def read_bed(prefix):
    """Return a fileset's genotypes, and its chromosomes and positions."""
    bim = np.loadtxt(f"{prefix}.bim", dtype=np.int64, usecols=(0, 3))
    n = len(np.loadtxt(f"{prefix}.fam", dtype=str, usecols=0))
    return PackedFile(prefix.with_suffix(".bed"), 3, n, len(bim)).read(), bim[:, 0], bim[:, 1]
