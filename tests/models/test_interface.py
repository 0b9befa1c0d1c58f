"""Arguments, random streams, threads and processes."""

import multiprocessing
import os
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import hmmknock as hk
from hmmknock import _core
from support.cases import KINDS, make_case, with_gaps


@pytest.fixture
def study():
    model = make_case("genotype", 30, 4).model
    return model, with_gaps(model.sample(70, rng=0), 0.05)


@pytest.mark.parametrize("kind", KINDS)
def test_threads_and_batches_change_nothing(kind):
    model = make_case(kind, 90, 4, zeros=True).model
    X = model.sample(101, rng=1, threads=1)
    np.testing.assert_array_equal(X[:50], model.sample(50, rng=1, threads=3))
    X[:8] = with_gaps(X[:8], 0.1)
    options = {"groups": np.arange(90) // 4, "copies": 2, "rng": 5}
    whole = model.knockoffs(X, threads=1, **options)
    np.testing.assert_array_equal(whole, model.knockoffs(X, threads=5, **options))
    batches = [
        model.knockoffs(X[a:b], first_row=a, **options) for a, b in [(0, 9), (9, 10), (10, 101)]
    ]
    np.testing.assert_array_equal(whole, np.concatenate(batches, axis=1))
    assert (whole != model.knockoffs(X, **options | {"rng": 6})).any()


@pytest.mark.parametrize("cls", [hk.GenotypeModel, hk.HiddenMarkovModel])
@pytest.mark.parametrize(("threads", "level"), [(3, ""), (1, "avx2")])
def test_a_fit_is_the_same_on_any_threads_and_any_vector_width(cls, threads, level, monkeypatch):
    if level and _core.simd_level() != "avx512":
        pytest.skip("this processor has only one vector width")
    X = make_case("genotype", 20, 3).model.sample(600, rng=0)
    expected = cls.fit(X, n_states=3, rng=0, threads=1).knockoffs(X, copies=2, rng=0)
    monkeypatch.setenv("HMMKNOCK_SIMD", level)
    np.testing.assert_array_equal(
        cls.fit(X, n_states=3, rng=0, threads=threads).knockoffs(X, copies=2, rng=0), expected
    )


def test_rng_follows_spec_7(study):
    model, X = study
    generator = np.random.default_rng(3)
    first, second = (model.knockoffs(X, rng=generator) for _ in range(2))
    np.testing.assert_array_equal(first, model.knockoffs(X, rng=3))
    assert (first != second).any() and (model.knockoffs(X) != model.knockoffs(X)).any()


def test_every_dtype_and_order_gives_the_same_knockoffs(study):
    model, X = study
    floats = np.where(X < 0, np.nan, X)
    forms = [
        X.astype(np.int64),
        np.asfortranarray(X),
        floats,
        floats.astype(">f4"),
        X.tolist(),
        X[::-1].copy()[::-1],
        np.where(X < 0, -999, X.astype(int)),
        np.ma.masked_less(X, 0),
    ]
    for form in forms:
        knockoffs = model.knockoffs(form, rng=0)
        assert knockoffs.dtype == np.int8
        np.testing.assert_array_equal(knockoffs, model.knockoffs(X, rng=0))


@pytest.mark.parametrize("dtype", ["i4", ">i8"])
@pytest.mark.parametrize("order", "CF")
def test_wide_integers_are_checked_in_every_block(dtype, order):
    model = make_case("genotype", 500, 2).model
    X = with_gaps(model.sample(1400, rng=0), 0.01)
    wide = X.astype(dtype, order=order)
    # Cut to a byte, these would pass for 1 and 2.
    X[-2, -1], wide[-2, -1] = -1, -255
    np.testing.assert_array_equal(model.knockoffs(wide[::2], rng=0), model.knockoffs(X[::2], rng=0))
    wide[-1, -1] = 258
    with pytest.raises(ValueError, match="holds 258 at row 1399, site 499"):
        model.knockoffs(wide)


@pytest.mark.parametrize("n_sites", [1, 16, 17, 256, 300])
@pytest.mark.parametrize("order", "CF")
def test_arrays_of_any_shape_are_read_and_written_as_packed_ones_are(n_sites, order):
    model = make_case("genotype", n_sites, 3).model
    X = np.asarray(with_gaps(model.sample(21, rng=0), 0.05), order=order)
    packed = model.knockoffs(hk.PackedMatrix.from_array(X), rng=1)
    np.testing.assert_array_equal(model.knockoffs(X, rng=1), packed.to_array())


def test_packed_samples_give_the_same_results(study):
    model, X = study
    packed = hk.PackedMatrix.from_array(X)
    for ours, expected in zip(
        model.knockoffs(packed, copies=2, rng=0), model.knockoffs(X, copies=2, rng=0), strict=True
    ):
        np.testing.assert_array_equal(ours.data, hk.PackedMatrix.from_array(expected).data)
    np.testing.assert_array_equal(model.log_likelihood(packed), model.log_likelihood(X))
    np.testing.assert_array_equal(
        *(hk.GenotypeModel.fit(x, n_states=2, rng=0).theta for x in (X, packed))
    )
    with pytest.raises(ValueError, match="holds 2 at row"):
        model.to_haplotype_model().knockoffs(packed)


def test_a_model_with_its_own_symbols_translates_both_ways():
    plain, symbols = make_case("chain", 10, 3), np.array([2, -2, 0])
    chain = hk.MarkovChain(*plain.path[:2], symbols=symbols)
    codes = with_gaps(plain.model.sample(20, rng=0), 0.1)
    np.testing.assert_array_equal(chain.sample(20, rng=0), symbols[plain.model.sample(20, rng=0)])
    values = np.append(symbols, np.nan)
    np.testing.assert_array_equal(
        chain.knockoffs(values[codes], rng=0), values[plain.model.knockoffs(codes, rng=0)]
    )
    with pytest.raises(ValueError, match="holds -1 at row 0, site 0: the symbols are"):
        chain.knockoffs(np.full((1, 10), -1))
    with pytest.raises(ValueError, match=r"holds -2 at .* pass symbols="):
        hk.MarkovChain.fit(chain.sample(20, rng=0))


def test_haplotype_and_genotype_models_convert(study):
    model, X = study
    haplotypes = model.to_haplotype_model()
    assert haplotypes.sample(50, rng=0).max() == 1
    np.testing.assert_array_equal(
        haplotypes.to_genotype_model().knockoffs(X, rng=0), model.knockoffs(X, rng=0)
    )


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda m, X: m.knockoffs(X[:, 1:]), ValueError, "30 sites, not 29"),
        (lambda m, X: m.knockoffs(X[0]), ValueError, "2 dimension"),
        (lambda m, X: m.knockoffs(np.full((2, 30), 258)), ValueError, "258 at row 0, site 0"),
        (lambda m, X: m.knockoffs(np.full((2, 30), 0.5)), ValueError, "0.5 at row 0, site 0"),
        (lambda m, X: m.knockoffs(np.full((2, 30), np.inf)), ValueError, "inf at row 0"),
        (lambda m, X: m.knockoffs(X.astype(str)), TypeError, "integers or floats"),
        (lambda m, X: m.knockoffs(X, groups=np.arange(30) % 2), ValueError, "contiguous"),
        (lambda m, X: m.knockoffs(X, groups=[0]), ValueError, "one label for each"),
        (lambda m, X: m.knockoffs(X, copies=0), ValueError, "copies must be at least 1"),
        (lambda m, X: m.knockoffs(X, copies=10**9), ValueError, "copies must be at most"),
        (lambda m, X: m.knockoffs(X, threads=1.5), TypeError, "threads must be an integer"),
        (lambda m, X: m.sample(10**15), ValueError, "GB"),
        (lambda m, X: m.fit(X[:0]), ValueError, "a sample and a site"),
        (lambda m, X: m.fit(X, n_states=10**6), ValueError, "n_states must be at most"),
        (lambda m, X: m.fit(X, tolerance=np.nan), ValueError, "tolerance"),
        (lambda m, X: hk.GenotypeModel(-m.r, m.alpha, m.theta), ValueError, "r must be 0 or more"),
        (lambda m, X: hk.GenotypeModel(m.r, 2 * m.alpha, m.theta), ValueError, "row 0 sums to"),
        (lambda m, X: hk.GenotypeModel(m.r, m.alpha, m.theta * np.nan), ValueError, "theta"),
        (lambda m, X: hk.GenotypeModel(m.r[1:], m.alpha, m.theta), ValueError, "30 sites, not 29"),
        (
            lambda m, X: hk.MarkovChain([1, 0], np.ones((3, 2, 2))),
            ValueError,
            r"row \[0, 0\] sums to 2",
        ),
        (lambda m, X: hk.MarkovChain([1], np.full((3, 2, 2), 0.5)), ValueError, "match initial"),
        (lambda m, X: hk.MarkovChain([1, 0], [np.eye(2)], symbols=[1, 1]), ValueError, "distinct"),
        (lambda m, X: hk.HiddenMarkovModel([1], [[[1]]], [[[1]]]), ValueError, "cover the 2 sites"),
    ],
)
def test_bad_arguments_are_named(study, call, error, message):
    with pytest.raises(error, match=message):
        call(*study)


