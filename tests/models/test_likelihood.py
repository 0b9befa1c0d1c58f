"""Likelihoods, posterior paths, samples and imputation against the plain equations."""

import numpy as np
import pytest
from hmmlearn import hmm as hmmlearn
from scipy.special import logsumexp
from scipy.stats import norm

import hmmknock as hk
from support import reference
from support.cases import KINDS, distributions, fit_p_value, make_case, tabulate, with_gaps


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("p", "k", "zeros"),
    [(1, 3, False), (40, 1, False), (70, 5, True), (12, 13, False), (6, 18, False)],
)
def test_likelihood_matches_the_plain_forward_recursion(kind, p, k, zeros, simd):
    case = make_case(kind, p, k, zeros=zeros, n_symbols=k + 1)
    X = with_gaps(case.draw(19, np.random.default_rng(1)), 0.1)
    expected = reference.log_likelihood(*case.hmm, X[-4:])
    np.testing.assert_allclose(case.model.log_likelihood(X)[-4:], expected, rtol=2e-6, atol=2e-6)


@pytest.mark.parametrize("kind", ["chain", "hmm", "haplotype"])
def test_likelihood_with_more_states_than_a_lookup_holds(kind, simd):
    case = make_case(kind, 5, 140, n_symbols=100)
    X = case.model.sample(3, rng=0)
    expected = reference.log_likelihood(*case.hmm, X)
    np.testing.assert_allclose(case.model.log_likelihood(X), expected, rtol=1e-5)


def test_genotype_likelihood_with_100_states(simd):
    case = make_case("genotype", 8, 100)
    initial, transitions, emissions = case.path
    X = case.draw(2, np.random.default_rng(0))
    for x, found in zip(X, case.model.log_likelihood(X), strict=True):
        forward = np.outer(initial, initial)
        for j, alleles in enumerate(emissions):
            forward = transitions[j - 1].T @ forward @ transitions[j - 1] if j else forward
            ways = [(a, x[j] - a) for a in (0, 1) if 0 <= x[j] - a <= 1]
            forward = forward * sum(np.outer(alleles[:, a], alleles[:, b]) for a, b in ways)
        assert found == pytest.approx(np.log(forward.sum()), rel=1e-5)


def shared_chain(rng, p, k):
    initial, step = distributions(rng, (k,)), distributions(rng, (k, k), zeros=True, diagonal=3)
    return initial, step, np.broadcast_to(step, (p - 1, k, k))


@pytest.mark.parametrize("kind", KINDS)
def test_likelihood_matches_hmmlearn(kind):
    rng, p, k = np.random.default_rng(2), 200, 3
    if kind in ("chain", "hmm"):
        initial, step, steps = shared_chain(rng, p, k)
        seen = np.eye(k) if kind == "chain" else distributions(rng, (k, 5), zeros=True)
        emissions = np.broadcast_to(seen, (p, *seen.shape))
        model = (
            hk.MarkovChain(initial, steps)
            if kind == "chain"
            else hk.HiddenMarkovModel(initial, steps, emissions)
        )
    else:
        parameters = (
            np.full(p, 0.1),
            np.tile([0.5, 0.3, 0.2], (p, 1)),
            np.tile([0.1, 0.6, 0.95], (p, 1)),
        )
        model = (hk.HaplotypeModel if kind == "haplotype" else hk.GenotypeModel)(*parameters)
        initial, (step, *_), (seen, *_) = getattr(reference, f"{kind}_hmm")(*parameters)
    peer = hmmlearn.CategoricalHMM(len(initial))
    peer.startprob_, peer.transmat_, peer.emissionprob_ = initial, step, seen
    X = model.sample(5, rng=0)
    expected = [peer.score(x[:, None]) for x in X]
    np.testing.assert_allclose(model.log_likelihood(X), expected, rtol=2e-6)


@pytest.mark.parametrize(("origin", "unit"), [(0, 1), (1e9, 1), (0, 1e-20)])
def test_gaussian_likelihood_matches_hmmlearn_at_any_scale(origin, unit, simd):
    p, k = 100, 3
    initial, step, steps = shared_chain(np.random.default_rng(3), p, k)
    means, deviations = origin + unit * np.array([-2, 0.5, 9]), unit * np.array([1, 0.3, 2])
    emissions = hk.GaussianEmissions(np.tile(means, (p, 1)), np.tile(deviations, (p, 1)))
    model = hk.HiddenMarkovModel(initial, steps, emissions)
    peer = hmmlearn.GaussianHMM(k)
    peer.startprob_, peer.transmat_ = initial, step
    peer.means_, peer.covars_ = means[:, None], deviations[:, None] ** 2
    X = model.sample(5, rng=0)
    X[0, 7] = origin + 200 * unit
    expected = [peer.score(x[:, None]) for x in X]
    # The outlier's 5,000 and the densities' 4,600 nearly cancel at the smallest unit.
    np.testing.assert_allclose(model.log_likelihood(X), expected, rtol=5e-6, atol=2e-3)


