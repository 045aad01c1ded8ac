import json

import numpy as np
import pytest

import llgp


def test_scores_are_those_of_the_command(command, tmp_path, frame):
    frame.to_csv(tmp_path / "data.csv")
    expected = json.loads(command("validate", "data.csv", "--kernel=rbf", "--json"))
    scores = llgp.validate(frame, kernel="rbf").scores
    assert len(scores) == 6
    for (name, method), found in scores.iterrows():
        output = next(output for output in expected["outputs"] if output["name"] == name)
        known = {key: value for key, value in output[method].items() if value is not None}
        assert found.dropna().to_dict() == {"held_out": output["held_out"], **known}


@pytest.mark.filterwarnings("ignore:the spread of the residuals")
def test_outliers_are_named_by_their_rows(long, options):
    long.loc[350, "level"] = 9.0
    outliers = llgp.validate(long.set_axis(long.index + 1000), by="site", **options).outliers
    assert outliers[["output", "row", "value"]].to_numpy().tolist() == [["b", 1350, 9.0]]


def test_values_can_be_given_to_score_on(frame, model, options):
    truth = frame[80:121].assign(a=np.nan, b=-2 * np.sin(np.arange(80, 121) / 20))
    error = (model.predict(truth).mean["b"] - truth["b"]).abs().mean()
    scores = llgp.validate(frame, test=truth, **options).scores
    assert scores.loc[("b", "model"), "mae"] == pytest.approx(error)
    assert scores.loc[("b", "interpolation"), "mae"] > 10 * error

    test = truth.index, truth.to_numpy()
    first, *_ = llgp.validate(frame.to_numpy(), x=frame.index, test=test, **options).scores
    assert (first["output"], first["held_out"], first["mae"]) == (1, 41, pytest.approx(error))
