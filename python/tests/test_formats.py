"""The command's Parquet, xlsx and GeoTIFF files, against the programs that people use."""

import datetime as dt
import io
import os
import subprocess
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import polars.testing
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import rasterio

ROWS = 60
GAP = np.isin(np.arange(ROWS), range(20, 30))
WAVE = np.sin(np.arange(ROWS) / 6) + np.random.default_rng(0).normal(0, 0.05, ROWS)
GAPPY = np.where(GAP, np.nan, WAVE)
HOURS = pd.date_range("2024-10-26", periods=ROWS, freq="h", tz="Europe/Paris", name="when")
FILL = "fill in.parquet --kernel rbf"


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def llgp(arguments, code=0):
    call = [os.environ["LLGP_COMMAND"], *arguments.split()]
    run = subprocess.run(call, capture_output=True, encoding="utf-8", check=False)
    assert run.returncode == code, run.stderr
    return run


def printed(arguments):
    return pd.read_csv(io.StringIO(llgp(arguments).stdout))


def cycled(values, type=None):
    return pa.array((values * ROWS)[:ROWS], type)


def series(**others):
    return pa.table({"t": np.arange(ROWS), "a": pa.array(WAVE, mask=GAP), **others})


def every_type():
    moment, money = dt.datetime(1969, 7, 20, 20, 17, 40), Decimal("-12.30")
    columns = {
        "bool": cycled([True, None, False]),
        "int8": cycled([-128, None, 127], pa.int8()),
        "uint32": cycled([2**32 - 1, 0], pa.uint32()),
        "int64": cycled([2**63 - 1, -(2**63), None]),
        "uint64": cycled([2**64 - 1, 1], pa.uint64()),
        "half": pa.array(WAVE.astype("float16")),
        "single": cycled([0.1, None, float("inf")], pa.float32()),
        "cents": cycled([money, None], pa.decimal128(7, 2)),
        "wide": cycled([Decimal(10**50), money], pa.decimal256(60, 2)),
        "date": cycled([moment.date(), dt.date.max, None]),
        "clock": cycled([dt.time(23, 59, 59, 999_999), None]),
        "span": cycled([-1, 10**15 + 1, None], pa.duration("ns")),
        "nanos": cycled([2**62 + 1, None], pa.timestamp("ns", "Asia/Kathmandu")),
        "millis": cycled([moment, None], pa.timestamp("ms")),
        "text": cycled(["", None, " padded ", "NA", "=1+1", "'=1", "é\n"]),
        "digits": cycled(["1,5", "2,25", "12 (p)"]),
        "dotted": cycled(["31.01.2024", "01.02.2024"], pa.large_string()),
        "bytes": cycled([b"\x00\xff", None, b""]),
        "fixed": cycled([b"abc", None], pa.binary(3)),
        "site": cycled(["b", "a", None]).dictionary_encode(),
        "nothing": pa.nulls(ROWS),
    }
    return series(**columns)


def filled(table, options="", **how):
    pq.write_table(table, "in.parquet", **how)
    llgp(f"{FILL} {options} -o out.parquet")
    return pq.read_table("out.parquet")


@pytest.mark.parametrize("version", ["1.0", "2.0"])
@pytest.mark.parametrize("compression", ["none", "snappy", "gzip", "zstd", "lz4"])
def test_every_type_is_carried_through(compression, version):
    how = {"compression": compression, "data_page_version": version, "row_group_size": 25}
    out = filled(every_type(), "--x t --y a", write_page_checksum=True, **how)
    before = pq.read_table("in.parquet")
    assert out.column_names == [*before.column_names, "a_sd"]
    for name in set(before.column_names) - {"a"}:
        assert out[name].combine_chunks().equals(before[name].combine_chunks()), name
    assert out["a"].to_numpy()[~GAP].tobytes() == WAVE[~GAP].tobytes()
    assert (out["a_sd"].is_valid().to_numpy() == GAP).all()


