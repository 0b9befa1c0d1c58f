"""Families and wider clusters, from one average-linkage tree of a kinship matrix."""

import numpy as np
from numpy.typing import NDArray

# The least mean correlation at which clusters merge, at each level. The first lies between that of
# half and of full sibs: it is better to split a family than to merge two, whose difference would
# then pass for noise. The second takes in half sibs, and the third small populations.
CUTS = (1 / 3, 0.15, 0.04)
# A cluster's kinships must add up to this many times the deviation that chance gives their sum.
SURE = 7.0
# The widest clusters count only if they hold this share of the samples. Otherwise they are chance
# fragments of populations, and would blur the directions in which the kinship shows those whole.
_MIN_COVERED = 0.85


def no_clusters(n: int) -> NDArray[np.int64]:
    """Return (levels, n) labels that leave every sample alone."""
    return np.tile(np.arange(n, dtype=np.int64), (len(CUTS), 1))


def find_clusters(kinship: NDArray[np.float32], noise: float) -> NDArray[np.int64]:
    """Label each sample, at each level, with the index of its cluster's first member.

    ``noise`` is the deviation of the kinship of two strangers.
    """
    labels = no_clusters(len(kinship))
    scales = 1 / np.sqrt(np.maximum(kinship.diagonal(), CUTS[0]))
    rows = [kinship[row, row + 1 :] * scales[row + 1 :] * scale for row, scale in enumerate(scales)]
    distances = np.maximum(1 - np.concatenate(rows), 0)
    del rows
    if distances.max() < 1 - CUTS[0] and not noise:
        return np.zeros_like(labels)

    from scipy.cluster.hierarchy import fcluster, linkage

    tree = linkage(distances, "average")
    for level, cut in zip(labels, CUTS, strict=True):
        clusters = fcluster(tree, 1 - cut, "distance")
        order = np.argsort(clusters, kind="stable")
        for members in np.split(order, np.flatnonzero(np.diff(clusters[order])) + 1):
            if (pairs := len(members) * (len(members) - 1) // 2) > 0:
                within = kinship[np.ix_(members, members)]
                if (within.sum() - within.trace()) / 2 > SURE * noise * np.sqrt(pairs):
                    level[members] = members[0]
    if (np.bincount(labels[-1])[labels[-1]] > 1).mean() < _MIN_COVERED:
        labels[-1] = labels[-2]
    return labels
