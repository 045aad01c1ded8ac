"""Rows and columns that have labels are matched by them, and coordinates are inputs."""

import pickle

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal

import llgp


@pytest.fixture
def naive(frame):
    """Unevenly spaced, so that the rows' numbers are no stand-in for their times."""
    return frame.tz_convert(None).drop(frame.index[20:50].tz_convert(None))


@pytest.fixture
def array(naive):
    return xr.DataArray(naive.to_numpy(), [("when", naive.index), ("site", ["a", "b"])])


@pytest.fixture
def counted(naive):
    return naive.reset_index(drop=True), naive.reset_index()["when"]


def test_the_coordinate_of_a_data_array_is_its_input():
    times = np.array([0, 1, 2, 3, 4, 30, 31, 32.0])
    filled = llgp.fill(xr.DataArray(np.where(times == 4, np.nan, times), {"time": times}))
    assert filled.model.inputs == ["time"]
    assert isinstance(filled.mean, xr.DataArray)
    assert filled.mean.sel(time=4).item() == pytest.approx(4, abs=0.01)


def with_times_aside(array):
    return (
        array.drop_vars("when").rename(when="row").assign_coords(when=("row", array["when"].data))
    )


ARRAYS = {
    "the dimension's": lambda a: (a, {}),
    "one aside": lambda a: (with_times_aside(a), {}),
    "one beside a count": lambda a: (with_times_aside(a).assign_coords(row=np.arange(170)), {}),
    "a named one": lambda a: (a, {"x": "when"}),
    "one given": lambda a: (a, {"x": a["when"]}),
    "one given in another order": lambda a: (a, {"x": a["when"][::-1]}),
    "a series in another order": lambda a: (a, {"x": a["when"].to_series()[::-1]}),
}


@pytest.mark.parametrize("form", ARRAYS)
def test_a_data_array_is_filled_as_a_frame(naive, array, options, form):
    data, roles = ARRAYS[form](array)
    filled = llgp.fill(data, **roles, **options)
    assert_array_equal(filled.mean, llgp.fill(naive, **options).mean)
    assert filled.model.outputs == [0, 1]


def test_several_coordinates_can_be_named_or_be_levels():
    rng = np.random.default_rng(0)
    east, north = rng.uniform(size=(2, 60))
    zinc = np.sin(4 * east) + north + rng.normal(0, 0.05, 60)
    array = xr.DataArray(zinc, {"east": ("site", east), "north": ("site", north)}, "site")
    expected = llgp.fit(zinc, x=np.c_[east, north], kernel="rbf").summary()["log_likelihood"]
    for data, x in [(array, ["east", "north"]), (array.set_index(site=["east", "north"]), None)]:
        model = llgp.fit(data, x=x, kernel="rbf")
        assert (model.inputs, model.summary()["log_likelihood"]) == (["east", "north"], expected)
    with pytest.warns(llgp.LLGPWarning, match="to use any of east, north, name it with x="):
        llgp.fit(array, kernel="white")


def test_a_data_array_without_coordinates_is_an_array(naive, options):
    values = naive.to_numpy()[20:]
    assert (
        llgp.fit(xr.DataArray(values), **options).summary() == llgp.fit(values, **options).summary()
    )


def test_a_climate_models_calendar_is_counted_in_seconds(frame, options):
    days = xr.date_range("1970-01-01", periods=200, calendar="360_day", use_cftime=True)
    filled = llgp.fill(xr.DataArray(frame["b"].to_numpy(), {"time": days}), **options)
    expected = llgp.fill(frame["b"].to_numpy(), x=86400 * np.arange(200), **options)
    assert_array_equal(filled.mean, expected.mean)
    assert_array_equal(filled.model.predict(days[80:90]).mean[0], expected.mean[80:90])


def test_times_along_the_second_dimension_are_refused(array):
    with pytest.raises(ValueError, match="its times run along `when` and not `site`; transpose"):
        llgp.fill(array.assign_coords(site=[101, 102]).T)