def test_other_encodings_and_older_types_are_read():
    words = cycled([f"word {number}" for number in range(7)] + [None])
    table = series(w=words, v=words, cents=cycled([Decimal("1.25")], pa.decimal128(5, 2)))
    table = table.append_column("when", pa.array(HOURS.tz_localize(None).as_unit("ns")))
    encodings = {"t": "DELTA_BINARY_PACKED", "a": "BYTE_STREAM_SPLIT"}
    encodings |= {"w": "DELTA_BYTE_ARRAY", "v": "DELTA_LENGTH_BYTE_ARRAY"}
    how = {"use_dictionary": False, "column_encoding": encodings, "store_schema": False}
    how |= {"use_deprecated_int96_timestamps": True, "store_decimal_as_integer": True}
    for version in ["1.0", "2.0"]:
        out = filled(table, "--x t --y a", data_page_version=version, **how)
        assert out.drop_columns(["a", "a_sd"]).equals(table.drop_columns("a"))
    last = printed(f"{FILL} --x t --y a").iloc[-1]
    assert (last["when"], last["cents"], last["w"]) == ("2024-10-28T10:00:00", 1.25, "word 3")


def test_nulls_and_nans_stay_apart():
    out = filled(series(b=cycled([float("nan"), None, -0.0])), "--y a")
    assert [repr(value) for value in out["b"].to_pylist()[:3]] == ["nan", "None", "-0.0"]


def test_a_column_keeps_its_type_if_its_fills_fit_that():
    counts, cents = np.round(100 * WAVE).astype("int16"), pa.decimal128(9, 2)
    columns = {
        "single": pa.array(WAVE.astype("float32"), mask=GAP),
        "count": pa.array(counts, mask=GAP),
        "whole": pa.array(counts[::-1]),
        "price": pa.array(WAVE.round(2), mask=GAP).cast(cents),
    }
    out = filled(series(**columns)).select(list(columns))
    assert out.schema.types == [pa.float32(), pa.float64(), pa.int16(), pa.float64()]
    assert out["single"].to_numpy()[~GAP].tobytes() == WAVE.astype("float32")[~GAP].tobytes()
    assert (out["count"].to_numpy()[~GAP] == counts[~GAP]).all()
    assert (out["price"].to_numpy()[~GAP] == WAVE.round(2)[~GAP]).all()
    assert not any(column.null_count for column in out.columns)


@pytest.mark.parametrize("unit", ["s", "ms", "us", "ns"])
@pytest.mark.parametrize("zone", ["Europe/Paris", "UTC", "-03:30", None])
def test_a_pandas_index_comes_back_with_its_absent_rows(unit, zone):
    index = HOURS.as_unit(unit).tz_convert(zone)
    frame = pd.DataFrame({"a": GAPPY, "station": pd.array([7] * ROWS, "Int32")}, index)
    frame.to_parquet("whole.parquet")
    frame.drop(index[40:43]).to_parquet("in.parquet")
    llgp(f"{FILL} --every auto -o out.parquet")
    out, whole = pd.read_parquet("out.parquet"), pd.read_parquet("whole.parquet")
    pd.testing.assert_frame_equal(out[["station"]], whole[["station"]])
    assert out["a"].notna().all()


def test_days_follow_the_zone_of_the_file():
    days = pd.date_range("2024-03-01", periods=ROWS, tz="America/New_York", name="day")
    pd.DataFrame({"a": WAVE}, days).drop(days[7:13]).to_parquet("in.parquet")
    llgp(f"{FILL} --every 1d -o out.parquet")
    assert list(pd.read_parquet("out.parquet").index) == list(days)
    assert list(printed(f"{FILL} --every auto")["day"]) == [day.isoformat() for day in days]


@pytest.mark.parametrize(
    "index",
    [
        HOURS.rename(None),
        pd.Index(np.arange(ROWS) ** 1.1, name="depth"),
        pd.RangeIndex(1900, 1900 + 2 * ROWS, 2, name="season"),
        pd.MultiIndex.from_arrays([["north"] * ROWS, HOURS], names=["site", "when"]),
    ],
)
def test_an_index_is_the_input(index):
    pd.DataFrame({"a": GAPPY, "b": -WAVE}, index).to_parquet("in.parquet")
    llgp(f"{FILL} -o out.parquet")
    out = pd.read_parquet("out.parquet")
    assert list(out.columns) == ["a", "b", "a_sd", "b_sd"]
    assert (out.index.names, list(out.index)) == (index.names, list(index))


