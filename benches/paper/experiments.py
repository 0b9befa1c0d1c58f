"""One replication of each experiment. Its settings share their samples, and any knockoffs."""

from collections.abc import Iterator, Sequence
from functools import cache

import numpy as np

import hmmknock as hk
from common import results_folder, score
from common.genomes import as_genotypes, coalescent, joined
from paper.models import N_SAMPLES, N_SIGNALS, N_SITES, logistic_trait, toy_chain, toy_hmm

#: The amplitudes at which the paper varies the number of unlabelled samples.
UNLABELLED_AMPLITUDE = {"chain": 10, "hmm": 6}
# Table 3: the WTCCC's chromosome 1, and the samples that choose the representatives.
N_PEOPLE, N_SNPS, N_HELD_OUT, N_FOLDS = 14_708, 29_258, 1000, 10
RESOLUTION = 20
ONE = {"threads": 1}

Outcome = tuple[float, float]


def replicate(experiment: str, settings: Sequence[int], number: int) -> list[Outcome]:
    """Return the FDP and power at each amplitude, or each number of unlabelled samples."""
    family, variant = experiment.split("-")
    run = _genotypes if family == "genotypes" else _toy
    return list(run(family, variant, settings, number))


def _toy(family: str, variant: str, settings: Sequence[int], number: int) -> Iterator[Outcome]:
    truth = toy_chain() if family == "chain" else toy_hmm()
    X = truth.sample(N_SAMPLES, rng=[number, 0], **ONE)

    def knockoffs(training: np.ndarray | None) -> np.ndarray:
        model: hk.Model = truth
        if training is not None and family == "chain":
            model = hk.MarkovChain.fit(training, symbols=truth.symbols, **ONE)
        elif training is not None:
            options = {"n_states": 9, "symbols": truth.symbols, "shared": True}
            model = hk.HiddenMarkovModel.fit(training, **options, rng=[number, 1], **ONE)
        return model.knockoffs(X, rng=[number, 2], **ONE)

    if variant != "unlabelled":
        X_knockoff = knockoffs(X if variant == "fitted" else None)
    for setting in settings:
        rng, amplitude = np.random.default_rng([number, 3, setting]), setting
        if variant == "unlabelled":
            amplitude = UNLABELLED_AMPLITUDE[family]
            X_knockoff = knockoffs(truth.sample(setting, rng=rng, **ONE))
        causal = rng.choice(N_SITES, N_SIGNALS, replace=False)
        y = logistic_trait(X[:, causal], amplitude / np.sqrt(N_SAMPLES), rng)
        yield score(hk.select(hk.lasso_statistic(X, X_knockoff, y, rng=rng, **ONE)), causal)


@cache
def stand_in() -> dict[str, np.ndarray]:
    """Return coalescent genotypes of the WTCCC's size, with their clusters, groups and model."""
    path = results_folder("paper") / "stand-in.npz"
    if not path.exists():
        # Segments are independent, because msprime slows down faster than a chromosome grows.
        lengths = np.diff(np.linspace(0, N_SNPS, 100).astype(int))
        X = joined(
            as_genotypes(coalescent(N_PEOPLE, int(p), seed)) for seed, p in enumerate(lengths)
        )
        model = hk.GenotypeModel.fit(X, rng=0)
        arrays = {"r": model.r, "alpha": model.alpha, "theta": model.theta}
        arrays |= {"clusters": hk.ld_clusters(X), "groups": hk.ld_groups(X, RESOLUTION)}
        np.savez(path.with_suffix(".partial.npz"), data=X.data, **arrays)
        path.with_suffix(".partial.npz").replace(path)
    return dict(np.load(path))


def _genotypes(_: str, variant: str, amplitudes: Sequence[int], number: int) -> Iterator[Outcome]:
    study = stand_in()
    fold = np.arange(N_HELD_OUT + number % N_FOLDS, N_PEOPLE, N_FOLDS)
    X = hk.PackedMatrix(study["data"], N_PEOPLE).take(samples=np.r_[:N_HELD_OUT, fold])
    n, groups, clusters = X.n_samples, study["groups"], study["clusters"]
    if variant == "groups":
        model = hk.GenotypeModel(study["r"], study["alpha"], study["theta"])
        X_knockoff = model.knockoffs(X, groups=groups, rng=[number, 2], **ONE)
    for amplitude in amplitudes:
        rng = np.random.default_rng([number, 3, amplitude])
        causal = rng.choice(N_SNPS, N_SIGNALS, replace=False)
        columns = X.take(sites=causal).to_array()
        effects = rng.choice([-1, 1], N_SIGNALS) * amplitude / np.sqrt(n) / columns.std(axis=0)
        y = logistic_trait(columns, effects, rng)
        if variant == "groups":
            W = hk.lasso_statistic(X, X_knockoff, y, groups=groups, rng=rng, **ONE)
            yield score(hk.select(W), groups[causal])
            continue
        chosen = hk.cluster_representatives(X, y, clusters, fraction=N_HELD_OUT / n, rng=rng, **ONE)
        pruned = X.take(sites=chosen.sites)
        drawn = hk.GenotypeModel.fit(pruned, rng=rng, **ONE).knockoffs(pruned, rng=rng, **ONE)
        W = hk.lasso_statistic(pruned, hk.recycle(pruned, drawn, chosen.samples), y, rng=rng, **ONE)
        yield score(clusters[chosen.sites[hk.select(W)]], clusters[causal])
