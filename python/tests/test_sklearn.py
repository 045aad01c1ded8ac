import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from sklearn.datasets import load_iris, make_regression
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks

import llgp

#: These fit four to ten features. docs/python-libraries.md lists them too.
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


TIMES = {
    "nested lists": lambda times: [[time] for time in times.to_numpy()],
    "lists of objects": lambda times: [[time] for time in times.to_pydatetime()],
    "an array of objects": lambda times: np.array([[time] for time in times.to_numpy()], object),
    "categories": lambda times: pd.DataFrame({0: pd.Categorical(times)}),
    "periods": lambda times: pd.DataFrame({0: times.to_period("h")}),
    "text": lambda times: pd.DataFrame({0: times.astype(str)}),
}


@pytest.mark.parametrize("form", TIMES)
def test_times_in_any_form_and_unit_are_seconds(frame, model, options, form):
    times, expected = frame.index.tz_convert(None), model.predict(frame).mean
    regressor = llgp.LLGPRegressor(**options).fit(TIMES[form](times.as_unit("ns")), frame)
    assert_array_equal(regressor.predict(TIMES[form](times.as_unit("s"))), expected)
    assert_array_equal(regressor.predict(times.to_numpy("datetime64[h]")[:, None]), expected)


@pytest.mark.parametrize("kind", ["M8", "m8"])
def test_times_beside_numbers_are_seconds(frame, kind):
    hours, depths = np.arange(200).astype(f"{kind}[h]"), np.arange(200) % 7
    numbers = np.c_[3600 * np.arange(200), depths]
    expected = llgp.LLGPRegressor("rbf").fit(numbers, frame).predict(numbers)
    table = pa.table({"time": hours.astype(f"{kind}[ms]"), "depth": depths})
    for X in (list(zip(hours, depths, strict=True)), table):
        regressor = llgp.LLGPRegressor("rbf").fit(X, frame)
        assert_array_equal(regressor.predict(X), expected)


def test_another_kind_of_feature_than_in_the_fit_is_warned_of(frame, options):
    regressor = llgp.LLGPRegressor(**options).fit(frame.index.to_frame(), frame)
    with pytest.warns(llgp.LLGPWarning, match="but now has times without a zone"):
        regressor.predict(frame.index.tz_localize(None).to_frame())


def test_a_mask_is_a_gap_in_the_targets_and_refused_in_the_features(data, options):
    X, Y = data
    masked = np.ma.masked_equal(np.nan_to_num(Y, nan=-999), -999)
    expected = llgp.LLGPRegressor(**options).fit(X, Y)
    for targets in (masked, list(masked)):
        regressor = llgp.LLGPRegressor(**options).fit(X, targets)
        assert_array_equal(regressor.predict(X), expected.predict(X))
        assert regressor.score(X, targets) == expected.score(X, Y)
    with pytest.raises(ValueError, match="X contains NaN"):
        expected.predict(np.ma.masked_equal(X, 0))