def test_the_row_numbers_that_a_filter_leaves_are_carried():
    frame = pd.DataFrame({"depth": np.arange(ROWS) / 2, "a": GAPPY}).sample(50, random_state=0)
    frame.to_parquet("in.parquet")
    llgp(f"{FILL} -o out.parquet")
    out = pd.read_parquet("out.parquet")
    assert list(out.columns) == ["depth", "a", "a_sd"]
    pd.testing.assert_index_equal(out.index, frame.index)


@pytest.mark.parametrize("ordered", [False, True])
def test_categories_keep_their_order(ordered):
    grades = pd.Categorical(["high", None, "low"] * 20, ["low", "middle", "high"], ordered)
    frame = pd.DataFrame({"t": range(ROWS), "a": GAPPY, "grade": grades})
    frame.to_parquet("in.parquet", row_group_size=25)
    llgp(f"{FILL} -o out.parquet")
    pd.testing.assert_series_equal(pd.read_parquet("out.parquet")["grade"], frame["grade"])
    assert pl.read_parquet("out.parquet")["grade"].to_list()[:3] == ["high", None, "low"]


def test_polars_reads_back_its_own_types():
    one = pl.DataFrame({"when": HOURS, "level": pl.Series(GAPPY, nan_to_null=True)})
    frame = pl.concat(one.with_columns(site=pl.lit(site)) for site in ["up", "down"]).with_columns(
        pl.col("site").cast(pl.Enum(["down", "unused", "up"])),
        kind=pl.lit("gauge", pl.Categorical),
        note=pl.lit("fine"),
        lag=pl.duration(minutes=5),
    )
    frame.filter(pl.int_range(pl.len()) != 45).write_parquet("in.parquet")
    llgp(f"{FILL} --by site --every 1h -o out.parquet")
    out = pl.read_parquet("out.parquet")
    assert out.drop("level_sd").schema == frame.schema
    polars.testing.assert_frame_equal(out["when", "site"], frame["when", "site"])
    assert out["level"].null_count() == 0


def test_nested_columns_are_dropped_with_a_note():
    table = series(tags=cycled([["x"], []]), point=cycled([{"x": 1, "y": 2}]), b=-WAVE)
    assert filled(table).column_names == ["t", "a", "b", "a_sd", "b_sd"]
    assert "lists, maps or structs: tags, point" in llgp(FILL).stderr


def test_a_join_keeps_the_types_of_each_file():
    east = pd.DataFrame({"when": HOURS, "a": GAPPY, "ok": True})
    east[:50].to_parquet("east.parquet")
    pd.DataFrame({"b": WAVE.astype("float32")}, HOURS)[5:].to_parquet("west.parquet")
    llgp("fill east.parquet west.parquet --kernel rbf -o out.parquet")
    out = pq.read_table("out.parquet")
    assert out["when"].equals(pa.chunked_array([HOURS]))
    assert out["ok"].to_pylist() == [True] * 50 + [None] * 10
    assert (out["b"].to_numpy()[5:] == WAVE.astype("float32")[5:]).all()


def test_every_command_reads_parquet_as_it_does_csv():
    frame = pd.DataFrame({"when": HOURS, "a": GAPPY, "b": WAVE[::-1]})
    for name, rows in {"in": frame[:45], "more": frame[45:]}.items():
        rows.to_parquet(f"{name}.parquet", row_group_size=20)
        rows.to_csv(f"{name}.csv", index=False, date_format="%Y-%m-%dT%H:%M:%S%z")

    def results(ending):
        llgp(f"fit in.{ending} --kernel rbf -o m.llgp")
        llgp(f"update m.llgp more.{ending} -o m.llgp")
        llgp(f"fit in.{ending} --kernel rbf --grid 40 --range 2024-10-25..2024-10-30 -o r.llgp")
        at = [printed(f"predict {model}.llgp --at more.{ending}")["a"].tolist() for model in "mr"]
        return at, llgp(f"validate in.{ending} --kernel rbf --test more.{ending} --json").stdout

    assert results("parquet") == results("csv")
    llgp("sample m.llgp --at more.parquet -n 2 -o draws.parquet")
    draws = pd.read_parquet("draws.parquet")
    assert list(draws.dtypes) == ["int64", HOURS.dtype, "float64", "float64"]


