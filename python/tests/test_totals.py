import io
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import llgp

partial_windows = pytest.mark.filterwarnings("ignore:the data covers")


@pytest.fixture
def filled(model, frame):
    return model.fill(frame)


def test_draws_keep_what_was_observed_and_scatter_as_the_sds_say(filled, frame):
    draws = filled.draws(400)
    assert draws.index.names == ["draw", "when"]
    assert_frame_equal(draws.loc[7].where(frame.notna()), frame, check_freq=False)
    by_time, gap = draws["b"].groupby("when"), frame["b"].isna()
    assert ((by_time.mean() - filled.mean["b"]) / filled.sd["b"])[gap].abs().max() < 0.2
    assert_allclose(by_time.std()[gap], filled.sd["b"][gap], rtol=0.15)
    assert filled.draws(2).equals(filled.draws(2))
    assert not filled.draws(2).equals(filled.draws(2, seed=1))


def test_draws_are_of_the_type_of_the_data(model, frame, filled):
    expected = filled.draws(3)["b"].to_numpy().reshape(3, -1)
    table = model.fill(pl.from_pandas(frame.reset_index())).draws(3)
    assert table.columns == ["draw", "when", "a", "b"]
    assert_array_equal(table["b"].to_numpy().reshape(3, -1), expected)
    dataset = model.fill(xr.Dataset.from_dataframe(frame).assign(site="roof")).draws(3)
    assert dataset["b"].dims == ("draw", "when")
    assert dataset["site"].dims == ()
    assert_array_equal(dataset["b"], expected)
    assert_array_equal(model.fill(frame.to_numpy(), x=frame.index).draws(3)[..., 1], expected)


def test_totals_add_fills_to_what_was_measured(filled, frame):
    with pytest.warns(llgp.LLGPWarning, match="covers 1 of the windows only in part"):
        days = filled.aggregate("D", how="sum", interval=0.9)
    assert_frame_equal(days.mean, filled.mean.resample("D").sum(), check_freq=False)
    assert_frame_equal(days.filled, frame.isna().resample("D").mean(), check_freq=False)
    assert ((days.sd > 0) == (days.filled > 0)).all(axis=None)
    assert ((days.lo < days.hi) == (days.filled > 0)).all(axis=None)
    # The day on which the clocks change is whole with 23 hours.
    assert days.covered["a"].tolist() == [1] * 8 + [9 / 24]

    drawn = filled.draws(2000)["b"].unstack("draw").resample("D").sum()
    assert_allclose(days.sd["b"], drawn.std(axis=1), rtol=0.06, atol=1e-9)


@partial_windows
@pytest.mark.parametrize("by", ["D", "6h", "W", "ME", None])
def test_absent_rows_count_as_gaps(model, frame, long, by):
    blank = frame.copy()
    blank.iloc[60:100] = np.nan
    expected = model.fill(blank).aggregate(by, how="sum")
    found = model.fill(blank.dropna(how="all")).aggregate(by, how="sum")
    for name in ["mean", "sd", "filled", "covered"]:
        assert_frame_equal(getattr(found, name), getattr(expected, name), rtol=1e-6)
    rows = blank.reset_index().melt("when", var_name="site").dropna()
    assert_allclose(model.fill(rows, by="site").aggregate(by, how="sum").sd, expected.sd, rtol=1e-6)


@pytest.mark.parametrize(
    ("step", "by", "covered"),
    [
        ("D", "MS", [17 / 31, 1, 1, 20 / 30]),
        ("MS", "YS", [11 / 12, *[1] * 7, 2 / 12]),
        ("ME", "YE", [*[1] * 8, 1 / 12]),
    ],
)
def test_days_and_months_follow_the_calendar(step, by, covered):
    times = pd.date_range("2024-01-15", periods=97, freq=step, tz="Europe/Paris")
    series = pd.Series(np.sin(np.arange(97) / 5) + np.arange(97) % 2 / 50, times, name="flow")
    model = llgp.fit(series, kernel="matern32")
    lacking = times[[20, 21, 75, 76, 77, 78]]
    with pytest.warns(llgp.LLGPWarning, match="only in part"):
        found = model.fill(series.drop(lacking)).aggregate(by, how="sum")
    whole = model.fill(series.drop(lacking).reindex(times)).mean
    assert_allclose(found.mean["flow"], whole.resample(by).sum(), rtol=1e-6)
    assert_allclose(found.covered["flow"], covered)


