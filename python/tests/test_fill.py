import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal, assert_index_equal, assert_series_equal

import llgp

GAP = slice(80, 121)


def test_a_gap_is_filled_from_the_other_output(frame):
    filled = llgp.fill(frame, interval=0.95)
    truth = -2 * np.sin(np.arange(200) / 20)[GAP]
    assert np.abs(filled.mean["b"].iloc[GAP] - truth).max() < 0.1
    assert filled.sd["b"].iloc[GAP].between(0.04, 0.1).all()
    assert (filled.lo["b"].iloc[GAP] < truth).all() and (truth < filled.hi["b"].iloc[GAP]).all()


def test_all_but_the_gaps_is_kept(frame, options):
    frame = frame.rename_axis(columns="sensor").assign(note="ok", flag=True).iloc[::-1]
    before = frame.copy()
    filled = llgp.fill(frame, **options)
    assert_frame_equal(frame, before)
    assert_frame_equal(filled.mean.mask(frame.isna()), frame)
    assert_frame_equal(filled.sd.notna(), frame[["a", "b"]].isna())
    assert filled.lo is None


def test_the_long_form_is_filled_as_the_wide(frame, long, options):
    wide = llgp.fill(frame, **options)
    filled = llgp.fill(long, by="site", **options)
    assert_frame_equal(filled.mean[["when", "site"]], long[["when", "site"]])
    assert_array_equal(filled.mean["level"], wide.mean.to_numpy().ravel("F"))
    assert_array_equal(filled.sd["level"], wide.sd.to_numpy().ravel("F"))

    stacked = long.set_index(["when", "site"])["level"]
    again = llgp.fill(stacked, by="site", **options)
    assert_series_equal(again.mean, filled.mean["level"].set_axis(stacked.index))


@pytest.mark.parametrize("name", ["b", None])
def test_a_series_comes_back_as_one(frame, options, name):
    filled = llgp.fill(frame["b"].rename(name), **options)
    assert_series_equal(filled.mean.mask(filled.sd.notna()), frame["b"].rename(name))
    assert filled.mean.notna().all()


@pytest.mark.parametrize("columns", [0, [0], [0, 1]])
def test_an_array_keeps_its_shape(frame, options, columns):
    values = frame[["b", "a"]].to_numpy()[:, columns]
    filled = llgp.fill(values, **options)
    assert_array_equal(np.where(np.isnan(filled.sd), filled.mean, np.nan), values)
    assert np.isfinite(filled.mean).all()


@pytest.mark.parametrize(
    ("given", "returned"),
    [
        ("float32", "float32"),
        ("Float64", "Float64"),
        ("Int16", "Float64"),
        ("double[pyarrow]", "double[pyarrow]"),
        (object, "float64"),
    ],
)
def test_a_column_keeps_its_type_if_that_can_hold_the_result(frame, options, given, returned):
    frame = (100 * frame).round()
    typed = frame.astype("Int64").astype(given)
    filled = llgp.fill(typed, **options).mean
    assert list(filled.dtypes) == [typed["a"].dtype, pd.api.types.pandas_dtype(returned)]
    assert_frame_equal(filled.astype(float), llgp.fill(frame, **options).mean, rtol=1e-6)


def test_repeated_times_and_nested_labels_are_kept(frame, options):
    frame = pd.concat([frame, frame.iloc[70:90] + 0.01])
    frame.columns = pd.MultiIndex.from_product([["level"], ["a", "b"]], names=["what", "where"])
    filled = llgp.fill(frame, **options)
    for result in (filled.mean, filled.sd, filled.model.predict(frame.index).mean):
        assert_index_equal(result.columns, frame.columns)
        assert_index_equal(result.index, frame.index)
    assert filled.mean.notna().all(axis=None)


def test_inside_leaves_the_ends_blank(frame, options):
    frame.iloc[:5, 0] = frame.iloc[-3:, 1] = np.nan
    assert llgp.fill(frame, inside=True, **options).mean.isna().sum().tolist() == [5, 3]


def test_scales_and_bounds_reach_the_engine(frame, options):
    frame = pd.DataFrame({"a": frame["a"], "flux": np.exp(frame["b"]), "b": frame["b"] + 0.1})
    frame["wind"] = (20 * frame["b"] - 35) % 360
    scales = {"log": "flux", "circular": ["wind"], "bounds": {"b": (None, 1.5)}}
    frame[["flux", "wind"]] += np.random.default_rng(1).uniform(0, 0.05, (200, 2))
    filled = llgp.fill(frame, interval=0.9, **scales, **options)
    assert filled.model.summary()["scale"] == ["linear", "log", "linear", "circular", "circular"]
    assert filled.mean["b"].iloc[GAP].max() == 1.5
    assert filled.mean["wind"].between(0, 360.05).all()


