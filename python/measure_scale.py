"""Measure what docs/scale.md reports, with an installed llgp[dask]."""

import pickle
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import process_time
from typing import TypeVar

import numpy as np
import pandas as pd

from llgp import _partitions
from llgp._options import Runner, Settings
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


if __name__ == "__main__":
    steps = (f"{step} (s)" for step in ["read", "summarise", "merge", "fit"])
    print("| cells | rows | Parquet (MB) | summary (MB) |", " | ".join(steps), "|")
    print("| --- " * 8 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for cells, rows in CASES:
            print(
                "|", " | ".join(measure(cells, rows, Path(folder, "rows.parquet"))), "|", flush=True
            )
