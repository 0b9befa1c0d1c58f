"""Seeds, as Scientific Python SPEC 7 has them, and the keyed streams derived from them."""

import hashlib
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

Rng: TypeAlias = (
    int
    | np.integer
    | Sequence[int]
    | np.random.SeedSequence
    | np.random.BitGenerator
    | np.random.Generator
    | None
)


def draw_key(rng: Rng) -> int:
    """Draw the 64-bit key from which the Rust core derives every stream of one call."""
    return int(np.random.default_rng(rng).integers(2**64, dtype=np.uint64))


def derive_seed(seed: int, *labels: str | int) -> int:
    """Return the seed of the stream named by ``labels``: purpose, chromosome, resolution..."""
    name = "".join(f"{len(str(part))}:{part}" for part in (seed, *labels))
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=16).digest(), "little")
