"""A model's predictions with its data, in matplotlib.

The compiled half chooses the points, the cells and the colours' ranges, as it does for the command.
"""

from __future__ import annotations

from typing import Any

import matplotlib.dates as mdates
import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator

from . import _llgp
from ._options import Wanted, running
from ._values import Floats, Input

#: More observations than this are drawn as pixels, so that a vector file stays small.
MANY = 5000
#: More sites than this would hide a map.
MOST_SITES = 1500


def plot(
    model: _llgp.Model, inputs: list[Input], at: Floats | None, interval: float, latent: bool
) -> Figure:
    view, wanted = (
        _view(at, len(model.data.inputs), len(inputs)),
        Wanted(latent, median=False, interval=interval),
    )
    with running(None, False) as runner:
        if curves := _llgp.curves(model, view, wanted, runner):
            return _lines(inputs[0], curves, interval)
        inputs = inputs + [Input(**of) for of in model.data.inputs[len(inputs) :]]
        return _maps(model, inputs, _llgp.maps(model, view, wanted, runner))


def _view(
    places: Floats | None, width: int, inputs: int
) -> tuple[list[tuple[float, float]], Floats, Floats]:
    """The ranges to show if there are only their ends, or else the points; and any covariates."""
    none = np.empty(0)
    if places is None:
        return [], none, none
    if not len(places):
        raise ValueError("there are no points to plot over")
    at, known = places[:, :width], places.ravel() if places.shape[1] > width else none
    low, high = at.min(axis=0), at.max(axis=0)
    if width == inputs and ((at == low) | (at == high)).all():
        return list(zip(low, high, strict=True)), none, known
    return [], at.ravel(), known


def _lines(input: Input, named: list[tuple[str, list[Floats]]], interval: float) -> Figure:
    curves = [curve for _, curve in named]
    size = 10, 0.6 + 2 * len(curves)
    figure, panels = plt.subplots(
        len(curves), sharex=True, squeeze=False, figsize=size, layout="constrained"
    )
    first, last = min(times[0] for times, *_ in curves), max(times[-1] for times, *_ in curves)
    # A time that is reckoned in steps may fall short of a row by a rounding.
    slack = 1e-9 * (last - first)
    for panel, (name, (times, mean, low, high, at, values)) in zip(panels.flat, named, strict=True):
        shown = ~np.isnan(values) & (first - slack <= at) & (at <= last + slack)
        x, observed = _drawn(input, times), (_drawn(input, at[shown]), values[shown])
        panel.fill_between(x, low, high, alpha=0.25, linewidth=0)
        panel.plot(*observed, ".", color="0.2", markersize=2, rasterized=bool(shown.sum() > MANY))
        panel.plot(x, mean, color="C0", linewidth=1)
        panel.set_ylabel(name, parse_math=False)
        panel.margins(x=0)
    _label(panels[-1, 0].xaxis, input)
    labels = [f"{100 * interval:g}% interval", "observed", "mean"]
    panels[0, 0].legend(labels, loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False)
    return figure


def _maps(model: _llgp.Model, inputs: list[Input], maps: dict[str, Any]) -> Figure:
    layers, proportion = maps["layers"], maps["proportion"]
    # Wide maps have a row each. The sizes are in inches.
    columns, widest = (1, 8) if proportion < 0.3 else (2, 3.3)
    height = np.clip(widest * proportion, 1, np.clip(proportion, 4, 7))
    rows = len(layers) // columns
    # Compressing would shrink the key of a thin map to nothing.
    layout = "compressed" if 0.3 <= proportion <= 3 else "constrained"
    size = 10, 0.4 + rows * (height + 0.7)
    figure, panels = plt.subplots(
        rows, columns, sharex=True, squeeze=False, figsize=size, layout=layout
    )
    sides = [inputs[axis] for axis in maps["axes"]]
    counts = maps["columns"], len(layers[0]["values"]) // maps["columns"]
    edges = [
        _drawn(input, np.linspace(low, high, count + 1))
        for input, (low, high), count in zip(sides, maps["edges"], counts, strict=True)
    ]
    low, high = np.transpose(maps["edges"])
    pairs = zip(panels.flat, layers, strict=True)
    for name, (flat, values) in zip(model.data.outputs, model.data.rows(), strict=True):
        points = flat.reshape(-1, len(inputs))[~np.isnan(values)][:, maps["axes"]]
        points = points[((low <= points) & (points <= high)).all(axis=1)]
        sites = [_drawn(input, along) for input, along in zip(sides, points.T, strict=True)]
        for title, (panel, layer) in zip([name, f"sd of {name}"], pairs, strict=False):
            _map(panel, layer, edges)
            if len(points) <= MOST_SITES:
                panel.plot(*sites, ".", color="white", markersize=4, mec="0.2", mew=0.4)
            panel.set_box_aspect(proportion)
            panel.set_title(title, parse_math=False)
            _label(panel.yaxis, sides[1])
            if proportion > 1:
                bins = max(1, round(5 / proportion))
                panel.xaxis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 5], min_n_ticks=1))
    for panel in panels[-1]:
        _label(panel.xaxis, sides[0])
    if remarks := [text for text in (maps["slice"], maps["note"]) if text]:
        figure.suptitle("\n".join(remarks), parse_math=False)
    return figure


def _map(panel: Any, layer: dict[str, Any], edges: list[Any]) -> None:
    norm = (LogNorm if layer["is_logarithmic"] else Normalize)(*layer["range"])
    cells = layer["values"].reshape(len(edges[1]) - 1, -1)
    colours = "twilight" if layer["is_angle"] else None
    mesh = panel.pcolormesh(*edges, cells, norm=norm, cmap=colours, rasterized=True)
    below, above = layer["captions"]
    extend = ["neither", "min", "max", "both"][bool(below) + 2 * bool(above)]
    label = ", ".join(filter(None, layer["captions"]))
    key = panel.figure.colorbar(mesh, ax=panel, extend=extend, label=label)
    if layer["is_logarithmic"]:
        low, high = layer["range"]
        key.locator = LogLocator(subs=[1, 2, 5] if high < 1e3 * low else [1])
        key.ax.yaxis.set_major_formatter("{x:g}")
        key.minorticks_off()


def _drawn(input: Input, values: Floats) -> Any:
    return np.round(values * 1e6).astype("datetime64[us]") if input.is_time else values


def _label(axis: Axis, input: Input) -> None:
    zone = input.zone()
    axis.set_label_text(input.name if zone is None else f"{input.name} ({zone})", parse_math=False)
    if input.is_time:
        locator = mdates.AutoDateLocator(tz=zone)
        axis.set_major_locator(locator)
        axis.set_major_formatter(mdates.ConciseDateFormatter(locator, tz=zone))
