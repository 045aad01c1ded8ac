"""Censored values, however they are written."""

import io
import re

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pandas.testing import assert_frame_equal

import llgp

OPTIONS = {"kernel": "rbf(rank=1)"}
LOW, HIGH, GAP = 1.4, 2.8, 40

_t, _noise = np.arange(120) / 8, np.random.default_rng(0).normal(0, 0.08, (2, 120))
TRUTH = pd.DataFrame(
    {"lead": 2 + np.sin(_t) + _noise[0], "zinc": 5 + 2 * np.sin(_t) + _noise[1]},
    pd.Index(_t, name="week"),
).round(3)
TRUTH.iloc[GAP, 0] = np.nan
LEAD = TRUTH["lead"]
CLIPPED = TRUTH.assign(lead=LEAD.clip(LOW, HIGH))
SIGNS = pd.Series(np.select([LEAD < LOW, LEAD > HIGH], ["<", ">"], ""), TRUTH.index)
IS_CENSORED = SIGNS != ""


def written(below=f"<{LOW}", above=f">{HIGH}", dtype=object):
    lead = LEAD.astype(object).mask(SIGNS == "<", below).mask(SIGNS == ">", above)
    return TRUTH.assign(lead=lead if dtype is object else lead.astype("string").astype(dtype))


def flagged(name="lead_flag", signs=SIGNS):
    return CLIPPED.assign(**{name: signs})


@pytest.fixture(scope="module")
def filled():
    return llgp.fill(written(), interval=0.95, **OPTIONS)


def test_each_censored_value_is_estimated_within_its_limit(filled):
    mean, sd, lo, hi = (of["lead"] for of in (filled.mean, filled.sd, filled.lo, filled.hi))
    assert (hi[SIGNS == "<"] <= LOW).all() and (lo[SIGNS == ">"] >= HIGH).all()
    assert ((lo < mean) & (mean < hi) & (sd > 0))[IS_CENSORED].all()
    assert sd.notna().equals(IS_CENSORED | LEAD.isna())
    assert mean[sd.isna()].equals(LEAD[sd.isna()])
    error, of_limits = ((of - LEAD)[IS_CENSORED].abs().mean() for of in (mean, CLIPPED["lead"]))
    assert error < of_limits / 2


