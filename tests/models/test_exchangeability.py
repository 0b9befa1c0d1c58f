"""Knockoffs are exchangeable with their originals: exactly in law, and in the real sampler."""

from itertools import accumulate

import numpy as np
import pytest

import hmmknock as hk
from support import reference
from support.cases import (
    KINDS,
    Case,
    cluster_parameters,
    fit_p_value,
    make_case,
    swap_p_value,
    tabulate,
    with_gaps,
)

DESIGNS = [
    ((0, 1, 2, 3), 1),
    ((0, 1, 1, 2), 1),
    ((0, 0, 0), 1),
    ((0, 1, 2), 2),
    ((0, 0, 1), 2),
    ((0, 1), 3),
]
ACCEPT, REJECT = 1e-4, 1e-9


@pytest.mark.parametrize("zeros", [False, True])
@pytest.mark.parametrize(
    ("groups", "copies", "k"),
    [((0, 1, 2), 1, 3), ((0, 1, 1, 2), 1, 2), ((0, 0, 1, 2), 2, 2), ((0, 1, 2), 3, 2)],
)
def test_the_recursion_is_the_sequential_algorithm(groups, copies, k, zeros):
    chain = make_case("chain", len(groups), k, zeros=zeros).path[:2]
    np.testing.assert_allclose(
        reference.knockoff_law_by_recursion(*chain, groups, copies),
        reference.knockoff_law_by_definition(*chain, groups, copies),
        atol=1e-15,
    )


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("zeros", [False, True])
@pytest.mark.parametrize(("groups", "copies"), DESIGNS)
def test_the_sampler_follows_an_exactly_exchangeable_law(kind, zeros, groups, copies, simd):
    case = make_case(kind, len(groups), 3, zeros=zeros)
    law = case.joint_law(groups, copies)
    assert law.sum() == pytest.approx(1)
    for axes in reference.swaps(groups, copies):
        assert np.abs(law - law.transpose(axes)).max() < 1e-15

    X = case.draw(40_000, np.random.default_rng(1))
    knockoffs = case.model.knockoffs(X, groups=groups, copies=copies, rng=1)
    assert fit_p_value(tabulate(np.hstack([X, *knockoffs]), law.shape), law) > ACCEPT


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("missing", [0, 0.15])
@pytest.mark.parametrize(
    ("groups", "copies"), [((0, 1, 2, 3), 1), ((0, 1, 1, 2), 1), ((0, 0, 1), 2)]
)
def test_swapping_versions_of_a_group_changes_nothing(kind, missing, groups, copies):
    case = make_case(kind, len(groups), 3, seed=1)
    X = with_gaps(case.draw(100_000, np.random.default_rng(2)), missing)
    knockoffs = case.model.knockoffs(X, groups=groups, copies=copies, rng=2)
    assert ((knockoffs < 0) == (X < 0)).all()
    assert swap_p_value(X, knockoffs, groups) > ACCEPT


