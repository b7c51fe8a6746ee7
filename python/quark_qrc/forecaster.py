"""Forecasting one series."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeVar, cast

from sklearn.utils.validation import check_is_fitted

from ._call import warn
from ._data import Data
from ._index import continue_index, is_uneven, own_copy
from ._options import Option
from ._parameters import TrainingParameters
from .errors import InputError
from .model import Model
from .results import Report

if TYPE_CHECKING:
    import pandas

Forecaster = TypeVar("Forecaster", bound="QuarkForecaster")
# The parameters that say how to read the series, which a forecast needs again.
READING = "select", "missing", "dates", "charset"


@dataclass(kw_only=True, eq=False, repr=False)
class QuarkForecaster(TrainingParameters):
    """`quark fit` and `quark forecast` on a frame of pandas, polars or pyarrow, an array or a file.

    The parameters are the options of `quark fit`, with underscores. `report_` scores the held-out
    end of the series beside the classical baselines. A linear model that does as well as the
    quantum one is kept, with a warning, unless `quantum` is True.
    """

    target: str | int | Sequence[str | int] | None = None
    inputs: str | int | Sequence[str | int] | None = None
    stride: int | None = None
    last: int | None = None
    horizon: int | None = None
    test: float | None = None
    season: int | Sequence[int] | Literal["none"] | None = None
    floor: float | Literal["none"] | None = None
    ceiling: float | Literal["none"] | None = None
    keep_outliers: bool = False
    quantum: bool = False

    select: str | Mapping[str, object] | None = None
    missing: str | float | Sequence[str | float] | None = None
    dates: Literal["day-first", "month-first", "year-first"] | None = None
    charset: str | None = None

    def fit(self: Forecaster, series: Data, y: None = None) -> Forecaster:
        if y is not None:
            raise InputError(
                "a forecaster takes no y; put it in the series, and name it by `target`"
            )
        series = own_copy(series)
        given = {name: value for name, value in self._fit_options().items() if value is not None}
        self.model_ = Model.fit(series, **given)
        self.report_ = cast(Report, self.model_.report)
        self._reading = {name: given[name] for name in READING if name in given}
        self._series = series
        if self.select is None and is_uneven(series, self._reading):
            warn(
                "the index does not rise in even steps, and the rows are taken as they stand; "
                "sort it, and `reindex` to mark gaps, or give it dates"
            )
        if self.model_.describe().get("xi") is None:
            warn(
                "the model leaves out the quantum features, since it does as well without them; "
                "`quantum=True` keeps them"
            )
        return self

    def forecast(
        self, steps: int = 1, *, series: Data = None, future: Data = None, **options: Option
    ) -> "pandas.DataFrame":
        """Columns prediction, lower and upper, on the index that continues the series' own.

        `series` replaces the one that was fitted, as when more rows have come in. `future` has the
        known future values of other inputs. The options are those of `quark forecast`.
        Where pandas is not installed, the columns come as a `Table`.
        """
        check_is_fitted(self, "model_")
        series = self._series if series is None else own_copy(series)
        seed = {"random_state": self._measurement["random_state"]}
        options = seed | self._reading | self._call_options() | options
        table = self.model_.forecast(series, steps, future, **options)
        try:
            frame = table.to_pandas()
        except ModuleNotFoundError:
            return cast("pandas.DataFrame", table)
        reading = {name: options[name] for name in READING if name in options}
        about = self.model_.describe()
        frame.index = continue_index(
            series, reading, about.get("targets") or [about["target"]], table
        )
        return frame.drop(columns="step")
