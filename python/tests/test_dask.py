import os
from decimal import Decimal
from pathlib import Path

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import llgp

OPTIONS = {"kernel": "rbf(rank=1)", "grid": 60}
ROWS, PARTITIONS = 20_000, 20


@pytest.fixture(scope="module")
def rows():
    """Scattered times. `b` is missing from whole partitions, and the last rows have nothing."""
    rng = np.random.default_rng(0)
    t = np.sort(rng.uniform(0, 10, ROWS))
    a, b = np.array([[1], [-2]]) * np.sin(t) + rng.normal(0, 0.05, (2, ROWS))
    time = pd.Timestamp("2024-03-28", tz="Europe/Paris") + pd.to_timedelta(t, "D").round("ms")
    frame = pd.DataFrame({"time": time, "b": b, "a": a, "note": "ok"})
    frame.loc[(t > 4) & (t < 6), "b"] = frame.loc[t > 9.9, ["a", "b"]] = np.nan
    return frame


@pytest.fixture(scope="module")
def parquet(rows, tmp_path_factory):
    folder = tmp_path_factory.mktemp("parquet")
    dd.from_pandas(rows, npartitions=PARTITIONS).to_parquet(folder, write_index=False)
    return folder


@pytest.fixture(scope="module")
def alone(rows):
    return llgp.fit(rows, x="time", **OPTIONS)


def assert_same_model(found, expected, at):
    """Two climbs to one maximum, each of which stops when its steps gain less than 0.1."""
    assert found.summary()["observations"] == expected.summary()["observations"]
    assert found.summary()["nodes"] == expected.summary()["nodes"]
    likelihood = expected.summary()["log_likelihood"]
    assert found.summary()["log_likelihood"] == pytest.approx(likelihood, abs=0.1)
    ours, theirs = found.predict(at), expected.predict(at)
    assert (((ours.mean - theirs.mean) / theirs.sd).abs() < 0.01).all(axis=None)
    assert_frame_equal(ours.sd, theirs.sd, check_like=True, rtol=1e-3)


def test_a_fit_on_a_cluster_is_the_fit_in_one_process(client, parquet, rows, alone):
    model = llgp.dask.fit(dd.read_parquet(parquet), x="time", **OPTIONS)
    assert model.outputs == ["b", "a"]
    assert_same_model(model, alone, rows[::100])


def test_a_fit_outlives_a_worker_that_ends_midway(client, parquet, rows, alone, tmp_path):
    def end_a_worker_once(partition):
        """The worker goes in the pass that summarises, with summaries that only it holds."""
        done = Path(tmp_path, str(os.getpid()))
        with done.open("a") as tally:
            tally.write(".")
        if len(done.read_text()) == 5:
            try:
                Path(tmp_path, "ended").touch(exist_ok=False)
            except FileExistsError:
                return partition
            os._exit(1)
        return partition

    frame, workers = dd.read_parquet(parquet), set(client.run(os.getpid).values())
    frame = frame.map_partitions(end_a_worker_once, meta=frame)
    ends = rows.dropna(subset="a")["time"].iloc[[0, -1]].tolist()
    model = llgp.dask.fit(frame, x="time", range=ends, **OPTIONS)
    client.wait_for_workers(2)
    assert len(workers - set(client.run(os.getpid).values())) == 1
    assert sum(len(tally.read_text()) for tally in tmp_path.iterdir()) > PARTITIONS
    assert model.summary() == llgp.dask.fit(dd.read_parquet(parquet), x="time", **OPTIONS).summary()
    assert_same_model(model, alone, rows[::100])


def test_predictions_are_mapped_over_partitions(client, parquet, rows, alone):
    lazy = llgp.dask.predict(alone, dd.read_parquet(parquet), interval=0.9)
    assert list(lazy.columns[:6]) == ["time", "b", "b_sd", "b_lo", "b_hi", "a"]
    found, expected = lazy.compute().reset_index(drop=True), alone.predict(rows, interval=0.9)
    assert_frame_equal(found[["time"]], rows[["time"]])
    assert_frame_equal(found[["b", "a"]], expected.mean, check_exact=True)
    assert_frame_equal(found[["b_hi", "a_hi"]], expected.hi.add_suffix("_hi"), check_exact=True)


def test_a_long_frame_may_lack_outputs_or_rows_in_some_partitions(rows):
    long = rows.assign(b=np.exp(rows["b"])).melt("time", ["b", "a"], "site").dropna()
    frame = dd.from_pandas(long.assign(keep=long.index % ROWS > 3000), npartitions=PARTITIONS)
    frame = frame[frame["keep"]]
    options = {"by": "site", "log": "b", **OPTIONS}
    expected = llgp.fit(frame.compute(), **options)
    assert_same_model(llgp.dask.fit(frame, **options), expected, rows[3000::100])
    with pytest.raises(ValueError, match="no output `c`; the outputs are b, a"):
        llgp.dask.fit(frame, by="site", log="c")


def test_the_inputs_may_be_the_index_and_the_grid_has_a_default(rows):
    indexed = rows.set_index("time")
    model = llgp.dask.fit(dd.from_pandas(indexed, npartitions=3), kernel="rbf(rank=1)")
    assert_same_model(model, llgp.fit(indexed, kernel="rbf(rank=1)", grid=1000), indexed[::100])


def test_a_map_has_a_range_for_each_input():
    rng = np.random.default_rng(0)
    sites = pd.DataFrame(rng.uniform(size=(ROWS, 2)), columns=["east", "north"])
    ranges = [(sites[name].min(), sites[name].max()) for name in sites]
    sites["zinc"] = np.sin(3 * sites["east"]) * np.cos(2 * sites["north"]) + rng.normal(
        0, 0.1, ROWS
    )
    options = {"x": ["east", "north"], "kernel": "rbf", "grid": [12, 10]}
    model = llgp.dask.fit(dd.from_pandas(sites, npartitions=4), range=ranges, **options)
    assert_same_model(model, llgp.fit(sites, **options), sites[::100])


