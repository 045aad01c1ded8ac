"""Gaps, numbers and times are found in whatever type they are stored."""

import datetime as dt
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import llgp


def arrow(values):
    return pd.arrays.ArrowExtensionArray(
        values if isinstance(values, pa.Array) else pa.array(values)
    )


def decimals(values):
    return [None if np.isnan(value) else Decimal(str(value)) for value in values]


def objects(values):
    return np.array(values, dtype=object)


NUMBERS = {
    "NaN in Arrow": arrow,
    "NaN in a nullable column": lambda v: pd.arrays.FloatingArray(v, np.zeros(len(v), bool)),
    "sparse": pd.arrays.SparseArray,
    "decimals": lambda v: objects(decimals(v)),
    "decimals that are NaN": lambda v: objects([Decimal(str(value)) for value in v]),
    "decimals among floats": lambda v: objects([*v[:9], *decimals(v[9:])]),
    "decimals in Arrow": lambda v: arrow(decimals(v)),
    "NaT among objects": lambda v: objects([pd.NaT if np.isnan(of) else of for of in v]),
}
CATEGORIES = {
    "pandas": pd.Categorical,
    "Arrow": lambda v: arrow(pa.array(v, from_pandas=True).dictionary_encode()),
}


@pytest.mark.parametrize("form", NUMBERS)
def test_numbers_of_any_type_are_outputs_and_their_gaps_are_filled(frame, options, form):
    frame = frame.round(4)
    stored = frame.assign(b=NUMBERS[form](frame["b"].to_numpy(copy=True)))
    filled, expected = (llgp.fill(data, **options) for data in (stored, frame))
    assert_allclose(filled.mean["b"].to_numpy(float), expected.mean["b"], atol=1e-9)
    assert_allclose(filled.sd, expected.sd, atol=1e-9)


@pytest.mark.parametrize("form", CATEGORIES)
def test_categories_of_numbers_are_outputs_if_named_or_alone(frame, model, options, form):
    stored = frame.assign(b=CATEGORIES[form](frame["b"].to_numpy()))
    for read in (lambda: llgp.fit(stored, **options), lambda: model.update(stored)):
        with pytest.warns(llgp.LLGPWarning, match="left out `b`, which has numbers as categories"):
            read()
    for columns, y in [(["a", "b"], ["a", "b"]), (["b"], None)]:
        filled = llgp.fill(stored[columns], y=y, **options).mean
        assert_frame_equal(filled.astype(float), llgp.fill(frame[columns], **options).mean)


def test_what_only_looks_like_an_output_is_warned_of(frame, options):
    for column, words in [
        (frame["a"] * 1j, "`c`, which has complex numbers"),
        (pd.Categorical(["1.5"] * 199 + ["ERR"]), "such as 'ERR'"),
        (arrow(pa.nulls(200)), "as empty: c"),
    ]:
        with pytest.warns(llgp.LLGPWarning, match=words):
            assert llgp.fit(frame.assign(c=column), **options).outputs == ["a", "b"]


def test_a_nan_in_arrow_names_no_output(frame):
    sites = arrow(np.where(np.arange(200) == 7, np.nan, 1))
    with pytest.raises(ValueError, match="row 7: `site` is missing"):
        llgp.fit(frame.reset_index().assign(site=sites), by="site", y="a")


def test_masks_hold_in_lists_of_rows_and_on_times(frame, model, options):
    masked = np.ma.masked_equal(frame.fillna(-999).to_numpy(), -999)
    expected = llgp.fill(frame, **options).mean
    assert_array_equal(llgp.fill(list(masked), x=frame.index, **options).mean, expected)
    for times in (np.arange(200).astype("M8[D]"), np.arange(200).astype("m8[h]")):
        with pytest.raises(ValueError, match="row 3: the input `x` is missing"):
            llgp.fit(masked, x=np.ma.array(times, mask=np.arange(200) == 3))


def test_each_column_of_nested_lists_has_its_own_type(frame):
    depths = np.arange(200) % 7 + 1000
    rows = [[np.timedelta64(hour, "h"), int(depth)] for hour, depth in enumerate(depths)]
    found, expected = (
        llgp.fit(frame["a"].to_numpy(), x=x, kernel="rbf").summary()
        for x in (rows, np.c_[3600 * np.arange(200), depths])
    )
    assert found == expected


OFFSETS = {
    "text": lambda times: pd.Index([time.isoformat() for time in times]),
    "text without colons": lambda times: times.strftime("%Y-%m-%d %H:%M%z"),
    "categories": lambda times: pd.CategoricalIndex(times.astype(str)),
    "Arrow": lambda times: pd.Index(arrow([time.isoformat() for time in times])),
    "objects": lambda times: pd.Index([dt.datetime.fromisoformat(str(time)) for time in times]),
}


@pytest.mark.parametrize("form", OFFSETS)
def test_offsets_may_change_with_the_clocks(frame, model, options, form):
    times = OFFSETS[form](frame.index).rename("when")
    written = frame.set_axis(times)
    assert llgp.fit(written.reset_index(), **options).summary() == model.summary()
    assert_array_equal(model.predict(times).mean, model.predict(frame).mean)
    updates = (model.update(data[80:121].fillna(1.9)).summary() for data in (written, frame))
    assert next(updates) == next(updates)

    daily = model.aggregate(frame, "D", how="sum").mean.tz_localize(None)
    for at in (times, written, written.reset_index(), written.reset_index()["when"]):
        found = model.aggregate(at, "D", how="sum").mean
        assert_array_equal(found, daily)
        assert list(found.index) == list(daily.index)


def test_the_hour_that_repeats_in_autumn_is_two_hours(model):
    times = pd.date_range("2024-10-27", periods=10, freq="30min", tz="Europe/Paris")
    found, expected = (model.aggregate(at, "h").sd for at in (times.astype(str), times))
    assert len(found) == 5
    assert list(found.index) == list(expected.index)


@pytest.mark.parametrize(
    "form", [lambda t: t.astype(str), pd.CategoricalIndex, lambda t: t.astype(object)]
)
def test_times_without_a_zone_are_grouped_in_any_type(frame, options, form):
    frame = frame.tz_convert(None)
    model = llgp.fit(frame, **options)
    assert_array_equal(model.aggregate(form(frame.index), "D").sd, model.aggregate(frame, "D").sd)


def test_text_with_a_zone_and_without_does_not_mix(model):
    for times in (["2024-03-28T00:00+01:00", "2024-03-29"], ["2024-03-28T00:00", "2024-03-29T00Z"]):
        with pytest.raises(TypeError, match="all with a zone or all without"):
            model.predict(times)