def test_a_long_file_is_summarised_in_pieces():
    t = np.arange(300_000) / 3000
    frame = pd.DataFrame({"t": t, "a": np.sin(t) + np.resize(WAVE, t.size) / 10})
    frame.to_parquet("in.parquet", row_group_size=100_000)
    said = llgp("fit in.parquet --kernel rbf --grid 100 --range 0..100 -o m.llgp").stderr
    assert "read 300000 rows" in said
    assert printed("predict m.llgp --every 1 --from 99")["a"][0] == pytest.approx(np.sin(99), 0.05)


TEXT = """when;day;id;count;note;a
2024-03-04T10:00+01:00;31.01.2024;007;1;=1+1;1,5
2024-03-04T11:00+01:00;;012;NA;NA;
2024-03-04T12:00+01:00;01.01.1850;007;3;;2,5
2024-03-04T13:00+01:00;02.02.2024;007;9007199254740993;b;2
"""


def test_text_gains_types(tmp_path):
    (tmp_path / "in.csv").write_text(TEXT)
    llgp("fill in.csv --x when --y a --kernel rbf -o out.parquet")
    out = pq.read_table("out.parquet")
    text, number = pa.string(), pa.float64()
    kinds = [pa.timestamp("us", "+01:00"), pa.date32(), text, pa.int64(), text, number, number]
    assert out.schema.types == kinds
    assert out["when"][0].as_py() == dt.datetime(2024, 3, 4, 9, tzinfo=dt.UTC)
    assert out["count"].to_pylist() == [1, None, 3, 2**53 + 1]
    assert out["note"].to_pylist() == ["=1+1", "NA", None, "b"]
    assert pl.read_parquet("out.parquet")["id"].to_list() == ["007", "012", "007", "007"]


def test_a_workbook_has_numbers_dates_and_no_formulas(tmp_path):
    (tmp_path / "in.csv").write_text(TEXT)
    fill = "fill in.csv --x when --y a --kernel rbf"
    llgp(f"{fill} -o out.xlsx")
    sheet, expected = openpyxl.load_workbook("out.xlsx").active, printed(fill)
    header, *rows = sheet.values
    assert list(header) == list(expected.columns)
    first = (dt.datetime(2024, 3, 4, 10), dt.datetime(2024, 1, 31), "007", 1, "=1+1", 1.5, None)
    assert rows[0] == first
    assert sheet["E2"].data_type == "s"
    assert "+01:00" in sheet["A2"].number_format
    assert rows[1][-2:] == (expected["a"][1], expected["a_sd"][1])
    # A sheet can hold neither of these as a number.
    assert (rows[2][1], rows[3][3]) == ("1850-01-01", "9007199254740993")


def test_limits_are_text_among_numbers(tmp_path):
    (tmp_path / "in.csv").write_text("t,a,lead\n1,1,<0.5\n2,,0.75\n3,2,\n4,4,2\n")
    for ending in ["xlsx", "parquet"]:
        llgp(f"fill in.csv --y a --kernel rbf -o out.{ending}")
    _, *lead = openpyxl.load_workbook("out.xlsx").active["C"]
    assert [cell.value for cell in lead] == ["<0.5", 0.75, None, 2]
    assert pq.read_table("out.parquet")["lead"].to_pylist() == ["<0.5", "0.75", None, "2"]


def test_a_workbook_shows_changing_offsets_as_utc():
    pd.DataFrame({"a": GAPPY}, HOURS).to_parquet("in.parquet")
    llgp(f"{FILL} -o out.xlsx")
    assert list(pd.read_excel("out.xlsx")["when"]) == list(HOURS.tz_convert(None))


def fit_map(east="x", north="y", order=1, origin=(0, 0), output="zinc"):
    x, y = np.random.default_rng(1).uniform(0, [[4], [2]], (2, 80))
    inputs = [(east, origin[0] + x), (north, origin[1] + y)][::order]
    frame = pd.DataFrame({**dict(inputs), output: np.sin(x) + y + np.resize(WAVE, 80) / 10})
    frame.to_csv("soil.csv", index=False)
    llgp(f"fit soil.csv --x {inputs[0][0]},{inputs[1][0]} --kernel rbf -o m.llgp")


