"""Runs every check on a bounded subsample of the study."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from hmmknock._arguments import as_groups
from hmmknock._caution import Caution
from hmmknock._random import Rng
from hmmknock.diagnostics import advice, agreement, heterozygosity, structure
from hmmknock.diagnostics.agreement import Gap
from hmmknock.diagnostics.result import Diagnostics
from hmmknock.packed import (
    KnockoffsLike,
    Matrix,
    Packed,
    PackedMatrix,
    as_parts,
    gather,
    shape_of,
    split_copies,
)

Integers = NDArray[np.int64]

_MAX_SAMPLES = 5000
# Sites are examined in runs, so that close pairs are among them.
_RUN, _MAX_RUNS = 128, 256
# Kinship and ancestry need sites that are far apart instead.
_MAX_MARKERS = 8192
_MAX_LISTED = 10_000


class Examiner:
    """Sets knockoffs against a subsample of their originals, which it measures only once.

    The last ``n_on_x`` sites have no say on relatives and ancestry. Unless it is ``thorough``, it
    leaves the inflation NaN, and takes the kinship from half as many markers.
    """

    def __init__(
        self,
        X: Matrix,
        *,
        chromosomes: ArrayLike | None = None,
        n_on_x: int = 0,
        thorough: bool = True,
        rng: Rng = None,
        threads: int | None = None,
    ) -> None:
        parts = as_parts(X)
        n, p = self._shape = shape_of(parts)
        self._threads, self._chromosome = threads, _chromosomes(chromosomes, parts)
        generator = np.random.default_rng(rng)
        self._samples = np.sort(generator.choice(n, min(n, _MAX_SAMPLES), replace=False))
        shuffled = generator.permutation(len(self._samples))
        self._halves = np.array_split(shuffled, 2)
        n_markers = _MAX_MARKERS if thorough else _MAX_MARKERS // 2
        self._sites, self._markers = _draw_sites(p, n_markers, generator)
        self._pairs = agreement.draw_pairs(len(self._sites), generator)

        self._x, spread = self._read(parts)
        self._x_halves = [self._x.take(samples=rows) for rows in self._halves]
        self._ld, *self._ld_of_halves = (
            agreement.correlations(x, x, self._pairs, threads) for x in (self._x, *self._x_halves)
        )
        self._heterozygous = heterozygosity.by_halves(spread)
        self._n_autosomal = int((self._markers < p - n_on_x).sum())
        self._marked = self._chromosome[self._markers[: self._n_autosomal]]
        autosomal = spread.read(0, self._n_autosomal)
        self._relatives = structure.find_relatives(autosomal, self._marked, generator, threads)
        # Relatives also link distant sites, and have a warning of their own.
        self._unrelated = shuffled[~np.isin(shuffled, self._relatives.pairs[:, 1])]
        self._distant_ld = self._measure_distant_ld(spread) if thorough else None

    def examine(
        self, X_knockoff: KnockoffsLike, groups: ArrayLike | None = None
    ) -> tuple[Diagnostics, list[Caution]]:
        """Return what `diagnose` does, and its warnings as values."""
        (n, p), x, threads, relatives = self._shape, self._x, self._threads, self._relatives
        knockoff, spread = self._read(_first_copy(X_knockoff, (n, p)))
        group = as_groups(groups, p, contiguous=False)
        pairs = self._sites[self._pairs]
        j, k = pairs.T
        distances = np.where(self._chromosome[j] == self._chromosome[k], k - j, np.inf)
        apart = (group[j] != group[k]) | np.isinf(distances)
        knockoff_ld, cross_ld = agreement.linkage(x, knockoff, self._pairs, threads)
        itself = np.arange(len(self._sites))[:, None].repeat(2, axis=1)
        self_correlations = agreement.correlations(x, knockoff, itself, threads)
        known = self_correlations[~np.isnan(self_correlations)]
        figures = {"self_correlation": float(known.mean()) if len(known) else np.nan}

        knockoff_halves = (knockoff.take(samples=rows) for rows in self._halves)
        halves = list(zip(self._x_halves, knockoff_halves, strict=True))
        distant_ld = None if self._distant_ld is None else self._measure_distant_ld(spread)
        inflation = structure.compare_inflation(self._distant_ld, distant_ld)
        mismatch = heterozygosity.compare(self._heterozygous, spread)
        cautions = [
            *advice.on_missing(agreement.count_unmatched_missing(x, knockoff, threads)),
            *_check_frequencies(halves, figures, threads),
            *heterozygosity.on_heterozygosity(mismatch),
            *self._check_ld(halves, distances, apart, figures),
            *advice.on_power(figures["self_correlation"]),
            *advice.on_relatives(relatives, len(self._samples), n),
            *advice.on_ancestry(inflation),
        ]
        if n < advice.MIN_SAMPLES:
            cautions = list(advice.on_size(n))
        figures |= {
            "inflation": inflation.original,
            "knockoff_inflation": inflation.knockoff,
            "kinship_threshold": relatives.threshold,
            "related_pairs": float(len(relatives.pairs) - relatives.n_duplicates),
            "duplicate_pairs": float(relatives.n_duplicates),
            "heterozygosity_error": mismatch.size,
        }
        found = Diagnostics(
            warnings=tuple(map(str, cautions)),
            samples=self._samples,
            sites=self._sites,
            frequencies=agreement.frequencies(x, threads),
            knockoff_frequencies=agreement.frequencies(knockoff, threads),
            self_correlations=self_correlations,
            pairs=pairs,
            distances=distances,
            ld=self._ld,
            knockoff_ld=knockoff_ld,
            cross_ld=np.where(apart, cross_ld, np.nan),
            kinship_counts=relatives.counts,
            kinship_edges=relatives.edges,
            related_pairs=self._samples[relatives.pairs[:_MAX_LISTED]],
            related_kinships=relatives.kinships[:_MAX_LISTED].copy(),
            _figures=figures,
        )
        return found, cautions

    def _read(self, parts: list[Packed]) -> tuple[PackedMatrix, PackedMatrix]:
        """Return the runs of sites and the markers, from one pass over the files."""
        wanted = np.concatenate([self._sites, self._markers])
        both = gather(parts, samples=self._samples, sites=wanted)
        return both.read(0, len(self._sites)), both.read(len(self._sites))

    def _measure_distant_ld(self, markers: PackedMatrix) -> NDArray[np.float64] | None:
        autosomal, n = markers.read(0, self._n_autosomal), self._shape[0]
        return structure.distant_ld(autosomal, self._marked, self._unrelated, n, self._threads)

    def _check_ld(
        self,
        halves: list[tuple[PackedMatrix, PackedMatrix]],
        distances: NDArray[np.float64],
        apart: NDArray[np.bool_],
        figures: dict[str, float],
    ) -> list[Caution]:
        ld, pairs = np.stack(self._ld_of_halves), self._pairs
        among, across = np.stack([agreement.linkage(*h, pairs, self._threads) for h in halves], 1)
        near = distances <= advice.SHORT_RANGE
        cautions: list[Caution] = []
        for name, other, chosen in [
            ("ld_error", among, near),
            ("cross_ld_error", across, near & apart),
            ("long_ld_error", np.where(apart, across, among), ~near & np.isfinite(distances)),
        ]:
            gap, size = (Gap.between(r[:, chosen], pairs[chosen, 0]) for r in (other - ld, ld))
            figures[name] = gap.size
            cautions += advice.on_ld(name, gap, size)
        return cautions


def _check_frequencies(
    halves: list[tuple[PackedMatrix, PackedMatrix]], figures: dict[str, float], threads: int | None
) -> list[Caution]:
    found = np.array([[agreement.frequencies(x, threads) for x in half] for half in halves])
    mean = found.mean(axis=(0, 1))
    with np.errstate(invalid="ignore"):
        differences = (found[:, 1] - found[:, 0]) / np.sqrt(mean * (1 - mean))
    gap = Gap.between(differences, np.arange(len(mean)))
    figures["frequency_error"] = gap.size
    return list(advice.on_frequencies(gap))


def _first_copy(X_knockoff: KnockoffsLike, shape: tuple[int, int]) -> list[Packed]:
    if not (copies := split_copies(X_knockoff, shape)):
        raise ValueError("X_knockoff must hold at least one copy")
    parts = as_parts(copies[0], "X_knockoff")
    if shape_of(parts) != shape:
        raise ValueError(f"X_knockoff must have X's shape {shape}, not {shape_of(parts)}")
    return parts


def _chromosomes(labels: ArrayLike | None, parts: list[Packed]) -> Integers:
    sizes = [part.shape[1] for part in parts]
    if labels is None:
        return np.repeat(np.arange(len(parts), dtype=np.int64), sizes)
    if np.shape(labels) != (sum(sizes),):
        raise ValueError(f"chromosomes must have shape ({sum(sizes)},), not {np.shape(labels)}")
    return as_groups(np.asarray(labels).astype(str), sum(sizes), contiguous=False)


def _draw_sites(p: int, n_markers: int, rng: np.random.Generator) -> tuple[Integers, Integers]:
    """Draw runs of sites, and one marker from each of many equal stretches."""
    n_runs = -(-p // _RUN)
    runs = np.sort(rng.choice(n_runs, min(n_runs, _MAX_RUNS), replace=False))
    sites = (runs[:, None] * _RUN + np.arange(_RUN)).ravel()
    edges = np.linspace(0, p, min(p, n_markers) + 1).round().astype(np.int64)
    return sites[sites < p], rng.integers(edges[:-1], edges[1:])
