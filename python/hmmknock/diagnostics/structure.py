"""What ties samples together that the model takes to be independent: kinship and ancestry."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from hmmknock import _core
from hmmknock._arguments import as_threads
from hmmknock.counts import genotype_counts
from hmmknock.packed import PackedMatrix, site_bytes

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

# KING's lower bounds for relatives of the second degree, and for duplicates or identical twins.
_SECOND_DEGREE, _DUPLICATE = 2**-3.5, 2**-1.5
# With fewer heterozygous calls than this, on average, strangers match by chance.
_MIN_HETEROZYGOUS = 20
# Inbred lines are duplicates if they differ less than a twentieth as much as strangers do.
_INBRED_DUPLICATE = 0.5 * (1 - 0.05)
_INBREEDING_SITES, _PAIRS_AT_ONCE = 1024, 4096
_MAX_ANCESTRY_SAMPLES = 2000
_MAX_NULL_SAMPLES, _MAX_SHUFFLES = 1000, 40


@dataclass(frozen=True)
class Relatives:
    """The pairs of samples above a threshold of kinship, closest first, and a histogram of all."""

    threshold: float
    pairs: Integers
    kinships: Floats
    n_duplicates: int
    counts: Integers
    edges: Floats


@dataclass(frozen=True)
class Inflation:
    """The mean r² of distant sites over that of independent ones, with the difference's error."""

    original: float = np.nan
    knockoff: float = np.nan
    error: float = np.nan


def find_relatives(
    x: PackedMatrix, chromosomes: Integers, rng: np.random.Generator, threads: int | None
) -> Relatives:
    """Find the pairs whose kinship is of the second degree or more, and too high for chance."""
    n = x.n_samples
    kinship = _compare(x, threads)
    threshold = 0.5
    if genotype_counts(x, threads=threads)[:, 1].sum() >= _MIN_HETEROZYGOUS * n:
        threshold = _threshold(_compare(_strangers(x, chromosomes, rng), threads), len(kinship))
    twins, likeness = _inbred_duplicates(x, chromosomes, rng, threads)
    places = _row_starts(n)[twins[:, 0]] + twins[:, 1] - twins[:, 0] - 1
    kinship[places] = likeness
    counts, edges = np.histogram(kinship, bins=100, range=(-0.5, 0.5))
    found = np.union1d(np.flatnonzero(kinship > threshold), places)
    found = found[np.argsort(-kinship[found], kind="stable")]
    kinships = kinship[found].astype(np.float64)
    # Few sites scatter the kinship of siblings too, but never that of duplicates.
    n_duplicates = int((kinships > max(_DUPLICATE, min(0.25 + threshold, 0.47))).sum())
    pairs = _pairs_at(found, n)
    return Relatives(threshold, pairs, kinships, n_duplicates, counts, edges.astype(np.float64))


def _compare(x: PackedMatrix, threads: int | None, *, kinship: bool = True) -> NDArray[np.float32]:
    """Return the kinship, or else the mean squared difference, of the pairs (0, 1), (0, 2), ..."""
    return _core.compare_samples(x.data, x.n_samples, kinship, as_threads(threads))


def _row_starts(n: int) -> Integers:
    return np.concatenate([[0], np.cumsum(np.arange(n - 1, 0, -1))]).astype(np.int64)


def _pairs_at(places: Integers, n: int) -> Integers:
    starts = _row_starts(n)
    first = np.searchsorted(starts, places, side="right") - 1
    return np.column_stack([first, places - starts[first] + first + 1]).astype(np.int64)


