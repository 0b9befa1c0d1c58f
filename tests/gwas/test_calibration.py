"""Planted traits, and what `calibrate` makes of valid and invalid analyses."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hmmknock import GenotypeModel, PackedMatrix
from hmmknock.gwas import calibrate
from hmmknock.gwas.simulation import plant_trait, simulate_chromosome
from support.filesets import small_study
from support.studies import N_SAMPLES, STUDY, options_in, with_ids, write_table

PLANTED = {"n_traits": 20, "n_causal": 6, "heritability": 0.7}


@pytest.fixture
def options(tmp_path):
    study = small_study(n=300, p=240, seed=2, chromosomes=("1", "2"), missing=0)
    return options_in(tmp_path, study, n_states=8, resolution=5, copies=2, fdr=0.2)


def test_valid_knockoffs_hold_the_fdr_and_the_tables_agree(options):
    result = calibrate(options, draws=4, **PLANTED)
    row, traits = result.table.iloc[0], result.traits
    assert row["fdr"] <= 0.2 + 2 * row["fdr_se"]
    assert row["power"] > 0.7
    assert row["fdr_se"] == pytest.approx(np.std(traits["fdp"], ddof=1) / np.sqrt(20))
    assert np.allclose(traits["power"] * traits["n_causal"], traits.eval("n_selected - n_false"))
    assert traits["draw"].value_counts().to_dict() == dict.fromkeys(range(1, 5), 5)
    assert "4 independent sets" in result.summary
    written = pd.read_csv(result.files[0], sep="\t")
    pd.testing.assert_frame_equal(written, result.table, check_dtype=False)


def test_knockoffs_that_ignore_linkage_are_caught(options, monkeypatch):
    def permuted(_, X, *, copies, **__):
        orders = (np.random.default_rng(k).permutation(X.n_samples) for k in range(copies))
        return [X.take(samples=order) for order in orders]

    monkeypatch.setattr(GenotypeModel, "knockoffs", permuted)
    result = calibrate(replace(options, statistic="marginal"), **PLANTED)
    assert result.table["fdr"][0] > 0.4
    assert "FDR above target" in result.summary
    assert "share one set of knockoffs" in result.summary


def test_a_confounder_breaks_the_fdr_until_it_is_adjusted_for(tmp_path):
    cause = np.maximum(STUDY.genotypes[:, 5::20], 0).sum(axis=1)
    table = write_table(tmp_path / "cause", with_ids(cause=cause))
    options = options_in(tmp_path, resolution=5)
    planted = {"n_traits": 8, "n_causal": 3, "heritability": 0.3, "confounding": 0.6}
    raw = calibrate(options, confounder=table, **planted).table
    adjusted = calibrate(replace(options, covar=table), confounder=table, **planted).table
    assert raw["fdr"][0] > 0.4
    assert adjusted["fdr"][0] < 0.25


@pytest.mark.parametrize(
    "change",
    [{"method": "representatives", "resolution": None}, {"derandomize": 2, "resolution": 10}],
)
def test_the_options_of_the_analysis_are_honoured(tmp_path, change):
    options = options_in(tmp_path, pcs=1, **change)
    planted = {"n_traits": 2, "n_causal": 3, "heritability": 0.8, "confounding": 0.1}
    log = calibrate(options, binary=True, confounder="ancestry", **planted).files[-1].read_text()
    assert "Principal components" in log
    assert ("weaker hypothesis" if "method" in change else "draw 2 of 2") in log


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"n_traits": 1}, "--traits must be at least 2"),
        ({"draws": 21}, "--draws must be at most 20"),
        ({"n_causal": 500}, "only 240 SNPs"),
        ({"heritability": 0.9, "confounder": "ancestry"}, "add up to less than 1"),
    ],
)
def test_impossible_traits_are_refused(options, change, message):
    with pytest.raises(ValueError, match=message):
        calibrate(options, **change)


def test_a_planted_trait_has_the_shares_of_variance_asked_for():
    rng = np.random.default_rng(0)
    X, cause = rng.binomial(2, [0.05, 0.3, 0.5], (20_000, 3)), rng.random(20_000)
    causal = [PackedMatrix.from_array(X)]
    y = plant_trait(causal, rng, heritability=0.3, confounder=cause, confounding=0.2)
    shares = np.corrcoef(y, np.c_[X, cause].T)[0, 1:] ** 2
    assert shares == pytest.approx([0.1, 0.1, 0.1, 0.2], abs=0.015)
    assert plant_trait(causal, rng, heritability=0.3, binary=True).mean() == 0.5


def test_simulated_linkage_is_strong_nearby_and_decays():
    positions, X = simulate_chromosome(N_SAMPLES, 600, np.random.default_rng(0))
    r2 = np.corrcoef(X[:, X.std(axis=0) > 0.3].T) ** 2
    assert (np.diff(positions) > 0).all()
    assert np.diag(r2, 1).mean() > 0.2 > 0.02 > np.diag(r2, 200).mean()