def test_numbers_are_cut_into_lengths(frame, options):
    filled = llgp.fill(frame.to_numpy(), x=np.arange(200) / 10, **options)
    means = filled.aggregate(2.5)
    assert_allclose(means.mean, filled.mean.reshape(8, 25, 2).mean(axis=1))
    assert (means.covered == 1).all()
    assert_allclose(filled.aggregate(np.arange(200) // 25).sd, means.sd)
    with pytest.raises(ValueError, match="longer than that"):
        filled.aggregate(0.01)


def test_keys_warn_of_steps_that_have_no_row(model, frame):
    rows = frame.drop(frame.index[10:14])
    with pytest.warns(llgp.LLGPWarning, match="4 steps of `when` have no row"):
        found = model.fill(rows).aggregate(rows.index.hour < 12)
    assert found.mean.index.tolist() == [False, True]


def test_rows_that_repeat_draw_a_warning_in_a_sum(model, frame):
    filled = model.fill(pd.concat([frame, frame[:3]]))
    with pytest.warns(llgp.LLGPWarning, match="3 rows of `a` repeat"):
        filled.aggregate(how="sum")


@partial_windows
def test_totals_are_of_the_type_of_the_data(model, frame, filled):
    expected = filled.aggregate("D", above=0)
    table = model.fill(pl.from_pandas(frame.reset_index())).aggregate("D")
    assert table.sd.columns == ["when", "a", "b"]
    assert_array_equal(table.sd["b"], expected.sd["b"])
    dataset = model.fill(xr.Dataset.from_dataframe(frame)).aggregate("D", above=0)
    assert_array_equal(dataset.above["b"], expected.above["b"])
    assert_array_equal(expected.above["a"], expected.mean["a"] > 0)


def test_a_stack_of_maps_has_totals_at_each_place():
    times = pd.date_range("2024-01-01", periods=8, freq="6h")
    cells = np.add.outer(
        np.sin(np.arange(8) / 3), np.add.outer(np.arange(4.0), np.cos(np.arange(5)))
    )
    cells += np.random.default_rng(0).normal(0, 0.05, cells.shape)
    stack = xr.DataArray(cells, {"time": times, "y": np.arange(4.0), "x": np.arange(5.0)})
    stack[2:4, 1, 1:3] = np.nan
    filled = llgp.fill(stack, kernel="rbf")
    days = filled.aggregate("D", how="sum")
    xr.testing.assert_allclose(days.mean, filled.mean.resample(time="D").sum())
    assert int((days.sd > 0).sum()) == 2


@partial_windows
def test_totals_are_those_of_the_command(command, tmp_path, model, frame):
    rows = frame.drop(frame.index[30:36])
    rows.to_csv(tmp_path / "rows.csv")
    model.save(tmp_path / "m.llgp")
    written = command("fill", "rows.csv", "--model", "m.llgp", "--sum-over", "1d")
    theirs, ours = pd.read_csv(io.BytesIO(written)), model.fill(rows).aggregate("D", how="sum")
    for column, found in [("b", ours.mean), ("b_sd", ours.sd), ("covered", ours.covered)]:
        assert_allclose(theirs[column], found["b"], rtol=1e-3)


@partial_windows
def test_a_result_outlives_its_data_and_pickles(model, frame):
    filled = model.fill(frame, progress=lambda text: None)
    expected = filled.aggregate("D").sd
    frame[:] = filled.mean
    frame.index = frame.index.shift(5)
    again = pickle.loads(pickle.dumps(filled))
    assert_frame_equal(again.aggregate("D").sd, expected)
    assert_frame_equal(again.draws(2), filled.draws(2))
    table = model.fill(pl.from_pandas(frame.reset_index()))
    assert pickle.loads(pickle.dumps(table)).draws(1).equals(table.draws(1))


def test_bad_requests_are_refused(filled):
    with pytest.raises(ValueError, match='how= is "mean" or "sum"'):
        filled.aggregate("D", how="max")
    with pytest.raises(ValueError, match="takes a frequency for times"):
        filled.aggregate(3600)
    with pytest.raises(ValueError, match="longer than that"):
        filled.aggregate("10min")
    with pytest.raises(ValueError, match="n= must be at least 1"):
        filled.draws(0)


def test_steps_that_never_have_a_row_are_not_gaps():
    days = pd.bdate_range("2024-01-01", "2024-02-29").delete(7)
    sales = pd.Series(10.0 + days.day % 4, days, name="sales")
    filled = llgp.fill(sales, kernel="matern32", max_gap="3D")
    assert list(filled.aggregate("MS", how="sum").filled["sales"]) == [1 / 23, 0]
    by_duration = filled.aggregate(pd.Timedelta("1D")).mean
    pd.testing.assert_frame_equal(by_duration, filled.aggregate("D").mean)


def test_sums_warn_of_many_steps_that_may_not_have_been_due():
    hours = pd.date_range("2024-01-01", periods=96, freq="h")
    flow = pd.Series(np.arange(96.0) % 7, hours)[(hours.hour % 4 == 0) | (hours.day > 2)]
    with pytest.warns(llgp.LLGPWarning, match="include fills for 36 steps"):
        llgp.fill(flow, kernel="matern32").aggregate("D", how="sum")
