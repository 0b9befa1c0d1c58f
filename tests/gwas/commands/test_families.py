"""The mixed model in the pipeline: when it is used, what it holds, and what the run says."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from hmmknock.gwas import Options, calibrate, run
from hmmknock.gwas.stages.planting import plant_trait
from hmmknock.gwas.stages.simulation import simulate_cohort
from hmmknock.io.plink import write_fileset
from hmmknock.packed import PackedMatrix
from support.studies import assert_same, stopping_at, write_table

N_FAMILIES, SIZE = 60, 8
FAMILY = np.repeat(np.arange(N_FAMILIES), SIZE)
PLANTED = {"n_traits": 12, "n_causal": 4, "heritability": 0.3, "family_effect": 0.5, "draws": 2}


def write_cohort(folder, fids):
    rng = np.random.default_rng(0)
    variants, X = simulate_cohort([SIZE] * N_FAMILIES, [200] * 10, rng)
    samples = pd.DataFrame({"fid": fids, "iid": [f"s{i}" for i in range(len(X))]})
    write_fileset(folder / "sibs", samples, variants, [PackedMatrix.from_array(X)])
    causal = PackedMatrix.from_array(X[:, np.argsort(-X.std(axis=0))[[0, 50, 100]]])
    home = rng.standard_normal(N_FAMILIES)[FAMILY]
    y = plant_trait([causal], rng, heritability=0.35, others=[(home, 0.3)])
    pheno = write_table(folder / "y.tsv", samples.rename(columns=str.upper).assign(y=y))
    quick = {"n_states": 6, "resolution": 40, "seed": 1, "threads": 1}
    return Options(bfile=folder / "sibs", pheno=pheno, out=folder / "out", **quick)


@pytest.fixture(scope="module")
def sibs(tmp_path_factory):
    return write_cohort(tmp_path_factory.mktemp("sibs"), [f"f{number}" for number in FAMILY])


@pytest.fixture(scope="module")
def result(sibs):
    return run(sibs)


def test_a_family_effect_breaks_the_fdr_without_the_mixed_model(sibs):
    mixed = calibrate(sibs, **PLANTED).table.iloc[0]
    plain = calibrate(replace(sibs, kinship="none"), **PLANTED).table.iloc[0]
    assert mixed["fdr"] <= 0.1 + 2 * mixed["fdr_se"]
    assert plain["fdr"] > 0.1 + 2 * plain["fdr_se"]
    assert mixed["power"] > 0.7
    assert mixed["coverage"] > 0.8


def test_families_come_from_the_kinship_where_fids_name_none(tmp_path):
    options = write_cohort(tmp_path, "0")
    log = calibrate(options, **PLANTED | {"n_traits": 2}).files[-1].read_text()
    assert f"Families for --family-effect: {N_FAMILIES}, by kinship" in log


def test_the_run_says_what_it_found_and_warns_only_if_it_does_nothing_about_it(sibs, result):
    assert f"in {N_FAMILIES} families" in " ".join(result.summary.split())
    assert not any(warning.startswith(("Relatives", "Ancestry")) for warning in result.warnings)
    plain = run(replace(sibs, kinship="none"))
    assert any("Relatives" in warning and "--kinship" in warning for warning in plain.warnings)


def test_unrelated_samples_get_no_mixed_model(options, reference):
    assert "no mixed model" in " ".join(reference.summary.split())
    assert_same(run(replace(options, kinship="none")), reference.groups)


def test_threads_memory_and_resuming_change_nothing(sibs, result):
    for stage in ("Mixed model", "Statistic", "Credible sets"):
        with pytest.raises(KeyboardInterrupt):
            run(sibs, progress=stopping_at(stage, 1))
    for other in run(replace(sibs, threads=3)), run(replace(sibs, threads=2, memory="16M")):
        assert_same(other, result.groups)
        pd.testing.assert_frame_equal(other.loci, result.loci, check_exact=True)


def test_traits_side_by_side_get_the_results_that_they_get_in_turn(sibs, tmp_path):
    table, rng = pd.read_csv(sibs.pheno, sep="\t"), np.random.default_rng(1)
    for number, missing in enumerate([0, 0, 0.1, 0.2]):
        noisy = table["y"] + 0.3 * rng.standard_normal(len(table))
        table[f"y{number}"] = noisy.mask(rng.random(len(table)) < missing)
    options = replace(sibs, pheno=write_table(tmp_path / "y.tsv", table))
    in_turn, beside = (run(replace(options, threads=n, out=tmp_path / f"t{n}")) for n in (1, 4))
    assert_same(beside, in_turn.groups)
    tables = [[file for file in r.files if file.suffix == ".gz"] for r in (in_turn, beside)]
    assert len(tables[0]) == 5
    for one, other in zip(*tables, strict=True):
        assert one.name == other.name and one.read_bytes() == other.read_bytes()


def test_a_given_matrix_serves_one_chromosome(sibs, tmp_path):
    matrix = (np.equal.outer(FAMILY, FAMILY) + np.eye(len(FAMILY))) / 2
    np.savetxt(tmp_path / "k.rel", matrix, "%g", delimiter="\t")
    (tmp_path / "k.rel.id").write_text("".join(f"f{f}\ts{i}\n" for i, f in enumerate(FAMILY)))
    found = run(replace(sibs, chr="1", kinship=tmp_path / "k"))
    assert f"that of --kinship. 480 of 480 samples are in {N_FAMILIES}" in " ".join(
        found.summary.split()
    )
    with pytest.raises(ValueError, match="lasso has no mixed model"):
        replace(sibs, statistic="lasso", kinship=tmp_path / "k")
