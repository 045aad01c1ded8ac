"""xarray objects give the numbers that frames do, and come back as they were."""

import pickle
import re

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_array_equal
from xarray.testing import assert_identical

import llgp

RBF = {"kernel": "rbf"}
YX = ["y", "x"]
PARTS = ("mean", "sd", "lo", "hi")


@pytest.fixture
def stack():
    """Four days of a scene with north at the top, of which a cloud hides some."""
    days, y, x = pd.date_range("2024-05-01", periods=4), 500 - 30.0 * np.arange(7), np.arange(9.0)
    t, north, east = np.meshgrid(np.arange(4), y, x, indexing="ij")
    values = np.sin(north / 60) + np.cos(east / 3 + t / 2)
    values += np.random.default_rng(0).normal(0, 0.05, values.shape)
    values[:2, 2:4, 3:6] = np.nan
    coords = {
        "time": days,
        "y": ("y", y, {"units": "m"}),
        "x": x,
        "lat": (YX, north[0] / 100 + east[0] / 50),
        "spatial_ref": ((), 0, {"crs_wkt": "LOCAL"}),
    }
    return xr.DataArray(values, coords, ["time", *YX], "heat", {"units": "K"})


@pytest.fixture
def raster(stack):
    return stack[0]


@pytest.fixture
def steps(frame):
    coords = {"when": frame.index, "site": ["a", "b"], "height": ("site", [3, 8])}
    return xr.DataArray(frame.to_numpy(), coords, ["when", "site"], "level", {"units": "m"})


@pytest.fixture
def dataset(frame):
    data = xr.Dataset({name: ("when", of.to_numpy(), {"of": name}) for name, of in frame.items()})
    return data.assign_coords(when=frame.index).assign_attrs(title="gauges")


def table_of(array):
    """A row for each cell, under the coordinates of its dimensions."""
    return array.reset_coords(drop=True).to_dataframe("value")


def assert_like(found, data, values):
    """It is the data in all but its values."""
    assert_identical(found, data.copy(data=np.reshape(np.asarray(values), data.shape)))


def test_a_series_and_steps_by_outputs_come_back_as_they_were(frame, steps, options):
    for data, same, roles in [
        (steps.sel(site="b"), frame["b"], {}),
        (steps, frame, {}),
        (steps.T, frame, {"x": "when"}),
    ]:
        filled = llgp.fill(data, interval=0.9, **roles, **options)
        expected = llgp.fill(same, interval=0.9, **options)
        for part in PARTS:
            values = getattr(expected, part).to_numpy()
            assert_like(getattr(filled, part), data, values.T if roles else values)
    assert steps.isnull().sum() == 41


RASTERS = {
    "north at the top": lambda r: (r, YX),
    "inputs in another order": lambda r: (r, ["x", "y"]),
    "transposed": lambda r: (r.T, YX),
    "without coordinates": lambda r: (r.drop_vars(YX), YX),
}


@pytest.mark.parametrize("kind", RASTERS)
def test_a_raster_is_one_output_of_two_inputs(raster, kind):
    data, x = RASTERS[kind](raster)
    filled = llgp.fill(data, x=x, interval=0.9, **RBF)
    expected = llgp.fill(table_of(data), x=x, interval=0.9, **RBF)
    assert (filled.model.inputs, filled.model.outputs) == (x, [0])
    for part in PARTS:
        assert_like(getattr(filled, part), data, getattr(expected, part))
    assert_like(filled.model.predict(data).sd, data, expected.model.predict(table_of(data)).sd)


def test_two_dimensions_are_steps_and_outputs_unless_both_are_named(raster, options):
    data = raster[:, :2].drop_vars([*YX, "lat"])
    model = llgp.fit(data, **options)
    assert (model.inputs, model.outputs) == (["y"], [0, 1])
    assert_like(model.predict(data).mean, data, model.predict(np.arange(7)).mean)


def test_a_coordinate_of_two_dimensions_can_be_an_input(raster):
    table = raster.to_dataframe()[["lat", "heat"]]
    expected = llgp.fill(table, x=["lat", "x"], **RBF).sd
    assert_like(llgp.fill(raster, x=["lat", "x"], **RBF).sd, raster, expected)


def test_a_stack_has_three_inputs(stack):
    filled, expected = llgp.fill(stack, **RBF), llgp.fill(table_of(stack), **RBF)
    assert filled.model.inputs == ["time", *YX]
    assert_like(filled.mean, stack, expected.mean)
    whole = filled.model.predict(stack).mean
    xr.testing.assert_allclose(filled.model.predict(stack[1]).mean, whole[1])