def test_gaussian_paths_and_likelihood_with_a_gap(simd):
    initial, transitions, _ = make_case("hmm", 4, 3, zeros=True).path
    rng = np.random.default_rng(0)
    means, deviations = rng.normal(size=(4, 3)), rng.uniform(0.5, 2, (4, 3))
    model = hk.HiddenMarkovModel(initial, transitions, hk.GaussianEmissions(means, deviations))
    x = np.array([0.3, np.nan, -1.2, 2.0])
    weights = np.nan_to_num(norm.logpdf(x[:, None], means, deviations))
    expected = logsumexp(reference.log_forward(initial, transitions, weights)[-1])
    assert model.log_likelihood(x[None])[0] == pytest.approx(expected, rel=1e-6)
    counts = tabulate(model.sample_paths(np.tile(x, (50_000, 1)), rng=0), [3] * 4)
    assert fit_p_value(counts, reference.path_posterior(initial, transitions, weights)) > 1e-4
    imputed = model.impute(x[None], rng=0)[0]
    assert np.isfinite(imputed[1]) and (imputed[[0, 2, 3]] == x[[0, 2, 3]]).all()


@pytest.mark.parametrize(("p", "k"), [(1, 2), (30, 1), (30, 4), (5, 12)])
def test_the_expansion_to_pairs_keeps_the_likelihood(p, k):
    case = make_case("genotype", p, k, zeros=True)
    X = with_gaps(case.draw(20, np.random.default_rng(0)), 0.1)
    expanded = case.model.to_hmm()
    assert expanded.transitions.shape == (p - 1, k * (k + 1) // 2, k * (k + 1) // 2)
    np.testing.assert_allclose(
        expanded.log_likelihood(X), case.model.log_likelihood(X), rtol=1e-5, atol=1e-6
    )


def test_an_expansion_too_large_for_memory_is_refused_with_its_size():
    p, k = 20_000, 100
    model = hk.GenotypeModel(np.ones(p), np.full((p, k), 1 / k), np.full((p, k), 0.5))
    with pytest.raises(ValueError, match=r"8160\.8 GB"):
        model.to_hmm()


def path_states(case, paths):
    return paths if case.ploidy == 1 else paths @ [case.model.n_states, 1]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("zeros", [False, True])
def test_paths_follow_the_enumerated_posterior(kind, zeros, simd):
    case = make_case(kind, 4, 3, zeros=zeros)
    initial, transitions, emissions = case.hmm
    x = case.draw(1, np.random.default_rng(4))[0]
    x[1:3] = -1 if kind == "chain" else (x[1], -1)
    paths = path_states(case, case.model.sample_paths(np.tile(x, (60_000, 1)), rng=1))
    counts = tabulate(paths, [len(initial)] * 4)
    weights = reference.log_weights(emissions, x)
    assert fit_p_value(counts, reference.path_posterior(initial, transitions, weights)) > 1e-4
    if not zeros:
        weights[-1] = 0
        assert fit_p_value(counts, reference.path_posterior(initial, transitions, weights)) < 1e-9


@pytest.mark.parametrize(
    ("kind", "k", "p"),
    [("hmm", 4, 200), ("haplotype", 30, 130), ("genotype", 4, 200), ("genotype", 17, 40)],
)
def test_path_marginals_hold_across_checkpoints(kind, k, p, simd):
    case, n = make_case(kind, p, k), 4000
    initial, transitions, emissions = case.hmm
    x = with_gaps(case.draw(1, np.random.default_rng(5)), 0.1)[0]
    expected, _ = reference.posteriors(initial, transitions, reference.log_weights(emissions, x))
    paths = path_states(case, case.model.sample_paths(np.tile(x, (n, 1)), rng=2))
    counts = [np.bincount(site, minlength=len(initial)) for site in paths.T]
    assert min(map(fit_p_value, counts, expected)) > 1e-4 / p
    assert min(map(fit_p_value, counts[1:], expected)) < 1e-9


@pytest.mark.parametrize("kind", KINDS)
def test_samples_and_imputed_rows_follow_the_model(kind, simd):
    case = make_case(kind, 4, 3)
    law = reference.emit(reference.chain_law(*case.hmm[:2]), case.hmm[2])
    X = case.model.sample(50_000, rng=3)
    assert fit_p_value(tabulate(X, law.shape), law) > 1e-4

    gappy = with_gaps(X, 0.4)
    imputed = case.model.impute(gappy, rng=3)
    assert (imputed == X)[gappy >= 0].all()
    assert fit_p_value(tabulate(imputed, law.shape), law) > 1e-4
    blind = np.where(gappy < 0, case.model.sample(len(X), rng=4), X)
    assert fit_p_value(tabulate(blind, law.shape), law) < 1e-9
