from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import false_discovery_control

import hmmknock as hk
from hmmknock.filter import e_q_values
from support.contrasts import draw_statistics, exceeds, false_share


def without_the_one(W, copies, **_):
    """Wrong: divides by the count of negative values, or by 1 if there are none."""
    e = hk.e_values(W, copies=copies, **_)
    negatives = np.rint(W.shape[1] * copies / e.max()) - 1 if e.any() else 0
    return e * (1 + negatives) / max(1, negatives)


def with_one_copy_more(W, copies, **_):
    """Wrong: scales by the number of versions, not of copies."""
    return hk.e_values(W, copies=copies, **_) * (copies + 1) / copies


def expected_null_sum(form, is_null, sizes, copies, **options):
    """Enumerate the null signs, each positive with probability 1 / (copies + 1)."""
    total = 0.0
    for signs in product((1, -1), repeat=is_null.sum()):
        W = sizes.copy()
        W[is_null] = np.abs(W[is_null]) * signs
        chance = copies ** signs.count(-1) / (copies + 1) ** len(signs)
        total += chance * form(np.stack([W, W]), copies=copies, **options)[is_null].sum()
    return total


@given(
    st.lists(st.tuples(st.booleans(), st.integers(-2, 6)), min_size=1, max_size=8),
    st.sampled_from([1, 2, 5]),
    st.sampled_from([0.1, 0.5, 0.9]),
    st.integers(0, 1),
)
def test_null_e_values_sum_to_at_most_the_groups_exactly(groups, copies, fdr, offset):
    is_null, sizes = map(np.array, zip(*groups, strict=True))
    total = expected_null_sum(hk.e_values, is_null, sizes, copies, fdr=fdr, offset=offset)
    assert total <= len(groups) * (1 + 1e-12)


@pytest.mark.parametrize("copies", [1, 5])
def test_the_bound_is_nearly_met_and_wrong_forms_break_it(copies):
    is_null = np.arange(16) < 8
    sizes = np.arange(1.0, 17)
    total = expected_null_sum(hk.e_values, is_null, sizes, copies, fdr=0.9)
    assert 0.95 * 16 < total <= 16
    for wrong in (without_the_one, with_one_copy_more):
        assert expected_null_sum(wrong, is_null, sizes, copies, fdr=0.9) > 1.1 * 16


@pytest.mark.parametrize(("copies", "signals"), [(1, 0), (1, 40), (5, 0), (5, 3), (5, 40)])
def test_averaged_e_values_hold_the_bound_and_the_fdr(copies, signals):
    rng = np.random.default_rng(signals + copies)
    design = {"groups": 200, "signals": signals, "strength": 4.5, "copies": copies, "draws": 5}
    runs = [hk.e_values(draw_statistics(rng, **design), copies=copies) for _ in range(300)]
    null_sums = np.array([e[signals:].sum() / 200 for e in runs])
    assert not exceeds(null_sums, 1)
    assert exceeds(2 * null_sums, 1)
    assert not exceeds([false_share(hk.select_e_values(e), signals) for e in runs], 0.1)
    assert np.mean([len(hk.select_e_values(e)) for e in runs]) >= 0.4 * signals


@given(st.lists(st.integers(-3, 12), max_size=60), st.integers(1, 12))
def test_one_draw_is_the_knockoff_filter(W, copies):
    for fdr in (0.05, 0.1, 0.2, 0.3):
        selected = hk.select_e_values(hk.e_values(W, fdr=fdr, copies=copies), fdr=fdr)
        assert selected.tolist() == hk.select(W, fdr=fdr, copies=copies).tolist()


@pytest.mark.parametrize(("copies", "signals"), [(1, 10), (5, 2), (10, 1)])
@pytest.mark.parametrize("draws", [3, 7, 10])
def test_as_few_clear_signals_are_found_as_by_one_draw(copies, signals, draws):
    W = np.tile(np.r_[np.full(signals, 9.0), -3, 2, -1, 1, np.zeros(33)], (draws, 1))
    assert hk.select_e_values(hk.e_values(W, copies=copies)).tolist() == list(range(signals))


def test_two_seeds_agree_better_than_single_draws():
    rng = np.random.default_rng(0)
    single, averaged = [], []
    for _ in range(20):
        W = draw_statistics(rng, groups=300, signals=40, strength=3.5, copies=5, draws=20)
        single.append(np.setxor1d(*(hk.select(w, copies=5) for w in W[:2])).size)
        halves = (hk.select_e_values(hk.e_values(half, copies=5)) for half in (W[:10], W[10:]))
        averaged.append(np.setxor1d(*halves).size)
    assert np.mean(averaged) < 0.6 * np.mean(single)


@given(st.lists(st.sampled_from([0, 0.5, 3, 10, 25, 80, 1e3, np.inf]), min_size=1, max_size=30))
def test_e_bh_is_bh_on_the_reciprocals(e):
    with np.errstate(divide="ignore"):
        p = np.minimum(1, 1 / np.array(e, dtype=float))
    assert e_q_values(e) == pytest.approx(false_discovery_control(p), abs=1e-12)


def test_bad_arguments():
    for e in ([1, -1], [1, np.nan]):
        with pytest.raises(ValueError, match=r"e\[1\]"):
            hk.select_e_values(e)
    with pytest.raises(ValueError, match="at least one draw"):
        hk.e_values(np.empty((0, 4)))
    assert hk.select_e_values([]).size == hk.select_e_values([0.0, -0.0]).size == 0
