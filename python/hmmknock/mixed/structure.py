"""What ties a study's samples together: ancestry, kinship and families."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray
from threadpoolctl import threadpool_limits

from hmmknock.mixed.archive import load_arrays, save_arrays
from hmmknock.mixed.factors import Factors, factorise_block, plain_block
from hmmknock.packed import as_indices


@dataclass(frozen=True, eq=False)
class Structure:
    """The structure among n samples, from `find_structure` or `structure_from_matrix`.

    Attributes
    ----------
    found : bool
        Whether a mixed model is called for. If not, the statistic ignores this structure.
    components : (n, c) array
        Leading components that stand for ancestry, to be fixed effects.
    clusters : (3, n) array
        Each sample's family, and its clusters at two wider levels, counted from 0.
    inflation : float
        How much more alike distant SNPs are than independent ones: n times their mean r², less 1.
        NaN for a given matrix.
    doubt : str
        Why the FDR may exceed its target even so, or "" if there is no such reason. It is "region"
        where one short region shows ancestry or kinship, and "large" where a large study has more
        kinship than its close relatives explain.
    sites : array
        The sites that the kinship comes from, counted over all chromosomes; none for a matrix.
    members, sizes, kinships : arrays
        The kinship net of the components, in blocks that lie end to end; see `blocks`.

    Examples
    --------
    >>> import numpy as np
    >>> import hmmknock as hk
    >>> X = np.random.default_rng(0).binomial(2, 0.3, (50, 2000))
    >>> twins = hk.find_structure(np.vstack([X, X]), rng=1)
    >>> print(twins.describe())  # doctest: +ELLIPSIS
    100 of 100 samples are in 50 families of up to 2. A mixed model allows for that, ...
    >>> sum(len(samples) for samples, kinship in twins.blocks())
    100
    >>> factors = twins.factorise()  # Pass as `kinship` for each trait of these samples.
    >>> twins.save("twins.npz")
    >>> hk.Structure.load("twins.npz").n_samples
    100
    """

    found: bool
    components: NDArray[np.float64]
    clusters: NDArray[np.int64]
    inflation: float
    doubt: str
    sites: NDArray[np.intp]
    members: NDArray[np.intp]
    sizes: NDArray[np.intp]
    kinships: NDArray[np.float32]

    @classmethod
    def _of(
        cls,
        clusters: NDArray[np.int64],
        vectors: NDArray[np.float64] | None = None,
        blocks: Sequence[tuple[NDArray[np.intp], NDArray[np.float32]]] = (),
        sites: ArrayLike = (),
        inflation: float = 0.0,
        doubt: str = "",
    ) -> "Structure":
        """Assemble the parts. Without orthonormal ``vectors``, even none, nothing was found."""
        n = clusters.shape[1]
        matrices = [matrix.ravel() for _, matrix in blocks] or [np.empty(0, np.float32)]
        return cls(
            found=vectors is not None,
            components=np.empty((n, 0)) if vectors is None else vectors * np.sqrt(n),
            clusters=np.array([np.unique(labels, return_inverse=True)[1] for labels in clusters]),
            inflation=inflation,
            doubt=doubt,
            sites=np.asarray(sites, dtype=np.intp),
            members=np.concatenate([np.empty(0, np.intp), *(members for members, _ in blocks)]),
            sizes=np.array([len(members) for members, _ in blocks], dtype=np.intp),
            kinships=matrices[0] if len(matrices) == 1 else np.concatenate(matrices),
        )

    @property
    def families(self) -> NDArray[np.int64]:
        """Each sample's family. A sample with no close relative has its own."""
        return np.asarray(self.clusters[0])

    @property
    def n_samples(self) -> int:
        """The number of samples."""
        return len(self.families)

    @property
    def n_components(self) -> int:
        """The number of components that are fixed effects."""
        return int(self.components.shape[1])

    @property
    def family_sizes(self) -> NDArray[np.intp]:
        """The size of each family of two or more."""
        sizes = np.bincount(self.families)
        return sizes[sizes > 1]

    def describe(self) -> str:
        """Say what was found and what the statistic does about it, in a sentence or two."""
        sizes, count = self.family_sizes, self.n_components
        relatives = (
            f"{sizes.sum():,} of {self.n_samples:,} samples are in {len(sizes):,} "
            f"{'family' if len(sizes) == 1 else 'families'} of up to {sizes.max(initial=0):,}"
        )
        if not self.found:
            few = f"Only {relatives}" if len(sizes) else "No relatives were found"
            return f"{few}, and there is no ancestry that would matter, so no mixed model is used."
        if self.doubt == "region":
            return (
                "Distant SNPs of this one region are correlated, by LD, ancestry or kinship. "
                "A mixed model allows for what the region itself shows of that."
            )
        findings, terms = [], ["a random effect of kinship"]
        if len(sizes):
            findings.append(relatives)
            terms = ["random effects of kinship and of family"]
        if count:
            verb = "component stands" if count == 1 else "components stand"
            findings.append(f"{count} principal {verb} for ancestry")
            terms.append("a fixed effect of each component")
        finding = (
            ", and ".join(findings) or "The samples are related, but form no distinct families"
        )
        return f"{finding}. A mixed model allows for that, with {', and '.join(terms)}."

    def blocks(self) -> Iterator[tuple[NDArray[np.intp], NDArray[np.float32]]]:
        """Yield each block's samples and their kinship matrix, whose diagonal is about 1.

        Different blocks are taken to be unrelated, and so is a sample that is in none.
        """
        first, start = 0, 0
        for size in self.sizes.tolist():
            matrix = self.kinships[start : start + size * size].reshape(size, size)
            yield self.members[first : first + size], matrix
            first, start = first + size, start + size * size

    def factorise(self, samples: ArrayLike | None = None) -> Factors:
        """Do the costly part of the mixed model, for all traits that these samples have.

        Parameters
        ----------
        samples : indices or mask, optional
            Those whose trait is not NaN; all by default.

        Returns
        -------
        Factors
            To pass as ``kinship=``, with a trait of all n samples that is NaN at just the others.
        """
        chosen = np.full(self.n_samples, samples is None)
        if samples is not None:
            chosen[as_indices(samples, self.n_samples, "samples")] = True
        if not self.found:
            return Factors.join(
                self.components, [plain_block(np.flatnonzero(chosen), related=False)]
            )
        alone, blocks = chosen.copy(), []
        # LAPACK's rounding changes with its threads, and the sampler would magnify that.
        with threadpool_limits(1):
            for members, matrix in self.blocks():
                kept = np.flatnonzero(chosen[members])
                if len(kept) > 1:
                    rows = members[kept]
                    kinship = matrix[np.ix_(kept, kept)]
                    blocks.append(factorise_block(rows, kinship, self.clusters[:, rows]))
                    alone[rows] = False
        if alone.any() or not blocks:
            blocks.append(plain_block(np.flatnonzero(alone), related=True))
        return Factors.join(self.components, blocks)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one file, which `load` reads."""
        save_arrays(path, "structure", vars(self))

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Structure":
        """Read what `save` wrote."""
        return cls(**load_arrays(path, "structure"))
