import re

import numpy as np
import pandas as pd
import pytest

import llgp


def with_cell(frame, row, value):
    frame.iloc[row, 0] = value
    return frame


def with_time(frame, row, time):
    return frame.set_axis(frame.index.delete(row).insert(row, time))


def refusal(call, kind, words):
    return pytest.param(call, kind, re.escape(words), id=words)


FITS = [
    refusal(lambda f: llgp.fit(f, x="time"), ValueError, "no column `time`; the columns are a, b"),
    refusal(lambda f: llgp.fit(f, log="B"), ValueError, "no output `B`; the outputs are a, b"),
    refusal(lambda f: llgp.fit(f, log="a", circular=True), ValueError, "cannot be both"),
    refusal(lambda f: llgp.fit(f, sqrt=True, linear="*"), ValueError, "both sqrt= and linear="),
    refusal(lambda f: llgp.fit(f, calibrate="yes"), ValueError, "calibrate= is True, False"),
    refusal(lambda f: llgp.fit(f, read="T"), TypeError, "read= says what each word stands for"),
    refusal(lambda f: llgp.fit(f, read={"T": "low"}), ValueError, "'T' must stand for a number"),
    refusal(lambda f: llgp.fit(f, limits="a", y=["a", "b"]), TypeError, "limits={output: column}"),
    refusal(lambda f: llgp.fit(f, limits={"c": "a"}), ValueError, "limits=: there is no output"),
    refusal(lambda f: llgp.fit(f, limits=f < 0), TypeError, 'takes the signs "<" and ">", not F'),
    refusal(lambda f: llgp.fit(f["a"], limits=f["a"][::-1]), ValueError, "limits= has another"),
    refusal(lambda f: llgp.fit(f, bounds={"a": (1, 0)}), ValueError, "must increase"),
    refusal(lambda f: llgp.fit(f, bounds=(0, 1)), TypeError, "bounds={output: (low, high)}"),
    refusal(lambda f: llgp.fit(f, kernel="matern"), ValueError, "`matern` is not a kernel"),
    refusal(lambda f: llgp.fit(f, kernel=None), TypeError, "kernel= takes a string"),
    refusal(lambda f: llgp.fit(f, kernal="rbf"), TypeError, "there is no option `kernal`"),
    refusal(lambda f: llgp.fit(f, method="fast"), ValueError, "`fast` is not a method"),
    refusal(lambda f: llgp.fit(f, method="paper"), ValueError, "so it needs a kernel"),
    refusal(lambda f: llgp.fit(f, grid=10**10), ValueError, "ask for fewer cells with grid="),
    refusal(lambda f: llgp.fit(f, grid=2.5), TypeError, "grid= takes a whole number"),
    refusal(lambda f: llgp.fit(f, seed=-1), ValueError, "seed= must be at least 0"),
    refusal(lambda f: llgp.fit(f, threads=-1), ValueError, "threads= must be at least 1"),
    refusal(lambda f: llgp.fill(f, interval=95), ValueError, "between 0 and 1, not 95"),
    refusal(lambda f: llgp.fit(f, err="a", y=["a", "b"]), TypeError, "err={output: column}"),
    refusal(lambda f: llgp.fit(f["a"], err=f["a"][::-1]), ValueError, "err= has another index"),
    refusal(lambda f: llgp.fit(f, y=f["a"]), TypeError, "y= takes the labels of columns"),
    refusal(lambda f: llgp.fit(f[:0]), ValueError, "`a` has no observations"),
    refusal(lambda f: llgp.fit(f[:1]), ValueError, "`a` has one observation"),
    refusal(lambda f: llgp.fit(f[[]]), ValueError, "there are no outputs"),
    refusal(lambda f: llgp.fit(f[["a", "a"]]), ValueError, "the name `a` is used twice"),
    refusal(lambda f: llgp.fit(f.assign(s="x"), by="s"), ValueError, "name it with y=, from a, b"),
    refusal(lambda f: llgp.fit(f.assign(s=None), by="s", y="a"), ValueError, "`s` is missing"),
    refusal(lambda f: llgp.fit(f.assign(s="x"), y="s"), TypeError, "`s` must be numbers"),
    refusal(lambda f: llgp.fit(f.set_axis(["x"] * 200)), TypeError, "pandas.to_datetime"),
    refusal(lambda f: llgp.fit(with_time(f, 3, pd.NaT)), ValueError, "`when` is missing"),
    refusal(
        lambda f: llgp.fit(with_cell(f, 3, np.inf)),
        ValueError,
        "row 2024-03-28 03:00:00+01:00: `a` is inf",
    ),
    refusal(
        lambda f: llgp.fit(with_time(f, 3, pd.Timestamp("2124-01-01", tz=f.index.tz))),
        ValueError,
        "row 2124-01-01 00:00:00+01:00: `when` is far outside all the other rows",
    ),
    refusal(lambda f: llgp.fit([1, 0, 2], log=True), ValueError, "row 1: `0` is 0, and log="),
    refusal(lambda f: llgp.fit([1, -1, 2], sqrt=0), ValueError, "row 1: `0` is -1, and sqrt="),
    refusal(lambda f: llgp.fit([1, 1.5], counts=0), ValueError, "row 1: `0` is 1.5, and counts="),
    refusal(lambda f: llgp.fit([1, "ND", 2]), TypeError, "has 'ND'; read={'ND': ...}"),
    refusal(lambda f: llgp.fit([1, 2], limits=["<"]), ValueError, "(2,), but limits= has (1,)"),
    refusal(lambda f: llgp.fit([1j, 2]), TypeError, "must be real numbers"),
    refusal(lambda f: llgp.fit([1, 2], x=[1, 2, 3]), ValueError, "2 rows, but x= has 3"),
    refusal(lambda f: llgp.fit([1, 2], err=[1]), ValueError, "(2,), but err= has (1,)"),
    refusal(lambda f: llgp.fit([1, 2], y=[1, 2]), TypeError, "an array has no named columns"),
    refusal(lambda f: llgp.fit([1, 2], x=np.ones((2, 4))), ValueError, "three inputs, not 4"),
    refusal(lambda f: llgp.fit(np.ones((2, 2, 2))), ValueError, "not the shape (2, 2, 2)"),
    refusal(lambda f: llgp.fit("data.csv"), TypeError, "an array or a pandas frame, not str"),
]

