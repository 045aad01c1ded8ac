import os
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import llgp

ROWS, PARTITIONS, OUTPUTS = 24_000, 12, ["a", "b", "c"]


@pytest.fixture(scope="module")
def rows():
    """Three gauges of two hourly processes, with gaps at random and across the boundaries."""
    rng = np.random.default_rng(0)
    shocks = pd.DataFrame(rng.normal(size=(ROWS, 2)))
    signals = shocks.ewm(alpha=0.1).mean().ewm(alpha=0.1).mean().to_numpy()
    values = signals @ [[6, -4, 1], [1, 3, 5]] + rng.normal(0, 0.1, (ROWS, 3))
    values[rng.random(values.shape) < 0.1] = np.nan
    values[1950:2070, 0] = values[5990:6020] = values[11_900:12_040, 1:] = np.nan
    times = pd.date_range("2020-01-01", periods=ROWS, freq="h", tz="Europe/Paris", name="time")
    return pd.DataFrame(values, times, OUTPUTS).assign(serial=np.arange(ROWS))


@pytest.fixture(scope="module")
def model(rows):
    return llgp.fit(rows[:4000], y=OUTPUTS, kernel="matern32(rank=2)")


@pytest.fixture(scope="module")
def alone(model, rows):
    return model.fill(rows)


def assert_agrees(found, alone):
    sds = found[[f"{name}_sd" for name in OUTPUTS]].set_axis(OUTPUTS, axis=1)
    assert_frame_equal(sds, alone.sd, rtol=0.05, check_freq=False)
    errors = (found[OUTPUTS] - alone.mean[OUTPUTS]).abs()
    assert (errors <= 0.05 * alone.sd.fillna(0)).all(axis=None)


def test_a_cluster_fills_as_one_process_does(client, model, rows, alone):
    lazy = llgp.dask.fill(model, dd.from_pandas(rows, npartitions=PARTITIONS))
    found = lazy.compute()
    assert list(found.columns) == ["a", "a_sd", "b", "b_sd", "c", "c_sd", "serial"]
    assert (lazy.dtypes == found.dtypes).all()
    assert lazy.npartitions == PARTITIONS
    assert_agrees(found, alone)


def test_without_an_overlap_it_would_not(model, rows, alone):
    frame = dd.from_pandas(rows, npartitions=PARTITIONS)
    with pytest.warns(
        llgp.LLGPWarning, match=r"a gap in .*a.* reaches beyond the overlap of 0 days 02"
    ):
        found = llgp.dask.fill(model, frame, overlap="2h").compute()
    with pytest.raises(AssertionError):
        assert_agrees(found, alone)


def test_the_warning_names_the_overlap_that_would_do(model, rows):
    frame = dd.from_pandas(rows[:4000], npartitions=2)
    needed = rows["a"][2000:].first_valid_index() - rows.index[1999]
    with pytest.warns(llgp.LLGPWarning, match=f"a gap in a reaches .* an overlap= of {needed}"):
        llgp.dask.fill(model, frame, overlap=needed - pd.Timedelta(hours=1))
    llgp.dask.fill(model, frame, overlap=needed)


def test_a_worker_that_is_ended_changes_nothing(client, model, rows, alone, tmp_path):
    def end_a_worker_once(partition):
        if Path(tmp_path, "armed").exists() and partition["serial"].iloc[0] == ROWS // 2:
            try:
                Path(tmp_path, "ended").touch(exist_ok=False)
            except FileExistsError:
                return partition
            os._exit(1)
        return partition

    frame, workers = dd.from_pandas(rows, PARTITIONS), set(client.run(os.getpid).values())
    lazy = llgp.dask.fill(model, frame.map_partitions(end_a_worker_once, meta=frame))
    Path(tmp_path, "armed").touch()
    found = lazy.compute()
    client.wait_for_workers(2)
    assert len(workers - set(client.run(os.getpid).values())) == 1
    assert_agrees(found, alone)


def test_partitions_may_be_shorter_than_the_overlap_or_empty(model, rows):
    part = rows[1800:2200].reset_index()
    frame = dd.from_pandas(part, npartitions=20)
    found = llgp.dask.fill(model, frame[frame["serial"] // 20 != 93]).compute()
    assert_agrees(
        found.set_index("time"), model.fill(part[part["serial"] // 20 != 93].set_index("time"))
    )


def test_the_options_are_those_of_one_process(model, rows):
    options = {"max_gap": "1d", "flag": True, "above": {"b": 0.5}, "interval": 0.9}
    found = llgp.dask.fill(model, dd.from_pandas(rows[:4000], 2), **options).compute()
    expected = model.fill(rows[:4000], **options)
    assert list(found.columns[:6]) == ["a", "a_sd", "a_lo", "a_hi", "a_filled", "b"]
    assert found["a"].isna().sum() >= 120
    for column, part in [
        ("a", "mean"),
        ("a_filled", "filled"),
        ("b_above", "above"),
        ("c_hi", "hi"),
    ]:
        np.testing.assert_allclose(found[column], getattr(expected, part)[column[0]], atol=1e-3)


def test_a_long_frame_is_filled_and_keeps_other_stations(model, rows):
    long = rows[1000:3000].reset_index().melt("time", var_name="site", value_name="level")
    frame = dd.from_pandas(long.sort_values("time").reset_index(drop=True), npartitions=4)
    found = llgp.dask.fill(model, frame, by="site").compute()
    levels, sds = (
        found.pivot(index="time", columns="site", values=of) for of in ["level", "level_sd"]
    )
    wide = levels.join(sds.add_suffix("_sd")).rename_axis(columns=None)
    assert_agrees(wide, model.fill(rows[1000:3000]))
    assert wide["serial"].tolist() == list(range(1000, 3000))


def test_partitions_out_of_order_are_right_but_warned_of(model, rows):
    part = rows[:600].reset_index()
    frame = dd.from_pandas(part.sample(frac=1, random_state=0).reset_index(drop=True), 3)
    with pytest.warns(llgp.LLGPWarning, match="lie 3 deep along time"):
        found = llgp.dask.fill(model, frame).compute()
    assert_agrees(found.set_index("time").sort_index(), model.fill(rows[:600]))


def test_bad_arguments_are_refused_at_once(model, rows):
    frame = dd.from_pandas(rows[:100], 2)
    with pytest.raises(TypeError, match="takes a Dask DataFrame"):
        llgp.dask.fill(model, rows)
    with pytest.raises(ValueError, match="overlap= takes a duration"):
        llgp.dask.fill(model, frame, overlap=10)
    with pytest.raises(ValueError, match="none of the outputs a, b, c"):
        llgp.dask.fill(model, frame[["serial"]])