def test_bands_are_outputs(stack):
    bands = stack[:2].rename(time="band").assign_coords(band=[1, 2]).transpose("y", "band", "x")
    wide = pd.DataFrame({band: table_of(bands.sel(band=band))["value"] for band in (1, 2)})
    filled = llgp.fill(bands, **RBF)
    assert (filled.model.inputs, filled.model.outputs) == (YX, [0, 1])
    expected = llgp.fill(wide, **RBF).mean.to_numpy().reshape(7, 9, 2).transpose(0, 2, 1)
    assert_like(filled.mean, bands, expected)
    assert filled.model.predict(bands).mean.dims == bands.dims
    assert llgp.fit(stack[:1], **RBF).inputs == YX


def test_each_variable_of_a_dataset_is_an_output(frame, dataset, options):
    data = dataset.assign(note=("when", ["fine"] * 200), crs=4326, depth=("well", [1.0, 2]))
    filled, expected = (llgp.fill(of, interval=0.9, **options) for of in (data, frame))
    assert filled.model.outputs == ["a", "b"]
    for part in PARTS:
        new = {name: data[name].copy(data=of) for name, of in getattr(expected, part).items()}
        assert_identical(getattr(filled, part), data.assign(new))
    assert list(llgp.fill(data, y="b", **options).sd) == ["b", "note", "crs", "depth"]
    with pytest.warns(llgp.LLGPWarning, match="as having other dimensions than `a`: depth"):
        llgp.fit(data.assign(depth=("well", [1.0, np.nan])), x="when", **options)


def test_the_rasters_of_a_dataset_keep_their_own_order_of_dimensions(stack):
    data = xr.Dataset({"early": stack[0].drop_vars("time"), "late": stack[3].drop_vars("time").T})
    filled = llgp.fill(data, **RBF)
    wide = pd.DataFrame({name: table_of(data[name].transpose(*YX))["value"] for name in data})
    assert_like(filled.mean["early"], data["early"], llgp.fill(wide, **RBF).mean["early"])
    assert_identical(filled.mean["late"], data["late"])
    assert filled.model.predict(data).mean["late"].dims == ("x", "y")


def test_a_dataset_of_stations_has_an_output_for_each_variable_at_each(frame, steps, options):
    other = steps + np.random.default_rng(1).normal(0, 0.05, steps.shape)
    data = xr.Dataset({"level": steps, "flow": other.T})
    filled = llgp.fill(data, **options)
    assert filled.model.outputs == [(name, site) for name in data for site in "ab"]
    expected = llgp.fill(np.c_[steps, other], x=frame.index, **options)
    assert_like(filled.sd["level"], data["level"], expected.sd[:, :2])
    assert_like(filled.sd["flow"], data["flow"], expected.sd[:, 2:].T)
    found = filled.model.predict(data.sel(site=["b"])).mean["flow"]
    assert_like(found, data["flow"][1:], expected.model.predict(frame.index).mean.iloc[:, 3])


def test_variables_play_the_parts_that_columns_do(frame, long, options):
    frame = frame.assign(error=0.01)
    for table, roles in [(frame, {"err": {"a": "error"}}), (long, {"by": "site", "y": "level"})]:
        table = table.reset_index(drop=table is long)
        data = table.assign(when=table["when"].dt.tz_convert(None)).to_xarray()
        filled, expected = (llgp.fill(of, **roles, **options) for of in (data, table))
        assert filled.model.inputs == ["when"]
        for name, column in expected.sd.items():
            assert_array_equal(filled.sd[name], column)
        assert list(filled.model.predict(data).mean.data_vars) == ["a", "b"]


def test_known_errors_are_spread_over_the_dimensions_that_they_lack(raster):
    errors = xr.DataArray(np.linspace(0.01, 0.04, 9), {"x": raster["x"].data})
    cells = np.broadcast_to(errors, raster.shape)
    expected = llgp.fill(table_of(raster), err=cells.ravel(), **RBF).sd
    for err in (errors, cells):
        assert_like(llgp.fill(raster, x=YX, err=err, **RBF).sd, raster, expected)


def test_an_output_is_known_by_its_number_or_its_name(steps, options):
    for data, name, scales in [(steps, "b", ["linear", "sqrt"]), (steps[:, 0], "level", ["sqrt"])]:
        assert list(llgp.fit(data + 3, sqrt=name, **options).scales.values()) == scales


