"""The genotype model's backward draw, which leaves one cluster open from jump to jump."""

from functools import reduce

import numpy as np
import pytest

import hmmknock as hk
from support import reference
from support.cases import cluster_parameters, fit_p_value, tabulate, with_gaps

#: The sites between two checkpoints, as in src/genetics/trail.rs.
BLOCK = 256


def drawn_and_exact(parameters, n, gaps=0.1):
    """Return n paths of one row, as ordered pairs, and the posteriors of its states and steps."""
    model = hk.GenotypeModel(*parameters)
    initial, transitions, emissions = reference.genotype_hmm(*parameters)
    x = with_gaps(model.sample(1, rng=0), gaps)[0]
    paths = model.sample_paths(np.tile(x, (n, 1)), rng=1) @ [model.n_states, 1]
    return paths, *reference.posteriors(initial, transitions, reference.log_weights(emissions, x))


@pytest.mark.parametrize("zeros", [False, True])
@pytest.mark.parametrize("rate", [0.003, 0.1, 3])
def test_every_step_follows_its_posterior_across_checkpoints(rate, zeros, simd):
    p, k = 2 * BLOCK + 1, 3
    parameters = cluster_parameters(np.random.default_rng(0), p, k, zeros, rate)
    paths, _, steps = drawn_and_exact(parameters, 6000)
    counts = [tabulate(paths[:, j : j + 2], steps[j].shape) for j in range(p - 1)]
    assert min(map(fit_p_value, counts, steps)) > 1e-4 / p
    assert min(map(fit_p_value, counts[1:], steps)) < 1e-9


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
    paths, *_ = drawn_and_exact((r, alpha, theta), 20_000, gaps=0)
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