FORMS = {
    "strings": (written(dtype="str"), {}),
    "Arrow strings": (written(dtype="large_string[pyarrow]"), {}),
    "categories": (written(dtype="category"), {}),
    "other signs": (written(f" <= {LOW}", f"≥{HIGH}"), {}),
    "a blank for a gap": (written().fillna(""), {}),
    "words": (written("Low", "Hi").fillna("-"), {"read": {"Low": "<1.4", "Hi": ">2.8", "-": None}}),
    "numbers for limits": (written(0, 99).astype(float), {"read": {0: "<1.4", "99": ">2.8"}}),
    "those among text": (written("0.00", ">2.8"), {"read": {0: "<1.4"}}),
    "remarks named after it": (flagged(), {}),
    "remarks that are categories": (flagged("Flag (lead)", SIGNS.astype("category")), {}),
    "remarks with codes": (flagged(signs=SIGNS.map({"<": "<LOD", ">": "GT", "": "E"})), {}),
    "a sign beside a gap": (flagged(signs=SIGNS.mask(LEAD.isna(), "<")), {}),
    "remarks that are named": (flagged("note"), {"limits": {"lead": "note"}}),
    "a series of signs": (CLIPPED, {"limits": {"lead": SIGNS.where(IS_CENSORED)}}),
    "a frame of signs": (CLIPPED, {"limits": SIGNS.to_frame("lead")}),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_a_frame_gives_the_same_fill(form, filled):
    data, given = FORMS[form]
    before, found = data.copy(), llgp.fill(data, **given, **OPTIONS)
    assert_frame_equal(found.mean[["lead", "zinc"]].astype(float), filled.mean)
    assert_frame_equal(found.sd, filled.sd)
    assert_frame_equal(found.mean.iloc[:, 2:], data.iloc[:, 2:])
    assert_frame_equal(data, before)


def test_arrays_give_it_too(filled):
    signs = np.column_stack([SIGNS, [None] * len(SIGNS)])
    masked = np.ma.masked_array(written().fillna("?").to_numpy(), TRUTH.isna())
    cube = xr.DataArray(CLIPPED, dims=["week", "metal"])
    for data, given in [
        (written().to_numpy().tolist(), {}),
        (masked, {}),
        (written("Low").to_numpy(), {"read": {"Low": "<1.4"}}),
        (CLIPPED.to_numpy(), {"limits": signs}),
        (cube, {"limits": cube.copy(data=signs).T}),
    ]:
        found = llgp.fill(data, x=TRUTH.index, **given, **OPTIONS)
        np.testing.assert_array_equal(found.mean, filled.mean)


def test_a_long_frame_has_one_column_of_remarks(filled):
    long = CLIPPED.reset_index().melt("week", var_name="metal", value_name="result")
    long["remark"] = SIGNS.reset_index(drop=True)
    found = llgp.fill(long.sort_values("week", kind="stable"), x="week", by="metal", **OPTIONS)
    np.testing.assert_array_equal(found.mean["result"].sort_index(), filled.mean.T.stack())


def test_the_fill_is_that_of_the_command(command, tmp_path):
    written().to_csv(tmp_path / "data.csv")
    expected = pd.read_csv(io.BytesIO(command("fill", "data.csv", "--x=week", "--kernel=rbf")))
    found = llgp.fill(pd.read_csv(tmp_path / "data.csv"), x="week", kernel="rbf")
    assert found.mean["lead"].dtype == float
    np.testing.assert_allclose(found.mean["lead"], expected["lead"], atol=1e-3)
    np.testing.assert_allclose(found.sd["lead"], expected["lead_sd"], atol=1e-3)


def test_a_word_for_a_number_is_an_observation():
    found = llgp.fill(written("T", 3).dropna(), read={"T": 1.0}, **OPTIONS)
    assert (found.mean["lead"].loc[SIGNS == "<"] == 1).all() and found.sd.isna().all(axis=None)


def test_remarks_of_no_clear_column_are_refused_with_advice_that_works():
    advice = "limits={'lead': 'note'}, or if it marks none, pass limits=False"
    for y in (None, "lead"):
        with pytest.raises(ValueError, match=f"any of lead, zinc; .*{re.escape(advice)}"):
            llgp.fit(flagged("note"), y=y)
    found = llgp.fill(flagged("note"), limits=False, **OPTIONS)
    assert found.sd["lead"].count() == 1
    found.model.update(flagged("note"))
    with pytest.raises(ValueError, match="both `lead_flag` and `lead sign` seem to mark"):
        llgp.fit(flagged().assign(**{"lead sign": SIGNS}))


def test_remarks_are_not_given_to_another_output():
    assert llgp.fill(flagged(), y="zinc", **OPTIONS).sd.isna().all(axis=None)
    data = flagged("lead total flag").rename(columns={"lead": "lead total", "zinc": "lead"})
    counts = llgp.fill(data, **OPTIONS).sd.count().to_dict()
    assert counts == {"lead total": IS_CENSORED.sum() + 1, "lead": 0}


def test_text_that_may_not_be_values_is_left_out_with_a_warning():
    with pytest.warns(llgp.LLGPWarning, match=r"left out `lead`.* 'Hi'; read=\{'Hi': \.\.\.\}"):
        assert llgp.fit(written(above="Hi"), **OPTIONS).outputs == ["zinc"]
    with pytest.warns(llgp.LLGPWarning, match="left out `age`, which has only text"):
        assert llgp.fit(TRUTH.assign(age=["<18", ">65"] * 60), **OPTIONS).outputs == list(TRUTH)


def test_a_series_may_have_nothing_but_limits():
    with pytest.warns(llgp.LLGPWarning, match="far outside its observations"):
        found = llgp.fill(written()["lead"][IS_CENSORED], **OPTIONS).mean
    assert not found.between(LOW, HIGH).any()


def test_limits_without_signs_draw_a_warning():
    with pytest.warns(llgp.LLGPWarning, match="limits= marks no value as censored"):
        llgp.fit(CLIPPED["lead"], limits=np.where(IS_CENSORED, "below", ""), **OPTIONS)


@pytest.mark.parametrize(
    "form", ["strings", "words", "remarks named after it", "remarks that are named"]
)
def test_an_update_reads_limits_as_the_fit_did(form):
    data, given = FORMS[form]
    expected = llgp.fit(written()[:8.0], **OPTIONS).update(written()[8.0:])
    model = llgp.fit(data[:8.0], **given, **OPTIONS)
    # The first part has nothing but limits, and the second has none.
    late = data[8.0:]
    for rows in (IS_CENSORED, ~IS_CENSORED):
        model = model.update(late[rows[8.0:]])
    assert_frame_equal(model.predict(TRUTH).mean, expected.predict(TRUTH).mean)
    assert model.predict(TRUTH[10.5:11.5]).mean["lead"].max() < LOW - 0.1


def test_validation_scores_only_plain_values():
    data, given = FORMS["words"]
    scores = llgp.validate(data.iloc[::2], test=data.iloc[1::2], **given, **OPTIONS).scores
    assert scores.loc[("lead", "model"), "held_out"] == (~IS_CENSORED).iloc[1::2].sum()
    expected = llgp.validate(written(), **OPTIONS).scores
    assert_frame_equal(
        llgp.validate(flagged("x"), limits={"lead": "x"}, **OPTIONS).scores, expected
    )


def test_dask_reads_words_but_refuses_limits():
    def fit(data, **given):
        return llgp.dask.fit(dd.from_pandas(data, npartitions=3), grid=60, **given, **OPTIONS)

    words = fit(written("T", 3, "str"), read={"T": 1.0})
    assert words.summary() == fit(written(1.0, 3).astype(float)).summary()
    named = {"x": "week", "y": "lead"}
    for data, given in [
        (written(dtype="str"), named),
        (flagged(), {}),
        (flagged("note"), {"limits": "note", **named}),
    ]:
        with pytest.raises(ValueError, match="`lead` is only a limit, which llgp"):
            fit(data, **given)