def test_floats_keep_their_type_and_integers_theirs_unless_they_are_filled(raster):
    filled = llgp.fill(raster.astype("float32"), x=YX, **RBF)
    assert (filled.mean.dtype, filled.sd.dtype) == ("float32", "float32")
    whole = (100 * raster).round()
    coded = whole.fillna(-999).astype("int16").assign_attrs(_FillValue=-999)
    expected = llgp.fill(whole, x=YX, **RBF).mean
    assert_like(llgp.fill(coded, x=YX, **RBF).mean, coded, expected)
    clear = llgp.fill(coded[4:], x=YX, **RBF)
    assert (clear.mean.dtype, clear.sd.dtype) == ("int16", "float64")


def test_results_are_not_packed_into_integers_when_they_are_saved(raster):
    raster.encoding = {"dtype": "int16", "scale_factor": 0.5, "_FillValue": -1, "zlib": True}
    filled = llgp.fill(raster, x=YX, **RBF)
    assert filled.mean.encoding == filled.sd.encoding == {"zlib": True}


def test_an_empty_column_stays_empty(steps, options):
    data = steps.reindex(site=["none", "a", "b"])
    with pytest.warns(llgp.LLGPWarning, match="left out, as empty: 0"):
        filled = llgp.fill(data, **options)
    assert filled.mean.isnull().sum("when").values.tolist() == [200, 0, 0]
    assert filled.model.predict(data).mean.isnull().sum("when").values.tolist() == [200, 0, 0]


def test_an_empty_column_of_a_named_variable_is_left_out(steps, options):
    data = steps.reindex(site=["none", "a", "b"]).to_dataset()
    with pytest.warns(llgp.LLGPWarning, match="left out, as empty: .'level', 'none'."):
        assert llgp.fit(data, y="level", **options).outputs == [("level", "a"), ("level", "b")]


def test_further_columns_may_have_their_dimensions_in_any_order(steps, options):
    other = 5 - steps + np.random.default_rng(1).normal(0, 0.05, steps.shape)
    array = xr.concat([steps, other], "sensor").drop_vars("site")
    for data in (array, array.to_dataset()):
        model = llgp.fit(data.isel(when=slice(150)), x="when", **options)
        more = data.isel(when=slice(150, None))
        assert model.update(more.transpose()).summary() == model.update(more).summary()


def test_a_climate_models_calendar_comes_back(stack):
    days = xr.date_range("1970-02-28", periods=4, calendar="360_day", use_cftime=True)
    data = stack.assign_coords(time=days)
    expected = llgp.fill(stack.assign_coords(time=86400.0 * np.arange(57, 61)), **RBF)
    assert_like(llgp.fill(data, **RBF).mean, data, expected.mean)


def test_predictions_are_laid_out_as_the_data_of_the_fit(frame, steps, dataset, options):
    model = pickle.loads(pickle.dumps(llgp.fit(steps, **options)))
    expected = model.predict(frame).mean.to_numpy()
    assert_like(model.predict(steps).mean, steps, expected)
    assert_like(model.predict(steps[:, ::-1].T).mean, steps[:, ::-1].T, expected[:, ::-1].T)
    assert_like(model.predict(steps[:, 1]).mean, steps[:, 1], expected[:, 1])
    bare = steps.drop_vars("height").drop_attrs()
    for at in (steps["when"], dataset):
        assert_like(model.predict(at).mean, bare, expected)
    new = {name: dataset[name].copy(data=expected[:, at]) for at, name in enumerate("ab")}
    model = llgp.fit(dataset, **options)
    assert_identical(model.predict(dataset).mean, dataset.assign(new))
    xr.testing.assert_equal(model.predict(dataset["when"]).mean, dataset.assign(new))


def test_a_model_of_a_frame_answers_in_the_type_of_the_queries(model, frame, steps, dataset):
    expected = model.predict(frame).mean
    assert_array_equal(model.predict(dataset).mean["b"], expected["b"])
    assert_array_equal(model.predict(steps).mean.sel(site="b"), expected["b"])
    assert_array_equal(model.predict(steps["when"]).mean.sel(output="b"), expected["b"])


def test_a_map_is_predicted_on_any_grid_or_at_any_points(raster):
    model = llgp.fit(raster, x=YX, **RBF)
    grid = xr.Dataset(coords={"y": [400.0, 410], "x": [1.5, 2.5, 3.5]})
    found = model.predict(grid).mean
    assert (found.name, found.dims) == ("heat", ("y", "x"))
    assert_array_equal(found.values.ravel(), model.predict(table_of(found)).mean[0])
    wells = xr.Dataset({"y": ("well", [400.0, 410]), "x": ("well", [1.5, 3.5])}, {"well": [7, 8]})
    points = [[400, 1.5], [410, 3.5]]
    assert_array_equal(model.predict(wells).mean.sel(well=[7, 8]), model.predict(points).mean)
    assert_array_equal(model.predict(xr.DataArray(points)).mean, model.predict(points).mean)


