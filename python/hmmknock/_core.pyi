from typing import Any

import numpy as np
from numpy.typing import NDArray

__version__: str

def simd_level() -> str: ...

# Models.

# The packed matrix.
def pack(x: NDArray[np.int8]) -> NDArray[np.uint8]: ...
def take_samples(
    data: NDArray[np.uint8], n_samples: int, samples: NDArray[np.uintp]
) -> NDArray[np.uint8]: ...
def genotype_counts(
    data: NDArray[np.uint8], n_samples: int, threads: int
) -> NDArray[np.uint64]: ...
def hwe_p_values(calls: NDArray[np.uint32], threads: int) -> NDArray[np.float64]: ...
def ld_samples(n_samples: int) -> list[int]: ...
def nested_groups(
    data: NDArray[np.uint8], n_samples: int, mean_sizes: list[float], threads: int
) -> list[NDArray[np.int64]]: ...
def link_clusters(
    labels: NDArray[np.uintp],
    left: tuple[NDArray[np.uint8], int],
    right: tuple[NDArray[np.uint8], int],
    n_samples: int,
    window: int,
    limit: float,
    threads: int,
) -> None: ...
def pair_correlations(
    a: NDArray[np.uint8],
    b: NDArray[np.uint8],
    n_samples: int,
    pairs: NDArray[np.uintp],
    threads: int,
) -> NDArray[np.float64]: ...
def compare_samples(
    data: NDArray[np.uint8], n_samples: int, kinship: bool, threads: int
) -> NDArray[np.float32]: ...
def add_gram_product(
    data: NDArray[np.uint8], v: NDArray[np.float64], out: NDArray[np.float64], threads: int
) -> None: ...
def partial_moments(
    data: NDArray[np.uint8], basis: NDArray[np.float64], scales: NDArray[np.float64], threads: int
) -> NDArray[np.float64]: ...

# The lasso.
def lasso_statistic(
    matrices: tuple[Any, list[Any]],
    response: object,
    groups: NDArray[np.int64],
    folds: int | None,
    memory: int | None,
    key: int,
    threads: int,
) -> tuple[NDArray[np.float64], bool]: ...
def lasso_fit(
    parts: list[Any],
    response: object,
    *,
    penalty: float | None = None,
    folds: int = 10,
    key: int = 0,
    threads: int = 1,
) -> dict[str, Any]: ...
def shuffle_versions(n_groups: int, n_versions: int, key: int) -> NDArray[np.int64]: ...
def contrast(importances: NDArray[np.float64]) -> NDArray[np.float64]: ...