QUERIES = [
    refusal(
        lambda m, f: m.predict([1.0]), TypeError, "`when` takes times with a zone, not numbers"
    ),
    refusal(lambda m, f: m.predict(f.tz_localize(None)), TypeError, "not times without a zone"),
    refusal(lambda m, f: m.predict(f.reset_index(drop=True)), ValueError, "no column `when`"),
    refusal(lambda m, f: m.predict([[1, 2]]), ValueError, "inputs (when), but has 2"),
    refusal(lambda m, f: m.sample(f, 0), ValueError, "n= must be at least 1"),
    refusal(lambda m, f: m.aggregate(f, how="max"), ValueError, "not 'max'"),
    refusal(lambda m, f: m.aggregate(list(f.index), "D"), ValueError, "needs a pandas index"),
    refusal(lambda m, f: m.update(f.add_prefix("_")), ValueError, "none of the outputs a, b"),
    refusal(lambda m, f: m.update(f.to_numpy()), TypeError, "need their inputs"),
    refusal(lambda m, f: m.update([1], x=f.index[:1]), ValueError, "each of the outputs a, b"),
]


@pytest.mark.parametrize(("call", "kind", "words"), FITS)
def test_a_fit_refuses(frame, call, kind, words):
    with pytest.raises(kind, match=words):
        call(frame)


@pytest.mark.parametrize(("call", "kind", "words"), QUERIES)
def test_a_model_refuses(model, frame, call, kind, words):
    with pytest.raises(kind, match=words):
        call(model, frame)


def test_files_fail_as_they_do_in_python(model, tmp_path):
    with pytest.raises(FileNotFoundError, match="absent"):
        llgp.load(tmp_path / "absent")
    with pytest.raises(FileNotFoundError, match="cannot write"):
        model.save(tmp_path / "absent" / "model")
    model.save(path := tmp_path / "model")
    path.write_bytes(path.read_bytes()[:-10])
    with pytest.raises(ValueError, match="not a valid model file"):
        llgp.load(path)


def test_a_warning_points_at_the_callers_line(frame):
    with pytest.warns(llgp.LLGPWarning, match="the grid is too coarse") as caught:
        llgp.fill(frame, kernel="matern32(lengthscale=fixed(1d))", grid=8)
    assert caught[0].filename == __file__


def test_what_many_outputs_share_is_one_warning(frame):
    sparse = frame["a"].where(np.arange(len(frame)) % 4 == 0)
    wide = frame.assign(**{name: sparse + frame["a"].shift(at) for at, name in enumerate("cdef")})
    with pytest.warns(llgp.LLGPWarning) as caught:
        model = llgp.fit(wide, kernel="matern32")
    (text,) = [str(one.message) for one in caught if "blank" in str(one.message)]
    assert text.startswith("4 outputs (`c`, `d`, `e` and 1 more)")
    assert sum("blank" in notice for notice in model.summary()["notices"]) == 4


def test_what_is_left_out_is_warned_of(frame, model, options):
    with pytest.warns(llgp.LLGPWarning, match="left out, as empty: c"):
        assert llgp.fill(frame.assign(c=np.nan), **options).mean["c"].isna().all()
    with pytest.warns(llgp.LLGPWarning, match="left out `c`, .* such as 'ERR'"):
        llgp.fit(frame.assign(c=["1.5"] * 199 + ["ERR"]), **options)
    with pytest.warns(llgp.LLGPWarning, match="left out what the model does not have: c"):
        model.update(frame.assign(c=1.0))


def test_an_update_that_forgets_known_errors_is_warned_of(frame, options):
    model = llgp.fit(frame[:150].assign(error=0.01), err={"a": "error"}, **options)
    model.update(frame[150:].assign(error=0.01))
    with pytest.warns(llgp.LLGPWarning, match="`a` had known errors"):
        model.update(frame[150:])
