"""What the user should know, as warnings."""

import inspect
import warnings
from collections.abc import Iterable
from pathlib import Path


class LLGPWarning(UserWarning):
    """Something that casts doubt on a result."""


def warn(message: str) -> None:
    """Warn, in the name of the line that called into this package."""
    package, frame, level = Path(__file__).parent, inspect.currentframe(), 1
    while frame is not None and Path(frame.f_code.co_filename).parent == package:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, LLGPWarning, stacklevel=level)


def warn_of(messages: Iterable[str]) -> None:
    """Warn of each."""
    for message in messages:
        warn(message)
