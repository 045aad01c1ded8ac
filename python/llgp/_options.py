"""Keyword arguments, checked and put as the compiled module takes them."""

from __future__ import annotations

import datetime as dt
import operator
import sys
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from numbers import Real
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias, TypedDict

import numpy as np

from . import _llgp

if TYPE_CHECKING:
    from ._values import Input

#: In place of a label, it means every output.
ALL = "*"

Above: TypeAlias = float | Mapping[Any, float] | None
Labels: TypeAlias = Hashable | Iterable[Hashable]
Length: TypeAlias = float | str | dt.timedelta | np.timedelta64
Method: TypeAlias = Literal["auto", "grid", "exact", "paper"]
Progress: TypeAlias = bool | Callable[[str], object]
Read: TypeAlias = Mapping[Any, float | str | None] | None
Switch: TypeAlias = bool | Literal["on", "off"] | None


class Options(TypedDict, total=False):
    """The options of a fit, which `llgp.fit` describes."""

    log: Labels
    sqrt: Labels
    linear: Labels
    counts: Labels
    circular: Labels
    bounds: Mapping[Any, tuple[float | None, float | None]]
    covariates: Labels
    group: Hashable
    sites: Any
    trend: bool
    angle: float | None
    kernel: str
    method: Method
    grid: int | Sequence[int] | None
    calibrate: Switch
    seed: int
    threads: int | None
    progress: Progress


class Settings(NamedTuple):
    """What to fit."""

    kernel: str
    method: str
    grid: list[int] | None
    seed: int
    calibrate: bool | None
    trend: bool
    angle: float | None

    @classmethod
    def of(cls, options: Options) -> Settings:
        known = Options.__annotations__
        if unknown := options.keys() - known.keys():
            raise TypeError(
                f"there is no option `{min(unknown)}`; the options are {', '.join(known)}"
            )
        kernel, method = options.get("kernel", "auto"), options.get("method", "auto")
        for name, text in [("kernel", kernel), ("method", method)]:
            if not isinstance(text, str):
                raise TypeError(f'{name}= takes a string, such as "auto", not {text!r}')
        grid = options.get("grid")
        cells = None if grid is None else [whole("grid", cells, 1) for cells in np.ravel(grid)]
        seed = whole("seed", options.get("seed", 0), 0)
        calibrate, trend = (switch(of, options.get(of)) for of in ("calibrate", "trend"))
        if isinstance(angle := options.get("angle"), bool) or not isinstance(angle, Real | None):
            raise TypeError(f"angle= takes a number of degrees, not {angle!r}")
        settings = cls(kernel, method, cells, seed, calibrate, bool(trend), angle)
        _llgp.check(settings)
        return settings


class Wanted(NamedTuple):
    """What to give of each prediction."""

    latent: bool
    median: bool
    interval: float | None


class Gaps(NamedTuple):
    """Which gaps to fill."""

    inside: bool
    max_gap: float | None

    @classmethod
    def of(cls, inputs: list[Input], inside: bool, max_gap: Length | None) -> Gaps:
        if max_gap is None:
            return cls(bool(inside), None)
        if len(inputs) > 1:
            raise ValueError("max_gap= is for a single input; gaps in a map have no length")
        return cls(bool(inside), length("max_gap", max_gap, is_time=inputs[0].is_time))


class Runner(NamedTuple):
    """The threads to work with, where zero is one per core, and whom to tell of progress."""

    threads: int
    report: Callable[[str], object] | None


@contextmanager
def running(threads: int | None, progress: Progress | None) -> Iterator[Runner]:
    """A runner, whose line of progress on standard error is wiped when the work ends."""
    count, shown = 0 if threads is None else whole("threads", threads, 1), ""

    def show(text: str) -> None:
        nonlocal shown
        if text != shown:
            print(f"\r{text:{len(shown)}}", end="" if text else "\r", file=sys.stderr, flush=True)
            shown = text

    try:
        yield Runner(count, progress if callable(progress) else show if progress else None)
    finally:
        show("")


def whole(name: str, value: Any, least: int) -> int:
    """The value of an argument that must be a whole number."""
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name}= takes a whole number, not {value}") from None
    if not least <= number < 2**64:
        raise ValueError(f"{name}= must be at least {least} and less than 2**64, not {number}")
    return number


def switch(name: str, value: Any) -> bool | None:
    """The value of an argument that is on, off or left to its default."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if value not in (None, "on", "off"):
        raise ValueError(f'{name}= is True, False, "on", "off" or None, not {value!r}')
    return None if value is None else bool(value == "on")


def length(name: str, value: Any, *, is_time: bool) -> float:
    """The value of an argument that is a distance along an input: in seconds, if a duration."""
    if isinstance(value, dt.timedelta | np.timedelta64):
        found: float | None = float(np.timedelta64(value) / np.timedelta64(1, "s"))
    elif isinstance(value, str):
        # pandas writes days and weeks with capitals.
        found = _llgp.seconds(value.replace("D", "d").replace("W", "w"))
    else:
        found = float(value) if isinstance(value, Real) and not is_time else None
    if found is None or not found >= 0:
        wanted = 'a duration, such as "6h"' if is_time else "a length along the input"
        raise ValueError(f"{name}= takes {wanted}, not {value!r}")
    return found


def thresholds(above: Above, labels: list[Hashable]) -> list[float]:
    """Each output's value of `above=`, or NaN if it has none; or nothing, if none has."""
    if above is None:
        return []
    given = (
        {str(of): at for of, at in above.items()} if isinstance(above, Mapping) else {ALL: above}
    )
    if not all(isinstance(value, Real) and np.isfinite(float(value)) for value in given.values()):
        raise TypeError(f"above= takes a number, or {{output: number}}, not {above!r}")
    if unknown := given.keys() - {ALL, *map(str, labels)}:
        raise ValueError(
            f"above=: there is no output `{min(unknown)}`; the outputs are {listed(labels)}"
        )
    return [float(given.get(str(label), given.get(ALL, np.nan))) for label in labels]


def is_mean(how: str) -> bool:
    """Whether `how=` asks for means, and not for sums."""
    if how not in ("mean", "sum"):
        raise ValueError(f'how= is "mean" or "sum", not {how!r}')
    return how == "mean"


def check_interval(level: float | None) -> None:
    """Refuse a level before the long work, and not after it."""
    if level is not None and not 0 < level < 1:
        raise ValueError(f"an interval's level is between 0 and 1, not {level}")


def as_labels(given: Any, known: Iterable[Hashable]) -> list[Hashable]:
    """One label or several, as a list. A tuple is one label if it is a known one."""
    is_one = isinstance(given, str) or (isinstance(given, tuple) and given in list(known))
    return list(given) if isinstance(given, Iterable) and not is_one else [given]


def listed(labels: Iterable[object]) -> str:
    """Labels for a message."""
    most, texts = 15, [str(label) for label in labels]
    return ", ".join(texts[:most]) + (f" and {len(texts) - most} more" if texts[most:] else "")
