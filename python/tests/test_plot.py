"""That matplotlib is given the command's shapes, cells, colours and times."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import llgp


@pytest.fixture(autouse=True)
def _closing():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def cells():
    """A raster around 60° north, with a small spot that is far above the rest."""
    lat, lon = np.mgrid[0:21, 0:42].reshape(2, -1) / 10
    level = np.sin(lat) + np.sin(lon) + 90 * np.exp(-(np.hypot(lat - 1, lon - 1) ** 2) / 0.02)
    return pd.DataFrame({"lat": 59 + lat, "lon": lon, "level": level})


@pytest.fixture(scope="module")
def raster(cells):
    return llgp.fit(cells, x=["lat", "lon"], kernel="matern12")


def test_a_map_has_equal_scales_on_the_ground(raster):
    figure = raster.plot()
    figure.canvas.draw()
    panel = figure.axes[0]
    origin, corner = panel.transData.transform([(0, 60), (2, 61)])
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("lon", "lat")
    assert_allclose(*(corner - origin), rtol=0.01)


def test_a_map_shows_the_points_that_were_asked_for_or_all_between_two_corners(cells, raster):
    asked = (cells["lat"] < 59.55) | (cells["lon"] < 1)
    at = cells.loc[asked, ["lat", "lon"]]
    mean = raster.plot(at).axes[0].collections[0].get_array()
    assert_array_equal(~mean.mask.ravel(), asked)
    assert_allclose(mean.compressed(), raster.predict(at).mean["level"])
    whole = raster.plot(cells.iloc[[0, -1], :2]).axes[0].collections[0].get_array()
    assert whole.count() == whole.size >= len(cells)


def test_an_extreme_is_beyond_the_colours_and_the_key_says_so(raster):
    mesh = raster.plot().axes[0].collections[0]
    assert mesh.norm.vmax < mesh.get_array().max()
    assert mesh.colorbar.extend == "max" and mesh.colorbar.ax.get_ylabel().startswith("up to ")


def test_a_series_of_working_days_is_drawn_on_those_days():
    days = pd.bdate_range("2024-01-01", periods=60)
    rates = pd.DataFrame({"rate": np.random.default_rng(0).normal(size=60).cumsum()}, days)
    _, mean = llgp.fit(rates, kernel="matern12").plot().axes[0].lines
    assert_array_equal(mean.get_xdata(), days)
