"""What the values of traits, covariates and lists mean."""

import numpy as np
import pandas as pd
import pytest

from hmmknock._errors import InputError
from hmmknock.io.covariates import independent_columns, read_covariates
from hmmknock.io.lists import read_known, read_sample_list, read_variant_list
from hmmknock.io.traits import read_traits
from support.filesets import write_lines

NAN = np.nan


@pytest.fixture
def column(tmp_path):
    """A function from cells, parted by |, to the arguments of a reader."""

    def arguments(cells):
        rows = [(f"s{row}", cell) for row, cell in enumerate(cells.split("|"))]
        path = write_lines(tmp_path / "t.tsv", ["IID\tv", *map("\t".join, rows)])
        return path, pd.DataFrame({"fid": "", "iid": [iid for iid, _ in rows]})

    return arguments


@pytest.mark.parametrize(
    ("cells", "values", "reading"),
    [
        ("0|1|1|-9", [0, 1, 1, NAN], "2 cases ('1'), 1 controls ('0'), 1 missing"),
        ("1.0|2.0|2|NA", [0, 1, 1, NAN], "2 cases ('2'), 1 controls ('1'), 1 missing"),
        ("1|2|0|-9", [0, 1, NAN, NAN], "1 zeros were read as missing"),
        ("Case|control|CASE|", [1, 0, 1, NAN], "2 cases ('case'), 1 controls ('control')"),
        ("unaffected|affected", [0, 1], "1 cases ('affected')"),
        ("healthy|asthma", [0, 1], "1 cases ('asthma')"),
        ("TRUE|FALSE|NA", [1, 0, NAN], "1 cases ('true')"),
        ("red|blue|red", [1, 0, 1], "2 cases ('red'), 1 controls ('blue')"),
    ],
)
def test_binary_traits(column, logged, cells, values, reading):
    (trait,) = read_traits(*column(cells))
    assert trait.binary and reading in logged()
    np.testing.assert_array_equal(trait.values, values)


def test_a_quantitative_trait_keeps_its_zeros_and_warns_of_a_plausible_minus_nine(column, logged):
    (trait,) = read_traits(*column("0|1|2|-8.5|-9"))
    np.testing.assert_array_equal(trait.values, [0, 1, 2, -8.5, NAN])
    assert not trait.binary
    assert "quantitative, 4 values from -8.5 to 2, 1 missing" in logged()
    assert "-9 was read as missing" in logged()


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("3|3.0|NA", "constant: every value is '3'"),
        ("0|2|2", r"constant: every value is '2' \(0 is missing\)"),
        ("case|Case", "constant: every value is 'case'"),
        ("NA|-9|", "missing for every genotyped sample"),
        ("a|b|c", "line 2, column 'v': 'a' is not a plain number"),
        ("0.5|<0.01|<0.01", "line 3, column 'v': '<0.01' is not a plain number"),
    ],
)
def test_unusable_traits(column, cells, message):
    with pytest.raises(InputError, match=message):
        read_traits(*column(cells))


def test_text_covariates_are_categories(column, logged):
    frame = read_covariates(*column("Oslo|none|NA|New York|oslo|3"))
    assert list(frame) == ["v=New York", "v=none", "v=oslo"]
    expected = [[0, 0, 1], [0, 1, 0], [NAN] * 3, [1, 0, 0], [0, 0, 1], [0, 0, 0]]
    np.testing.assert_array_equal(frame, expected)
    assert "4 categories, compared with '3'; 1 missing" in logged()


def test_numeric_covariates_are_not_recoded(column):
    np.testing.assert_array_equal(read_covariates(*column("0|1|2|-9"))["v"], [0, 1, 2, NAN])


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("1|2|x", "line 4, column 'v': 'x' is not a number"),
        ("|".join([*map(str, range(11)), *["<5"] * 30]), "'<5' is not a number"),
        ("10%|20%|30%", "'10%' is not a plain number"),
        ("|".join(f"2020-01-{day}" for day in range(10, 30)), "20 categories are too many"),
    ],
)
def test_numbers_in_disguise_do_not_become_categories(column, cells, message):
    with pytest.raises(InputError, match=message):
        read_covariates(*column(cells))


def test_constant_and_collinear_covariates_are_dropped(logged):
    a, b, noise = np.random.default_rng(0).normal(size=(3, 50))
    frame = pd.DataFrame(
        {
            "a": a,
            "flat": 0.1,
            "tiny": b * 1e-12,
            "sum": np.round(2 * a - b + 5, 6),
            "close": 2000 + a + noise / 100,
        }
    )
    frame.loc[0, ["a", "flat"]] = NAN, 7
    pd.testing.assert_frame_equal(independent_columns(frame), frame[["a", "tiny", "close"]])
    assert "'flat', which is constant" in logged() and "'sum', which is collinear" in logged()


@pytest.mark.parametrize(
    "lines",
    [
        ["f0 s001", "f2 s004", "f2 s004", "f9 other"],
        ["s004", "s001"],
        ["#IID", "s004", "s001"],
        ["Samples that passed", "FID,IID,why", "f0,s001,ok", "f2,s004"],
        ["f0 s001 0 0 1 -9", "f2 s004 0 0 2 -9"],
        ["f0 s001 good", "f2 s004 better"],
    ],
)
def test_sample_lists(tmp_path, study, lines):
    listed = read_sample_list(write_lines(tmp_path / "keep", lines), study.samples)
    assert np.flatnonzero(listed).tolist() == [1, 4]


def test_an_empty_list_lists_nothing(tmp_path, study, logged):
    path = write_lines(tmp_path / "remove", [])
    assert read_sample_list(path, study.samples).tolist() == [False] * 13
    assert read_variant_list(path, study.variants).tolist() == [False] * 21
    assert "lists nothing" in logged()


@pytest.mark.parametrize(
    "lines", [["rs2", "rs5", "rs99", "."], ["rs2 rs5", "rs99"], ["P,SNP", "rs1,rs2", "0,rs5"]]
)
def test_variant_lists_take_every_variant_of_an_id_and_none_without(tmp_path, study, lines):
    study.variants.loc[[7, 8], "id"] = "rs2", "."
    listed = read_variant_list(write_lines(tmp_path / "extract", lines), study.variants)
    assert np.flatnonzero(listed).tolist() == [1, 4, 7]


@pytest.mark.parametrize(
    "lines",
    [
        ["rs3", "rs20", "rs999"],
        ["rsID\tgene", "rs3\tA", "rs20\tB"],
        ["chr1:3000", "2:20000:A:G"],
        ["CHR BP", "chr1 3000", "2 2e+04", "2 NA"],
        ["SNPS,CHR_ID,CHR_POS", "untyped,1.0,3000", "rs1,2.0,20000"],
        ["1\t3000", "2\t20000"],
    ],
)
def test_known_snps(tmp_path, study, lines):
    known = read_known(write_lines(tmp_path / "known", lines), study.variants)
    assert known[["chrom", "pos"]].to_numpy().tolist() == [["1", 3000], ["2", 20000]]


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["rs999"], "no known SNP is on a chromosome of the genotypes"),
        (["gene POS", "A 100"], "no column named CHROM"),
        (["CHR\tBP", "1\t3,000"], "line 2: the position '3,000' is not a whole number"),
    ],
)
def test_unusable_known_snps(tmp_path, study, lines, message):
    with pytest.raises(InputError, match=message):
        read_known(write_lines(tmp_path / "known", lines), study.variants)
