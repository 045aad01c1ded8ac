"""A model's predictions with its data, in matplotlib."""

from __future__ import annotations

from typing import Any

import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axis import Axis
from matplotlib.figure import Figure

from . import _llgp
from ._options import Wanted, running
from ._values import Floats, Input

#: The points at which a line is predicted, and those along each side of a map.
LINE, SIDE = 1500, 60
#: More observations than this are drawn as pixels, so that a vector file stays small.
MANY = 5000


def plot(
    model: _llgp.Model,
    inputs: list[Input],
    ranges: list[tuple[float, float]],
    interval: float,
    latent: bool,
) -> Figure:
    is_map = len(inputs) > 1
    ticks = [np.linspace(*ends, SIDE if is_map else LINE) for ends in ranges[:2]]
    ticks += [np.array([np.mean(ends)]) for ends in ranges[2:]]
    queries = np.stack(np.meshgrid(*ticks), axis=-1).ravel()
    names, wanted = model.data.outputs, Wanted(latent, median=False, interval=interval)
    with running(None, False) as runner:
        predictions, _ = model.predict([(name, queries) for name in names], wanted, runner)

    size = 10, 0.6 + len(names) * (3.6 if is_map else 2)
    figure, panels = plt.subplots(
        len(names), 1 + is_map, sharex=True, squeeze=False, figsize=size, layout="constrained"
    )
    drawn = [_drawn(input, along) for input, along in zip(inputs, ticks, strict=True)]
    for row, name, prediction, (flat, values) in zip(
        panels, names, predictions, model.data.rows(), strict=True
    ):
        points = flat.reshape(-1, len(inputs))
        low, high = np.transpose(ranges)
        shown = ~np.isnan(values) & ((low <= points) & (points <= high)).all(axis=1)
        sites = [_drawn(input, along) for input, along in zip(inputs, points[shown].T, strict=True)]
        if is_map:
            for panel, title, part in zip(row, [name, f"sd of {name}"], prediction, strict=False):
                _map(panel, title, drawn, part, sites)
                _label(panel.yaxis, inputs[1])
        else:
            _line(row[0], name, drawn[0], prediction, sites[0], values[shown])
    for panel in panels[-1]:
        _label(panel.xaxis, inputs[0])
    if not is_map:
        labels = [f"{100 * interval:g}% interval", "observed", "mean"]
        panels[0, 0].legend(
            labels, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False
        )
    elif len(inputs) == 3:
        figure.suptitle(f"at the middle of {inputs[2].name}")
    return figure


def _line(panel: Any, name: str, x: Any, prediction: list[Floats], at: Any, values: Floats) -> None:
    mean, _, low, high = prediction
    panel.fill_between(x, low, high, alpha=0.25, linewidth=0)
    panel.plot(at, values, ".", color="0.2", markersize=2, rasterized=len(values) > MANY)
    panel.plot(x, mean, color="C0", linewidth=1)
    panel.set_ylabel(name, parse_math=False)
    panel.margins(x=0)


def _map(panel: Any, title: str, ticks: list[Any], values: Floats, sites: list[Any]) -> None:
    mesh = panel.pcolormesh(*ticks[:2], values.reshape(SIDE, SIDE), rasterized=True)
    panel.figure.colorbar(mesh, ax=panel)
    if len(sites[0]) <= MANY:
        panel.plot(*sites[:2], ".", color="white", markersize=2)
    panel.set_title(title, parse_math=False)


def _drawn(input: Input, values: Floats) -> Any:
    return np.round(values * 1e6).astype("datetime64[us]") if input.is_time else values


def _label(axis: Axis, input: Input) -> None:
    zone = input.zone()
    axis.set_label_text(input.name if zone is None else f"{input.name} ({zone})", parse_math=False)
    if input.is_time:
        locator = mdates.AutoDateLocator(tz=zone)
        axis.set_major_locator(locator)
        axis.set_major_formatter(mdates.ConciseDateFormatter(locator, tz=zone))
