"""Frames of polars and pyarrow give the numbers that pandas' do, and come back as they were."""

import datetime as dt
import subprocess
import sys
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal
from polars.testing import assert_frame_equal

import llgp

PARTS = ("mean", "sd", "lo", "hi")


@pytest.fixture(params=[pl.from_pandas, pa.table], ids=["polars", "pyarrow"])
def convert(request):
    return lambda frame: request.param(frame.reset_index(drop=frame.index.name is None))


def names(table):
    return pl.DataFrame(table).columns


def assert_has(table, expected):
    """It has the columns of a pandas frame, with a null for each NaN."""
    for name, column in expected.items():
        own = pl.DataFrame(table)[name]
        assert_array_equal(own.to_numpy(), column)
        assert own.null_count() == column.isna().sum()


def test_a_frame_comes_back_as_it_was(frame, options, convert):
    data = convert(frame.assign(note="fine")[["a", "note", "b"]])
    filled, expected = (llgp.fill(of, interval=0.9, **options) for of in (data, frame))
    assert (filled.model.inputs, filled.model.outputs) == (["when"], ["a", "b"])
    for part in PARTS:
        found = getattr(filled, part)
        assert (type(found), found.schema) == (type(data), data.schema)
        assert found["when"].equals(data["when"]) and found["note"].equals(data["note"])
        assert_has(found, getattr(expected, part))
    assert pl.DataFrame(data)["b"].null_count() == 41


def test_polars_columns_that_are_not_filled_are_untouched(frame, options):
    data = pl.from_pandas(frame.reset_index()).with_columns(
        kind=pl.lit("gauge", pl.Categorical),
        grade=pl.lit("low", pl.Enum(["low", "high"])),
        ok=pl.when(pl.col("a") > 0).then(True),
        lag=pl.duration(minutes=5),
        clock=pl.lit(dt.time(3)),
        tags=pl.lit(["x", "y"]),
        point=pl.struct("a"),
        blob=pl.lit(b"\xff"),
    )
    filled = llgp.fill(data, **options)
    for found in (filled.mean, filled.sd):
        assert_frame_equal(found.drop("a", "b"), data.drop("a", "b"))


@pytest.mark.parametrize(
    ("given", "returned"),
    [
        (pl.Float32, pl.Float32),
        (pl.Int16, pl.Float64),
        (pl.Int128, pl.Float64),
        (pl.Decimal(9, 2), pl.Float64),
    ],
)
def test_a_column_keeps_its_type_if_that_can_hold_the_result(frame, options, given, returned):
    frame = (100 * frame).round()
    data = pl.from_pandas(frame.reset_index()).cast({"a": given, "b": given})
    filled, expected = llgp.fill(data, **options), llgp.fill(frame, **options)
    assert filled.mean.dtypes[1:] == [given, returned]
    assert filled.sd.dtypes[1:] == [returned, returned]
    assert filled.mean["b"].equals(pl.Series(expected.mean["b"]).cast(returned))


def test_nan_is_a_gap_and_what_is_not_filled_is_null(frame, options):
    frame.iloc[:5, 0] = np.nan
    data = pl.from_pandas(frame.reset_index(), nan_to_null=False)
    found = llgp.fill(data, inside=True, **options).mean
    assert_has(found, llgp.fill(frame, inside=True, **options).mean)


def test_an_arrow_table_keeps_its_metadata_and_goes_back_to_pandas(frame, options):
    whole = (100 * frame).round().astype("Int64")
    data = pa.table(whole)
    schema = data.schema.set(1, data.field("b").with_metadata({"units": "cm"}))
    data = data.cast(schema.with_metadata({**schema.metadata, b"source": b"gauge"}))
    data = pa.concat_tables([data[:50], data[50:]]).append_column("c", pa.array([Decimal(1)] * 200))
    filled = llgp.fill(data, y=["a", "b"], **options)
    for found in (filled.mean, filled.sd):
        assert found.field("b").metadata == {b"units": b"cm"}
        assert found.schema.metadata[b"source"] == b"gauge"
    back = filled.mean.to_pandas()
    assert back.index.equals(frame.index)
    assert_array_equal(back["b"], llgp.fill(whole, **options).mean["b"].astype(float))
    assert list(filled.sd.to_pandas()) == ["a", "b"]


