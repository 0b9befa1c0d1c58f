"""What a run finds and writes, checked against the truth and against plain computations."""

import logging
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import hmmknock as hk
from hmmknock.gwas import run
from hmmknock.gwas.stages import fit
from hmmknock.gwas.stages.statistic import posterior as statistic
from support.filesets import small_study, write_bed, write_lines, write_vcf
from support.studies import CAUSAL, N_SAMPLES, STUDY, options_in, traits, with_ids, write_table

COLUMNS = "trait resolution chrom start end n_snps lead_snp lead_p W q_value selected copies"
POSITIONS = STUDY.variants["pos"].to_numpy()


def found(rows):
    """For each causal SNP, whether a selected row spans it."""
    rows = rows[rows["selected"]]
    return [((rows["start"] <= at) & (at <= rows["end"])).any() for at in POSITIONS[CAUSAL]]


@pytest.fixture
def height(options):
    return replace(options, pheno_name="height", resolution=10)


def test_the_causal_snps_are_found_for_both_kinds_of_trait(reference):
    for _, rows in reference.groups[reference.groups["resolution"] == 10].groupby("trait"):
        assert all(found(rows))
        assert rows["selected"].sum() <= 5


def test_the_tables_cover_every_snp_and_follow_the_filter(reference):
    groups, discoveries = (
        pd.read_csv(path, sep="\t", dtype={"chrom": str}) for path in reference.files[:2]
    )
    assert list(groups) == list(discoveries) == COLUMNS.split()
    assert discoveries.equals(groups[groups["selected"] == 1].reset_index(drop=True))
    assert list(groups["chrom"].unique()) == ["1", "2", "10"]
    assert len(groups.groupby(["trait", "resolution"])) == 4
    for _, rows in groups.groupby(["trait", "resolution"]):
        spanned = [POSITIONS[(a <= POSITIONS) & (b >= POSITIONS)] for a, b in rows.values[:, 3:5]]
        assert np.array_equal(np.concatenate(spanned), POSITIONS)
        assert list(map(len, spanned)) == list(rows["n_snps"])
        assert np.array_equal(np.flatnonzero(rows["selected"]), hk.select(rows["W"], copies=5))


def test_the_lead_snp_has_the_least_marginal_p_value(tmp_path):
    study = replace(STUDY, haplotypes=np.maximum(STUDY.haplotypes, 0))
    result = run(options_in(tmp_path, study, pheno_name="height", resolution=10))
    y = traits()["height"].to_numpy()[7:]
    p = pd.Series([stats.linregress(x, y).pvalue for x in study.genotypes[7:].T], POSITIONS)
    for row in result.groups.itertuples():
        assert row.lead_p == pytest.approx(p.loc[row.start : row.end].min(), rel=1e-3)
        assert row.lead_snp == f"rs{p.loc[row.start : row.end].idxmin() // 1000}"


def test_the_log_has_the_version_options_seed_counts_and_times(reference):
    log = reference.files[-1].read_text(encoding="utf-8")
    for text in (hk.__version__, "--states 4", "--maf 0.01", "Seed: 1", "SNPs kept: 120"):
        assert text in log
    assert f"height (quantitative): {N_SAMPLES - 7}" in log
    assert reference.summary in log
    stages = {"quality control", "groups", "fit", "knockoffs", "statistic", "diagnostics"}
    assert all(0 < reference.timings[stage] < reference.timings["total"] for stage in stages)
    assert set(reference.diagnostics) == {4, 10}
    assert not logging.getLogger("hmmknock").handlers