def test_further_values_are_matched_by_their_coordinates(naive, array, options):
    model = pickle.loads(pickle.dumps(llgp.fit(array[:120], **options)))
    expected = llgp.fit(naive[:120], **options).update(naive[120:]).predict(naive).mean
    for more in (array[120:], array[120:, ::-1]):
        assert_array_equal(model.update(more).predict(array["when"]).mean, expected)
    with pytest.raises(ValueError, match="has the columns a, c, and not a, b"):
        model.update(array[120:].assign_coords(site=["a", "c"]))

    scores = llgp.validate(array[::2], test=array[1::2, ::-1], **options).scores
    of_frames = llgp.validate(naive[::2], test=naive[1::2], **options).scores
    assert [score["mae"] for score in scores] == list(of_frames["mae"])


def test_a_model_of_a_frame_finds_its_outputs_in_a_data_array(naive, array, options):
    model = llgp.fit(naive[:120], **options)
    assert model.update(array[120:, ::-1]).summary() == model.update(naive[120:]).summary()


def test_a_data_array_is_queried_at_its_coordinate_unless_it_is_one(frame, options):
    depths = np.arange(200) / 2
    array = xr.DataArray(frame["a"].to_numpy(), {"depth": depths})
    model = llgp.fit(array, **options)
    for at, values in [(array, depths), (array["depth"] + 0.25, depths + 0.25)]:
        assert_array_equal(model.predict(at).mean.data, model.predict(values).mean, strict=True)
        assert_array_equal(model.predict(at).mean["depth"], values)


def test_keys_of_groups_are_matched_by_their_labels(naive, array, options):
    model, days = llgp.fit(naive, **options), array["when"].dt.day
    expected = model.aggregate(naive, days.to_numpy()).mean
    for at in (naive, naive.index, array):
        assert_array_equal(model.aggregate(at, days[::-1]).mean, expected)
    with pytest.raises(ValueError, match="by= gives no point a key"):
        model.aggregate(naive, pd.Series(days.to_numpy()))


def test_known_errors_are_matched_by_their_coordinates(naive, array, options):
    errors = xr.ones_like(array) * [0.01, 0.03]
    expected = llgp.fill(array, err=errors.to_numpy(), **options).sd
    assert_array_equal(llgp.fill(array, err=errors[:, ::-1].T, **options).sd, expected)
    for data, err in [(array, errors[::-1]), (naive["a"], errors[::-1, 0])]:
        with pytest.raises(ValueError, match="err= has another index"):
            llgp.fit(data, err=err)


@pytest.mark.parametrize("form", [pd.Series.copy, pd.Series.to_frame, pd.Series.to_xarray])
@pytest.mark.parametrize("rows", [170, 150])
def test_inputs_apart_are_aligned_by_index(counted, options, form, rows):
    values, times = counted
    data = values[:rows].sort_values("a")
    expected = llgp.fill(data, x=times[data.index].to_numpy(), **options).mean
    assert_frame_equal(llgp.fill(data, x=form(times), **options).mean, expected)


def test_inputs_apart_are_aligned_in_updates_and_tests(counted, options):
    values, times = counted
    first, more = values[::2], values[1::2].sort_values("a")
    placed = times[more.index].to_numpy()
    model = llgp.fit(first, x=times, **options)
    assert model.update(more, x=times).summary() == model.update(more, x=placed).summary()
    found, expected = (
        llgp.validate(first, x=times, test=(x, more), **options) for x in (times, placed)
    )
    assert_frame_equal(found.scores, expected.scores)


def test_labels_that_cannot_be_matched_are_not_passed_over(counted, options):
    values, times = counted
    with pytest.warns(llgp.LLGPWarning, match=r"x= has no row 0, so it is matched .* by position"):
        shifted = llgp.fill(values, x=times.set_axis(times.index + 1), **options)
    assert_frame_equal(shifted.mean, llgp.fill(values, x=times, **options).mean)
    twice = values.index // 2
    with pytest.raises(ValueError, match="labels that repeat"):
        llgp.fill(values.set_axis(twice)[::-1], x=times.set_axis(twice))
