"""Measure the `fills` or the `summaries` that docs/scale.md reports. It needs llgp[dask]."""

import pickle
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import process_time
from typing import TypeVar

import numpy as np
import pandas as pd

import llgp
from llgp import _llgp, _overlap, _partitions
from llgp._options import Gaps, Runner, Settings, Wanted
from llgp._table import Roles

T = TypeVar("T")

#: The cells along each input, and the rows of a partition.
CASES = [
    ([1000], 100_000),
    ([1000], 1_000_000),
    ([1000], 10_000_000),
    ([100_000], 1_000_000),
    ([30, 30], 1_000_000),
]
#: The outputs and the steps of a partition that is filled, and the model's kernel.
NETWORKS = [(10, 100_000, "matern32(rank=3)"), (10, 100_000, "auto"), (40, 25_000, "auto")]


def partition(inputs: list[str], rows: int) -> pd.DataFrame:
    """Three related outputs at points that are scattered over the whole grid, in no order."""
    rng = np.random.default_rng(0)
    points = rng.uniform(0, 3, (rows, len(inputs)))
    signal = np.sin(points).prod(axis=1, keepdims=True)
    values = signal * [1, -2, 0.5] + rng.normal(0, 0.5, (rows, 3))
    return pd.DataFrame(np.hstack([points, values]), columns=[*inputs, "a", "b", "c"])


def timed(work: Callable[[], T], runs: int = 3) -> tuple[T, str]:
    """The result, and the least processor time that it took."""
    seconds = []
    for _ in range(runs):
        started = process_time()
        result = work()
        seconds.append(process_time() - started)
    return result, f"{float(f'{min(seconds):.2g}'):g}"


def measure(cells: list[int], rows: int, file: Path) -> list[str]:
    inputs = ["x", "y", "z"][: len(cells)]
    partition(inputs, rows).to_parquet(file)
    corners = _partitions.corners_of_range([(0, 3)] * len(cells), inputs)
    frame, reading = timed(partial(pd.read_parquet, file))
    task = partial(_partitions.summarise, Roles(inputs), corners, cells, {}, frame)
    part, summarising = timed(task)
    assert part is not None
    sent = pickle.dumps(part)
    _, merging = timed(lambda: _partitions.merged([part, pickle.loads(pickle.dumps(part))]))
    settings = Settings.of({"kernel": "rbf(rank=1)"})
    _, fitting = timed(partial(part.summary.fit, settings, Runner(1, None)), runs=1)
    sizes = [f"{size / 1e6:.2f}" for size in (file.stat().st_size, len(sent))]
    return [
        " × ".join(map(str, cells)),
        f"{rows:,}",
        *sizes,
        reading,
        summarising,
        merging,
        fitting,
    ]


def network(outputs: int, steps: int) -> pd.DataFrame:
    """Hourly gauges of a day's cycle and three processes, with 5% in gaps of up to 200 steps."""
    rng = np.random.default_rng(0)
    shocks = pd.DataFrame(rng.normal(size=(steps, 3)))
    signals = [
        shocks[at].ewm(span=span).mean() * span**0.5 for at, span in enumerate([10, 50, 200])
    ]
    cycle = np.sin(np.arange(steps) * np.pi / 12)
    values = np.column_stack([*signals, cycle]) @ rng.normal(size=(4, outputs))
    values += rng.normal(0, 0.3, values.shape)
    for _ in range(values.size // 2000):
        start = rng.integers(steps)
        values[start : start + rng.integers(1, 200), rng.integers(outputs)] = np.nan
    return pd.DataFrame(values, pd.date_range("2000", periods=steps, freq="h")).rename(columns=str)


def measure_fill(outputs: int, steps: int, kernel: str, file: Path) -> list[str]:
    """The middle one of three partitions, with a model of the first 5000 steps."""
    whole = network(outputs, 3 * steps)
    before, own, after = (whole[at * steps : (at + 1) * steps] for at in range(3))
    model = llgp.fit(before[:5000], kernel=kernel)
    roles, reach = _overlap.roles_of(own, Roles(), model), np.array(_llgp.overlap(model._core))
    asked = Gaps(False, None), Wanted(False, False, None), None, False
    job = _overlap.Job(roles, model._inputs, model.outputs, *asked)
    own.to_parquet(file)
    extent, reading = timed(lambda: job.extent(pd.read_parquet(file)))
    assert extent is not None
    near = [job.within(of, extent.low - reach, extent.high + reach) for of in (before, after)]
    filled, filling = timed(partial(job.fill, model, own, *near), runs=1)
    _, writing = timed(partial(filled.to_parquet, file))
    solver, borrowed = model.summary()["solver"], sum(map(len, near))
    return [
        f"{outputs} × {steps:,}",
        f"`{kernel}`",
        solver,
        f"{borrowed:,}",
        reading,
        filling,
        writing,
    ]


def print_fills(file: Path) -> None:
    steps = (f"{step} (s)" for step in ["first pass", "fill", "write"])
    print("| outputs × steps | kernel | solver | rows borrowed |", " | ".join(steps), "|")
    print("| --- " * 7 + "|")
    for case in NETWORKS:
        print("|", " | ".join(measure_fill(*case, file)), "|", flush=True)


def print_summaries(file: Path) -> None:
    steps = (f"{step} (s)" for step in ["read", "summarise", "merge", "fit"])
    print("| cells | rows | Parquet (MB) | summary (MB) |", " | ".join(steps), "|")
    print("| --- " * 8 + "|")
    for cells, rows in CASES:
        print("|", " | ".join(measure(cells, rows, file)), "|", flush=True)


if __name__ == "__main__":
    tables = {"fills": print_fills, "summaries": print_summaries}
    with tempfile.TemporaryDirectory() as folder:
        for name in sys.argv[1:] or tables:
            tables[name](Path(folder, "rows.parquet"))
