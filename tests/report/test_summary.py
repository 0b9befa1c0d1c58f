import pandas as pd

import hmmknock as hk
from hmmknock.report.content import Settings
from hmmknock.report.summary import Locus, describe, find_loci, guarantee


def groups_with(W, copies):
    q = hk.q_values(W, copies=copies)
    starts = [1000 * (1 + j) for j in range(len(W))]
    columns = {"resolution": 20, "chrom": "7", "start": starts, "end": [s + 500 for s in starts]}
    results = {"lead_snp": "rs1", "lead_p": 1e-9, "W": W, "q_value": q, "selected": q <= 0.1}
    return pd.DataFrame(columns | results)


def said(W, copies):
    return " ".join(describe(groups_with(W, copies), Settings(copies=copies)))


def test_overlapping_groups_of_any_resolution_make_one_locus():
    rows = [
        ("1", 100, 900, "a", 1e-5, 1),
        ("1", 200, 300, "b", 1e-9, 1),
        ("1", 800, 950, "c", 1e-3, 1),
        ("1", 940, 2000, "d", 1e-30, 0),
        ("1", 1000, 1100, "e", 1e-4, 1),
        ("2", 100, 900, "f", 1e-20, 1),
    ]
    assert find_loci(pd.DataFrame(rows, columns=[*Locus._fields, "selected"])) == [
        ("2", 100, 900, "f", 1e-20),
        ("1", 100, 950, "b", 1e-9),
        ("1", 1000, 1100, "e", 1e-4),
    ]


def test_discoveries_are_counted():
    assert "2 groups at resolution 20" in said([3, 2, -1], 5)
    assert "The locus is chr7:1,000-1,500, where rs1" in said([3, -1], 10)


def test_every_resolution_is_named():
    tables = [groups_with(W, 5).assign(resolution=r) for r, W in enumerate([[-1], [2, 3], [2, 3]])]
    text = " ".join(describe(pd.concat(tables), Settings(copies=5)))
    assert "2 groups at resolution 1, 2 groups at resolution 2 and none at resolution 0" in text
    assert "leaves 2 loci" in text


def test_each_reason_for_an_empty_selection():
    few = said([3, 4, -1], 1)
    assert "best q-value was 0.5, for chr7:2,000-2,500" in few
    assert "cannot report fewer than 10" in few
    assert "too weak" in said([3, -4, 2, -1], 5)
    assert "No group was more important" in said([0, -1], 5)


def test_offset_zero_promises_no_fdr():
    assert "at most 10%" in " ".join(guarantee(Settings()))
    assert "at most 10%" not in " ".join(guarantee(Settings(offset=0)))
