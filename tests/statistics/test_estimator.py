import numpy as np
import pytest
from scipy.stats import binomtest
from sklearn.compose import TransformedTargetRegressor
from sklearn.decomposition import PCA
from sklearn.ensemble import ExtraTreesRegressor, RandomForestClassifier
from sklearn.feature_selection import SelectKBest, f_regression
from sklearn.linear_model import Lasso, LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVR

import hmmknock as hk
from hmmknock.statistics.versions import Versions
from support.contrasts import exceeds, false_share


def study(seed=0, n=200, p=8, copies=2):
    """Independent SNPs, for which fresh draws are exact knockoffs. Sites 0 and 1 act."""
    rng = np.random.default_rng(seed)
    X, *knockoffs = rng.binomial(2, 0.5, (copies + 1, n, p))
    return X, np.array(knockoffs), X[:, 0] - X[:, 1] + 0.5 * rng.normal(size=n)


def covariances(matrix, y):
    return (y - y.mean()) @ matrix


def leads(W):
    return W[:2].min() > np.abs(W[2:]).max()


@pytest.mark.parametrize(
    "estimator",
    [
        Lasso(alpha=0.05),
        ExtraTreesRegressor(20),
        SVR(),
        make_pipeline(Ridge()),
        make_pipeline(StandardScaler(), SelectKBest(f_regression, k=5), Ridge()),
        make_pipeline(PCA(), Ridge()),
        make_pipeline(FunctionTransformer(np.fliplr), Ridge()),
        GridSearchCV(make_pipeline(StandardScaler(), Lasso()), {"lasso__alpha": [0.05, 9]}, cv=2),
        TransformedTargetRegressor(Ridge(), transformer=StandardScaler()),
        covariances,
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_each_kind_of_estimator_finds_the_signals_and_repeats(estimator):
    W = hk.estimator_statistic(*study(), estimator, rng=0)
    assert leads(W)
    assert np.array_equal(W, hk.estimator_statistic(*study(), estimator, rng=0))
    assert not hasattr(estimator, "n_features_in_")


def test_a_pipeline_in_a_search_is_read_not_permuted():
    search = GridSearchCV(make_pipeline(SelectKBest(k="all"), Ridge()), {"ridge__alpha": [1]}, cv=2)
    search.set_params(estimator__selectkbest__score_func=f_regression)
    direct = hk.estimator_statistic(*study(), Ridge(), rng=0)
    assert hk.estimator_statistic(*study(), search, rng=0) == pytest.approx(direct)
    permuted = hk.estimator_statistic(*study(), search, importance="permutation", rng=0)
    assert leads(permuted)
    assert permuted != pytest.approx(direct)


@pytest.mark.parametrize("estimator", [LogisticRegression(), RandomForestClassifier(20)])
def test_class_labels(estimator):
    X, knockoffs, y = study()
    labels = np.array(["low", "middle", "high"], dtype=object)[np.digitize(y, [-0.5, 0.5])]
    labels[:5] = None
    assert leads(hk.estimator_statistic(X, knockoffs, labels, estimator, rng=0))


def test_groups_and_copies_against_a_plain_reading():
    X, knockoffs, y = study(copies=3)
    groups = np.array([0, 0, 1, 2, 1, 2, 2, 3])
    W = hk.estimator_statistic(X, knockoffs, y, covariances, groups=groups, rng=1)
    for group, w in enumerate(W):
        sums = [np.abs(covariances(V[:, groups == group], y)).sum() for V in [X, *knockoffs]]
        size = max(sums) - np.median(sorted(sums)[:-1])
        assert w == pytest.approx(size if np.argmax(sums) == 0 else -size)


def test_what_a_function_is_given():
    X, knockoffs, y = study()
    X[7, 3] = knockoffs[:, 7, 3] = -1
    y[:4], age, seen = np.nan, np.arange(200.0), []

    def spy(matrix, target):
        seen.extend([matrix, target])
        return np.r_[np.zeros(24), 5.0]

    assert not hk.estimator_statistic(X, knockoffs, y, spy, covariates=age).any()
    assert seen[0].shape == (196, 25)
    assert seen[0].min() == 0
    assert np.array_equal(seen[0][:, -1], age[4:])
    assert np.array_equal(seen[1], y[4:])


def test_a_model_that_favours_early_columns_cannot_favour_originals(monkeypatch):
    def fair():
        W = hk.estimator_statistic(*study(p=600), lambda m, _: 1 / np.arange(1, 1801), rng=0)
        return binomtest(int((W > 0).sum()), 600, 1 / 3).pvalue > 0.001

    assert fair()
    monkeypatch.setattr(Versions, "shuffle", lambda *_: np.tile(np.arange(3), (600, 1)))
    assert not fair()


def test_trees_find_an_interaction_that_the_lasso_misses():
    trees, lasso = [], []
    for seed in range(8):
        X, knockoffs, _ = study(seed, n=400, p=10, copies=5)
        y = 2 * (X[:, 0] - 1) * (X[:, 1] - 1) + np.random.default_rng([seed, 1]).normal(0, 0.5, 400)
        W = hk.estimator_statistic(X, knockoffs, y, ExtraTreesRegressor(20), rng=seed)
        trees.append(hk.select(W, copies=5))
        lasso.append(hk.select(hk.lasso_statistic(X, knockoffs, y, rng=seed), copies=5))
    assert np.mean([np.sum(found < 2) / 2 for found in trees]) > 0.8
    assert np.mean([np.sum(found < 2) / 2 for found in lasso]) < 0.3
    assert not exceeds([false_share(found, 2) for found in trees], 0.1)


@pytest.mark.parametrize(
    ("estimator", "options", "error", "message"),
    [
        ("forest", {}, TypeError, "fit method or be callable"),
        (Ridge, {}, TypeError, "instance"),
        (Ridge(), {"importance": "gain"}, ValueError, "importance"),
        (covariances, {"importance": "permutation"}, ValueError, "not a function"),
        (lambda m, y: np.ones(8), {}, ValueError, "each of its 24 columns"),
        (lambda m, y: np.full(24, np.nan), {}, ValueError, "column 0 the score nan"),
    ],
)
def test_bad_estimators(estimator, options, error, message):
    with pytest.raises(error, match=message):
        hk.estimator_statistic(*study(), estimator, **options)
