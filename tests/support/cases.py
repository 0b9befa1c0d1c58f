"""Random models of every kind, each beside its plain form."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import chi2

import hmmknock as hk
from support import reference

KINDS = ["chain", "hmm", "haplotype", "genotype"]


@dataclass
class Case:
    model: hk.Model
    #: One path's initial distribution, transitions and emissions.
    path: tuple
    #: The whole model as an HMM.
    hmm: tuple
    ploidy: int = 1

    def joint_law(self, groups, copies):
        initial, transitions, emissions = self.path
        hidden = reference.knockoff_law_by_definition(initial, transitions, groups, copies)
        law = reference.emit(hidden, emissions)
        return law if self.ploidy == 1 else reference.add_independent(law)

    def draw(self, n, rng):
        """Samples that owe nothing to the code under test."""

        def pick(rows):
            return (rows.cumsum(axis=1)[:, :-1] <= rng.random((n, 1))).sum(axis=1)

        initial, transitions, emissions = self.path
        X = np.zeros((n, len(emissions)), dtype=np.int8)
        for _ in range(self.ploidy):
            z = pick(np.tile(initial, (n, 1)))
            for j in range(len(emissions)):
                z = pick(transitions[j - 1][z]) if j else z
                X[:, j] += pick(emissions[j][z])
        return X


def distributions(rng, shape, zeros=False, diagonal=0.0):
    weights = rng.gamma(1.0, size=shape) + 0.02
    if zeros:
        weights *= (rng.random(shape) < 0.6) | (weights == weights.max(axis=-1, keepdims=True))
    if diagonal:
        weights += diagonal * np.eye(*shape[-2:])
    return weights / weights.sum(axis=-1, keepdims=True)


def cluster_parameters(rng, p, k, zeros=False, rate=0.6):
    r, theta = rng.uniform(0.1 * rate, rate, p), rng.beta(0.4, 0.4, (p, k)).clip(0.01, 0.99)
    if zeros:
        r[rng.random(p) < 0.4] = 0
        theta = np.where(rng.random((p, k)) < 0.5, theta.round(), theta)
    return r, distributions(rng, (p, k), zeros), theta


def make_case(kind, p, k, seed=0, zeros=False, n_symbols=2):
    rng = np.random.default_rng(seed)
    if kind in ("haplotype", "genotype"):
        parameters = cluster_parameters(rng, p, k, zeros)
        path = reference.haplotype_hmm(*parameters)
        if kind == "haplotype":
            return Case(hk.HaplotypeModel(*parameters), path, path)
        hmm = reference.genotype_hmm(*parameters) if k <= 20 else None
        return Case(hk.GenotypeModel(*parameters), path, hmm, ploidy=2)
    chain = distributions(rng, (k,), zeros), distributions(rng, (p - 1, k, k), zeros, diagonal=3)
    if kind == "chain":
        path = (*chain, np.tile(np.eye(k), (p, 1, 1)))
        return Case(hk.MarkovChain(*chain), path, path)
    path = (*chain, distributions(rng, (p, k, n_symbols), zeros, diagonal=4))
    return Case(hk.HiddenMarkovModel(*path), path, path)


def with_gaps(X, share, seed=0):
    return np.where(np.random.default_rng(seed).random(X.shape) < share, -1, X).astype(X.dtype)


def tabulate(rows, shape):
    """Count the rows of symbols, with one axis a column."""
    cells = np.ravel_multi_index(rows.T, shape)
    return np.bincount(cells, minlength=np.prod(shape)).reshape(shape)


def fit_p_value(counts, law):
    """Pearson's test of counts against a law, with the rare cells pooled."""
    expected = law * counts.sum()
    if counts[expected < 1e-9].any():
        return 0.0
    rare = expected < 10
    observed = np.append(counts[~rare], counts[rare].sum())
    expected = np.append(expected[~rare], max(expected[rare].sum(), 1.0))
    return chi2.sf(((observed - expected) ** 2 / expected).sum(), len(expected) - 1)


def swap_p_value(X, knockoffs, groups):
    """Bowker's test that no swap of two versions of a group changes the law, Bonferroni-adjusted.

    A missing value counts as one more symbol.
    """
    rows = np.concatenate([X, *knockoffs], axis=1).astype(np.int64)
    rows -= rows.min()
    counts = tabulate(rows, [rows.max() + 1] * rows.shape[1])
    p_values = []
    for axes in reference.swaps(groups, len(knockoffs)):
        mirror = counts.transpose(axes)
        cells = np.arange(counts.size).reshape(counts.shape)
        used = (cells < cells.transpose(axes)) & (counts + mirror >= 10)
        statistic = ((counts - mirror)[used] ** 2 / (counts + mirror)[used]).sum()
        p_values.append(chi2.sf(statistic, max(used.sum(), 1)))
    return min(p_values) * len(p_values)
