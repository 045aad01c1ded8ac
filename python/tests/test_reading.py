"""However the same observations are held, the model is the same."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import llgp


def learned(model):
    return model.summary()["log_likelihood"], model.summary()["terms"][0]["lengthscale"]


def utc(frame):
    return frame.index.tz_convert(None)


FORMS = {
    "a column of times": lambda f: (f.reset_index(), {}),
    "a named column": lambda f: (f.reset_index().assign(spare=1), {"x": "when", "y": ["a", "b"]}),
    "a column called t": lambda f: (f.reset_index(drop=True).assign(t=np.arange(200) * 3600), {}),
    "another zone": lambda f: (f.tz_convert("Asia/Kolkata"), {}),
    "no zone": lambda f: (f.set_axis(utc(f)), {}),
    "periods": lambda f: (f.set_axis(utc(f).to_period("h")), {}),
    "durations": lambda f: (f.set_axis(f.index - f.index[0]), {}),
    "text": lambda f: (f.set_axis(utc(f).astype(str)), {}),
    "a column of text": lambda f: (f.reset_index(drop=True).assign(at=utc(f).astype(str)), {}),
    "objects": lambda f: (f.set_axis(pd.Index(list(f.index), dtype=object)), {}),
    "categories": lambda f: (f.set_axis(pd.CategoricalIndex(f.index)), {}),
    "arrow": lambda f: (f.reset_index().convert_dtypes(dtype_backend="pyarrow"), {}),
    "pd.NA": lambda f: (f.astype("Float64"), {}),
    "pd.NA among objects": lambda f: (f.astype("Float64").astype(object), {}),
    "None in lists": lambda f: (f.replace(np.nan, None).to_numpy().tolist(), {"x": f.index}),
    "a mask": lambda f: (np.ma.masked_equal(f.fillna(-999).to_numpy(), -999), {"x": f.index}),
    "strides": lambda f: (np.repeat(f.to_numpy(), 2, axis=0)[::2], {"x": f.index}),
    "column order": lambda f: (np.asfortranarray(f.to_numpy()), {"x": f.index}),
    "big-endian": lambda f: (f.to_numpy().astype(">f8"), {"x": f.index}),
    "inputs apart": lambda f: (f.reset_index(drop=True), {"x": f.index.to_series()}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_one_model(frame, model, options, form):
    data, roles = FORMS[form](frame)
    assert learned(llgp.fit(data, **roles, **options)) == learned(model)


@pytest.mark.parametrize("unit", ["h", "m", "s", "ms", "us", "ns"])
def test_any_unit_of_time_will_do(frame, model, options, unit):
    times = utc(frame).to_numpy().astype(f"datetime64[{unit}]")
    assert learned(llgp.fit(frame.to_numpy(), x=times, **options)) == learned(model)


@pytest.mark.parametrize("unit", ["Y", "M", "W", "D"])
def test_calendar_units_are_their_first_days(frame, options, unit):
    times = np.arange(200).astype(f"datetime64[{unit}]")
    given, days = (
        llgp.fit(frame.to_numpy(), x=x, **options) for x in (times, times.astype("M8[s]"))
    )
    assert learned(given) == learned(days)


@pytest.mark.parametrize("dtype", ["int8", "uint16", "int64", "float16", "float32", "longdouble"])
def test_any_type_of_number_will_do(frame, options, dtype):
    values, x = (50 * frame["a"] + 60).round().to_numpy()[:120], np.arange(120.0)
    typed = llgp.fit(values.astype(dtype), x=x.astype(dtype), **options)
    assert learned(typed) == learned(llgp.fit(values, x=x, **options))


def test_absent_rows_of_the_long_form_are_gaps(frame, long, model, options):
    of_long = llgp.fit(long.dropna().astype({"site": "category"}), by="site", **options)
    assert of_long.outputs == ["a", "b"]
    prediction = of_long.predict(frame.index)
    assert prediction.sd.columns.name == "site"
    assert_array_equal(prediction.sd, model.predict(frame.index).sd)


def test_several_inputs_are_matched_by_name_or_else_by_place():
    rng = np.random.default_rng(0)
    sites = pd.DataFrame(rng.uniform(size=(80, 2)), columns=["east", "north"])
    sites["zinc"] = np.sin(4 * sites["east"]) + sites["north"] + rng.normal(0, 0.05, 80)
    model = llgp.fit(sites, x=["east", "north"], kernel="rbf")
    expected = model.predict(sites[["east", "north"]].to_numpy()).mean
    assert np.abs(expected - sites["zinc"]).max() < 0.2
    swapped = sites.set_index(["north", "east"])
    for at in (sites[["north", "east"]], swapped, swapped.index):
        assert_array_equal(model.predict(at).mean["zinc"], expected)
    of_index = llgp.fit(sites.set_index(["east", "north"]), kernel="rbf")
    assert learned(of_index) == learned(model)


def test_an_output_called_index_is_not_taken_for_the_input(frame, options):
    frame = frame.reset_index(drop=True).rename(columns={"a": "index"})
    model = llgp.fit(frame, **options)
    assert model.outputs == ["index", "b"]
    assert_array_equal(model.predict(frame).mean, model.predict(np.arange(200)).mean)
