"""What a search for structure finds, and whether that calls for a mixed model."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hmmknock.mixed.ancestry import Components
from hmmknock.mixed.halves import Agreement, Halves
from hmmknock.mixed.structure import Structure

# Halves that agree by this many standard errors show structure. However faint it is, a trait that
# follows it gives false discoveries.
_SURE = 5.0
# The halves of one chromosome may also share LD, so they must inflate r² by this much.
_MIN_LINKED_INFLATION = 0.05
# Fewer pairs of relatives than this a sample do not matter by themselves.
_MIN_PAIRS = 0.05


@dataclass(frozen=True, eq=False)
class Evidence:
    """``agreement`` is before anything is taken out, and ``fixed`` masks the components."""

    agreement: Agreement
    components: Components
    fixed: NDArray[np.bool_]
    clusters: NDArray[np.int64]
    blocks: list[tuple[NDArray[np.intp], NDArray[np.float32]]]
    unexplained: bool = False


def judge(evidence: Evidence, halves: Halves) -> Structure:
    """Decide whether there is structure, and whether a mixed model is likely to be enough."""
    agreement, components, clusters = evidence.agreement, evidence.components, evidence.clusters
    n, sizes = clusters.shape[1], np.bincount(clusters[0])
    inflation = max(n * agreement.shared, 0.0)
    least = _MIN_LINKED_INFLATION if halves.linked else 0
    inflated = inflation > least and agreement.shared > _SURE * agreement.error
    related = (sizes * (sizes - 1)).sum() / 2 > _MIN_PAIRS * n
    if not (inflated or related or components.shared.any()):
        return Structure._of(clusters, inflation=inflation)
    doubt = "large" if evidence.unexplained else ""
    if halves.linked and agreement.noisy:
        doubt = "region"
    fixed = components.vectors[:, evidence.fixed]
    return Structure._of(clusters, fixed, evidence.blocks, halves.sites, inflation, doubt)
