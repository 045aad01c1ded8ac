import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.datasets import load_iris, make_regression
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

import llgp

#: These fit four to ten features. docs/python.md lists them too.
TOO_WIDE = {
    "check_dtype_object",
    "check_estimators_dtypes",
    "check_n_features_in_after_fitting",
    "check_positive_only_tag_during_fit",
    "check_regressor_data_not_an_array",
    "check_regressor_multioutput",
    "check_regressors_int",
    "check_regressors_no_decision_function",
    "check_regressors_train",
}

# The checks fit labels of classes and pure noise, which llgp rightly warns of.
quiet = pytest.mark.filterwarnings("ignore::llgp.LLGPWarning")


@quiet
@estimator_checks.parametrize_with_checks([llgp.LLGPRegressor()])
def test_each_check_passes_unless_it_has_too_many_features(estimator, check):
    if check.func.__name__ not in TOO_WIDE:
        check(estimator)
        return
    with pytest.raises((ValueError, AssertionError)) as failure:
        check(estimator)
    assert "one to three inputs" in str(failure.value.__cause__ or failure.value)


@quiet
@pytest.mark.parametrize(
    "name",
    [
        "check_positive_only_tag_during_fit",
        "check_regressor_data_not_an_array",
        "check_regressor_multioutput",
        "check_regressors_int",
        "check_regressors_train",
    ],
)
def test_wide_checks_pass_when_their_data_has_three_features(monkeypatch, name):
    def regression(**given):
        return make_regression(**{**given, "n_features": 3})

    def iris(return_X_y):
        X, y = load_iris(return_X_y=return_X_y)
        return X[:, :3], y

    monkeypatch.setattr(estimator_checks, "make_regression", regression)
    monkeypatch.setattr(estimator_checks, "load_iris", iris)
    monkeypatch.setattr(estimator_checks, "REGRESSION_DATASET", None)
    getattr(estimator_checks, name)("LLGPRegressor", llgp.LLGPRegressor())


@pytest.fixture
def data(frame):
    return np.arange(200)[:, None] / 20, frame.to_numpy()


def test_it_is_the_model_of_fit(data):
    X, Y = data
    mean, sd = llgp.LLGPRegressor(random_state=3).fit(X, Y).predict(X, return_std=True)
    expected = llgp.fit(Y, x=X, seed=3).predict(X)
    assert_array_equal(mean, expected.mean)
    assert_array_equal(sd, expected.sd)


@pytest.mark.parametrize("columns", [0, [0], [0, 1]])
def test_results_have_the_shape_of_the_targets(data, columns):
    X, y = data[0], data[1][:, columns]
    mean, sd = llgp.LLGPRegressor("rbf").fit(X, y).predict(X, return_std=True)
    assert mean.shape == sd.shape == y.shape


def test_frames_may_have_nullable_gaps_and_are_held_to_their_names(data, frame):
    X = pd.DataFrame(data[0], columns=["t"])
    regressor = llgp.LLGPRegressor("rbf").fit(X, frame.astype("Float64"))
    assert regressor.score(X, frame.astype("Float64")) > 0.99
    with pytest.raises(ValueError, match="feature names should match"):
        regressor.predict(X.add_prefix("other_"))


def test_times_are_counted_in_seconds_whatever_their_unit(frame, model, options):
    times, expected = frame.index.to_frame(), model.predict(frame).mean
    regressor = llgp.LLGPRegressor(**options).fit(times, frame)
    assert_array_equal(regressor.predict(times.astype("datetime64[s, UTC]")), expected)
    regressor.fit(frame.index.to_numpy("datetime64[ns]")[:, None], frame)
    assert_array_equal(regressor.predict(frame.index.to_numpy("datetime64[h]")[:, None]), expected)


@quiet
def test_a_search_over_a_pipeline_scores_around_gaps(data):
    pipeline = make_pipeline(StandardScaler(), llgp.LLGPRegressor())
    kernels = {"llgpregressor__kernel": ["constant", "rbf(rank=1)"]}
    folds = KFold(3, shuffle=True, random_state=0)
    search = GridSearchCV(pipeline, kernels, cv=folds, error_score="raise").fit(*data)
    assert search.best_params_ == {"llgpregressor__kernel": "rbf(rank=1)"}
    assert search.best_score_ > 0.99
    assert search.best_estimator_.predict(data[0], return_std=True)[1].shape == (200, 2)
