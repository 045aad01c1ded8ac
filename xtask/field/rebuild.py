"""Make the field tasks from their public files: `rebuild.py UPSTREAM OUT`.

Each task is a folder with the table to fill, and one of its shape with the values that are scored.
"""

import sys
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rdata
from scipy.io import loadmat

Task = tuple[pd.DataFrame, pd.DataFrame]


def aqi36(upstream: Path) -> Task:
    """The split of Yi et al. (2016): their gaps, scored in the last month of each quarter."""
    gappy, whole = (
        pd.read_csv(upstream / f"pm25_{part}.txt", index_col=0, parse_dates=True)
        .rename_axis("time")
        .add_prefix("s")
        for part in ("missing", "ground")
    )
    truth = whole.where(gappy.isna())
    truth.loc[pd.DatetimeIndex(truth.index).month % 3 != 0] = np.nan
    return gappy, truth


def satellite(upstream: Path) -> Task:
    """The cloud of Heaton et al. (2019)."""
    cells = _read_r(upstream / "AllSatelliteTemps.RData").set_index(["Lon", "Lat"])
    cells = cells.rename_axis(["lon", "lat"])
    gappy, truth = cells["MaskTemp"], cells["TrueTemp"].where(cells["MaskTemp"].isna())
    return gappy.to_frame("temp"), truth.to_frame("temp")


def parking(upstream: Path, *, by_day: bool) -> Task:
    """The masks of transdim's notebooks, which hide 40% of the cells or of the days."""
    counts = loadmat(upstream / "tensor.mat")["tensor"].astype(float)
    lots = np.random.RandomState(1000).rand(*counts.shape[: 2 if by_day else 3])
    is_kept = np.broadcast_to(np.round(np.atleast_3d(lots) + 0.1) == 1, counts.shape)

    def table(is_shown: Any) -> pd.DataFrame:
        cells = np.where(is_shown & (counts != 0), counts, np.nan).reshape(len(counts), -1)
        return pd.DataFrame(cells.T).rename(columns="s{:02}".format).rename_axis("slot")

    return table(is_kept), table(~is_kept)


def ett_points(upstream: Path) -> Task:
    """Half the cells, by TSI-Bench's rule but not its draw. Its first 14 months set the units."""
    whole = pd.read_csv(upstream / "ETTh1.csv", index_col=0, parse_dates=True).rename_axis("time")
    first, last = (whole.index[0] + pd.DateOffset(months=months) for months in (14, 19))
    whole = (whole - whole[whole.index < first].mean()) / whole[whole.index < first].std()
    is_hidden = np.random.default_rng(0).random(whole.shape) < 0.5
    truth = whole.where(is_hidden)
    truth.loc[truth.index < last] = np.nan
    return whole.mask(is_hidden), truth


def pm10(upstream: Path, out: Path) -> None:
    """gstat's rural stations, with nothing hidden, and their places in kilometres."""
    network = _read_r(upstream / "DE_RB_2005.rda")
    places = network.sp.coords.to_pandas().set_axis(["x", "y"], axis=1).rename_axis("site") / 1000
    stations, days = network.index.T - 1
    values = np.full((days.max() + 1, len(places)), np.nan)
    values[days, stations] = network.data["PM10"]
    dates = pd.date_range("2005-01-01", periods=len(values), name="date")
    out.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(values, dates, places.index).to_csv(out / "stations.csv")
    places.to_csv(out / "sites.csv")


def _read_r(path: Path) -> Any:
    with warnings.catch_warnings():
        # It knows no spatial classes, and gives their slots as they are.
        warnings.simplefilter("ignore")
        return next(iter(rdata.read_rda(path).values()))


def main(upstream: Path, out: Path) -> None:
    tasks = {
        "aqi36": aqi36(upstream),
        "satellite": satellite(upstream),
        "parking-points": parking(upstream, by_day=False),
        "parking-days": parking(upstream, by_day=True),
        "ett-points": ett_points(upstream),
    }
    for name, tables in tasks.items():
        (out / name).mkdir(parents=True, exist_ok=True)
        for file, table in zip(["gappy.csv.gz", "truth.csv.gz"], tables, strict=True):
            table.to_csv(out / name / file, float_format="%.10g", date_format="%Y-%m-%dT%H:%M:%S")
    pm10(upstream, out / "pm10")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