def _inbred_duplicates(
    x: PackedMatrix, chromosomes: Integers, rng: np.random.Generator, threads: int | None
) -> tuple[Integers, Floats]:
    """Return the pairs of inbred lines that are nearly the same, and a kinship for each.

    KING divides by a pair's heterozygous calls, which such lines lack. The distance of two
    unrelated lines takes their place.
    """
    counts = genotype_counts(x, threads=threads)[:, :3]
    frequencies = (counts @ [0, 0.5, 1]) / np.maximum(counts.sum(axis=1), 1)
    heterozygosity = 2 * frequencies * (1 - frequencies)
    some = np.arange(0, len(counts), len(counts) // _INBREEDING_SITES + 1)
    calls = x.take(sites=some).to_array()
    homozygous = (calls == 1).sum(axis=1) < 0.5 * ((calls >= 0) @ heterozygosity[some])
    # The parents of crosses are often coded as one allele throughout, which says nothing of them.
    inbred = np.flatnonzero(homozygous & (calls == 0).any(axis=1) & (calls == 2).any(axis=1))
    if len(inbred) < 2:
        return np.empty((0, 2), dtype=np.int64), np.empty(0)

    def likeness(lines: PackedMatrix) -> NDArray[np.float32]:
        distances = _compare(lines, threads, kinship=False)
        return np.asarray(0.5 - distances / (8 * heterozygosity.mean()), dtype=np.float32)

    lines = x.take(samples=inbred)
    found = likeness(lines)
    # A few lines say little of chance, so the others lend their chromosomes too.
    chance = _threshold(likeness(_strangers(x, chromosomes, rng)), len(found))
    places = np.flatnonzero(found > max(_INBRED_DUPLICATE, chance))
    pairs = _pairs_at(places, len(inbred))
    sure = _called_in_both(lines, pairs) * heterozygosity.mean() >= _MIN_HETEROZYGOUS
    return inbred[pairs[sure]], found[places[sure]].astype(np.float64)


def _called_in_both(x: PackedMatrix, pairs: Integers) -> Integers:
    called = np.packbits(x.to_array() >= 0, axis=1)
    runs = np.array_split(pairs, len(pairs) // _PAIRS_AT_ONCE + 1)
    counts = [np.bitwise_count(called[run[:, 0]] & called[run[:, 1]]).sum(axis=1) for run in runs]
    return np.concatenate(counts).astype(np.int64)


def _strangers(x: PackedMatrix, chromosomes: Integers, rng: np.random.Generator) -> PackedMatrix:
    """Return made-up samples, who have each chromosome from a different donor.

    That keeps the scatter which LD causes and removes the scatter which families cause.
    """
    n = min(x.n_samples, _MAX_NULL_SAMPLES)
    data = np.empty((len(x.data), site_bytes(n)), dtype=np.uint8)
    for label in np.unique(chromosomes % _MAX_SHUFFLES):
        sites = chromosomes % _MAX_SHUFFLES == label
        data[sites] = x.take(samples=rng.permutation(x.n_samples)[:n], sites=sites).data
    return PackedMatrix(data, n)


def _threshold(chance: NDArray[np.float32], n_pairs: int) -> float:
    """Extend the upper flank of chance kinships, as a normal tail, to where no pair should be."""
    known = chance[~np.isnan(chance)]
    if not len(known):
        return np.nan
    middle, high = np.quantile(known, [0.5, 0.9])
    # 0.5 less the kinship is a sum of squares, whose root is nearly normal.
    centre, flank = np.sqrt(0.5 - middle), np.sqrt(0.5 - high)
    reach = NormalDist().inv_cdf(0.01 / n_pairs) / NormalDist().inv_cdf(0.1)
    # Shared haplotypes make the tail heavier, and the flank of few pairs is uncertain.
    caution = 1.3 + 10 / np.sqrt(len(known))
    ceiling = 0.5 - max(centre - caution * reach * (centre - flank), 0) ** 2
    return float(min(max(_SECOND_DEGREE + max(middle, 0), ceiling), 0.5))


def distant_ld(
    x: PackedMatrix,
    chromosomes: Integers,
    samples: Integers,
    n_study: int,
    threads: int | None,
) -> Floats | None:
    """Return each sample's part in the LD between two distant sets of sites, if there are such.

    Their mean is the excess over independent sites, as it would be in ``n_study`` samples.

    The mean r² over all pairs of sites, one from each set, is 1 / n plus the mean over pairs of
    samples of the product of their similarities in the two sets. The second form takes far less
    work, and averages away the noise of single pairs.
    """
    samples, sets = samples[:_MAX_ANCESTRY_SAMPLES], _distant_sets(chromosomes)
    if len(samples) < 10 or not all(len(sites) for sites in sets):
        return None
    a, b = (_similarity(x.take(samples=samples, sites=sites), threads) for sites in sets)
    return np.asarray(n_study * np.einsum("ij,ij->i", a, b, dtype=np.float64) / (len(a) - 1))


def compare_inflation(original: Floats | None, knockoff: Floats | None) -> Inflation:
    """Set what `distant_ld` found in the originals against what it found in the knockoffs."""
    if original is None or knockoff is None:
        return Inflation()
    error = 2 * np.std(original - knockoff) / np.sqrt(len(original))
    return Inflation(1 + float(original.mean()), 1 + float(knockoff.mean()), float(error))


def _distant_sets(chromosomes: Integers) -> tuple[Integers, Integers]:
    """Split the sites between chromosomes if that is fairly even, or else around a gap."""
    order, p = np.argsort(chromosomes, kind="stable"), len(chromosomes)
    cut = min(np.cumsum(np.bincount(chromosomes)), key=lambda end: abs(2 * end - p), default=0)
    if 0.2 * p <= cut <= 0.8 * p:
        return order[:cut], order[cut:]
    return order[: 2 * p // 5], order[p - 2 * p // 5 :]


def _similarity(x: PackedMatrix, threads: int | None) -> NDArray[np.float32]:
    """Return the samples' covariances over their mean variance, with zeros on the diagonal."""
    n = x.n_samples
    distances = _compare(x, threads, kinship=False)
    known = ~np.isnan(distances)
    mean = distances[known].mean() if known.any() else 0
    if mean == 0:
        return np.zeros((n, n), dtype=np.float32)
    from scipy.spatial.distance import squareform

    # A squared distance is two variances less two covariances, so centring leaves the last.
    matrix = squareform(np.where(known, 1 - distances / mean, 0), checks=False)
    effects = matrix.sum(axis=1) / (n - 2)
    matrix -= effects[:, None] + effects
    np.fill_diagonal(matrix, 0)
    return np.asarray(matrix, dtype=np.float32)
