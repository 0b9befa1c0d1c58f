"""The parts of the genome that the mixed model leaves out in turn."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from hmmknock.association.spectrum import Floats, Indices, Spectrum
from hmmknock.packed import PackedMatrix

# More chromosomes than a dog's 39 are taken for scaffolds, and joined into bins.
_MAX_CHROMOSOMES = 40
_BINS = 20
# What would be left of the kinship without a larger part is too little to stand for it.
_MAX_SHARE = 0.8
# Sites with nothing to leave out are cut into pieces only to share them among threads.
_PIECE = 1 << 13


@dataclass(frozen=True, eq=False)
class Part:
    """Sites that are tested under one model, which leaves out those in ``own``.

    Each column of ``twins`` is a further site, and the one in ``own`` that stands for it.
    """

    own: Indices
    scales: Floats
    others: Indices
    twins: Indices = field(default_factory=lambda: np.empty((2, 0), dtype=np.intp))

    def without_repeats(self, calls: PackedMatrix) -> "Part":
        """Let the first of equal sites stand for all, given the calls of ``own``.

        Crosses and inbred panels have many, and a part's cost grows as the square of its sites.
        """
        seen: dict[bytes, int] = {}
        places = [seen.setdefault(site.tobytes(), place) for place, site in enumerate(calls.data)]
        firsts = np.array(places, dtype=np.intp)
        counts = np.bincount(firsts, minlength=len(firsts))
        kept, scales = counts > 0, self.scales * np.sqrt(counts)
        twins = np.stack([self.own, self.own[firsts]])[:, ~kept]
        return Part(self.own[kept], scales[kept], self.others, twins)


def split_genome(labels: NDArray[np.int64], spectrum: Spectrum) -> list[Part]:
    """Return parts that hold every site once: chromosomes, or bins of scaffolds."""
    n_sites, sizes = len(labels), np.bincount(labels)
    if len(sizes) > _MAX_CHROMOSOMES:
        # A scaffold goes to the bin in which its middle lies.
        labels = ((np.cumsum(sizes) - sizes // 2 - 1) * _BINS // n_sites)[labels]
    scales = np.zeros(n_sites)
    scales[spectrum.sites] = spectrum.scales
    in_kinship = scales > 0
    parts, plain = [], np.ones(n_sites, dtype=bool)
    for label in np.unique(labels[in_kinship]):
        inside = labels == label
        own = np.flatnonzero(inside & in_kinship)
        if len(own) <= _MAX_SHARE * in_kinship.sum():
            parts.append(Part(own, scales[own], np.flatnonzero(inside & ~in_kinship)))
            plain &= ~inside
    if plain.any():
        pieces = np.array_split(np.flatnonzero(plain), -(-plain.sum() // _PIECE))
        parts += [Part(np.empty(0, dtype=np.intp), np.empty(0), piece) for piece in pieces]
    return parts
