import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

import llgp

# The checks fit pure noise, which llgp rightly warns of.
quiet = pytest.mark.filterwarnings("ignore::llgp.LLGPWarning")


@quiet
@estimator_checks.parametrize_with_checks([llgp.LLGPImputer("matern32")])
def test_each_check_passes(estimator, check):
    check(estimator)


@quiet
@pytest.mark.filterwarnings("ignore:X (has|does not have valid) feature names")
@pytest.mark.parametrize(
    "name",
    [
        "check_dataframe_column_names_consistency",
        "check_get_feature_names_out_error",
        "check_global_output_transform_pandas",
        "check_set_output_transform",
        "check_set_output_transform_pandas",
        "check_set_output_transform_polars",
        "check_transformer_get_feature_names_out",
        "check_transformer_get_feature_names_out_pandas",
    ],
)
def test_the_checks_of_names_and_outputs_pass(name):
    getattr(estimator_checks, name)("LLGPImputer", llgp.LLGPImputer("matern32"))


def test_it_fills_as_its_model_does(frame):
    train, test = frame[:100], frame[100:]
    imputer = llgp.LLGPImputer().set_output(transform="pandas").fit(train)
    pd.testing.assert_frame_equal(imputer.transform(test), llgp.fit(train).fill(test).mean)
    assert test["b"].isna().any()


def test_rows_are_placed_by_the_index_or_by_features(frame):
    imputer = llgp.LLGPImputer("rbf(rank=1)")
    expected, shuffled = imputer.fit_transform(frame), np.random.default_rng(0).permutation(200)
    assert_allclose(imputer.transform(frame.iloc[shuffled]), expected[shuffled], atol=1e-6)
    assert_allclose(imputer.fit_transform(frame.to_numpy()), expected, atol=1e-2)
    table = pl.from_pandas(frame.tz_convert(None).reset_index())[shuffled]
    found = imputer.set_params(x="when").fit_transform(table)
    assert_allclose(found[:, 1:], expected[shuffled], atol=1e-2)
    with pytest.raises(ValueError, match="there is no feature `time`"):
        imputer.set_params(x="time").fit(table)


def test_empty_features_are_dropped_and_constant_ones_kept(frame):
    train = frame.assign(none=np.nan, still=2.0, size=np.exp(frame["a"] / 2 + frame["b"] / 9))
    with pytest.warns(llgp.LLGPWarning, match="left out, as empty: none"):
        imputer = llgp.LLGPImputer("rbf(rank=1)", log="size").fit(train)
    assert imputer.get_feature_names_out().tolist() == ["a", "b", "still", "size"]
    assert list(imputer.model_.scales.values()) == ["linear", "linear", "log"]
    found = imputer.transform(train[:3].assign(still=[3, np.nan, 1]))
    assert_array_equal(found[:, 2], [3, 2, 1])


def test_it_serves_a_pipeline(frame):
    target = 3 * np.sin(np.arange(200) / 20)
    pipeline = make_pipeline(llgp.LLGPImputer("rbf(rank=1)"), LinearRegression())
    folds = KFold(3, shuffle=True, random_state=0)
    assert cross_val_score(pipeline, frame, target, cv=folds).min() > 0.99
