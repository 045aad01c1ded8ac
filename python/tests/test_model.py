import copy
import io
import json
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_index_equal

import llgp


def test_results_take_the_form_of_the_queries(frame, model):
    at = frame.index[[150, 3, 3, 100]].tz_convert("Asia/Tokyo")
    expected = model.predict(at).mean
    assert_index_equal(expected.index, at)
    assert list(expected.columns) == ["a", "b"]
    column = pd.Series(at, index=list("wxyz"))
    for rows in (column, column.to_frame()):
        assert_frame_equal(model.predict(rows).mean, expected.set_axis(column.index))
    assert_array_equal(model.predict(list(at)).mean, expected.to_numpy(), strict=True)
    assert_array_equal(model.predict(at[0].isoformat()).mean, expected[:1])
    assert model.predict(at[:0]).sd.shape == model.predict([]).sd.shape == (0, 2)


def test_latent_leaves_the_noise_out(frame, model):
    noisy, latent = (model.predict(frame.index, latent=flag).sd for flag in (False, True))
    assert_allclose((noisy**2 - latent**2).mean(), model.summary()["noise_variance"], rtol=0.05)


def test_draws_are_joint_and_follow_their_seed(frame, model):
    at = frame.index[[100]].append(frame.index[[0]] + pd.Timedelta(days=100))
    draws, expected = model.sample(at, 4000), model.predict(at)
    assert draws.index.names == ["draw", "when"]
    assert_index_equal(draws.loc[7].index, at)
    assert_allclose(draws.groupby("when").std(), expected.sd, rtol=0.05)
    assert ((draws.groupby("when").mean() - expected.mean).abs() < 0.1 * expected.sd).all(axis=None)
    assert draws.xs(at[1], level="when").corr().loc["a", "b"] < -0.9
    assert_array_equal(model.sample(list(at), 4000), draws.to_numpy().reshape(4000, 2, 2))
    assert not model.sample(at, 2, seed=1).equals(model.sample(at, 2))


def test_daily_means_follow_the_local_clock(frame, model):
    daily, hours = model.aggregate(frame.index, "D"), model.predict(frame.index).mean
    assert_frame_equal(daily.mean, hours.resample("D").mean(), check_freq=False, atol=1e-4)
    draws = model.sample(frame.index[96:119], 4000).groupby("draw").mean()
    assert_allclose(daily.sd.loc["2024-04-01"], draws.std(), rtol=0.1)
    for at in (frame, frame.reset_index(), frame.reset_index()["when"]):
        assert_frame_equal(model.aggregate(at, "D").mean, daily.mean, check_freq=False)


def test_groups_can_have_any_keys(frame, model):
    at = frame.assign(shift=np.where(frame.index.hour < 12, "early", "late"))
    hours = model.predict(at).mean
    sums = model.aggregate(at, "shift", how="sum").mean
    assert_frame_equal(sums, hours.groupby(at["shift"]).sum(), atol=1e-2)
    assert_array_equal(model.aggregate(list(at.index), at["shift"], how="sum").mean, sums)
    assert_allclose(model.aggregate(at).mean, [hours.mean()], atol=1e-4)
    assert len(model.aggregate(frame.index[[0, 199]], "D").mean) == 2


def test_an_update_adds_what_is_new_and_leaves_the_old_model(frame, model):
    before = model.predict(frame.index).sd
    more = pd.DataFrame({"b": -2 * np.sin(np.arange(80, 121) / 20)}, frame.index[80:121])
    updated = model.update(pd.concat([frame, more]))
    assert updated.summary()["observations"] == 400
    assert updated.summary()["noise_variance"] == pytest.approx(model.summary()["noise_variance"])
    assert (updated.predict(more).sd["b"] < before["b"].iloc[80:121]).all()
    assert_frame_equal(model.predict(frame.index).sd, before)
    refitted = model.update(more, refit=True)
    assert refitted.summary()["noise_variance"][1] < 0.9 * model.summary()["noise_variance"][1]


