"""Files that other programs wrote, read as plink2 and bcftools read them."""

import re

import numpy as np
import pandas as pd
import pytest

import hmmknock as hk
from hmmknock._errors import InputError
from hmmknock.io.genotypes import open_genotypes
from hmmknock.io.traits import read_traits
from support.filesets import run_tool, write_lines, write_vcf


@pytest.fixture(autouse=True)
def extras():
    for module in ("bgen", "cyvcf2", "pgenlib"):
        pytest.importorskip(module)


def assert_same(ours, theirs):
    np.testing.assert_array_equal(ours.packed.data, theirs.packed.data)
    pd.testing.assert_frame_equal(ours.variants, theirs.variants)


@pytest.mark.parametrize(
    ("options", "name", "phased"),
    [
        ("--make-bed", "p.bed", False),
        ("--make-pgen", "p.pgen", True),
        ("--export bcf", "p.bcf", True),
        ("--export vcf bgz", "p.vcf.gz", True),
        ("--export bgen-1.1", "p.bgen", False),
        ("--export bgen-1.3 bits=8", "p.bgen", True),
    ],
)
def test_plink2s_conversions_hold_the_same_study(tmp_path, study, options, name, phased):
    vcf = write_vcf(tmp_path / "s", study)
    run_tool("plink2", "--vcf", vcf, "--double-id", *options.split(), "--out", tmp_path / "p")
    for mode in {False, phased}:
        converted = hk.read_genotypes(tmp_path / name, phased=mode)
        assert_same(converted, hk.read_genotypes(vcf, phased=mode))
    rows = (f"{iid} {iid} {at + 5}" for at, iid in enumerate(study.samples["iid"]))
    (trait,) = read_traits(write_lines(tmp_path / "y", rows), converted.samples)
    assert trait.values.tolist() == list(range(5, 18))


def test_regenies_study_is_the_same_in_each_format(shared):
    folder = shared / "formats" / "pgen-bgen"
    for name in ("example.pgen", "example.bgen"):
        assert_same(hk.read_genotypes(folder / name), hk.read_genotypes(folder / "example.bed"))
    zstd, names = folder / "example_3chr_zstd.bgen", folder / "example_3chr.sample"
    assert_same(
        hk.read_genotypes(zstd, sample_file=names), hk.read_genotypes(folder / "example_3chr")
    )
    with pytest.raises(InputError, match="holds no sample IDs"):
        hk.read_genotypes(zstd)


def test_bed_readers_files(shared, tmp_path):
    folder = shared / "formats" / "plink"
    expected = np.nan_to_num(np.load(folder / "some_missing.val.npy"), nan=-1)
    np.testing.assert_array_equal(hk.read_genotypes(folder / "some_missing").X, expected)
    beds = sorted(folder.glob("*.bed"))
    assert beds
    for bed in beds:
        ours = hk.read_genotypes(bed)
        # plink2 refuses these files' equal alleles and IDs of 0, so it gets plain ones.
        n, p = ours.X.shape
        bim = write_lines(tmp_path / "bim", (f"1 v{at} 0 {at + 1} A C" for at in range(p)))
        fam = write_lines(tmp_path / "fam", (f"f s{at} 0 0 0 -9" for at in range(n)))
        files = ["--bed", bed, "--bim", bim, "--fam", fam]
        run_tool("plink2", *files, "--export", "A", "--out", tmp_path / "p")
        reference_counts = pd.read_csv(tmp_path / "p.raw", sep="\t").iloc[:, 6:]
        np.testing.assert_array_equal(ours.X, (2 - reference_counts).fillna(-1), bed.name)


def documented_call(call, alt):
    alleles = re.split("[/|]", call)
    if len(alleles) > 2 or not set(alleles) <= ({"0"} if alt == "." else {"0", "1"}):
        return -1
    return alleles.count("1") * (3 - len(alleles))


def test_every_vcf_reads_as_in_bcftools(shared, capfd):
    formats = shared / "formats"
    paths = [*formats.glob("vcf-spec/*/*.vcf"), *formats.glob("vcf/scaffold.*")]
    assert paths
    for path in paths:
        rows = [line.split("\t") for line in run_tool("bcftools", "view", "-H", path).splitlines()]
        rows = [row for row in rows if "," not in row[4] and row[8].startswith("GT")]
        ours = hk.read_genotypes(path)
        listed = ours.variants[["pos", "id", "other", "counted"]].astype(str).to_numpy().tolist()
        assert listed == [row[1:5] for row in rows], path
        for row, calls in zip(rows[::-1][:200], ours.X.T[::-1], strict=False):
            assert calls.tolist() == [documented_call(c.split(":")[0], row[4]) for c in row[9:]]
    assert capfd.readouterr().err == ""


def test_shapeits_phased_and_partly_phased_files(shared, tmp_path):
    folder = shared / "formats" / "vcf"
    run_tool("plink2", "--vcf", folder / "reference.vcf.gz", "--make-pgen", "--out", tmp_path / "p")
    assert_same(
        hk.read_genotypes(folder / "reference.vcf.gz", phased=True),
        hk.read_genotypes(tmp_path / "p", phased=True),
    )
    with pytest.raises(InputError, match="'NA11881' is heterozygous and not phased"):
        hk.read_genotypes(folder / "scaffold.bcf", phased=True)


def test_the_mouse_fileset_as_published(shared):
    source = open_genotypes([shared / "data" / "mouse" / "mouse"], "bed")
    assert (len(source.samples), len(source.variants)) == (1940, 12226)
    assert (source.variants["pos"] == -9).sum() == 1926
    (cd8,) = read_traits(shared / "data" / "mouse" / "pheno.tsv", source.samples, ["CD8"])
    assert np.isfinite(cd8.values).sum() == 1410
    np.testing.assert_array_equal(source.default_trait().values, cd8.values)
