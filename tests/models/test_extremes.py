"""Zeros, probabilities that single precision cannot hold, and very long chains."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import softmax

import hmmknock as hk
from support import reference
from support.cases import KINDS, fit_p_value, make_case, tabulate, with_gaps


def frozen_clusters(p, last):
    """Two clusters that never jump. A row of zeros makes cluster 1 ever less likely."""
    theta = np.tile([0.1, 0.9], (p, 1))
    theta[-1] = last
    return np.zeros(p), np.full((p, 2), 0.5), theta


@pytest.mark.parametrize("ploidy", [1, 2])
def test_a_state_that_underflowed_can_be_the_only_one_left(ploidy, simd):
    parameters = frozen_clusters(500, last=[0, 1])
    model = (hk.HaplotypeModel, hk.GenotypeModel)[ploidy - 1](*parameters)
    plain = (reference.haplotype_hmm, reference.genotype_hmm)[ploidy - 1](*parameters)
    X = np.zeros((3, 500), dtype=np.int8)
    X[1, -1] = ploidy
    np.testing.assert_allclose(
        model.log_likelihood(X), reference.log_likelihood(*plain, X), rtol=1e-6
    )
    paths = model.sample_paths(X, rng=0)
    assert (paths[1] == 1).all() and (paths[[0, 2]] == 0).all()
    assert model.knockoffs(X, rng=0)[1].mean() == pytest.approx(0.9 * ploidy, abs=0.08)


@pytest.mark.parametrize("cls", [hk.HaplotypeModel, hk.GenotypeModel])
def test_no_path_starts_in_a_state_of_probability_zero(cls, simd):
    r, _, theta = frozen_clusters(60, last=[0.1, 0.9])
    model = cls(r, np.tile([1, 0], (60, 1)), theta)
    X = np.full((32, 60), 1 if cls is hk.HaplotypeModel else 2)
    assert not model.sample_paths(X, rng=0).any()


def test_a_state_that_underflowed_comes_back_with_its_exact_odds(simd):
    model = hk.HaplotypeModel(*frozen_clusters(101, last=[0.2, 0.6]))
    X = np.tile(np.repeat([0, 1], [50, 51]), (2000, 1))
    paths = model.sample_paths(X, rng=0)
    assert (paths == paths[:, :1]).all()
    assert fit_p_value(np.bincount(paths[:, 0]), np.array([0.25, 0.75])) > 1e-4


@pytest.mark.parametrize("half", [10, 15, 16, 50])
def test_pairs_near_and_below_the_floor_keep_their_exact_odds(half, simd):
    # The pair (1, 1) falls to 81 ** -half, which is the floor at 15.7, and then recovers.
    parameters = frozen_clusters(2 * half + 1, last=[0.2, 0.6])
    x = np.repeat([0, 2], [half, half + 1])
    paths = hk.GenotypeModel(*parameters).sample_paths(np.tile(x, (4000, 1)), rng=0)
    assert (paths == paths[:, :1]).all()
    counts, odds = tabulate(paths[:, 0], (2, 2)), np.array([0.25, 0.75])
    assert fit_p_value(counts, np.outer(odds, odds)) > 1e-4
    assert fit_p_value(counts, np.outer([0.2, 0.8], [0.2, 0.8])) < 1e-9


@pytest.mark.parametrize("dense", [False, True])
@pytest.mark.parametrize("x", [(0, 0, 1, 1, 0), (0, 0, 1, 0, 0), (1, 1, 1, 0, 1)])
@pytest.mark.parametrize(
    ("groups", "copies"), [((0, 0, 0, 1, 1), 1), ((0, 0, 0, 1, 1), 2), ((0, 1, 2, 3, 4), 1)]
)
def test_entering_or_leaving_a_nearly_impossible_state_keeps_the_law(
    groups, copies, x, dense, simd
):
    # Each cluster shows its number, and the only way into cluster 1 is nearly closed.
    r, theta = np.array([0, 0.7, 0.5, 1.1, 0.6]), np.tile([0.0, 1.0], (5, 1))
    alpha = np.array([[1, 1e-33], [1, 2e-33], [1, 3e-33], [1, 1e-33], [0.5, 0.5]])
    chain = reference.haplotype_hmm(r, alpha, theta)[:2]
    law = reference.knockoff_law_by_definition(*chain, groups, copies)[x]
    model = hk.MarkovChain(*chain) if dense else hk.HaplotypeModel(r, alpha, theta)
    X = np.tile(x, (4000, 1))

    def p_value(groups):
        knockoffs = model.knockoffs(X, groups=groups, copies=copies, rng=0)
        return fit_p_value(tabulate(np.hstack(list(knockoffs)), law.shape), law / law.sum())

    assert p_value(groups) > 1e-4
    assert p_value((0, 0, 1, 2, 2)) < 1e-9


@pytest.mark.parametrize("copies", [1, 2])
def test_knockoffs_of_a_nearly_impossible_path_keep_their_law(copies, simd):
    tiny = 1e-33
    step = [[0.7, 0.3, tiny], [0.4, 0.6, 3 * tiny], [0.5, 0.5, 0]]
    initial, transitions, x = np.array([0.5, 0.5, 0]), np.array([step] * 3), (0, 1, 2, 0)
    law = reference.knockoff_law_by_definition(initial, transitions, range(4), copies)[x]
    knockoffs = hk.MarkovChain(initial, transitions).knockoffs(
        np.tile(x, (4000, 1)), copies=copies, rng=0
    )
    assert fit_p_value(tabulate(np.hstack(list(knockoffs)), law.shape), law / law.sum()) > 1e-4


def test_many_copies_survive_products_beyond_single_precision(simd):
    case, copies = make_case("chain", 12, 3), 300
    initial, transitions, _ = case.path
    X = case.draw(400, np.random.default_rng(0))
    knockoffs = case.model.knockoffs(X, copies=copies, rng=0)
    # Follow the recursion in logarithms, and compare each site's draws with their law.
    weights, largest = np.tile(initial, (len(X), 1)), 0
    for j, step in enumerate(transitions):
        law = weights * step[:, X[:, j + 1]].T
        law /= law.sum(axis=1, keepdims=True)
        counts = np.eye(3)[knockoffs[:, :, j]].sum(axis=0)
        assert (np.abs(counts - copies * law) < 5 * np.sqrt(copies * law * (1 - law)) + 3).all()
        logs = np.log(step[X[:, j]]) + np.log(step[knockoffs[:, :, j]] / (weights @ step)).sum(
            axis=0
        )
        weights, largest = softmax(logs, axis=1), max(largest, logs.max())
    assert largest > np.log(1e38)


@pytest.mark.parametrize("method", ["knockoffs", "log_likelihood", "sample_paths", "impute"])
@pytest.mark.parametrize("kind", KINDS)
def test_an_impossible_row_is_named_with_its_site(kind, method):
    p, X = 100, np.zeros((40, 100), dtype=np.int8)
    X[[21, 37], 70:] = 1
    parameters = np.zeros(p), np.full((p, 2), 0.5), np.tile([0.0, 1.0], (p, 1))
    plain = reference.haplotype_hmm(*parameters)
    model = {
        "chain": lambda: hk.MarkovChain(*plain[:2]),
        "hmm": lambda: hk.HiddenMarkovModel(*plain),
        "haplotype": lambda: hk.HaplotypeModel(*parameters),
        "genotype": lambda: hk.GenotypeModel(*parameters),
    }[kind]()
    with pytest.raises(ValueError, match=r"row 21 has probability zero .* site 70"):
        getattr(model, method)(X)


@given(
    kind=st.sampled_from(KINDS),
    n=st.sampled_from([0, 1, 2, 15, 16, 17, 40]),
    p=st.sampled_from([1, 2, 3, 64, 65, 130]),
    k=st.sampled_from([1, 2, 3, 9, 17]),
    copies=st.integers(1, 4),
    zeros=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_any_shape_gives_knockoffs_that_the_model_could_produce(kind, n, p, k, copies, zeros, seed):
    model, rng = make_case(kind, p, k, seed=seed, zeros=zeros).model, np.random.default_rng(seed)
    X = with_gaps(model.sample(n, rng=seed), 0.1 * (seed % 2), seed)
    groups = np.cumsum(rng.random(p) < 0.4)
    knockoffs = model.knockoffs(X, groups=groups, copies=copies, rng=seed)
    assert knockoffs.shape == (copies, n, p) and knockoffs.dtype == np.int8
    assert ((knockoffs < 0) == (X < 0)).all()
    # Swapping any groups must give a row of positive probability.
    swapped = np.where((rng.random(p + 1) < 0.5)[groups], knockoffs[-1], X)
    assert np.isfinite(model.log_likelihood(swapped)).all()
    assert model.sample_paths(X, rng=0).shape[:2] == (n, p)
    assert (model.impute(X, rng=0) >= 0).all()


@pytest.mark.parametrize("kind", KINDS)
def test_a_million_sites(kind):
    p = 1_000_000
    theta, step = np.broadcast_to([0.0, 0.9], (p, 2)), np.array([[0.9, 0.1], [0.1, 0.9]])
    steps = np.broadcast_to(step, (p - 1, 2, 2))
    if kind == "chain":
        model, mean = hk.MarkovChain([1, 0], steps), 0.5
    elif kind == "hmm":
        model, mean = (
            hk.HiddenMarkovModel([1, 0], steps, np.broadcast_to([[1, 0], [0.1, 0.9]], (p, 2, 2))),
            0.45,
        )
    else:
        cls, mean = (hk.HaplotypeModel, 0.45) if kind == "haplotype" else (hk.GenotypeModel, 0.9)
        model = cls(np.tile([0, 0.3], p // 2), np.full((p, 2), 0.5), theta)
    X = model.sample(1, rng=0)
    tail = model.knockoffs(X, groups=np.arange(p) // 3, rng=0)[0, -200_000:]
    assert tail.mean() == pytest.approx(mean, abs=0.02)
    assert 0.2 < np.corrcoef(tail, X[0, -200_000:])[0, 1] < 0.95
    if kind == "chain":
        exact = np.log(step[X[0, :-1], X[0, 1:]]).sum()
        assert model.log_likelihood(X)[0] == pytest.approx(exact, rel=1e-6)
    else:
        assert -p * np.log(3) < model.log_likelihood(X)[0] < -0.1 * p