def test_an_update_is_read_as_the_first_data_was(frame, long, options):
    is_early = long["when"] < frame.index[150]
    model = llgp.fit(long[is_early], by="site", **options)
    updates = [
        model.update(long[~is_early]),
        model.update(frame[150:]),
        model.update(frame[150:].to_numpy(), x=frame.index[150:]),
    ]
    assert [update.summary() for update in updates[1:]] == [updates[0].summary()] * 2
    assert updates[0].summary()["observations"] == 359


def test_copies_predict_the_same(frame, options):
    model = llgp.fit(frame.set_axis([1, 2], axis=1), **options)
    for other in (pickle.loads(pickle.dumps(model)), copy.deepcopy(model)):
        assert_frame_equal(other.predict(frame).sd, model.predict(frame).sd, check_exact=True)


def assert_command_agrees(command, tmp_path, model, at):
    at.to_frame().to_csv(tmp_path / "at.csv", index=False)
    written = command("predict", "model.llgp", "--at", "at.csv")
    table = pd.read_csv(io.BytesIO(written), dtype=str).set_index("when").map(float)
    prediction = model.predict(at)
    assert_array_equal(table[["a", "b"]], prediction.mean)
    assert_array_equal(table[["a_sd", "b_sd"]], prediction.sd)
    assert json.loads(command("show", "model.llgp", "--json")) == model.summary()


def test_the_command_predicts_the_same_from_a_saved_model(command, tmp_path, frame, model):
    model.save(tmp_path / "model.llgp")
    assert_command_agrees(command, tmp_path, model, frame.index + pd.Timedelta("2D 100.5s"))


@pytest.mark.parametrize("has_zone", [True, False])
def test_a_model_of_the_command_predicts_the_same_here(command, tmp_path, frame, options, has_zone):
    frame = frame if has_zone else frame.tz_convert(None)
    frame.to_csv(tmp_path / "data.csv")
    command("fit", "data.csv", "--kernel", options["kernel"], "--method=grid", "-o", "model.llgp")
    loaded = llgp.load(tmp_path / "model.llgp")
    assert_command_agrees(command, tmp_path, loaded, frame.index + pd.Timedelta("2D 100.5s"))
    llgp.fit(frame, **options).save(tmp_path / "ours.llgp")
    assert (tmp_path / "ours.llgp").read_bytes() == (tmp_path / "model.llgp").read_bytes()


def test_summaries_name_the_outputs_and_escape_them(frame, options, tmp_path):
    model = llgp.fit(frame.rename(columns={"a": "<i>"}), **options)
    model.report(tmp_path / "report.html")
    assert "359 observations of 2 outputs" in repr(model)
    for page in (model._repr_html_(), (tmp_path / "report.html").read_text()):
        assert "&lt;i&gt;" in page and "<i>" not in page


def test_a_plot_has_each_outputs_data_and_mean(frame, model):
    figure = model.plot(frame.index[[50, 150]])
    assert [panel.get_ylabel() for panel in figure.axes] == ["a", "b"]
    assert figure.axes[1].get_xlabel() == "when (Europe/Paris)"
    observed, mean = figure.axes[1].lines
    assert_array_equal(observed.get_ydata(), frame["b"].iloc[50:151].dropna())
    assert mean.get_ydata()[-1] == model.predict(frame.index[[150]]).mean["b"].item()
    figure.savefig(io.BytesIO())
    plt.close(figure)


@pytest.mark.parametrize("inputs", [2, 3])
def test_several_inputs_are_plotted_as_maps(inputs):
    rng = np.random.default_rng(0)
    x = rng.uniform(size=(60, inputs))
    figure = llgp.fit(x[:, 0] + rng.normal(0, 0.01, 60), x=x, kernel="rbf").plot()
    mesh = figure.axes[0].collections[0]
    edges, mean = mesh.get_coordinates()[0, :, 0], mesh.get_array()[40]
    assert mean.count() > 60
    assert_allclose(mean.compressed(), (edges[1:] + edges[:-1])[~mean.mask] / 2, atol=0.03)
    figure.savefig(io.BytesIO())
    plt.close(figure)
