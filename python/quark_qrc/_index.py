"""The pandas index of a forecast, which continues the column that the library took as the time."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from . import _data
from ._call import Call
from ._frames import Column, Data, as_frame, columns, is_pandas, library_names
from ._layouts import numbers
from ._library import CData, decode, lib
from .results import Table


def own_copy(series: Data) -> Data:
    """Safe from the caller's later changes."""
    if _data.is_path(series) or isinstance(series, Table):
        return series
    if is_pandas(series, "Series", "DataFrame"):
        timed = is_pandas(series.index, "DatetimeIndex", "PeriodIndex", "TimedeltaIndex")
        return (series.sort_index(kind="stable") if timed else series).copy()
    frame = as_frame(series)
    return numbers(series).copy() if frame is None else frame.clone().to_native()


class _Silent(Call):
    def _message(self, level: int, text: CData, _: CData) -> None:
        """The same reading has given its warnings before."""


def _time_column(frame: Data, reading: Mapping[str, object]) -> Column | None:
    call = _Silent({**reading, "progress": False, "layout": "series"})
    summary = call.one(lib.quark_series_describe, _data.series(call, frame))
    about = json.loads(decode(lib.quark_summary_json(summary)))
    if not about["time"]:
        return None
    names = [column["name"] for column in about["columns"]]
    typed = columns(frame)
    # A table with its times across is turned, and then has other columns.
    return typed[names.index(about["time"]["column"])] if len(typed) == len(names) else None


def is_uneven(series: Data, reading: Mapping[str, object]) -> bool:
    """Whether only an index of numbers could tell the time, and it skips or falls."""
    if not is_pandas(series, "Series", "DataFrame") or series.index.dtype.kind not in "iuf":
        return False
    gaps = np.diff(series.index.to_numpy(float))
    even = not len(gaps) or 0 < gaps.max() < 1.5 * gaps.min()
    return not even and _time_column(as_frame(series), reading) is None


def _continue_numbers(series: Data, targets: Sequence[str], steps: list[int]) -> Any:
    """By the usual step of the rows' labels, from the last row that has a target."""
    import pandas

    frame = as_frame(series.to_pandas() if isinstance(series, Table) else series)
    if not is_pandas(frame, "DataFrame"):
        frame = pandas.DataFrame(series if frame is None else frame.to_dict(as_series=False))
    named = np.isin(library_names(frame), targets)
    known = frame.loc[:, named if named.any() else ~named].notna().any(axis=1).to_numpy()
    index = frame.index[: np.flatnonzero(known)[-1] + 1]
    if index.dtype.kind not in "iufmM" or index.nunique() < 2:
        return pandas.Index(steps, name="step")
    gap = pandas.Series(index.unique().sort_values()).diff().mode()[0]
    later = pandas.Index([index.max() + step * gap for step in steps], name=index.name)
    return later.astype(np.int64 if index.dtype.kind in "iu" else index.dtype)


def _continue_dates(index: Any, texts: list[str]) -> Any:
    """pandas knows its own calendars, and the changes of summer time that are to come."""
    import pandas

    times = pandas.DatetimeIndex(pandas.to_datetime(texts, utc=True) if index.tz else texts)
    wall = index.dropna().tz_localize(None)
    if index.tz and (wall - wall.normalize()).nunique() == 1:
        times = pandas.DatetimeIndex([pandas.Timestamp(text).tz_localize(None) for text in texts])
        times = times.tz_localize(index.tz, ambiguous=True, nonexistent="shift_forward")
    times = times.tz_convert(index.tz) if index.tz else times
    if index.is_monotonic_increasing and (frequency := index.freq or index.inferred_freq):
        last = index[index < times[0]][-1]
        times = pandas.date_range(last, periods=len(texts) + 1, freq=frequency)[1:]
    return times.as_unit(index.unit)


def continue_index(
    series: Data, reading: Mapping[str, object], targets: Sequence[str], table: Table
) -> Any:
    import pandas

    steps, frame = [int(step) for step in table["step"]], as_frame(series)
    if not table.times:
        if _data.is_path(series):
            return pandas.Index(steps, name="step")
        return _continue_numbers(series, targets, steps)
    column = None if frame is None else _time_column(frame, reading)
    if column is None:
        return pandas.Index(table.times, name="time")
    own = is_pandas(column.source, "Index")
    index = column.source if own else pandas.Index([] if column.source is None else column.source)
    if column.zone and not own:
        index = index.tz_localize("UTC").tz_convert(column.zone)
    if is_pandas(index, "PeriodIndex"):
        later = pandas.PeriodIndex(table.times, dtype=index.dtype)
    elif column.type == lib.QUARK_COLUMN_DATES:
        later = _continue_dates(index, table.times)
    elif column.type == lib.QUARK_COLUMN_SPANS:
        later = pandas.to_timedelta(np.array(table.times, float), unit="s").as_unit(index.unit)
    else:
        later = pandas.Index(table.times)
        if column.type == lib.QUARK_COLUMN_NUMBERS:
            try:
                later = pandas.to_numeric(later)
            except ValueError:  # dates that were packed into numbers, or made of several columns
                return later.rename("time")
    return later.rename(index.name if own else column.name)
