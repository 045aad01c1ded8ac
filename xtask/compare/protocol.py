"""What passes between `cargo xtask compare` and a peer: one JSON request in, lines of JSON out."""

import json
import sys
from dataclasses import dataclass
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Problem:
    """Data in long form: a row for each value, with its point and the number of its output."""

    points: Floats
    outputs: Integers
    values: Floats
    test_points: Floats
    test_outputs: Integers

    def forecasts(self, mean: Floats, sd: Floats) -> list[tuple[list[float], list[float]]]:
        """Splits predictions of the test rows into one series for each output."""
        rows = (self.test_outputs == output for output in dict.fromkeys(self.test_outputs))
        return [(mean[own].tolist(), sd[own].tolist()) for own in rows]


class Answer(TypedDict):
    """A prediction of all that is held out, and what it cost."""

    method: str
    steps: int
    fit_seconds: float
    predict_seconds: float
    forecasts: list[tuple[list[float], list[float]]]


def receive() -> tuple[Problem, dict[str, Any]]:
    """The problem, and the rest of the request."""
    request = json.load(sys.stdin)
    problem = request.pop("problem")
    train, test = (
        [np.reshape(series["points"], (-1, problem["dimensions"])) for series in problem[part]]
        for part in ("train", "test")
    )
    return Problem(
        points=np.concatenate(train),
        outputs=np.repeat(range(len(train)), [len(points) for points in train]),
        values=np.concatenate([series["values"] for series in problem["train"]]),
        test_points=np.concatenate(test),
        test_outputs=np.repeat([s["output"] for s in problem["test"]], [len(p) for p in test]),
    ), request


def send(message: object) -> None:
    """Writes one line, at once."""
    print(json.dumps(message, allow_nan=False), flush=True)
