"""Covariates, groups, sites, trends and angles."""

import io
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest

import llgp


def noise(count, sd=0.03):
    return np.random.default_rng(0).normal(0, sd, count)


@pytest.fixture
def river():
    day = np.arange(90)
    rain, is_open = day * 7 % 5, day // 3 % 2
    flow = np.sin(day / 6) + 2 * rain + 5 * is_open + noise(90)
    columns = {"flow": flow, "rain": rain, "gate": np.array(["shut", "open"])[is_open]}
    return pd.DataFrame(columns, pd.date_range("2024-01-01", periods=90, name="day"))


@pytest.fixture
def cohort():
    subject, hour = np.divmod(np.arange(240), 20)
    pulse = subject + 0.3 * np.sin((hour + 7 * subject) / 5) + noise(240)
    pulse[(hour >= 8) & (hour < 11)] = np.nan
    return pd.DataFrame({"subject": 100 + subject, "hour": hour, "pulse": pulse})


def dust(day, x, y):
    return 20 + 4 * np.sin(day / 4 + 0.1 * x - 0.05 * y)


@pytest.fixture
def network():
    at = np.arange(8)
    sites = pd.DataFrame({"lon": at * 3 % 8, "lat": at * 5 % 7}, [f"s{of}" for of in at])
    values = dust(np.arange(80)[:, None], *sites.to_numpy().T) + noise((80, 8))
    wide = pd.DataFrame(values, pd.date_range("2024-01-01", periods=80, name="day"), sites.index)
    wide.iloc[30:40, 2] = np.nan
    return wide, sites


def test_covariates_explain_the_gaps_as_they_do_for_the_command(river, command, tmp_path):
    gappy = river.assign(flow=river["flow"].where(np.arange(90) % 9 > 0))
    filled = llgp.fill(gappy, covariates=["rain", "gate"])
    assert filled.model.outputs == ["flow"]
    np.testing.assert_allclose(filled.mean["flow"], river["flow"], atol=0.15)
    assert filled.model.summary()["coefficients"][0]["value"] == pytest.approx(2, abs=0.02)
    gappy.to_csv(tmp_path / "river.csv")
    theirs = pd.read_csv(io.BytesIO(command("fill", "river.csv", "--covariates", "rain,gate")))
    np.testing.assert_allclose(filled.mean["flow"], theirs["flow"], atol=1e-3)
    for other in (pl.from_pandas(gappy.reset_index()), gappy.to_xarray()):
        found = filled.model.fill(other).mean["flow"]
        np.testing.assert_allclose(found, filled.mean["flow"], atol=1e-6)


def test_queries_need_the_covariates_too(river, tmp_path):
    llgp.fit(river, covariates=["rain", "gate"]).save(tmp_path / "m.llgp")
    model = llgp.load(tmp_path / "m.llgp")
    at = pd.DataFrame({"gate": ["open", "shut"], "rain": [1, 0]}, river.index[[40, 40]])
    assert np.diff(model.predict(at).mean["flow"]) == pytest.approx(-7, abs=0.1)
    assert model.sample(at, 3).shape == (6, 1)
    plt.close(model.plot(river.drop(columns="flow")))
    for bad, words in [
        (at.index, "the covariate `rain` must be a column"),
        (at.assign(rain=[1, None]), "the covariate `rain` is missing"),
        (at.assign(gate="ajar"), "`gate` is `ajar`"),
    ]:
        with pytest.raises(ValueError, match=words):
            model.predict(bad)


def test_each_subject_is_filled_and_added_up_apart(cohort):
    with pytest.warns(llgp.LLGPWarning, match="pass group='subject'"):
        llgp.fit(cohort, x="hour", y="pulse", kernel="matern32")
    filled = llgp.fill(cohort.drop(index=3), x="hour", group="subject")
    np.testing.assert_allclose(filled.mean["pulse"], filled.mean["subject"] - 100, atol=0.45)
    totals = filled.aggregate(10, how="sum")
    assert totals.mean.index.names == ["subject", "hour"]
    assert list(totals.filled["pulse"].loc[100]) == [0.3, 0.1]
    own = filled.mean.query("subject == 105")["pulse"]
    assert totals.mean["pulse"].loc[105].sum() == pytest.approx(own.sum())
    for by in (None, "subject"):
        assert filled.aggregate(by).mean["pulse"].loc[105] == pytest.approx(own.mean())
    figure = filled.model.plot()
    assert figure.axes[0].get_ylabel().startswith("pulse, subject 1")
    plt.close(figure)


def test_a_model_of_groups_takes_a_new_subject(cohort):
    model = llgp.fit(cohort.set_index(["subject", "hour"]), group="subject")
    model = pickle.loads(pickle.dumps(model))
    new = pd.DataFrame({"subject": "q", "hour": [0, 1, 2], "pulse": [7.5, np.nan, 7.5]})
    assert model.inputs == ["hour"]
    assert model.fill(new).mean["pulse"][1] == pytest.approx(7.5, abs=0.1)
    assert model.update(new).predict(new).mean["pulse"][1] == pytest.approx(7.5, abs=0.1)
    with pytest.warns(llgp.LLGPWarning, match="seen nothing of the groups q"):
        assert model.predict(new).sd["pulse"][1] > 2


def test_a_network_predicts_where_it_has_no_station(network, tmp_path):
    wide, sites = network
    filled = llgp.fill(wide, sites=sites)
    assert list(filled.mean) == list(wide)
    np.testing.assert_allclose(filled.mean["s2"], dust(np.arange(80), 6, 3), atol=0.5)
    assert filled.aggregate(how="sum").mean["s2"].item() == pytest.approx(filled.mean["s2"].sum())
    filled.model.save(tmp_path / "m.llgp")
    for model in (filled.model, llgp.load(tmp_path / "m.llgp")):
        assert (model.inputs, model.outputs) == (["day", "lon", "lat"], ["value"])
        found = model.predict(pd.DataFrame({"day": wide.index[[50]], "lat": 3.2, "lon": 3.7}))
        assert abs(found.mean["value"].item() - dust(50, 3.7, 3.2)) < 2 * found.sd["value"].item()
    school = pl.DataFrame({"name": ["school"], "lon": [3.7], "lat": [3.2]})
    more = model.fill(wide.assign(school=np.nan), sites=school).mean["school"]
    assert more.iloc[50] == pytest.approx(found.mean["value"].item(), abs=0.01)
    plt.close(model.plot())


def test_whole_stations_can_be_left_out_and_none_may_lack_a_place(network):
    wide, sites = network
    places = {name: (x, y) for name, x, y in sites.itertuples()}
    rmse = llgp.validate(wide, sites=places, by_site=True).rmse.unstack()
    assert list(rmse.index) == list(wide) and rmse["model"].mean() < rmse["interpolation"].mean()
    of_array = llgp.fit(wide.to_numpy(), sites=dict(enumerate(places.values())))
    assert of_array.inputs == ["x", "east", "north"]
    with pytest.raises(ValueError, match="no coordinates for s5"):
        llgp.fit(wide, sites=sites.drop(index="s5"))


def test_a_trend_goes_on_and_an_angle_is_kept():
    model = llgp.fit(0.1 * np.arange(100) + noise(100, 0.3), trend=True)
    assert model.predict([200]).mean == pytest.approx(20, abs=1)
    points = np.random.default_rng(0).uniform(0, 5, (60, 2))
    turned = llgp.fit(np.sin(points.sum(axis=1)) + noise(60), x=points, angle=45, kernel="rbf")
    assert turned.summary()["angle"] == 45
