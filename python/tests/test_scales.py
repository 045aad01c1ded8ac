"""Scales, given or chosen; medians; and the calibration of error bars."""

import pickle
import re

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from sklearn.base import clone

import llgp

GAP = slice(100, 115)


@pytest.fixture
def skewed():
    """`flux` is log-normal, `visits` is Poisson, and `level` has either sign."""
    rng, t = np.random.default_rng(0), np.arange(240) / 12
    frame = pd.DataFrame(
        {
            "flux": np.exp(2 * np.sin(t) + rng.normal(0, 0.4, len(t))),
            "visits": rng.poisson(np.exp(0.5 + 1.5 * np.cos(t))).astype(float),
            "level": np.sin(t) + rng.normal(0, 0.1, len(t)),
        },
        pd.Index(t, name="day"),
    )
    frame.iloc[GAP, :2] = np.nan
    return frame


@pytest.mark.parametrize(
    ("given", "scales"),
    [
        ({"sqrt": "flux"}, ["sqrt", "linear", "linear"]),
        ({"log": ["flux"], "counts": "visits"}, ["log", "counts", "linear"]),
        ({"sqrt": True, "linear": "level"}, ["sqrt", "sqrt", "linear"]),
        ({"linear": "*", "log": "flux", "sqrt": False}, ["log", "linear", "linear"]),
        ({"log": ["*"], "sqrt": "visits", "linear": "level"}, ["log", "sqrt", "linear"]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is exactly 0")
def test_an_output_that_is_named_keeps_its_own_scale(skewed, given, scales):
    model = llgp.fit(skewed, kernel="rbf", **given)
    assert model.scales == dict(zip(skewed, scales, strict=True))


def test_a_star_is_the_output_of_that_name_if_there_is_one(skewed):
    frame = skewed[["flux", "level"]].rename(columns={"flux": "*"})
    assert llgp.fit(frame, kernel="rbf", log="*").scales == {"*": "log", "level": "linear"}


def test_bounds_for_all_give_way_to_those_that_are_named(frame, options):
    model = llgp.fit(frame, bounds={"a": (None, 0.75), "*": (None, 0.5)}, **options)
    assert model.predict(frame).mean.max().to_dict() == {"a": 0.75, "b": 0.5}


def test_a_scale_is_chosen_only_where_none_was_given(skewed, tmp_path):
    filled = llgp.fill(skewed[["flux", "level"]], interval=0.99)
    assert filled.model.scales == {"flux": "log", "level": "linear"}
    assert filled.lo["flux"].min() >= 0
    filled.model.save(tmp_path / "model.llgp")
    assert llgp.load(tmp_path / "model.llgp").scales == filled.model.scales

    plain = llgp.fill(skewed[["flux", "level"]], interval=0.99, linear="flux")
    assert plain.model.scales["flux"] == "linear"
    assert plain.lo["flux"].min() < 0


def test_counts_have_whole_numbers_for_the_ends_of_their_intervals(skewed):
    filled = llgp.fill(skewed["visits"], counts=True, kernel="rbf", interval=0.9)
    ends = pd.concat([filled.lo, filled.hi]).dropna()
    assert len(ends) == 30 and (ends >= 0).all() and (ends % 1 == 0).all()


def test_the_medians_of_a_skewed_output_are_below_its_means(skewed):
    flux, at = skewed["flux"], skewed.index[GAP]
    means, medians = (llgp.fill(flux, median=median) for median in (False, True))
    assert (medians.mean.iloc[GAP] < means.mean.iloc[GAP]).all()
    assert medians.sd.equals(means.sd)

    model = means.model
    found = model.predict(at, median=True).mean
    np.testing.assert_allclose(found["flux"], medians.mean.iloc[GAP])
    assert model.aggregate(at, median=True).mean.iloc[0, 0] < model.aggregate(at).mean.iloc[0, 0]
    lazy = llgp.dask.predict(model, dd.from_pandas(skewed.iloc[GAP], npartitions=2), median=True)
    assert_frame_equal(lazy.compute()[["flux"]], found)


def test_the_advice_on_a_zero_under_log_works(skewed):
    flux = skewed["flux"].round(1).mask(skewed["flux"] < 0.15, 0)
    advice = "fit it with sqrt= instead, or if a zero is a value too small to measure, add "
    with pytest.raises(ValueError, match=re.escape(advice + 'read={0: "<0.2"}')):
        llgp.fill(flux, log=True)
    assert llgp.fit(flux, log=True, sqrt="flux").scales == {"flux": "sqrt"}
    estimates = llgp.fill(flux, log=True, read={0: "<0.2"}).mean[flux == 0]
    assert estimates.between(0, 0.2, inclusive="neither").all()

    with pytest.raises(ValueError, match=r"fit it with linear= instead$"):
        llgp.fit(skewed["level"], log=True)
    with pytest.raises(ValueError, match=r"fit it with sqrt= instead$"):
        llgp.LLGPRegressor(log=True).fit(flux.index.to_frame(), flux)
    with pytest.raises(ValueError, match=r"fit it with sqrt= instead$"):
        llgp.dask.fit(dd.from_pandas(flux.to_frame(), npartitions=2), log=True)


def test_further_values_are_held_to_the_scale_that_was_given(skewed):
    flux = skewed["flux"].reset_index(drop=True)
    early, late = flux[:200], flux[200:].mask(flux.index[200:] == 210, -1)
    with pytest.raises(ValueError, match="row 210: `flux` is -1, and sqrt="):
        llgp.fit(early, sqrt=True, kernel="rbf").update(late)
    with pytest.raises(ValueError, match="row 210: `flux` is -1, and sqrt="):
        llgp.validate(early, test=late, sqrt=True, kernel="rbf")


@pytest.mark.parametrize("refit", [False, True])
def test_an_update_warns_once_that_a_floor_gave_way(frame, refit):
    warmth = frame["a"] + 0.3
    summer = llgp.fit(warmth[:60])
    with pytest.warns(llgp.LLGPWarning, match="`a` was taken never to be negative"):
        winter = summer.update(warmth[60:120], refit=refit)
    assert winter.predict(warmth.index[90:100]).mean["a"].max() < 0
    winter.update(warmth[120:])


def test_a_prediction_far_outside_the_data_draws_a_warning():
    """Away from the data, a logarithm's spread of several units is many orders of magnitude."""
    t = np.linspace(0, 10, 100)
    flux = np.exp(4 * np.sin(t) + np.random.default_rng(0).normal(0, 0.1, 100))
    model = llgp.fit(flux, x=t, log=True, kernel="rbf")
    model.predict(t)
    with pytest.warns(llgp.LLGPWarning, match="far outside its observations") as caught:
        model.predict([20])
    assert caught[0].filename == __file__
    with pytest.warns(llgp.LLGPWarning, match="far outside its observations"):
        llgp.fill([*flux, np.nan], x=[*t, 20], log=True, kernel="rbf")


@pytest.mark.parametrize(
    ("kernel", "calibrate", "is_calibrated"),
    [
        ("auto", None, True),
        ("auto", False, False),
        ("auto", "off", False),
        ("rbf", None, False),
        ("rbf", True, True),
        ("rbf", "on", True),
    ],
)
def test_calibration_follows_the_kernel_unless_told(frame, kernel, calibrate, is_calibrated):
    model = llgp.fit(frame, kernel=kernel, calibrate=calibrate)
    assert (model.calibrated_on is not None) == is_calibrated


def test_the_regressor_takes_scales_and_calibration(skewed):
    X, options = skewed.index.to_frame(), {"kernel": "rbf", "calibrate": True}
    regressor = llgp.LLGPRegressor(log=0, counts=[1], linear=True, **options)
    regressor = clone(regressor).fit(X, skewed)
    assert regressor.model_.scales == {0: "log", 1: "counts", 2: "linear"}
    model = llgp.fit(skewed, log="flux", counts="visits", **options)
    np.testing.assert_array_equal(regressor.predict(X), model.predict(X).mean)


def test_a_regressor_that_was_pickled_without_those_parameters_has_their_defaults():
    regressor = llgp.LLGPRegressor("rbf")
    del regressor.calibrate, regressor.log
    found = pickle.loads(pickle.dumps(regressor))
    assert found.get_params() == llgp.LLGPRegressor("rbf").get_params()


def test_dask_takes_scales_but_cannot_calibrate(skewed):
    lazy = dd.from_pandas(skewed, npartitions=3)
    model = llgp.dask.fit(lazy, kernel="rbf", grid=60, log="flux", counts="visits", linear="*")
    assert model.scales == {"flux": "log", "visits": "sqrt", "level": "linear"}
    with pytest.raises(ValueError, match="calibration needs the rows"):
        llgp.dask.fit(lazy, calibrate=True)