INPUTS = {
    "dates": ("day", [dt.date(2024, 1, 1) + dt.timedelta(days) for days in range(200)], {}),
    "text": ("stamp", list(pd.date_range("2024", periods=200).strftime("%Y-%m-%d")), {}),
    "by its name": ("time", np.arange(200) ** 1.1, {}),
    "named": ("depth", np.arange(200) ** 1.1, {"x": "depth"}),
    "durations": ("lag", pd.to_timedelta(np.arange(200), "min"), {"x": "lag"}),
}


@pytest.mark.parametrize("kind", INPUTS)
def test_the_input_is_found_as_among_pandas_columns(frame, options, convert, kind):
    name, values, roles = INPUTS[kind]
    frame = frame.reset_index(drop=True).assign(**{name: values})
    filled = llgp.fill(data := convert(frame), **roles, **options)
    assert filled.model.inputs == [name]
    assert filled.sd[name].equals(data[name])
    assert_has(filled.sd, llgp.fill(frame, **roles, **options).sd)


def test_without_an_input_the_rows_are_counted(frame, options, convert):
    frame = frame.reset_index(drop=True)
    filled = llgp.fill(data := convert(frame), **options)
    assert_has(filled.mean, llgp.fill(frame, **options).mean)
    assert_has(filled.model.predict(data).mean, filled.model.predict(frame).mean)
    with pytest.raises(ValueError, match="further rows need their numbers"):
        filled.model.update(data)
    more = frame.set_axis(pd.RangeIndex(200, 400, name="index"))
    assert filled.model.update(convert(more)).summary() == filled.model.update(more).summary()


def test_columns_may_stand_apart(frame, options, convert):
    data, errors = convert(frame.reset_index(drop=True)), np.full(200, 0.02)
    times, apart = convert(frame)["when"], convert(pd.DataFrame({"a": errors}))
    expected = llgp.fill(frame, err={"a": errors}, **options).sd
    backwards = pd.Series(frame.index, np.arange(200)[::-1])
    for x, err in [(times, apart), (backwards, {"a": apart["a"]})]:
        assert_has(llgp.fill(data, x=x, err=err, **options).sd, expected)


def test_a_long_frame_keeps_its_keys_and_no_other_numbers(long, options, convert):
    long = long.assign(site=long["site"].astype("category"), error=0.01)
    roles = {"by": "site", "y": "level", "err": "error"}
    filled, expected = (llgp.fill(of, **roles, **options) for of in (convert(long), long))
    assert names(filled.mean) == ["when", "site", "level", "error"]
    assert names(filled.sd) == ["when", "site", "level"]
    assert_has(filled.sd, expected.sd)


def test_limits_in_text_become_numbers(convert):
    lab = pd.DataFrame({"lead": ["1.4", "1.1", "0.7", "<0.5", "0.4", "0.6", None, "1.2", "1.5"]})
    found, expected = (llgp.fill(of, kernel="rbf").mean for of in (convert(lab), lab))
    assert_has(found, expected)


def test_predictions_and_draws_have_the_inputs_of_the_queries(model, frame, convert):
    at = convert(frame[70:90].assign(note="fine"))
    found, expected = (model.predict(of, interval=0.9) for of in (at, frame[70:90]))
    for part in PARTS:
        table = getattr(found, part)
        assert (type(table), names(table)) == (type(at), ["when", "a", "b"])
        assert table["when"].equals(at["when"])
        assert_has(table, getattr(expected, part))
    draws = pl.DataFrame(model.sample(at, 3))
    assert_frame_equal(draws, pl.from_pandas(model.sample(frame[70:90], 3).reset_index()))
    assert model.predict(at[:0]).mean.shape == (0, 3)


