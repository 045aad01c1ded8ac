import os
import subprocess

import matplotlib
import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import llgp

matplotlib.use("agg")


def make_frame():
    """Hourly `a` = sin t and `b` = −2 sin t with noise of sd 0.05, across a change of the clocks.

    `b` is missing on 4 ≤ t ≤ 6, which is rows 80 to 120.
    """
    t, noise = np.arange(200) / 20, np.random.default_rng(0).normal(0, 0.05, (2, 200))
    index = pd.date_range("2024-03-28", periods=200, freq="h", tz="Europe/Paris", name="when")
    frame = pd.DataFrame({"a": np.sin(t) + noise[0], "b": -2 * np.sin(t) + noise[1]}, index)
    frame.iloc[80:121, 1] = np.nan
    return frame


@pytest.fixture
def frame():
    return make_frame()


@pytest.fixture
def long(frame):
    return frame.reset_index().melt("when", var_name="site", value_name="level")


@pytest.fixture(scope="session")
def options():
    return {"kernel": "rbf(rank=1)", "method": "grid"}


@pytest.fixture(scope="session")
def model(options):
    return llgp.fit(make_frame(), **options)


@pytest.fixture
def command(tmp_path):
    """Runs the `llgp` command in `tmp_path`, and returns what it wrote."""

    def run(*arguments):
        call = [os.environ["LLGP_COMMAND"], *arguments]
        return subprocess.run(call, cwd=tmp_path, check=True, stdout=subprocess.PIPE).stdout

    return run


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False},
    }
    local["local_directory"] = tmp_path_factory.mktemp("workers")
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=True, **local) as cluster:
        yield cluster


@pytest.fixture
def client(cluster):
    with Client(cluster) as client:
        client.wait_for_workers(2)
        yield client