def test_a_model_without_rows_is_saved_plotted_and_updated(parquet, rows, tmp_path, command):
    model = llgp.dask.fit(dd.read_parquet(parquet), x="time", **OPTIONS)
    model.save(tmp_path / "model.llgp")
    assert llgp.load(tmp_path / "model.llgp").summary() == model.summary()
    assert command("show", "model.llgp").decode().rstrip() == repr(model)
    assert len(model.plot().axes) == 2
    more = rows[10_000:10_010].assign(a=np.nan, b=1.9)[["time", "b"]]
    assert model.update(more).summary()["observations"] == model.summary()["observations"] + 10
    with pytest.raises(ValueError, match="row 19999: `time` is outside the summary's range"):
        model.update(rows[-2:][["time"]].assign(a=[np.nan, 0]))


def test_bad_frames_and_ranges_are_refused(rows):
    frame = dd.from_pandas(rows, npartitions=2)
    with pytest.raises(TypeError, match="takes a Dask DataFrame"):
        llgp.dask.fit(rows)
    with pytest.raises(ValueError, match="name the inputs with x="):
        llgp.dask.fit(frame[["a", "b"]])
    unreadable = frame.map_partitions(lambda _: 1 / 0, meta=frame)
    with pytest.raises(ValueError, match="`rfb` is not a kernel"):
        llgp.dask.fit(unreadable, kernel="rfb")
    with pytest.raises(ValueError, match="no observations"):
        llgp.dask.fit(frame[frame["a"] > 100])
    with pytest.raises(ValueError, match="range= needs a pair"):
        llgp.dask.fit(frame, range=[0, 1, 2])
    with pytest.raises(TypeError, match="range="):
        llgp.dask.fit(frame, range=(0, 1))
    with pytest.raises(ValueError, match="row 15001: `time` is outside the summary's range"):
        llgp.dask.fit(frame, range=rows["time"].iloc[[0, 15_000]].tolist())


@pytest.mark.parametrize("first", [0, 9000])
def test_text_of_times_is_the_input_and_not_a_temperature(rows, first):
    """Its offset changes with the clocks, and the first partitions may have no rows."""
    text = rows[["a", "b"]].rename(columns={"a": "t"})
    text = text.assign(when=[time.isoformat() for time in rows["time"]], keep=rows.index >= first)
    frame = dd.from_pandas(text[::5], npartitions=8)
    frame = frame[frame["keep"]]
    model, expected = llgp.dask.fit(frame, **OPTIONS), llgp.fit(frame.compute(), **OPTIONS)
    assert (model.inputs, model.outputs) == (["when"], ["t", "b"])
    assert model.summary()["observations"] == expected.summary()["observations"]
    typed = dd.from_pandas(text.assign(when=rows["time"])[::5], npartitions=8)
    named = llgp.dask.fit(typed[typed["keep"]], x="when", y=["t", "b"], **OPTIONS)
    assert model.summary() == named.summary()
    found = llgp.dask.predict(model, frame).compute()
    assert_frame_equal(found[["t", "b"]], model.predict(frame.compute()).mean, check_exact=True)


@pytest.mark.parametrize("is_long", [False, True])
@pytest.mark.parametrize("has_range", [False, True])
def test_only_an_output_that_is_empty_throughout_is_left_out(rows, is_long, has_range):
    data = rows[::5].drop(columns="note").assign(c=np.nan)
    data.loc[:3000, "b"] = np.nan
    observations = data[["a", "b"]].count().sum()
    ends = data.dropna(subset="a")["time"].iloc[[0, -1]].tolist() if has_range else None
    options = {"by": "site", **OPTIONS} if is_long else OPTIONS
    data = data.melt("time", var_name="site") if is_long else data
    frame = dd.from_pandas(data, npartitions=8)
    with pytest.warns(llgp.LLGPWarning, match="left out, as empty: c$"):
        model = llgp.dask.fit(frame, range=ends, **options)
    without = frame[frame["site"] != "c"] if is_long else frame.drop(columns="c")
    assert model.summary() == llgp.dask.fit(without, range=ends, **options).summary()
    assert model.summary()["observations"] == observations


def test_columns_are_doubted_as_in_one_process(rows):
    def fit(**columns):
        return llgp.dask.fit(dd.from_pandas(rows.assign(**columns)[::5], npartitions=4), **OPTIONS)

    for columns, words in [
        ({"c": pd.Categorical(rows.index % 3)}, "`c`, which has numbers as categories"),
        ({"c": ["ERR"] + ["1.5"] * (ROWS - 1)}, "such as 'ERR'"),
        ({"station_id": 7}, "only to label the rows: `station_id`"),
    ]:
        with pytest.warns(llgp.LLGPWarning, match=words):
            fit(**columns)
    with pytest.raises(ValueError, match="every row has the same `time`"):
        fit(time="2031-05-14")


def test_decimals_in_parquet_are_outputs(rows, tmp_path):
    data = rows[::5].round({"b": 3})
    cells = [None if np.isnan(value) else Decimal(str(value)) for value in data["b"]]
    data.assign(b=cells).to_parquet(tmp_path / "rows.parquet")
    model = llgp.dask.fit(dd.read_parquet(tmp_path / "rows.parquet"), **OPTIONS)
    assert model.outputs == ["b", "a"]
    assert model.summary() == llgp.dask.fit(dd.from_pandas(data, 1), **OPTIONS).summary()
