"""Multi-output Gaussian processes for large, gappy data.

`fill` fills the gaps in a frame or an array, with an error bar on each value. `fit` learns a
`Model` that predicts anywhere, and `validate` scores one on your own data. `LLGPImputer` and
`LLGPRegressor` are the same for scikit-learn, and `llgp.dask` for data that outgrows one machine.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from ._fill import fill
from ._filled import Filled
from ._llgp import VERSION
from ._model import Model, fit, load
from ._notices import LLGPWarning
from ._results import Prediction, Totals
from ._validate import Validation, validate

__version__ = VERSION
__all__ = [
    "Filled",
    "LLGPWarning",
    "Model",
    "Prediction",
    "Totals",
    "Validation",
    "fill",
    "fit",
    "load",
    "validate",
]

if TYPE_CHECKING:
    from . import dask as dask
    from ._imputer import LLGPImputer as LLGPImputer
    from ._sklearn import LLGPRegressor as LLGPRegressor
else:

    def __getattr__(name: str) -> object:
        """Import what needs an extra only once it is asked for."""
        if name == "LLGPRegressor":
            return import_module("._sklearn", __name__).LLGPRegressor
        if name == "LLGPImputer":
            return import_module("._imputer", __name__).LLGPImputer
        if name == "dask":
            return import_module(".dask", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