def test_each_dropped_snp_and_sample_is_counted_under_its_reason(tmp_path):
    variants, calls = STUDY.variants.copy(), STUDY.haplotypes.copy()
    variants.loc[[0, 1], "chrom"] = ["X", "26"]
    variants.loc[2, "pos"] = 0
    variants.loc[[20, 21], "pos"] = [22_000, 21_000]
    calls[:40, 3] = -1
    calls[:, 4:7] = 0
    calls[-1, 5] = 1
    calls[:200, 6] = 1
    options = options_in(
        tmp_path,
        replace(STUDY, variants=variants, haplotypes=calls),
        hwe=1e-10,
        chr="1-2,X,26",
        exclude=write_lines(tmp_path / "exclude", ["rs8", "rs9", "rs10"]),
        remove=write_lines(tmp_path / "remove", ["f0 s000", "f0 s001"]),
        statistic="marginal",
    )
    result = run(options)
    counts = [line for line in result.files[-1].read_text().splitlines() if "dropped, " in line]
    assert counts == [
        "Samples dropped, in --remove: 2",
        "SNPs dropped, not in --chr: 40",
        "SNPs dropped, not on an autosome (26, X): 2",
        "SNPs dropped, unplaced: 1",
        "SNPs dropped, in --exclude: 3",
        "SNPs dropped, missing in more than 0.05 of samples (--geno): 1",
        "SNPs dropped, monomorphic: 1",
        "SNPs dropped, minor allele frequency below 0.01 (--maf): 1",
        "SNPs dropped, Hardy-Weinberg p-value below 1e-10 (--hwe): 1",
    ]
    assert "SNPs out of order, now sorted: 1" in result.files[-1].read_text()
    assert result.groups.groupby(["trait", "resolution"])["n_snps"].sum().eq(70).all()


def test_the_trait_of_the_fam_file_is_the_default(height, tmp_path):
    write_bed(tmp_path / "study", STUDY, trait=traits()["ill"] + 1)
    result = run(replace(height, pheno=None, pheno_name=None))
    assert f"{traits()['ill'].sum()} cases" in result.files[-1].read_text()
    assert all(found(result.groups))


def test_a_covariate_explains_away_its_snp_and_its_gaps_are_counted(height, tmp_path):
    dose = np.maximum(STUDY.genotypes[:, CAUSAL[0]], 0).astype(float)
    dose[10:13] = np.nan
    covar = write_table(tmp_path / "covar", with_ids(dose=dose, twice=2 * dose))
    result = run(replace(height, covar=covar, pcs=0))
    assert found(result.groups) == [False, True, True]
    assert f"(quantitative): {N_SAMPLES - 10}" in result.files[-1].read_text()
    assert any("twice" in warning for warning in result.warnings)


def test_the_gaps_of_a_constant_covariate_cost_no_sample_and_no_other_covariate(height, tmp_path):
    rows = np.arange(N_SAMPLES)
    table = with_ids(sex=rows % 2, parous=np.where(rows % 2, "yes", None), early=1 * (rows < 7))
    result = run(replace(height, covar=write_table(tmp_path / "covar", table)))
    assert result.warnings[:2] == (
        "dropped the covariate 'parous=yes', which is constant",
        "trait height: dropped the covariate 'early', which is constant",
    )
    assert "Covariates: sex, early" in result.files[-1].read_text()
    assert "lack a covariate" not in result.files[-1].read_text()


@pytest.mark.parametrize("sites", [[15], [*range(40), 55]])
def test_a_chromosome_of_one_snp_and_a_resolution_beyond_it(tmp_path, sites):
    options = options_in(tmp_path, STUDY.take(sites=sites), pheno_name="ill", resolution=1000)
    table = run(options).groups
    assert list(table["n_snps"]) == [40, 1][-len(table) :]
    assert table["n_snps"].sum() == len(sites)
    assert (table["W"] > 0).all()


def test_the_log_transform_equals_taking_logarithms_first(height, tmp_path):
    logs = write_table(tmp_path / "logs", with_ids(height=np.log(traits()["height"])))
    expected = run(replace(height, pheno=logs)).groups
    pd.testing.assert_frame_equal(run(replace(height, log_transform=True)).groups, expected)


def test_a_warning_of_the_diagnostics_is_given_once_in_the_log_and_the_summary(tmp_path):
    study = small_study(n=N_SAMPLES, p=1000, chromosomes=("1", "2", "3", "4"), missing=0)
    study.haplotypes[:20] = study.haplotypes[20:40]
    result = run(options_in(tmp_path, study, n_states=2, copies=1, statistic="marginal"))
    assert result.summary.count("Warning: Duplicates: 10 pairs") == 1
    log = result.files[-1].read_text()
    assert "duplicates also holds at resolution 10" in log
    assert log.count(" has nearly the genotypes of ") == 10


def test_an_empty_selection_is_explained(height):
    result = run(replace(height, copies=1))
    summary = " ".join(result.summary.split())
    assert result.discoveries.empty
    assert f"best q-value was {result.groups['q_value'].min():.2g}" in summary
    assert "--copies" in summary
    assert result.files[1].read_text().split() == COLUMNS.split()


