"""The scan under a linear mixed model that leaves out each SNP's chromosome."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray
from threadpoolctl import threadpool_limits

from hmmknock import _core
from hmmknock._arguments import as_groups
from hmmknock._threads import in_threads
from hmmknock.association import null_model
from hmmknock.association.chunks import as_workers
from hmmknock.association.effects import Effects
from hmmknock.association.null_model import NullModel, Rotated
from hmmknock.association.parts import Part, split_genome
from hmmknock.association.rotation import Rotation
from hmmknock.association.spectrum import Indices, find_spectrum
from hmmknock.association.working import Binary, Quantitative
from hmmknock.counts import genotype_counts
from hmmknock.mixed import Structure
from hmmknock.packed import Matrix, as_indices, as_parts, shape_of
from hmmknock.statistics.response import as_response
from hmmknock.statistics.saddlepoint import CHECKED

Floats = NDArray[np.float64]
Trait = Quantitative | Binary

# Exact tests rotate each SNP, at n * n multiplications. Beyond this many in all, only the SNPs
# that calibrate the approximation and those that may have p < 0.001 are rotated.
_MAX_EXACT = 4e11
_CALIBRATION = 48
_STRONG_Z = 3.29
# The chance that a trait which follows no component gets one as a fixed effect. It is low, because
# in families a few true loci can make a trait follow a component.
_COMPONENT_LEVEL = 0.001
_CACHE_BYTES = 1 << 29


class MixedScan:
    """Scans traits that have the same samples. The rotated genotypes are kept for the next.

    Parameters
    ----------
    X : (n, p) array, packed matrix, or list of packed matrices side by side
    chromosomes : (p,) array
        Each SNP's chromosome.
    structure : Structure
        Of all n samples. Its components join the covariates where they are needed. Nothing is left
        out of a matrix that was given, or of the kinship of close relatives in a large study.
    samples : indices or mask, optional
        Those whose traits are not NaN; all by default.
    threads : int, optional
        Every core by default.
    memory : int, optional
        Bytes for the threads' buffers and for what is kept. Neither this nor ``threads`` changes
        the result.

    Examples
    --------
    >>> from hmmknock.mixed import structure_from_matrix
    >>> rng = np.random.default_rng(0)
    >>> X = rng.binomial(2, 0.3, (200, 10))
    >>> y = X[:, 7] + np.repeat(rng.normal(size=100), 2) + rng.normal(size=200)
    >>> pairs = structure_from_matrix(np.kron(np.eye(100), [[1, 0.5], [0.5, 1]]))
    >>> int(MixedScan(X, np.ones(10), pairs).scan(y).neg_log10_p.argmax())
    7
    """

    def __init__(
        self,
        X: Matrix,
        chromosomes: ArrayLike,
        structure: Structure,
        *,
        samples: ArrayLike | None = None,
        threads: int | None = None,
        memory: int | None = None,
    ) -> None:
        parts, self._workers = as_parts(X), as_workers(threads, memory)
        n, p = shape_of(parts)
        if structure.n_samples != n:
            raise ValueError(f"the structure has {structure.n_samples} samples, but X has {n}")
        labels = as_groups(chromosomes, p, contiguous=False)
        self._rows = np.full(n, samples is None)
        if samples is not None:
            self._rows[as_indices(samples, n, "samples")] = True
        self._n, self._components = int(self._rows.sum()), structure.components[self._rows]
        self._counts = genotype_counts(parts, samples=self._rows, threads=threads)
        with threadpool_limits(1, user_api="blas"):
            self._spectrum = find_spectrum(
                parts, self._rows, self._counts, structure, self._workers
            )
        room = _CACHE_BYTES if memory is None else memory // 2
        self._rotation = Rotation(parts, self._rows, self._spectrum.vectors, room)
        self._parts = [
            part.without_repeats(self._rotation.read(part.own))
            for part in split_genome(labels, self._spectrum)
        ]

    def scan(
        self, y: ArrayLike, *, covariates: ArrayLike | None = None, family: str = "auto"
    ) -> Effects:
        """Test each SNP. The arguments are those of `scan`, for every sample of X."""
        response = as_response(y, len(self._rows), covariates, family)
        if not np.array_equal(response.rows, self._rows):
            raise ValueError("y must have a value for each of the scan's samples, and no others")
        kind = Binary if response.family == "binomial" else Quantitative
        tests = np.empty((len(self._counts), 3))
        with threadpool_limits(1, user_api="blas"):
            values, fixed = response.y[self._rows], response.covariates[self._rows]
            trait = kind(values, fixed)
            data, whole = self._fit(trait)
            needed = self._needed_components(trait, whole)
            if needed.any():
                trait = kind(values, np.column_stack([fixed, self._components[:, needed]]))
                data, whole = self._fit(trait)
            test = partial(self._test_part, trait, data, whole, tests)
            in_threads(test, self._parts, self._workers)
        return Effects.from_tests(tests, self._counts)

    def _fit(self, trait: Trait) -> tuple[Rotated, NullModel]:
        rotated = self._rotation.forward(np.vstack([trait.y, trait.design.T]))
        columns = rotated.T.astype(np.float64)
        data = Rotated(self._spectrum.values, columns[:, 1:], columns[:, 0])
        return data, null_model.fit(data)

    def _needed_components(self, trait: Trait, whole: NullModel) -> NDArray[np.bool_]:
        """Mask the components that must be fixed effects.

        Each holds some of the tested chromosome, and would take some of its signal. So a kinship
        that covers them needs only those which the trait follows more than it allows.
        """
        n_components = self._components.shape[1]
        if not len(self._spectrum.sites) or not n_components:
            return np.ones(n_components, dtype=bool)
        rotated = self._rotation.forward(self._components.T * trait.scales)
        tails = trait.tests(whole.moments(rotated), whole.squares)[:, 2]
        return np.asarray(tails > np.log10(n_components / _COMPONENT_LEVEL))

    def _test_part(
        self, trait: Trait, data: Rotated, whole: NullModel, tests: Floats, part: Part
    ) -> None:
        factor = self._rotation.factor(part)
        model = null_model.leave_out(data, whole, factor)
        sites, n_rotated = np.union1d(part.own, part.others), len(self._counts)
        if isinstance(trait, Quantitative) and len(part.own) <= self._n:
            moments = model.factor_moments(factor) / part.scales[:, None] ** [1, 2]
            tests[part.own] = trait.tests(moments, model.squares)
            sites, n_rotated = part.others, n_rotated - len(self._spectrum.sites)
        if n_rotated * self._n**2 <= _MAX_EXACT:
            tests[sites] = trait.tests(self._exact(trait, model, sites, keep=True), model.squares)
        else:
            tests[sites] = self._approximate(trait, model, sites)
        if isinstance(trait, Binary):
            checked = sites[tests[sites, 2] > CHECKED]
            solved = self._rotation.backward(model.solved)
            for run in self._rotation.chunks(checked):
                chunk = checked[run]
                tests[chunk] = trait.refined(
                    tests[chunk], self._rotation.read(chunk), solved, model.noise
                )
        tests[part.twins[0]] = tests[part.twins[1]]

    def _exact(self, trait: Trait, model: NullModel, sites: Indices, keep: bool = False) -> Floats:
        """Return the sites' moments, and with ``keep``, store their rotation if there is room."""
        moments = np.empty((len(sites), 2))
        for run in self._rotation.chunks(sites):
            if isinstance(trait, Binary):
                rotated = self._rotation.weighted_sites(sites[run], trait.scales)
            else:
                rotated = self._rotation.sites(sites[run], keep=keep)
            moments[run] = model.moments(rotated)
        return moments

    def _approximate(self, trait: Trait, model: NullModel, sites: Indices) -> Floats:
        """Return tests that take g' P g as a multiple of the variance of g (GRAMMAR-gamma)."""
        solved = self._rotation.backward(model.solved)
        solved = solved - trait.design @ (trait.design.T @ solved)
        norm = np.linalg.norm(solved)
        basis, moments = np.column_stack([trait.design, solved / norm]), np.empty((len(sites), 2))
        for run in self._rotation.chunks(sites, multiple=16):
            data = self._rotation.read(sites[run]).data
            moments[run] = _core.partial_moments(data, basis, trait.scales, 1)[:, :2] * [norm, 1]
        testable = np.flatnonzero(~np.isnan(moments[:, 1]))
        probes = testable[:: max(1, len(testable) // _CALIBRATION)]
        ratios = self._exact(trait, model, sites[probes])[:, 1] / moments[probes, 1]
        ratios = ratios[~np.isnan(ratios)]
        if not len(ratios):
            return trait.tests(self._exact(trait, model, sites), model.squares)
        tests = trait.tests(moments * [1, ratios.mean()], model.squares)
        highest = np.abs(tests[:, 0] / tests[:, 1]) * np.sqrt(ratios.mean() / ratios.min())
        strong = np.flatnonzero(highest > _STRONG_Z)
        tests[strong] = trait.tests(self._exact(trait, model, sites[strong]), model.squares)
        return tests
