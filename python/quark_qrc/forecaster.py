"""Forecasting one series, from pandas to pandas."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from sklearn.utils.validation import check_is_fitted

from ._call import warn
from ._data import Data, is_pandas, is_path, numbers
from ._options import Option
from ._parameters import TrainingParameters
from .errors import InputError
from .model import Model
from .results import Table

if TYPE_CHECKING:
    import pandas

Forecaster = TypeVar("Forecaster", bound="QuarkForecaster")


@dataclass(kw_only=True, eq=False, repr=False)
class QuarkForecaster(TrainingParameters):
    """`quark fit` and `quark forecast` on a pandas Series or DataFrame, an array or a file.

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

    def fit(self: Forecaster, series: Data, y: None = None) -> Forecaster:
        if y is not None:
            raise InputError(
                "a forecaster takes no y; put it in the series, and name it by `target`"
            )
        series = _own_copy(series)
        self.model_ = Model.fit(series, **self._fit_options())
        self.report_ = self.model_.report
        self._series = series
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
        """
        import pandas

        check_is_fitted(self, "model_")
        series = self._series if series is None else _own_copy(series)
        seed = {"random_state": self._measurement["random_state"]}
        options = seed | self._call_options() | options
        table = self.model_.forecast(series, steps, future, **options)
        frame = pandas.DataFrame(table.values, columns=table.names)
        frame.index = _continue_index(series, table)
        return frame.drop(columns="step")


def _own_copy(series: Data) -> Data:
    """In time order, and safe from the caller's later changes."""
    if is_path(series) or isinstance(series, Table):
        return series
    if not is_pandas(series, "Series", "DataFrame"):
        return numbers(series).copy()
    if series.index.inferred_type == "date":
        series = series.set_axis(series.index.astype("datetime64[us]"))
    dated = is_pandas(series.index, "DatetimeIndex", "PeriodIndex")
    return (series.sort_index(kind="stable") if dated else series).copy()


def _continue_index(series: Data, table: Table) -> Any:
    import pandas

    steps = [int(step) for step in table["step"]]
    if is_path(series):
        return pandas.Index(table.times or steps, name="time" if table.times else "step")
    framed = is_pandas(series, "Series", "DataFrame")
    index = series.index if framed else pandas.RangeIndex(len(series))
    dated = isinstance(index, pandas.DatetimeIndex)
    if isinstance(index, pandas.PeriodIndex):
        return pandas.PeriodIndex([index[-1] + step for step in steps], name=index.name)
    if index.dtype.kind in "Mm" and (frequency := index.freq or index.inferred_freq):
        make = pandas.date_range if dated else pandas.timedelta_range
        whole = make(index[-1], periods=steps[-1] + 1, freq=frequency, name=index.name)
        return whole[steps[0] :].as_unit(index.unit)
    # Of dates with gaps, in text or in a column, the library has found the step.
    if table.times and dated:
        times = pandas.to_datetime(table.times, utc=index.tz is not None).rename(index.name)
        return (times.tz_convert(index.tz) if index.tz else times).as_unit(index.unit)
    if table.times:
        return pandas.Index(table.times, name=index.name if index.dtype.kind == "O" else "time")
    if index.dtype.kind in "iufmM":
        gap = pandas.Series(index).diff().mode()[0]
        later = [index[-1] + step * gap for step in steps]
        return pandas.Index(later, name=index.name).astype(index.dtype)
    return pandas.Index(steps, name="step")
