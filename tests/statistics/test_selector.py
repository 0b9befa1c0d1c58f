import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import ExtraTreesClassifier
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

import hmmknock as hk


@pytest.fixture(scope="module")
def study():
    rng = np.random.default_rng(0)
    model = hk.GenotypeModel(np.full(30, 0.7), np.full((30, 3), 1 / 3), rng.beta(2, 2, (30, 3)))
    X = pd.DataFrame(model.sample(400, rng=rng), columns=[f"rs{j}" for j in range(30)])
    return model, X, X.rs4 - X.rs13 + X.rs22 + 0.5 * rng.normal(size=400)


def kept(selector, X, y):
    return set(selector.fit(X, y).get_feature_names_out())


@pytest.mark.filterwarnings("ignore:X does not hold genotypes", "ignore:No features were selected")
@estimator_checks.parametrize_with_checks([hk.KnockoffSelector(n_states=2, copies=2, threads=1)])
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("options", [{}, {"draws": 3}, {"estimator": Ridge()}])
def test_a_pipeline_keeps_the_causal_columns_by_name(study, options):
    _, X, y = study
    selector = hk.KnockoffSelector(n_states=3, random_state=1, **options)
    pipeline = make_pipeline(selector, Ridge()).set_output(transform="pandas").fit(X, y)
    names = set(pipeline[-1].feature_names_in_)
    assert {"rs4", "rs13", "rs22"} <= names
    assert len(names) <= 5
    assert isinstance(selector.model_, hk.GenotypeModel)


def test_groups_are_kept_whole_with_a_given_model_and_missing_calls(study):
    model, X, y = study
    selector = hk.KnockoffSelector(model=model, groups=np.arange(30) // 3, random_state=0)
    assert {"rs3", "rs4", "rs5"} <= kept(selector, X.mask(np.eye(400, 30, dtype=bool)), y)
    assert selector.model_ is model
    assert np.array_equal(selector.support_, np.repeat(selector.q_values_ <= 0.1, 3))
    selector.set_params(groups=None, resolution=5).fit(X, y)
    assert np.array_equal(selector.groups_, hk.ld_groups(X, 5))


def test_named_classes(study):
    model, X, y = study
    selector = hk.KnockoffSelector(model=model, random_state=np.random.RandomState(0))
    assert "rs4" in kept(selector, X, np.where(y > y.median(), "case", "control"))
    three = pd.qcut(y, 3, labels=["low", "middle", "high"])
    with pytest.raises(ValueError, match="pass a classifier"):
        selector.fit(X, three)
    assert "rs4" in kept(selector.set_params(estimator=ExtraTreesClassifier(30)), X, three)


@pytest.mark.parametrize("shift", [1, 0.5])
def test_other_data_than_genotypes_get_an_hmm_and_a_warning(study, shift):
    _, X, y = study
    with pytest.warns(UserWarning, match="hidden Markov model"):
        selector = hk.KnockoffSelector(n_states=3, random_state=0).fit(X + shift, y)
    assert isinstance(selector.model_, hk.HiddenMarkovModel)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"fdr": 2}, ValueError, "fdr"),
        ({"draws": 0}, ValueError, "draws"),
        ({"model": hk.GenotypeModel}, TypeError, "fitted model"),
        ({"groups": np.arange(30), "resolution": 2}, ValueError, "not both"),
    ],
)
def test_bad_options(study, options, error, message):
    with pytest.raises(error, match=message):
        hk.KnockoffSelector(**options).fit(*study[1:])


def test_without_scikit_learn_only_its_use_fails():
    script = """
import sys
sys.modules["sklearn"] = None
from hmmknock import *
print(estimator_statistic([[0], [1]], [[1], [1]], [0, 1], lambda X, y: X.std(axis=0)))
KnockoffSelector()
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert run.stdout == "[0.5]\n"
    assert run.stderr.splitlines()[-1].startswith(
        "ImportError: KnockoffSelector needs scikit-learn"
    )
    assert "pip install" in run.stderr
