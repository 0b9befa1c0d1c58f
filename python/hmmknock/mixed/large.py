"""The search for structure in a study that is too large for a kinship matrix."""

import numpy as np

from hmmknock._arguments import as_threads
from hmmknock._cores import n_cores
from hmmknock.mixed.ancestry import Floats, find_components
from hmmknock.mixed.evidence import Evidence
from hmmknock.mixed.families import find_clusters, no_clusters
from hmmknock.mixed.halves import Halves, compare
from hmmknock.mixed.relatives import FEATURES, Singles, related_blocks, sketch
from hmmknock.pca import gram_product

# The components that are sought if all of the first few are shared.
_MANY = 60
# The samples on which the halves are compared, and the inflation that may be left unexplained.
_COMPARED, _MAX_LEFT = 3000, 0.1


def search_large(halves: Halves, rng: np.random.Generator, threads: int | None) -> Evidence:
    """Find the shared components, and the kinship within blocks of close relatives."""
    n = halves.first.n_samples

    def products(v: Floats) -> list[Floats]:
        sides = halves.first, halves.second
        return [gram_product([x], as_threads(threads), v) / x.shape[1] for x in sides]

    components = find_components(n, products, halves.share, rng)
    if components.shared.all():
        components = find_components(n, products, halves.share, rng, _MANY)
    features = sketch(halves, rng, threads)
    compared = np.sort(rng.permutation(n)[:_COMPARED])
    agreement = compare(*_half_kinships(features[compared]), fitted=0)
    _take_out(features, components.vectors[:, components.distinct])
    noise = compare(*_half_kinships(features[compared]), fitted=0).noise
    clusters, blocks, block_of = no_clusters(n), [], np.arange(n)
    for members in related_blocks(features, noise, threads or n_cores()):
        matrix = features[members] @ features[members].T
        clusters[:, members] = members[find_clusters(matrix, 0)]
        block_of[members] = members[0]
        blocks.append((members, matrix))
    # With no kinship of distant relatives to fall back on, every shared component is fixed.
    _take_out(features, components.vectors[:, components.shared])
    first, second = _half_kinships(features[compared])
    first[block_of[compared, None] == block_of[compared]] = 0
    left = compare(first, second, fitted=0)
    unexplained = n * (left.shared - 4 * left.error) > _MAX_LEFT
    return Evidence(agreement, components, components.shared, clusters, blocks, unexplained)


def _half_kinships(features: Singles) -> tuple[Singles, Singles]:
    first, second = features[:, : FEATURES // 2], features[:, FEATURES // 2 :]
    return 2 * first @ first.T, 2 * second @ second.T


def _take_out(features: Singles, vectors: Floats) -> None:
    basis = vectors.astype(np.float32)
    loadings = basis.T @ features
    for start in range(0, len(features), 4096):
        features[start : start + 4096] -= basis[start : start + 4096] @ loadings
