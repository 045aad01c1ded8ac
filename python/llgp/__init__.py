"""Multi-output Gaussian processes for large, gappy data.

`fill` fills the gaps in a frame or an array, with an error bar on each value. `fit` learns a
`Model` that predicts anywhere, and `validate` scores one on your own data. `LLGPRegressor` is the
same for scikit-learn, and `llgp.dask` for data that outgrows one machine.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._fill import Filled, fill
from ._llgp import VERSION
from ._model import Model, fit, load
from ._notices import LLGPWarning
from ._results import Prediction
from ._validate import Validation, validate

__version__ = VERSION
__all__ = [
    "Filled",
    "LLGPWarning",
    "Model",
    "Prediction",
    "Validation",
    "fill",
    "fit",
    "load",
    "validate",
]

if TYPE_CHECKING:
    from . import dask as dask
    from ._sklearn import LLGPRegressor as LLGPRegressor
else:

    def __getattr__(name: str) -> object:
        """Import what needs an extra only once it is asked for."""
        if name == "LLGPRegressor":
            return import_module("._sklearn", __name__).LLGPRegressor
        if name == "dask":
            return import_module(".dask", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