def test_a_known_error_makes_a_wild_value_harmless(frame, options):
    frame["error"] = 0.01
    tame = llgp.fill(frame, err={"a": "error"}, **options)
    frame.iloc[100] = [1000, np.nan, 1e6]
    wild = llgp.fill(frame, err={"a": "error"}, **options)
    assert wild.model.outputs == ["a", "b"]
    assert np.abs(wild.mean["b"] - tame.mean["b"]).max() < 0.02

    apart = llgp.fill(frame[["a", "b"]], err=frame[["error"]].set_axis(["a"], axis=1), **options)
    assert_frame_equal(apart.sd, wild.sd)
    errors = np.column_stack([frame["error"], np.zeros(200)])
    of_arrays = llgp.fill(frame[["a", "b"]].to_numpy(), err=errors, **options)
    assert np.abs(of_arrays.mean[:, 1] - tame.mean["b"]).max() < 0.02


def test_the_bank_is_a_kernel_like_any_other(frame):
    model = llgp.fit(frame, kernel="bank")
    gap = frame.index[80:121]
    truth = -2 * np.sin(np.arange(80, 121) / 20)
    found = model.predict(gap)
    error = (found.mean["b"] - truth).abs()
    assert (error < 3 * found.sd["b"]).all()
    assert error.max() < (frame["b"].interpolate()[gap] - truth).abs().max()
    again = pickle.loads(pickle.dumps(model))
    assert again.predict(gap).sd.equals(model.predict(gap).sd)


def test_a_model_fills_other_data_from_that_alone(model, frame, options):
    assert model.fill(frame).mean.equals(llgp.fill(frame, **options).mean)
    later = -frame.shift(400, "h")
    filled = model.fill(later)
    assert filled.model is model
    assert filled.mean.index.equals(later.index)
    assert (filled.mean["b"] + 2 * later["a"]).abs().max() < 0.5


def test_a_model_that_counts_rows_fills_rows_without_inputs(frame, options):
    values = frame.to_numpy()
    model = llgp.fit(values, **options)
    expected = model.fill(values[50:150], x=np.arange(50, 150)).mean
    np.testing.assert_allclose(model.fill(values[50:150]).mean, expected, atol=1e-3)
    with pytest.raises(TypeError, match="need their inputs"):
        llgp.fit(values, x=np.arange(200) / 2, **options).fill(values)


@pytest.mark.parametrize("longest", ["3h", pd.Timedelta(hours=3), np.timedelta64(180, "m")])
def test_longer_gaps_are_left_blank_and_fills_are_flagged(model, frame, longest):
    frame.iloc[10:13, 0] = frame.iloc[20:24, 0] = np.nan
    filled = model.fill(frame, max_gap=longest, flag=True)
    assert np.flatnonzero(filled.filled["a"]).tolist() == [10, 11, 12]
    assert filled.mean.isna().sum().tolist() == [4, 41]
    assert not filled.filled["b"].any()


def test_above_is_the_chance_of_exceeding_a_value(model, frame):
    filled = model.fill(frame, interval=0.9)
    level = filled.hi["b"].iloc[100]
    above = model.fill(frame, above={"b": level}).above
    assert above["b"].iloc[100] == pytest.approx(0.05)
    assert (above["b"] == (frame["b"] > level))[frame["b"].notna()].all()
    assert above["a"].isna().all()
    predicted = model.predict(frame.index[100:101], above={"*": 99, "b": level})
    assert predicted.above.iloc[0].tolist() == pytest.approx([0, 0.05])
    assert predicted.lo is None


def test_a_star_is_every_output(frame, options):
    frame["error"] = 0.03
    named = llgp.fill(frame, err={"a": "error", "b": "error"}, **options)
    assert llgp.fill(frame, y="*", err={"*": "error"}, **options).sd.equals(named.sd)


@pytest.mark.parametrize(
    ("option", "message"),
    [
        ({"max_gap": 3}, "takes a duration"),
        ({"max_gap": "soon"}, "takes a duration"),
        ({"above": "high"}, "takes a number"),
        ({"above": {"c": 1}}, "there is no output `c`"),
    ],
)
def test_bad_options_are_refused_before_the_fit(frame, option, message):
    with pytest.raises((TypeError, ValueError), match=message):
        llgp.fill(frame, kernel="no such kernel", **option)