@pytest.mark.parametrize(
    ("kind", "k"), [("hmm", 20), ("haplotype", 40), ("genotype", 12), ("genotype", 26)]
)
def test_swaps_hold_deep_in_a_chromosome_with_many_states_and_copies(kind, k):
    case = make_case(kind, 40, k, seed=2)
    X = case.draw(20_000, np.random.default_rng(3))
    knockoffs = case.model.knockoffs(X, groups=np.arange(40) // 2, copies=12, rng=3)
    window = slice(35, 38)
    assert swap_p_value(X[:, window], knockoffs[[0, -1], :, window], (0, 1, 1)) > ACCEPT


@pytest.mark.parametrize("rate", [1e-5, 0.01])
def test_swaps_hold_where_the_product_over_copies_leaves_single_precision(rate, simd):
    r, theta = [0, 0.5, rate, 0.5, rate, 0.5], np.tile([0.0, 1.0], (6, 1))
    model, groups = hk.HaplotypeModel(r, np.full((6, 2), 0.5), theta), (0, 0, 1, 1, 2, 2)
    X = model.sample(10_000, rng=0)
    knockoffs = model.knockoffs(X, groups=groups, copies=60, rng=0)
    assert swap_p_value(X, knockoffs[[-1]], groups) > ACCEPT
    assert swap_p_value(X, model.sample(len(X), rng=1)[None], groups) < REJECT


@pytest.mark.parametrize("k", [7, 8, 15, 16, 17])
def test_a_free_walk_reaches_each_cluster_as_often_as_it_should(k, simd):
    """In one group, a copy is a fresh sample. Only one cluster carries allele 1 at each site."""
    r, alpha, _ = cluster_parameters(np.random.default_rng(k), k, k, zeros=True)
    r[-1] = np.inf
    initial, transitions, _ = reference.haplotype_hmm(r, alpha, np.eye(k))
    expected = np.diagonal(list(accumulate(transitions, np.matmul, initial=initial)))
    model = hk.HaplotypeModel(r, alpha, np.eye(k))
    found = model.knockoffs(model.sample(40_000, rng=1), groups=np.zeros(k), rng=0).mean(axis=0)
    assert (np.abs(found - expected) <= 4.5 * np.sqrt(expected / 40_000)).all()


@pytest.mark.parametrize("rate", [0.05, 0.7, 40, np.inf])
@pytest.mark.parametrize("groups", [(0, 0, 0, 0, 0, 1), (0, 1, 1, 1, 1, 2), (0, 0, 1, 1, 1, 1)])
def test_long_blocks_of_visible_clusters_follow_their_law(groups, rate, simd):
    r, alpha, _ = cluster_parameters(np.random.default_rng(0), 6, 2)
    r[2:4], theta = rate, np.tile([0.0, 1.0], (6, 1))
    path = reference.haplotype_hmm(r, alpha, theta)
    case = Case(hk.HaplotypeModel(r, alpha, theta), path, path)
    X, law = case.draw(100_000, np.random.default_rng(1)), case.joint_law(groups, 1)

    def p_value(model):
        rows = np.hstack([X, model.knockoffs(X, groups=groups, rng=1)])
        return fit_p_value(tabulate(rows, law.shape), law)

    assert p_value(case.model) > ACCEPT
    assert p_value(hk.HaplotypeModel(np.roll(r, 1), alpha, theta)) < REJECT


@pytest.mark.parametrize("zeros", [False, True])
@pytest.mark.parametrize("k", [1, 5, 12, 40])
def test_the_kernel_for_single_sites_draws_what_the_general_one_does(k, zeros, simd):
    model = make_case("haplotype", 300, k, zeros=zeros).model
    X = model.sample(50, rng=0)
    alone = model.knockoffs(X, rng=1)[:, :298]

    def agreement(rng):
        """With a pair at the end. Rounding may move a rare draw."""
        return np.mean(model.knockoffs(X, groups=np.r_[:299, 298], rng=rng)[:, :298] == alone)

    assert agreement(1) > 0.999
    assert agreement(2) < 0.95


@pytest.mark.parametrize("dense", [False, True])
def test_swaps_hold_across_a_group_longer_than_a_checkpoint_block(dense):
    p = 151
    theta = np.tile([0.02, 0.98], (p, 1))
    parameters = np.full(p, 0.01), np.full((p, 2), 0.5), theta
    model = hk.HaplotypeModel(*parameters)
    if dense:
        model = hk.HiddenMarkovModel(*reference.haplotype_hmm(*parameters))
    X = model.sample(40_000, rng=0)
    groups, sites = np.r_[0, np.ones(p - 2), 2], [0, 1, 80, 149, 150]
    knockoffs = model.knockoffs(X, groups=groups, copies=1, rng=0)
    assert swap_p_value(X[:, sites], knockoffs[:, :, sites], groups[sites]) > ACCEPT


def test_swaps_hold_for_the_expansion_to_pairs():
    case = make_case("genotype", 4, 3)
    X = case.draw(100_000, np.random.default_rng(4))
    assert swap_p_value(X, case.model.to_hmm().knockoffs(X, copies=1, rng=4), range(4)) > ACCEPT


def test_swaps_hold_for_gaussian_emissions(simd):
    case, rng, groups = make_case("chain", 3, 2), np.random.default_rng(5), (0, 1, 1)
    means, deviations = rng.normal([-1, 1], 0.2, (3, 2)), rng.uniform(0.4, 1, (3, 2))
    model = hk.HiddenMarkovModel(*case.path[:2], hk.GaussianEmissions(means, deviations))
    states = case.draw(100_000, rng)
    X = rng.normal(means[range(3), states], deviations[range(3), states])

    def p_value(knockoffs):
        bins = [-1.5, 0, 1.5]
        return swap_p_value(np.digitize(X, bins), np.digitize(knockoffs, bins), groups)

    assert p_value(model.knockoffs(X, groups=groups, copies=2, rng=5)) > ACCEPT
    assert p_value(model.sample(len(X), rng=5)[None]) < REJECT


def wrong_samplers(case, X):
    model, other = case.model, make_case("genotype", 3, 3, seed=9).model
    yield "an independent sample", model.sample(len(X), rng=1)[None]
    yield "coarser groups", model.knockoffs(X, groups=(0, 0, 1), copies=1, rng=1)
    yield "copies drawn apart", np.stack([model.knockoffs(X, rng=seed) for seed in (1, 2)])
    if case.ploidy == 2:
        yield "another model", other.knockoffs(X, copies=1, rng=1)


@pytest.mark.parametrize("kind", KINDS)
def test_both_tests_reject_wrong_samplers(kind):
    case, groups = make_case(kind, 3, 3, seed=1), (0, 1, 2)
    X = case.draw(200_000, np.random.default_rng(6))
    for name, knockoffs in wrong_samplers(case, X):
        law = case.joint_law(groups, len(knockoffs))
        assert swap_p_value(X, knockoffs, groups) < REJECT, name
        assert fit_p_value(tabulate(np.hstack([X, *knockoffs]), law.shape), law) < REJECT, name


def test_the_swap_test_rejects_imputing_only_the_original():
    case = make_case("genotype", 3, 3)
    X = with_gaps(case.draw(20_000, np.random.default_rng(7)), 0.15)
    knockoffs = case.model.knockoffs(X, copies=1, rng=0)
    assert swap_p_value(case.model.impute(X, rng=0), knockoffs, range(3)) < REJECT


@pytest.mark.parametrize("kind", KINDS)
def test_sampling_and_knockoffs_with_one_seed_share_no_draws(kind):
    case = make_case(kind, 3, 3)
    X = case.model.sample(50_000, rng=0)
    law = case.joint_law(range(3), 1)
    assert (
        fit_p_value(tabulate(np.hstack([X, case.model.knockoffs(X, rng=0)]), law.shape), law)
        > ACCEPT
    )
