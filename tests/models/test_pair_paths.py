"""The genotype model's backward draw, which leaves one cluster open from jump to jump."""

from functools import reduce

import numpy as np
import pytest

import hmmknock as hk
from support import reference
from support.cases import cluster_parameters, fit_p_value, tabulate, with_gaps

#: The sites between two checkpoints, as in src/genetics/trail.rs.
BLOCK = 256


def drawn_and_exact(parameters, n, gaps=0.1, last=None):
    """Return n paths of one row, as ordered pairs, and the posterior of each step."""
    model = hk.GenotypeModel(*parameters)
    initial, transitions, emissions = reference.genotype_hmm(*parameters)
    x = with_gaps(model.sample(1, rng=0), gaps)[0]
    x[-1] = x[-1] if last is None else last
    paths = model.sample_paths(np.tile(x, (n, 1)), rng=1) @ [model.n_states, 1]
    return paths, reference.posteriors(initial, transitions, reference.log_weights(emissions, x))[1]


def assert_steps_follow(paths, steps):
    counts = [tabulate(paths[:, j : j + 2], step.shape) for j, step in enumerate(steps)]
    assert min(map(fit_p_value, counts, steps)) > 1e-4 / len(steps)
    assert min(map(fit_p_value, counts[1:], steps)) < 1e-9


@pytest.mark.parametrize("zeros", [False, True])
@pytest.mark.parametrize("rate", [0.003, 0.1, 3])
def test_every_step_follows_its_posterior_across_checkpoints(rate, zeros, simd):
    p, k = 2 * BLOCK + 1, 3
    parameters = cluster_parameters(np.random.default_rng(0), p, k, zeros, rate)
    assert_steps_follow(*drawn_and_exact(parameters, 6000))


@pytest.mark.parametrize("k", [5, 6, 7])
def test_every_step_follows_its_posterior_where_a_band_is_short(k, simd):
    parameters = cluster_parameters(np.random.default_rng(k), BLOCK + 10, k, rate=0.05)
    assert_steps_follow(*drawn_and_exact(parameters, 6000, gaps=0.5))


@pytest.mark.parametrize("site", [BLOCK - 1, BLOCK, BLOCK + 1])
def test_a_certain_jump_beside_a_checkpoint(site):
    r, alpha, theta = cluster_parameters(np.random.default_rng(0), BLOCK + 10, 3, rate=0.1)
    r[site] = np.inf
    assert_steps_follow(*drawn_and_exact((r, alpha, theta), 6000))


def test_every_step_follows_its_posterior_in_log_arithmetic():
    # The last call has a likelihood of 1e-14, which single precision is not trusted with.
    r, alpha, theta = cluster_parameters(np.random.default_rng(0), BLOCK + 10, 2, rate=0.1)
    theta[-1] = 1e-7
    assert_steps_follow(*drawn_and_exact((r, alpha, theta), 2000, last=2))


def test_neighbours_and_batches_change_no_draw_that_is_made_again():
    r, alpha, theta = cluster_parameters(np.random.default_rng(0), 2 * BLOCK, 3, rate=0.1)
    theta[-1] = 1e-7
    model = hk.GenotypeModel(r, alpha, theta)
    X = model.sample(40, rng=0)
    ordinary = model.knockoffs(X, rng=1)
    X[[5, 19], -1] = 2
    whole = model.knockoffs(X, rng=1, threads=2)
    assert np.flatnonzero((whole != ordinary).any(axis=1)).tolist() == [5, 19]
    batches = [model.knockoffs(X[a : a + 7], first_row=a, rng=1) for a in range(0, 40, 7)]
    np.testing.assert_array_equal(whole, np.vstack(batches))


def test_one_cluster_crosses_a_checkpoint(simd):
    model = hk.GenotypeModel(*cluster_parameters(np.random.default_rng(0), 2 * BLOCK, 1))
    assert not model.sample_paths(model.sample(20, rng=0), rng=0).any()


def test_blocks_grow_where_checkpoints_would_fill_their_memory():
    # At this size a block has about 290 sites. Two clusters are in use, and show in the alleles.
    p, padding = 7300, ((0, 0), (0, 198))
    alpha, theta = np.full((p, 2), 0.5), np.tile([0.0, 1.0], (p, 1))
    model = hk.GenotypeModel(np.full(p, 0.05), np.pad(alpha, padding), np.pad(theta, padding))
    X = model.sample(2, rng=0)
    np.testing.assert_array_equal(model.sample_paths(X, rng=0).sum(axis=2), X)


@pytest.mark.parametrize("k", [2, 4, 5, 6, 7, 13, 18])
def test_paths_of_the_model_s_own_samples_follow_its_chain_across_a_checkpoint(k, simd):
    # K decides the layout of the bands. Few calls and few jumps leave many clusters open.
    parameters = cluster_parameters(np.random.default_rng(k), BLOCK + 10, k, rate=0.05)
    model, (first, last) = hk.GenotypeModel(*parameters), (BLOCK - 8, BLOCK + 8)
    paths = model.sample_paths(with_gaps(model.sample(8000, rng=0), 0.8), rng=1)
    initial, transitions, _ = reference.haplotype_hmm(*parameters)
    before = reduce(np.matmul, transitions[:first], initial)
    law = before[:, None] * reduce(np.matmul, transitions[first:last])
    counts = tabulate(np.vstack(paths[:, [first, last]].transpose(2, 0, 1)), law.shape)
    assert fit_p_value(counts, law) > 1e-4
    assert fit_p_value(counts, np.outer(before, law.sum(axis=0))) < 1e-9


def test_the_two_ends_of_a_stretch_with_rare_jumps_keep_their_joint_law(simd):
    p, k = 5 * BLOCK, 2
    r, alpha, _ = cluster_parameters(np.random.default_rng(1), p, k, rate=0.001)
    theta = np.random.default_rng(2).uniform(0.47, 0.53, (p, k))
    paths, _ = drawn_and_exact((r, alpha, theta), 20_000, gaps=0)
    initial, transitions, emissions = reference.genotype_hmm(r, alpha, theta)
    x = hk.GenotypeModel(r, alpha, theta).sample(1, rng=0)[0]
    law = np.diag(initial * emissions[0, :, x[0]])
    for j, step in enumerate(transitions, 1):
        law = law @ step * emissions[j, :, x[j]]
        law /= law.sum()
    counts = tabulate(paths[:, [0, -1]], law.shape)
    assert fit_p_value(counts, law) > 1e-4
    assert fit_p_value(counts, np.outer(law.sum(axis=1), law.sum(axis=0))) < 1e-9


def test_sums_that_are_computed_again_give_the_same_paths():
    # Clusters that no path enters change no draw, but leave room for only 5,120 sites of sums.
    p, k, padding = 6000, 3, ((0, 0), (0, 97))
    r, alpha, theta = cluster_parameters(np.random.default_rng(3), p, k, rate=0.1)
    small = hk.GenotypeModel(r, alpha, theta)
    large = hk.GenotypeModel(r, np.pad(alpha, padding), np.pad(theta, padding, constant_values=0.5))
    X = small.sample(16, rng=0)

    def agreement(rng):
        """Over the first sites, whose sums are not kept. Rounding may move a rare jump."""
        paths = small.sample_paths(X, rng=0), large.sample_paths(X, rng=rng)
        return np.mean(np.equal(*np.sort(paths)[:, :, : 3 * BLOCK]))

    assert agreement(0) > 0.999
    assert agreement(1) < 0.95
