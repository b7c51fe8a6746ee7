"""Time-series learning with a quantum reservoir, on the C library quark."""

from ._library import version as __version__
from .errors import (
    BudgetError,
    BusyError,
    FileError,
    InputError,
    LimitError,
    NumericError,
    ProviderError,
    QuarkError,
    QuarkWarning,
    UnfinishedError,
)
from .estimators import QuarkClassifier, QuarkFeatures, QuarkRegressor
from .forecaster import QuarkForecaster
from .model import Model
from .results import Report, Table
from .run import Run
from .sources import backends, generate

__all__ = [
    "BudgetError",
    "BusyError",
    "FileError",
    "InputError",
    "LimitError",
    "Model",
    "NumericError",
    "ProviderError",
    "QuarkClassifier",
    "QuarkError",
    "QuarkFeatures",
    "QuarkForecaster",
    "QuarkRegressor",
    "QuarkWarning",
    "Report",
    "Run",
    "Table",
    "UnfinishedError",
    "__version__",
    "backends",
    "generate",
]