def test_the_number_of_states_can_be_chosen_for_each_chromosome(height, monkeypatch):
    monkeypatch.setattr(fit, "choose_states", partial(hk.choose_states, candidates=(1, 5)))
    assert run(replace(height, n_states="auto")).files[-1].read_text().count(" 5 states") == 3


@pytest.mark.parametrize(
    "change",
    [{"statistic": "lasso"}, {"statistic": "entry"}, {"statistic": "marginal"}, {"pcs": 1}],
)
def test_other_statistics_and_models_differ_yet_find_the_signal(height, reference, change):
    tables = [run(replace(height, **change, seed=seed)).groups for seed in (1, 2, 3)]
    plain = reference.groups.query("trait == 'height' and resolution == 10")
    assert not np.array_equal(tables[0]["W"], plain["W"])
    assert (np.sum([found(table) for table in tables], axis=0) >= 2).all()


@pytest.mark.parametrize(("pcs", "warned"), [(1, False), (2, True)])
def test_components_of_few_groups_get_a_warning(height, pcs, warned):
    result = run(replace(height, pcs=pcs, statistic="marginal"))
    assert any("only about 12 groups" in warning for warning in result.warnings) == warned


def test_repeats_and_e_values_come_from_fresh_draws(height, reference, monkeypatch):
    draws, measure = [], statistic.posterior_statistic

    def spy(X, knockoffs, *args, **kwargs):
        on_disk = len(list(X[0].path.parent.glob("knockoffs-*"))) // len(X)
        draws.append((measure(X, knockoffs, *args, **kwargs), knockoffs[0][0].read().data, on_disk))
        return draws[-1][0]

    monkeypatch.setattr(statistic, "posterior_statistic", spy)
    table = run(replace(height, repeats=4, derandomize=3)).groups
    W, knockoffs, on_disk = zip(*draws, strict=True)
    assert len({copy.tobytes() for copy in knockoffs}) == 4
    assert max(on_disk) == 5
    assert list(W[0]) == list(reference.groups.query("trait == 'height' and resolution == 10")["W"])
    assert np.array_equal(table["frequency"], hk.selection_frequency(W, copies=5))
    assert np.array_equal(table["e_value"], hk.e_values(W[:3], copies=5))
    assert np.array_equal(np.flatnonzero(table["selected"]), hk.select_e_values(table["e_value"]))


def test_known_snps_mark_groups_that_hold_them_or_lie_within_half_a_megabase(tmp_path):
    variants = STUDY.variants.assign(pos=100 * POSITIONS)
    known = write_lines(tmp_path / "known", ["rs16"])
    options = options_in(tmp_path, replace(STUDY, variants=variants), resolution=1, known=known)
    marks = run(replace(options, pheno_name="height", statistic="marginal")).groups["known"]
    assert list(marks) == ["new"] * 10 + ["near"] * 5 + ["replicated"] + ["near"] * 5 + ["new"] * 99


@pytest.mark.parametrize("phased", [False, True])
def test_representatives_recycle_the_samples_that_chose_them(height, monkeypatch, tmp_path, phased):
    seen, measure = {}, statistic.posterior_statistic

    def spy(X, knockoffs, *args, **kwargs):
        for name, parts in ("X", X), ("knockoff", knockoffs[-1]):
            seen[name] = np.hstack([part.read().to_array() for part in parts])
        return measure(X, knockoffs, *args, **kwargs)

    monkeypatch.setattr(statistic, "posterior_statistic", spy)
    if phased:
        height = replace(height, bfile=None, vcf=write_vcf(tmp_path / "study", STUDY), phased=True)
    result = run(replace(height, method="representatives", resolution=None))
    table = result.groups
    sites = table["representative"].str[2:].astype(int) - 1
    assert table["n_snps"].sum() == 120 > len(table)
    assert ((table["start"] <= POSITIONS[sites]) & (POSITIONS[sites] <= table["end"])).all()
    ours = STUDY.genotypes[:, sites]
    flipped = (STUDY.variants["counted"] > STUDY.variants["other"]).to_numpy()[sites]
    assert np.array_equal(seen["X"], np.where(flipped & (ours >= 0), 2 - ours, ours))
    assert np.array_equal(seen["X"] < 0, seen["knockoff"] < 0)
    assert (seen["X"] == seen["knockoff"]).all(axis=1).sum() == round(0.2 * (N_SAMPLES - 7))
    assert "weaker hypothesis" in result.files[-1].read_text()