def assert_is_the_table(predict, east, north, shift=0):
    table = printed(predict)
    with rasterio.open("map.tif") as map:
        assert list(map.descriptions) == list(table.columns[2:])
        assert map.transform.e < 0 < map.transform.a
        rows, columns = rasterio.transform.rowcol(
            map.transform, table[east] + shift, table[north] + shift
        )
        centres = rasterio.transform.xy(map.transform, rows, columns)
        np.testing.assert_allclose(centres, table[[east, north]].T + shift, rtol=0, atol=1e-9)
        bands = map.read(masked=True)
        assert (bands[:, rows, columns] == table.iloc[:, 2:].T.to_numpy()).all()
        assert bands[0].count() == len(table)
        return map.crs, map.shape


@pytest.mark.parametrize(
    ("east", "north", "order", "origin", "code"),
    [
        ("x", "y", 1, (500_000, 4_000_000), 32633),
        ("lon", "lat", -1, (-70, -35), 4326),
        ("Longitude", "Latitude", 1, (140, -30), 7844),
        ("easting", "northing", -1, (0, 0), 4087),
    ],
)
def test_a_map_has_each_prediction_at_the_centre_of_its_pixel(east, north, order, origin, code):
    fit_map(east, north, order, origin)
    steps = ",".join(["0.02", "0.03"][::order])
    predict = f"predict m.llgp --every {steps} --interval 0.9"
    llgp(f"{predict} --crs EPSG:{code} -o map.tif")
    crs, (height, width) = assert_is_the_table(predict, east, north)
    assert crs == rasterio.CRS.from_epsg(code)
    assert width > 2 * height


def test_a_band_may_have_any_name():
    fit_map(output="Zn <µg/m³> & &amp; 鋅")
    llgp("predict m.llgp --every 1 -o map.tif")
    assert assert_is_the_table("predict m.llgp --every 1", "x", "y")[0] is None


def test_the_pixels_of_means_are_their_windows():
    fit_map()
    llgp("predict m.llgp --mean-over 0.5 -o map.tif")
    assert_is_the_table("predict m.llgp --mean-over 0.5", "x", "y", shift=0.25)


def test_a_map_at_some_nodes_is_blank_at_the_others():
    fit_map()
    nodes = [(x / 10, y / 5) for x in range(30) for y in range(10) if x != 7 and x > y]
    pd.DataFrame(nodes, columns=["x", "y"]).to_parquet("nodes.parquet")
    llgp("predict m.llgp --at nodes.parquet -o map.tif")
    assert assert_is_the_table("predict m.llgp --at nodes.parquet", "x", "y")[1] == (10, 29)


def test_brotli_is_refused_by_name():
    pq.write_table(series(), "in.parquet", compression="brotli")
    assert "compressed by brotli" in llgp(FILL, code=2).stderr


def test_a_wrong_length_within_a_page_is_an_error(tmp_path):
    how = {"compression": "none", "use_dictionary": False, "write_statistics": False}
    table = series(w=cycled(["word"]))
    pq.write_table(table, "in.parquet", column_encoding={"w": "DELTA_LENGTH_BYTE_ARRAY"}, **how)
    # The number of lengths, and twice the first, which the others repeat.
    whole, lengths = (tmp_path / "in.parquet").read_bytes(), bytes([ROWS, 2 * len("word"), 0])
    assert whole.count(lengths) == 1
    (tmp_path / "in.parquet").write_bytes(whole.replace(lengths, bytes([ROWS, 100, 0])))
    assert llgp(FILL, code=2).stderr.startswith("error: in.parquet: it is not a whole Parquet file")


@pytest.mark.parametrize("compression", ["none", "snappy", "zstd"])
def test_a_damaged_file_is_an_error_and_overwrites_nothing(compression, tmp_path):
    pq.write_table(every_type(), "whole.parquet", compression=compression)
    whole, random = (tmp_path / "whole.parquet").read_bytes(), np.random.default_rng(0)
    (tmp_path / "out.parquet").write_text("old")
    for place in random.integers(5, len(whole), 40):
        for damaged in [whole[:place], whole[:place] + b"\xff" * 4 + whole[place + 4 :]]:
            (tmp_path / "in.parquet").write_bytes(damaged)
            said = llgp(f"{FILL} --y absent -o out.parquet", code=2).stderr
            assert "error: in.parquet: " in said
    assert (tmp_path / "out.parquet").read_text() == "old"
