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


def test_error_bars_are_judged_at_every_level_and_size(frame, options):
    found = llgp.validate(frame, **options)
    assert list(found.scores) == ["held_out", "smse", "mae", "nlpd", "coverage"]
    scores = found.scores.join(found.crps)
    of_model, of_lines = (scores.xs(of, level="method") for of in ("model", "interpolation"))
    assert (of_model["crps"] < of_model["mae"]).all()
    assert of_lines["crps"].equals(of_lines["mae"])

    overall = np.average(of_model["coverage"], weights=of_model["held_out"])
    assert found.coverage_by_level[0.95] == pytest.approx(overall)
    assert found.coverage_by_level.is_monotonic_increasing
    assert found.coverage_by_size.index.tolist() == [1, 2, 3, 4, 5]
    assert found.coverage_by_size.min() <= overall <= found.coverage_by_size.max()

    plain = llgp.validate(frame.to_numpy(), x=frame.index, **options)
    assert plain.crps[1, "model"] == found.crps["b", "model"]
    assert plain.coverage_by_level == found.coverage_by_level.to_dict()
    assert plain.coverage_by_size == found.coverage_by_size.to_dict()
