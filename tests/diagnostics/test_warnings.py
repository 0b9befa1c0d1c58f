"""The warnings tell cases apart: each fault raises its own, and sound knockoffs raise none."""

import numpy as np
import pytest

import hmmknock as hk
from hmmknock.counts import allele_frequencies, genotype_counts
from support.linked import read_bed


def population(p, *, seed=0, drift=0.0, n_states=6, rate=0.05):
    """Return a model. Those that differ only in ``drift`` are related populations."""
    rng = np.random.default_rng(seed)
    theta = rng.beta(0.4, 0.4, (p, n_states)) + drift * rng.normal(size=(p, 1))
    alpha = rng.dirichlet(np.full(n_states, 2), p)
    return hk.GenotypeModel(rng.exponential(rate, p), alpha, theta.clip(0.01, 0.99))


def titles(X, X_knockoff, **options):
    found = hk.diagnose(X, X_knockoff, rng=0, **options)
    return {warning.split(":")[0] for warning in found.warnings}


def genome(X, model):
    """Return chromosomes that all follow one model, and their knockoffs."""
    parts = [hk.PackedMatrix.from_array(x) for x in np.hsplit(X, X.shape[1] // model.n_sites)]
    return parts, [model.knockoffs(part, rng=seed) for seed, part in enumerate(parts)]


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("n", "p", "size", "rate"),
    [(30, 900, 1, 0.05), (200, 8, 2, 0.1), (300, 150, 1, 0.003), (800, 600, 20, 0.03)],
)
def test_quiet_on_the_true_model(n, p, size, rate, seed):
    model, groups = population(p, seed=seed, rate=rate), np.arange(p) // size
    X = model.sample(n, rng=seed)
    assert not titles(X, model.knockoffs(X, groups=groups, rng=seed), groups=groups)


@pytest.mark.parametrize(("n", "missing"), [(150, 0), (600, 0.1)])
def test_quiet_on_a_fitted_model(n, missing):
    X = population(400).sample(n, rng=0)
    rates = np.random.default_rng(0).uniform(0, 2 * missing, (n, 1))
    X[np.random.default_rng(1).random(X.shape) < rates] = -1
    groups = hk.ld_groups(X, 10)
    knockoffs = hk.GenotypeModel.fit(X, n_states=8, rng=0).knockoffs(X, groups=groups, rng=0)
    assert not titles(X, knockoffs, groups=groups)


@pytest.fixture(scope="module")
def study():
    model = population(500)
    X = model.sample(500, rng=0)
    return X, model.knockoffs(X, rng=0), model


def test_permuted_rows_keep_ld_but_break_it_across(study):
    X = study[0]
    assert titles(X, X[np.random.default_rng(0).permutation(500)]) == {"Cross LD"}


def test_permuting_each_column_breaks_both(study):
    X = study[0]
    assert titles(X, np.random.default_rng(0).permuted(X, axis=0)) == {"LD", "Cross LD"}


def test_a_model_of_another_population(study):
    X = study[0]
    assert "Allele frequencies" in titles(X, population(500, drift=0.2).knockoffs(X, rng=0))


def test_a_model_that_forgets_long_ld():
    model, groups = population(200, n_states=2, rate=0.002), np.arange(200) // 40
    X = model.sample(500, rng=0)
    forgetful = hk.GenotypeModel(np.where(np.arange(200) % 40, 0, 50), model.alpha, model.theta)
    assert "Long-range LD" in titles(X, forgetful.knockoffs(X, groups=groups, rng=0), groups=groups)


def test_copies_of_the_originals_have_no_power(study):
    assert titles(study[0], study[0]) == {"No power"}


def test_imputing_only_the_originals(study):
    X, knockoffs, _ = study
    knockoffs = knockoffs.copy()
    knockoffs[3, 10:17] = -1
    (warning,) = hk.diagnose(X, knockoffs, rng=0).warnings
    assert warning.startswith("Missing calls: 7 are missing")


def test_duplicates_with_genotyping_errors_are_named(study):
    X, _, model = study
    X = X.copy()
    X[400] = X[7]
    X[400, ::100] = 1
    found = hk.diagnose(X, model.knockoffs(X, rng=0), rng=0)
    assert [warning[:18] for warning in found.warnings] == ["Duplicates: 1 pair"]
    assert found.related_pairs.tolist() == [[7, 400]]


def test_strangers_who_match_at_a_few_sites_are_not_duplicates():
    rng = np.random.default_rng(0)
    assert not titles(*rng.binomial(2, [0.5] * 4 + [0.1] * 6, (2, 600, 10)))


def test_parents_and_children_are_relatives_and_nothing_else():
    model = population(500, rate=0.1)
    haplotypes = model.to_haplotype_model().sample(2 * 400 * 8, rng=0).reshape(2, 400, -1)
    assert not titles(*genome(haplotypes.sum(axis=0), model))
    haplotypes[0, 380:] = haplotypes[0, :20]
    found = hk.diagnose(*genome(haplotypes.sum(axis=0), model), rng=0)
    assert [warning[:19] for warning in found.warnings] == ["Relatives: 20 pairs"]
    assert sorted(found.related_pairs.tolist()) == [[i, 380 + i] for i in range(20)]


def test_two_populations_are_ancestry_and_not_relatives():
    samples = [population(400, drift=d).sample(250 * 4, rng=i) for i, d in enumerate([0, 0.1])]
    X = np.vstack([x.reshape(250, -1) for x in samples])
    model = hk.GenotypeModel.fit(X[:, :400], n_states=8, rng=0)
    assert titles(*genome(X, model)) == {"Ancestry"}


def real(prefix, chromosomes, n_states):
    X, labels, positions = read_bed(prefix)
    usable = (abs(allele_frequencies(genotype_counts(X)) - 0.5) < 0.49) & (positions > 0)
    parts = [X.take(sites=np.flatnonzero(usable & (labels == c))[:2500]) for c in chromosomes]
    groups = [hk.ld_groups(part, 20) for part in parts]
    knockoffs = [
        hk.GenotypeModel.fit(part, n_states=n_states, rng=0).knockoffs(part, groups=g, rng=seed)
        for seed, (part, g) in enumerate(zip(parts, groups, strict=True))
    ]
    return titles(parts, knockoffs, groups=np.concatenate(groups))


def test_loud_on_the_mouse_families(shared):
    assert {"Relatives", "Ancestry"} <= real(shared / "data" / "mouse" / "mouse", range(10, 20), 8)


def test_quiet_on_unrelated_europeans_unless_the_states_are_too_few(shared):
    prefix = shared / "data" / "geuvadis" / "chr22"
    assert not real(prefix, [22], 12)
    assert "LD" in real(prefix, [22], 4)
