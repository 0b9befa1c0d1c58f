from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import hmmknock as hk
from hmmknock.filter import estimated_fdp
from support.contrasts import draw_statistics, exceeds, false_share

# Few distinct sizes, so that ties and zeros are the rule.
statistics = st.lists(st.integers(-3, 8), max_size=40).map(lambda w: np.array(w, dtype=float))
options = st.fixed_dictionaries({"offset": st.integers(0, 1), "copies": st.integers(1, 12)})


def plain_threshold(W, percent, offset, copies):
    for t in sorted({abs(w) for w in W if w}):
        selected, false = sum(w >= t for w in W), offset + sum(w <= -t for w in W)
        if selected and Fraction(int(false), int(copies * selected)) <= Fraction(percent, 100):
            return t
    return np.inf


@given(statistics, options)
def test_threshold_agrees_with_exact_arithmetic(W, options):
    for percent in (1, 5, 10, 15, 20, 30, 35, 50, 70, 99):
        expected = plain_threshold(W, percent, **options)
        assert hk.threshold(W, fdr=percent / 100, **options) == expected
        selected = hk.select(W, fdr=percent / 100, **options)
        assert selected.tolist() == [j for j, w in enumerate(W) if w >= expected]


@given(statistics, options)
def test_q_values_agree_with_select_at_and_around_every_level(W, options):
    q = hk.q_values(W, **options)
    assert (q[W <= 0] == 1).all()
    for level in {0.1, *q, *np.nextafter(q, 0), *np.nextafter(q, 1)} - {0, 1}:
        selected = hk.select(W, fdr=level, **options)
        assert selected.tolist() == np.flatnonzero(q <= level).tolist()


@pytest.mark.parametrize(("copies", "fewest"), [(1, 10), (2, 5), (3, 4), (5, 2), (10, 1)])
def test_the_fewest_discoveries_that_can_be_reported(copies, fewest):
    assert len(hk.select(np.arange(1, fewest + 1), copies=copies)) == fewest
    assert len(hk.select(np.arange(1, fewest), copies=copies)) == 0


def test_nothing_to_select():
    for W in ([], [0, 0, -0.0], [-1, -2]):
        assert hk.threshold(W, offset=0, copies=100) == np.inf
        assert hk.select(W).dtype == np.intp
        assert hk.q_values(W).tolist() == [1] * len(W)


def test_the_estimate_at_each_threshold():
    thresholds, fdp = estimated_fdp([3, 2, -2, 0, 1, -4], 1, 2)
    assert thresholds.tolist() == [1, 2, 3, 4]
    assert fdp.tolist() == [3 / 6, 3 / 4, 2 / 2, np.inf]


def test_the_least_integer_keeps_its_size():
    assert hk.threshold(np.array([-128, 5, 5], dtype=np.int8), fdr=0.5) == np.inf


@pytest.mark.parametrize("copies", [1, 5])
def test_fdr_holds_and_fails_when_copies_are_overstated(copies):
    rng = np.random.default_rng(copies)
    design = {"groups": 300, "signals": 25, "strength": 4, "copies": copies, "draws": 1}
    runs = [draw_statistics(rng, **design)[0] for _ in range(400)]
    right = [false_share(hk.select(W, copies=copies), 25) for W in runs]
    wrong = [false_share(hk.select(W, copies=2 * copies), 25) for W in runs]
    assert np.mean(right) > 0.05
    assert not exceeds(right, 0.1)
    assert exceeds(wrong, 0.1)


def test_selection_frequency():
    W = [[2, 1, -1], [2, -1, 3], [0, 0, 0], [2, 2, 2]]
    assert hk.selection_frequency(W, fdr=0.1, copies=10).tolist() == [0.75, 0.5, 0.5]


@pytest.mark.parametrize("function", [hk.threshold, hk.select, hk.e_values, hk.selection_frequency])
@pytest.mark.parametrize(
    ("W", "options", "error", "message"),
    [
        ([1, np.nan], {}, ValueError, r"W\[1\] is nan"),
        ([np.inf], {}, ValueError, "finite"),
        ([[[1]]], {}, ValueError, "dimension"),
        (["1"], {}, TypeError, "integers or floats"),
        ([1], {"fdr": 10}, ValueError, "between 0 and 1"),
        ([1], {"fdr": 0}, ValueError, "between 0 and 1"),
        ([1], {"fdr": np.nan}, ValueError, "between 0 and 1"),
        ([1], {"fdr": "0.1"}, TypeError, "fdr"),
        ([], {"offset": 2}, ValueError, "offset"),
        ([], {"copies": 0}, ValueError, "copies"),
        ([1], {"copies": 1.5}, TypeError, "copies"),
    ],
)
def test_bad_arguments(function, W, options, error, message):
    with pytest.raises(error, match=message):
        function(W, **options)


def test_the_cases_that_the_rust_filter_is_held_to():
    text = (Path(__file__).parents[1] / "data" / "filter.txt").read_text("utf-8")
    for line in text.splitlines()[1:]:
        fdr, offset, copies, expected, *W = map(float, line.split())
        assert hk.threshold(W, fdr=fdr, offset=int(offset), copies=int(copies)) == expected, line