def test_a_column_or_a_matrix_of_queries_is_an_array(model, frame, options, convert):
    found = model.predict(convert(frame)["when"]).mean
    assert_array_equal(found, model.predict(frame).mean.to_numpy(), strict=True)
    plain, at = llgp.fit(frame.to_numpy(), **options), pd.DataFrame({"step": [1.5, 2.5]})
    assert_array_equal(plain.predict(convert(at)).mean, plain.predict([1.5, 2.5]).mean, strict=True)


def test_groups_have_a_column_of_keys(model, frame, convert):
    frame = frame.assign(half=np.repeat(["early", "late"], 100))
    at = convert(frame)
    for by, key in [("D", "when"), ("half", "half"), (None, "group")]:
        expected = model.aggregate(frame, by).sd.rename_axis(key).reset_index()
        found = model.aggregate(at, by).sd
        assert type(found) is type(at)
        assert_frame_equal(pl.DataFrame(found), pl.from_pandas(expected))
    assert_has(model.aggregate(at, at["half"]).sd, model.aggregate(frame, "half").sd)


def test_updates_and_trials_take_them(frame, options, convert):
    model = llgp.fit(convert(frame[:150]), **options)
    assert model.update(convert(frame[150:])).summary() == model.update(frame[150:]).summary()
    frame.iloc[10, 0] = 9
    with pytest.warns(llgp.LLGPWarning):
        found = llgp.validate(convert(frame[::2]), test=convert(frame[1::2]), **options)
        expected = llgp.validate(frame[::2], test=frame[1::2], **options)
    for part in ("scores", "crps", "coverage_by_level", "coverage_by_size"):
        table = getattr(found, part)
        assert type(table) is type(convert(frame))
        of_pandas = pl.from_pandas(getattr(expected, part).reset_index(), nan_to_null=False)
        assert_frame_equal(pl.DataFrame(table).fill_nan(None), of_pandas.fill_nan(None))
    assert pl.DataFrame(found.outliers).row(0)[:3] == ("a", 5, 9)


def test_what_cannot_be_read_is_refused(model, frame, convert):
    data = pl.from_pandas(frame.reset_index())
    for call in (llgp.fill, model.predict, model.update):
        with pytest.raises(TypeError, match=r"not a LazyFrame; call its collect\(\)"):
            call(data.lazy())
    with pytest.raises(TypeError, match=r"not a RecordBatch; pass pyarrow.table\(data\)"):
        llgp.fill(data.to_arrow().to_batches()[0])
    with pytest.raises(TypeError, match="by their names, and not by expressions"):
        llgp.fill(data, x=pl.col("when"))
    with pytest.raises(ValueError, match="the name `a` is used twice"):
        llgp.fill(pa.table([[1.0], [2.0]], names=["a", "a"]))
    with pytest.raises(ValueError, match="no column `time`; the columns are when, a, b"):
        llgp.fill(convert(frame), x="time")
    with pytest.raises(ValueError, match="no column `when`"):
        model.predict(convert(frame.reset_index(drop=True)))
    with pytest.raises(ValueError, match="row 3: the input `when` is missing"):
        llgp.fill(convert(frame.set_axis(frame.index.delete(3).insert(3, pd.NaT))))


@pytest.mark.parametrize(("absent", "said"), [("pyarrow", "0"), ("narwhals", "'llgp[arrow]'")])
def test_polars_needs_narwhals_and_not_pyarrow(absent, said):
    script = f"""if True:
        import sys
        sys.modules["{absent}"] = None
        import llgp, numpy as np, polars as pl
        when = pl.Series(3600_000 * np.arange(50)).cast(pl.Datetime("ms", "Europe/Paris"))
        data = pl.DataFrame({{"when": when, "a": [None, *np.sin(np.arange(49) / 5)], "s": "x"}})
        try:
            print(llgp.fill(data, kernel="rbf").mean["a"].null_count())
        except ImportError as error:
            print(error)
    """
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split()[-1] == said