def test_draws_and_groups_have_a_dimension(stack):
    model, table = llgp.fit(stack, **RBF), table_of(stack)
    draws = model.sample(stack, 2)
    assert_like(draws, stack.expand_dims(draw=[0, 1]), model.sample(table, 2))
    for by, same in [("2D", "2D"), ("time", "time"), (stack["y"][::-1], "y")]:
        found, expected = model.aggregate(stack, by).sd, model.aggregate(table, same).sd
        assert_array_equal(found, expected[0])
        assert found.get_index(expected.index.name).equals(expected.index)


def test_updates_and_trials_take_stacks_and_datasets(stack, frame, dataset, options):
    model, of_table = llgp.fit(stack[:3], **RBF), llgp.fit(table_of(stack[:3]), **RBF)
    expected = of_table.update(table_of(stack[3:])).predict(table_of(stack)).mean
    for more in (stack[3:], stack[3]):
        assert_like(model.update(more).predict(stack).mean, stack, expected)
    model = llgp.fit(dataset.isel(when=slice(150)), **options)
    later = dataset.isel(when=slice(150, None))
    assert model.update(later).summary() == model.update(frame[150:]).summary()
    assert model.update(later["b"]).summary() == model.update(frame[["b"]][150:]).summary()
    for data, table in [(stack, table_of(stack)), (dataset, frame)]:
        scores, expected = (llgp.validate(of, **RBF).scores for of in (data, table))
        assert [score["mae"] for score in scores] == list(expected["mae"])


def refusal(call, kind, words):
    return pytest.param(call, kind, re.escape(words), id=words)


def two(stack):
    return xr.Dataset({"a": stack[0], "b": stack[:, 0].drop_vars(["y", "lat"]).rename(time="t")})


REFUSALS = [
    refusal(lambda s: llgp.fit(s, x=["y", "lon"]), ValueError, "no coordinate `lon`; there are"),
    refusal(lambda s: llgp.fit(s, x=["y", "y"]), ValueError, "`y` is used twice"),
    refusal(lambda s: llgp.fit(s, x="spatial_ref"), ValueError, "`spatial_ref` has no dimension"),
    refusal(lambda s: llgp.fit(s, y="heat"), TypeError, "a DataArray has no variables"),
    refusal(lambda s: llgp.fit(s, err="lat"), TypeError, "take values that are shaped like it"),
    refusal(lambda s: llgp.fit(s, err=s[:, ::-1]), ValueError, "another index than the data"),
    refusal(lambda s: llgp.fit(s, err=[1, 2]), ValueError, "(4, 7, 9), but err= has (2,)"),
    refusal(lambda s: llgp.fit(s[0, 0, 0]), ValueError, "no dimension to fit along"),
    refusal(lambda s: llgp.fit(s.expand_dims(z=2)), ValueError, "name one to three inputs"),
    refusal(lambda s: llgp.fit(s * 1j), TypeError, "must be real numbers"),
    refusal(lambda s: llgp.fit(s.fillna(np.inf)), ValueError, "row (2024-05-01 00:00:00, 440.0, 3"),
    refusal(lambda s: llgp.fit(xr.Dataset()), ValueError, "there are no outputs"),
    refusal(lambda s: llgp.fit(s.to_dataset(), y="cold"), ValueError, "no variable `cold`"),
    refusal(
        lambda s: llgp.fit(two(s), y=["a", "b"]), ValueError, "but `b` along t, x; name outputs"
    ),
    refusal(lambda s: llgp.fit(two(s), x="t", y="a"), ValueError, "but the outputs along y, x"),
    refusal(lambda s: llgp.fit(s, **RBF).predict(s.rename(y="n")), ValueError, "no coordinate `y`"),
    refusal(lambda s: llgp.fit(s, **RBF).predict(s.drop_vars("y")), ValueError, "`y` has no coord"),
    refusal(lambda s: llgp.fit(s, **RBF).update(s.drop_vars("x")), ValueError, "`x` has no coord"),
]


@pytest.mark.parametrize(("call", "kind", "words"), REFUSALS)
def test_what_cannot_be_read_is_refused(stack, call, kind, words):
    with pytest.raises(kind, match=words):
        call(stack)
