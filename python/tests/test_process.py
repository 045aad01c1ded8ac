"""Threads, signals, forks and imports."""

import signal
import subprocess
import sys
import textwrap
import time

import pytest

import llgp

posix = pytest.mark.skipif(sys.platform == "win32", reason="it needs signals and fork")

DATA = """
import numpy as np, llgp
rng = np.random.default_rng(0)
def data(rows):
    x = rng.uniform(0, 10, (rows, 2))
    return dict(data=np.sin(x) + rng.normal(0, 0.1, x.shape), x=x)
"""


def python(script):
    return [sys.executable, "-c", DATA + textwrap.dedent(script)]


@posix
@pytest.mark.parametrize(("method", "rows"), [("grid", 100_000), ("exact", 4000)])
def test_ctrl_c_ends_a_fit_within_a_second(method, rows):
    """The exact fit is inside a factorisation, which cannot be stopped, when the signal comes."""
    script = f"""
        import signal
        signal.signal(signal.SIGINT, signal.default_int_handler)
        long = data({rows})
        try:
            print("started", flush=True)
            llgp.fit(**long, method="{method}", kernel="matern32 + rbf")
        except KeyboardInterrupt:
            print("interrupted", flush=True)
        print(llgp.fit(**data(20), kernel="rbf").outputs)
    """
    with subprocess.Popen(python(script), stdout=subprocess.PIPE, text=True) as child:
        try:
            assert child.stdout.readline() == "started\n"
            time.sleep(0.5)
            sent = time.monotonic()
            child.send_signal(signal.SIGINT)
            assert child.stdout.readline() == "interrupted\n"
            assert time.monotonic() - sent < 1
            assert child.communicate(timeout=300)[0] == "[0, 1]\n"
            assert child.returncode == 0
        finally:
            child.kill()


@pytest.mark.skipif(sys.platform != "linux", reason="it counts threads in /proc")
def test_work_lets_other_threads_run_and_stops_once_abandoned():
    """The prediction would take minutes, and Python is told never to take the GIL away from it."""
    script = """
        import os, sys, threading, time
        count_threads = lambda: len(os.listdir("/proc/self/task"))
        model = llgp.fit(**data(500), kernel="rbf(lengthscale=fixed(2))", method="exact")
        before, gate, has_run = count_threads(), threading.Event(), []
        threading.Thread(target=lambda: has_run.append(gate.wait())).start()

        def give_up_once_the_other_has_run(_):
            if has_run:
                raise TimeoutError
            gate.set()

        sys.setswitchinterval(1000)
        try:
            at = rng.uniform(0, 10, (2_000_000, 2))
            model.predict(at, threads=1, progress=give_up_once_the_other_has_run)
        except TimeoutError:
            abandoned = time.process_time()
            while count_threads() > before:
                time.sleep(0.05)
            print(time.process_time() - abandoned)
    """
    assert float(subprocess.check_output(python(script), timeout=300)) < 10


@posix
def test_forked_workers_fit_after_their_parent_has():
    script = """
        import multiprocessing
        shared = data(100)
        def likelihood(threads):
            model = llgp.fit(**shared, kernel="rbf", method="grid", threads=threads)
            return model.summary()["log_likelihood"]
        own = likelihood(2)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            assert pool.map_async(likelihood, [1, 2, None]).get(240) == [own] * 3
    """
    subprocess.run(python(script), check=True, timeout=300)


def test_progress_is_shown_only_if_asked_and_then_wiped(frame, options, capsys):
    llgp.fill(frame, **options)
    assert capsys.readouterr() == ("", "")
    llgp.fill(frame, progress=True, **options)
    shown = capsys.readouterr().err
    assert "\rfitting: step " in shown and "\rpredicting: 100%" in shown
    assert shown.endswith(" \r")


def test_numpy_alone_is_enough():
    script = """
        import sys
        extras = ["pandas", "matplotlib", "sklearn", "dask", "xarray", "typing_extensions"]
        extras += ["narwhals", "polars", "pyarrow"]
        assert not any(name in sys.modules for name in extras)
        sys.modules.update(dict.fromkeys(extras))
        days = np.arange(50).astype("datetime64[D]")
        model = llgp.fill([None, *np.sin(np.arange(49) / 5)], x=days, kernel="rbf").model
        assert model.aggregate(days, np.arange(50) // 10).mean.shape == (5,)
        assert model.sample(days, 3).shape == (3, 50)
        for use in (model.plot, lambda: llgp.LLGPRegressor, lambda: llgp.dask):
            try:
                use()
            except ImportError as error:
                print(str(error).split()[-1])
    """
    said = subprocess.check_output(python(script), text=True).split()
    assert said == ["'llgp[matplotlib]'", "'llgp[scikit-learn]'", "'llgp[dask]'"]
