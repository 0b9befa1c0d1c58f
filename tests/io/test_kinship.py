"""Kinship matrices as plink2 writes them, and tables of labels."""

import gzip

import numpy as np
import pytest

from hmmknock._errors import InputError
from hmmknock.io.kinship import read_kinship
from hmmknock.io.labels import read_labels
from support.filesets import run_tool, small_study, write_bed, write_lines

STUDY = small_study(n=52, p=200, missing=0)
ROWS = [40, 3, 51, 0, 17]
THREE = STUDY.samples[:3]


def relationships(calls):
    frequency = calls.mean(axis=0) / 2
    scaled = (calls - 2 * frequency) / np.sqrt(2 * frequency * (1 - frequency))
    return scaled @ scaled.T / calls.shape[1]


def twice_king(calls):
    distance = ((calls[:, None] - calls[None]) ** 2).sum(axis=2)
    heterozygous = (calls == 1).sum(axis=1)
    return 1 - distance / (2 * np.minimum.outer(heterozygous, heterozygous))


SHAPES = [
    f"{shape} {form}" for shape in ("square", "square0", "triangle") for form in ("", "bin", "bin4")
]
COMMANDS = [
    *(f"--make-{kind} {shape}" for kind in ("rel", "king") for shape in [*SHAPES, "zs"]),
    *(
        "--make-grm-bin",
        "--make-grm-bin id-header",
        "--make-grm-list",
        "--make-grm-list zs iid-only",
    ),
]


@pytest.mark.parametrize("command", COMMANDS)
def test_plink2s_matrices(tmp_path, command):
    bed = write_bed(tmp_path / "s", STUDY)
    if "iid-only" in command:
        write_lines(f"{bed}.fam", (f"0 {iid} 0 0 0 -9" for iid in STUDY.samples["iid"]))
    run_tool("plink2", "--bfile", bed, *command.split(), "--out", tmp_path / "k.1")
    whole = (twice_king if "king" in command else relationships)(STUDY.genotypes.astype(float))
    names = [path for path in tmp_path.glob("k.1.*") if path.suffix != ".log"]
    for name in [tmp_path / "k.1", *names]:
        found = read_kinship(name, STUDY.samples.iloc[ROWS])
        np.testing.assert_allclose(found, whole[np.ix_(ROWS, ROWS)], atol=2e-5)


def write(folder, name, content):
    family = name.split(".")[1]
    write_lines(folder / f"k.{family}.id", map("\t".join, THREE.to_numpy()))
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / "k"


PAIRS = "1 1 9 1\n2 1 9 0.5\n2 2 9 1.1\n3 1 9 0\n3 2 9 0.2\n3 3 9 0.9\n"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("k.grm.gz", gzip.compress(PAIRS.encode(), mtime=0)),
        ("k.grm.sp", "0 0 1\n1 0 0.5\n1 1 1.1\n1 2 0.2\n2 2 0.9\n"),
        ("k.rel", "1\r\n0.5 1.1\r\n0 0.2 0.9\r\n"),
    ],
)
def test_lists_of_pairs_and_edited_text(tmp_path, name, content):
    found = read_kinship(write(tmp_path, name, content), THREE[::-1])
    assert found.tolist() == [[0.9, 0.2, 0], [0.2, 1.1, 0.5], [0, 0.5, 1]]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("k.rel", "1\n0 1\nnan 0 1\n", "'s002' and FID 'f0' IID 's000' have nan"),
        ("k.king", "0\n-inf 0\n", "have -inf"),
        ("k.rel", "1\n0 1\n", "stops after 2 of 3 samples"),
        ("k.rel", "1\n0 1\n0 0 1\n0 0 0 1\n", "line 4: .* one too many"),
        ("k.rel", "1 0 0 0\n", "line 1: .* should have 1 numbers"),
        ("k.rel", "1\n0 x\n0 0 1\n", "line 2: 'x' is not a number"),
        ("k.rel", "1 0.3 0\n0.5 1 0\n0 0 1\n", "not symmetric"),
        ("k.rel", "1\n0 0\n0 0 1\n", "own value must be positive"),
        ("k.grm.bin", bytes(20), "20 bytes, but 3 samples take 24 or 36 or 48 or 72"),
        ("k.grm", PAIRS[:-10], "some pairs .* are not among its 5 lines"),
        ("k.grm", PAIRS + "4 1 9 0\n", "line 7: .* no further pair"),
        ("k.grm", PAIRS.replace("2 1 9", "2 1"), "line 2: .* should have 4 numbers"),
    ],
)
def test_refusals(tmp_path, name, content, message):
    with pytest.raises(InputError, match=f"{name}.*{message}"):
        read_kinship(write(tmp_path, name, content), THREE)


def test_absent_samples_and_files(tmp_path):
    prefix = write(tmp_path, "k.rel", "1\n0 1\nnan nan nan\n")
    assert read_kinship(prefix, THREE[:2]).tolist() == [[1, 0], [0, 1]]
    with pytest.raises(InputError, match=r"k\.rel\.id: lacks 2 of the 5 samples, such as .*'s003'"):
        read_kinship(prefix, STUDY.samples[:5])
    with pytest.raises(InputError, match="neither a kinship matrix"):
        read_kinship(tmp_path / "other", THREE)
    with pytest.raises(InputError, match=r"name one of .*k\.grm and .*k\.rel"):
        read_kinship(write(tmp_path, "k.grm", PAIRS), THREE)


def test_labels(tmp_path):
    lines = ["IID\tpopulation\tsite", "s002\tEast  Asia\t2", "s000\teast asia\t1", "s001\tNA\t1"]
    path = write_lines(tmp_path / "labels", lines)
    assert read_labels(path, THREE).tolist() == ["east asia", "NA", "east asia"]
    assert read_labels(path, THREE, "site").tolist() == ["1", "1", "2"]
    with pytest.raises(InputError, match=r"1 samples have no label, such as .*'s003'"):
        read_labels(path, STUDY.samples[:4])
