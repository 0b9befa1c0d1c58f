"""What the search for structure finds, in cohorts whose structure is known."""

import dataclasses
import logging

import numpy as np
import pytest

import hmmknock as hk
from hmmknock._errors import InputError
from hmmknock.mixed import search, structure_from_matrix
from support.linked import linked_genotypes, on_disk, standardised, with_spare_bits
from support.pedigrees import (
    chromosomes,
    offspring,
    populations,
    same_partition,
    sibships,
    strangers,
)


@pytest.fixture(params=["dense", "large"])
def either_path(request, monkeypatch):
    if request.param == "large":
        monkeypatch.setattr(search, "MAX_DENSE", 0)


def test_the_kinship_matrix_equals_numpy(simd, tmp_path):
    X = linked_genotypes(131, 600, missing=0.05)
    X[:, 3], X[:, 4] = 1, -1
    Z = standardised(X)
    found = hk.kinship_matrix(with_spare_bits(X), threads=1)
    np.testing.assert_allclose(found, Z @ Z.T * 131 / 598, atol=1e-5)
    np.testing.assert_array_equal(hk.kinship_matrix(on_disk(X, tmp_path, [9]), threads=3), found)


def test_strangers_in_ld_have_no_structure(either_path):
    parts = [with_spare_bits(linked_genotypes(400, 500, seed=seed)) for seed in range(4)]
    structure = hk.find_structure(parts, rng=0)
    assert not structure.found and not structure.doubt and not len(structure.family_sizes)
    assert "no mixed model" in structure.describe()


def test_sibships_are_found_within_populations(either_path):
    sibs, families = sibships(60, 4, 2000)
    others, _ = populations(1, 160, 2000, fst=0.2)
    structure = hk.find_structure(chromosomes(np.vstack([sibs, others])), rng=0)
    assert structure.found and not structure.doubt
    assert same_partition(structure.families, np.r_[families, 60:220])
    assert abs(np.corrcoef(structure.components[:, 0], np.arange(400) < 240)[0, 1]) > 0.98
    assert structure.describe().startswith("240 of 400 samples are in 60 families of up to 4")


def test_half_sibs_and_small_populations_form_wider_clusters():
    sires = np.arange(300) // 10
    half_sibs = offspring(sires, 30 + np.arange(300), 3000)
    assert same_partition(hk.find_structure(half_sibs, rng=0).clusters[1], sires)
    X, labels = populations(30, 12, 6000, fst=0.05)
    structure = hk.find_structure(X, rng=0)
    assert structure.found and same_partition(structure.clusters[2], labels)


def test_fragments_of_faint_populations_are_no_clusters():
    structure = hk.find_structure(chromosomes(populations(12, 40, 600, fst=0.02)[0]), rng=0)
    assert structure.found and same_partition(structure.clusters[2], np.arange(480))


def test_inbred_lines_duplicates_and_tiny_chromosomes():
    lines = 2 * (strangers(100, 2000) > 0)
    structure = hk.find_structure(chromosomes(np.vstack([lines, lines[:20]]), 1000), rng=0)
    assert structure.found and same_partition(structure.families, np.r_[:100, :20])


def test_a_few_relatives_keep_the_exact_guarantee():
    X = strangers(400, 2000)
    X[1] = X[0]
    structure = hk.find_structure(X, rng=0)
    assert not structure.found and structure.family_sizes.tolist() == [2]


def test_faint_populations_get_a_mixed_model():
    structure = hk.find_structure(chromosomes(populations(5, 80, 4000, fst=0.005)[0]), rng=0)
    assert structure.found and structure.inflation < 0.02 and not structure.n_components


@pytest.mark.parametrize(("n_pairs", "n_alone"), [(100, 60), (60, 200)])
def test_twins_and_lone_samples_each_get_their_own_variance(n_pairs, n_alone):
    X = strangers(n_pairs + n_alone, 3000)
    structure = hk.find_structure(chromosomes(np.vstack([X, X[:n_pairs]])), rng=0)
    factors, ((_, kinship),) = structure.factorise(), structure.blocks()
    vectors, figures = factors.vectors.reshape(factors.shapes[0]), factors.figures
    together = structure.families[:, None] == structure.families
    for part, exact in [(figures[:, 2], together), (figures[:, :2].sum(axis=1), kinship)]:
        variances = part[-1] + vectors**2 @ (part[:-1] - part[-1])
        np.testing.assert_allclose(variances, exact.diagonal(), atol=0.25)