LONG_CALL = """
import signal, threading, time
import numpy as np, hmmknock as hk
signal.signal(signal.SIGINT, signal.default_int_handler)
X = np.random.default_rng(0).integers(0, 3, (200, 500))
fit = hk.GenotypeModel.fit
# This thread can print only if the fit has let go of the GIL.
threading.Timer(0.3, lambda: print("running", flush=True)).start()
try:
    fit(X, iterations=10**9, tolerance=0)
except KeyboardInterrupt:
    print("interrupted", fit(X, n_states=2, iterations=1).n_sites)
"""


@pytest.mark.skipif(os.name != "posix", reason="sends SIGINT")
def test_an_endless_call_releases_the_gil_and_stops_on_ctrl_c():
    with subprocess.Popen(
        [sys.executable, "-c", LONG_CALL], stdout=subprocess.PIPE, text=True
    ) as child:
        watchdog = threading.Timer(60, child.kill)
        watchdog.start()
        assert child.stdout.readline() == "running\n"
        child.send_signal(signal.SIGINT)
        assert child.stdout.read() == "interrupted 500\n"
        watchdog.cancel()


def analyse(X):
    model = hk.GenotypeModel.fit(X, n_states=2, rng=0)
    groups = hk.ld_groups(X, 5)
    knockoffs = model.to_hmm().knockoffs(X, groups=groups, rng=0)
    return hk.lasso_statistic(
        X, knockoffs, X[:, 0] + np.sin(np.arange(len(X))), groups=groups, rng=0
    )


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_works_after_its_parent_has_used_threads(study):
    expected = analyse(study[1])
    with multiprocessing.get_context("fork").Pool(1) as pool:
        np.testing.assert_array_equal(pool.apply_async(analyse, (study[1],)).get(60), expected)
