import shutil
import subprocess
from fractions import Fraction
from math import factorial

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

from hmmknock.counts import genotype_counts, hwe_p_values
from support.linked import linked_genotypes, on_disk, read_bed, small_genotypes, with_spare_bits


def plain_counts(X):
    return np.stack([(value == X).sum(axis=0) for value in (0, 1, 2, -1)], axis=1)


def plain_hwe(zeros, ones, twos):
    def weight(shift):
        ways = factorial(zeros - shift) * factorial(ones + 2 * shift) * factorial(twos - shift)
        return Fraction(2 ** (ones + 2 * shift), ways)

    weights = [weight(shift) for shift in range(-(ones // 2), min(zeros, twos) + 1)]
    return float(sum(w for w in weights if w <= weight(0)) / sum(weights))


@given(small_genotypes)
def test_counts_ignore_spare_bits(X):
    np.testing.assert_array_equal(genotype_counts(with_spare_bits(X)), plain_counts(X))


def test_counts_of_a_subset_of_files(tmp_path, simd):
    X = linked_genotypes(1500, 150, missing=0.05)
    mask = np.arange(1500) % 3 > 0
    counts = genotype_counts(on_disk(X, tmp_path, [7]), samples=mask, threads=2)
    np.testing.assert_array_equal(counts, plain_counts(X[mask]))


def test_hwe_equals_exact_fractions():
    tables = [*np.ndindex(9, 9, 9), (400, 100, 90), (0, 300, 0), (250, 500, 250), (900, 3, 1)]
    expected = [plain_hwe(*table) for table in tables]
    np.testing.assert_allclose(hwe_p_values(tables), expected, rtol=1e-10)


def test_hwe_of_a_biobank():
    tables = [(250_000, 500_000, 250_000), (500_000, 0, 500_000), (251_000, 498_000, 251_000)]
    # The last has a chi-squared of 16.
    np.testing.assert_allclose(hwe_p_values(tables), [1, 0, 6.33e-5], rtol=0.01)


@pytest.mark.parametrize("counts", [[[1, 2]], [[1, -2, 3]], [[1, 2.5, 3]], [[1, np.nan, 3]]])
def test_hwe_refuses_what_is_not_counts(counts):
    with pytest.raises(ValueError, match="counts must"):
        hwe_p_values(counts)


@pytest.mark.skipif(not shutil.which("plink2"), reason="plink2 is not installed")
def test_hwe_agrees_with_plink(shared, tmp_path):
    prefix = shared / "data" / "geuvadis" / "chr22"
    command = ["plink2", "--bfile", prefix, "--hardy", "--memory", "640", "--out", tmp_path / "x"]
    subprocess.run(command, check=True, capture_output=True)
    expected = pd.read_csv(tmp_path / "x.hardy", sep="\t")["P"]
    found = hwe_p_values(genotype_counts(read_bed(prefix)[0]))
    np.testing.assert_allclose(found, expected, rtol=1e-4)