def test_doubts(monkeypatch):
    region, _ = populations(2, 200, 80, fst=0.15)
    structure = hk.find_structure(region, rng=0)
    assert (structure.doubt, structure.n_components) == ("region", 0)
    monkeypatch.setattr(search, "MAX_DENSE", 0)
    assert (
        hk.find_structure(chromosomes(populations(150, 12, 3000, fst=0.08)[0]), rng=0).doubt
        == "large"
    )


@pytest.mark.parametrize(
    "X", [strangers(3, 50), strangers(50, 2), np.ones((50, 50)), np.ones((50, 0))]
)
def test_too_little_data_shows_no_structure(X):
    assert not hk.find_structure(X, rng=0).found


def test_the_large_path_gives_the_dense_path_s_statistic(monkeypatch):
    X, families = sibships(100, 5, 1500)
    rng, knockoff = np.random.default_rng(0), strangers(500, 1500, 1)
    y = (
        X[:, :10] @ np.linspace(0.8, 2, 10)
        + 1.5 * rng.normal(size=100)[families]
        + rng.normal(size=500)
    )
    y[::9] = np.nan
    dense = hk.posterior_statistic(X, knockoff, y, kinship="auto", rng=0)
    monkeypatch.setattr(search, "MAX_DENSE", 0)
    structure = hk.find_structure(X, rng=0)
    large = hk.posterior_statistic(X, knockoff, y, kinship=structure, rng=0)
    assert structure.sizes.max() < 20
    assert 0.8 < large[:10].sum() / dense[:10].sum() < 1.25
    assert np.corrcoef(large[:10], dense[:10])[0, 1] > 0.8
    assert min(dense[:10].min(), large[:10].min()) > 3 > large[10:].max()


def test_threads_memory_and_saving_change_nothing(either_path, tmp_path, caplog):
    X, _ = sibships(40, 4, 1000)
    expected = hk.find_structure(chromosomes(X, 2), rng=1, threads=1)
    with caplog.at_level(logging.WARNING):
        found = hk.find_structure(on_disk(X, tmp_path, [500]), rng=1, threads=3, memory=1000)
    assert "above the memory allowed" in caplog.text
    found.save(tmp_path / "structure")
    np.testing.assert_equal(vars(hk.Structure.load(tmp_path / "structure")), vars(expected))


def test_a_wrong_or_damaged_file_is_named(tmp_path):
    structure, path = hk.find_structure(strangers(20, 50), rng=0), tmp_path / "saved"
    structure.factorise().save(path)
    with pytest.raises(InputError, match="saved: not a saved structure"):
        hk.Structure.load(path)
    structure.save(path)
    path.write_bytes(path.read_bytes()[:-40])
    with pytest.raises(InputError, match="or a damaged one"):
        hk.Structure.load(path)


def test_a_given_matrix_may_have_any_unit_and_offset():
    X, families = sibships(40, 4, 1500)
    kinship = hk.kinship_matrix(X)
    plain, shifted = structure_from_matrix(kinship), structure_from_matrix(0.7 + kinship / 9)
    assert plain.found and same_partition(shifted.families, families)
    np.testing.assert_allclose(shifted.kinships, plain.kinships, atol=1e-4)


def test_factors_hold_each_direction_s_variances():
    X, families = sibships(70, 4, 1000)
    structure, rows = hk.find_structure(X, rng=0), np.arange(280) % 7 > 0
    factors, kinship = structure.factorise(rows), next(structure.blocks())[1][np.ix_(rows, rows)]
    vectors = factors.vectors.reshape(240, -1)
    assert factors.samples.tolist() == np.flatnonzero(rows).tolist() and vectors.shape[1] < 100
    np.testing.assert_allclose(vectors.T @ vectors, np.eye(vectors.shape[1]), atol=1e-4)
    together = families[rows, None] == families[rows]
    for matrix, figures in (
        (kinship, factors.figures[:, :2].sum(1)),
        (together, factors.figures[:, 2]),
    ):
        expected = np.diag(vectors.T @ matrix @ vectors)
        rest = (np.trace(matrix) - expected.sum()) / (240 - len(expected))
        np.testing.assert_allclose(figures, [*expected, rest], atol=1e-3)
    damaged = dataclasses.replace(factors, vectors=factors.vectors[:-1])
    with pytest.raises(ValueError, match="damaged"):
        hk.posterior_statistic(X, X, np.where(rows, X[:, 0], np.nan), kinship=damaged)
