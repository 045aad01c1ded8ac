"""Inputs and outputs that were inferred are right, refused or warned of."""

import numpy as np
import pandas as pd
import pytest

import llgp


@pytest.fixture
def values(frame):
    return frame.reset_index(drop=True)


def doubts(data, **roles):
    """What is said of how the data was read. Columns of labels draw other warnings too."""
    with pytest.warns(llgp.LLGPWarning) as caught:
        llgp.fit(data, **roles, kernel="white")
    return "\n".join(str(warning.message) for warning in caught)


@pytest.mark.parametrize("call", [llgp.fit, llgp.fill, llgp.validate])
def test_an_inferred_input_must_vary(values, call):
    sites = values.assign(date="2031-05-14", longitude=np.arange(200) / 7, latitude=47.1)
    by_year = values.assign(year=2031, hour=np.arange(200)).set_index("year")
    for data, name in [(sites, "date"), (by_year, "year"), (by_year["a"].to_xarray(), "year")]:
        with pytest.raises(ValueError, match=f"every row has the same `{name}`.* with x="):
            call(data)


def test_named_inputs_that_never_vary_are_warned_of(values):
    assert "every row has the same `year`" in doubts(values.assign(year=2031), x="year")


def test_one_named_input_that_varies_is_enough(values):
    data = values.assign(year=2031, hour=np.arange(200))
    assert llgp.fit(data, x=["year", "hour"], kernel="rbf").outputs == ["a", "b"]


HOURS = pd.date_range("2031-05-14", periods=200, freq="h")
DAYS = HOURS.strftime("%Y-%m-%d")
PLACES = [
    ({"year": 2031, "doy": HOURS.day_of_year, "hour": HOURS.hour}, "`index`", "`doy`, `hour`"),
    ({"date": DAYS, "HH": HOURS.hour}, "`date`", "`HH`"),
    ({"date": DAYS, "clock": HOURS.strftime("%H:%M")}, "`date`", "`clock`"),
    ({"date": DAYS, "lon": np.arange(200) % 24 / 7}, "`date`", "`lon`"),
    ({"when": HOURS.strftime("%d/%m/%Y %H:%M")}, "`index`", "`when`"),
    ({"t": np.sin(np.arange(200)), "time": np.arange(200) / 2}, "`t`", "`time`"),
]


@pytest.mark.parametrize(("columns", "taken", "places"), PLACES)
def test_columns_that_place_the_rows_better_are_warned_of(values, columns, taken, places):
    words = f"taken to be {taken}, but where or when a row is seems to be in {places};"
    assert words in doubts(values.assign(**columns))


def test_times_beside_an_index_of_identifiers_are_warned_of(values):
    assert "seems to be in `when`" in doubts(values.assign(when=HOURS).rename_axis("id"))


def test_identifiers_among_the_outputs_are_warned_of(frame, options):
    labels = {"Site ID": 7700, "COUNTY_CODE": 35, "Unnamed: 0": np.arange(200), "year": 2024}
    assert "rows: `Site ID`, `COUNTY_CODE`, `Unnamed: 0`, `year`;" in doubts(frame.assign(**labels))
    assert llgp.fit(frame.assign(**labels), y=["a", "b"], **options).outputs == ["a", "b"]


def test_measurements_draw_no_warning(frame, options):
    track = frame.set_axis(["lat", "lon"], axis=1)
    counts = (100 * frame).round().set_axis(["acid", "humid"], axis=1)
    for data in (track, track.reset_index(), counts):
        assert llgp.fit(data, **options).inputs == ["when"]


def test_a_missing_first_time_does_not_make_a_temperature_the_input(values):
    data = values.rename(columns={"a": "t"}).assign(when=[None, *HOURS[1:].astype(str)])
    with pytest.raises(ValueError, match="row 0: the input `when` is missing"):
        llgp.fit(data)


def test_any_objects_may_stand_beside_the_values(values, options):
    assert llgp.fit(values.assign(date_of=[[1, 2]] * 200, lat=[[3]] * 200), **options).inputs == [
        "index"
    ]


def test_a_dated_remark_is_not_the_input(values, options):
    data = values.assign(time=np.arange(200), remark=[None] * 199 + ["2031-05-14"])
    assert llgp.fit(data, **options).inputs == ["time"]
