"""The pandas index of a series, and that of its forecast."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ._data import Data, is_pandas, is_path, library_names, numbers
from .results import Table


def own_copy(series: Data) -> Data:
    """In time order, and safe from the caller's later changes."""
    if is_path(series) or isinstance(series, Table):
        return series
    if not is_pandas(series, "Series", "DataFrame"):
        return numbers(series).copy()
    if series.index.inferred_type == "date":
        series = series.set_axis(series.index.astype("datetime64[us]"))
    timed = is_pandas(series.index, "DatetimeIndex", "PeriodIndex", "TimedeltaIndex")
    return (series.sort_index(kind="stable") if timed else series).copy()


def is_uneven(series: Data) -> bool:
    """Whether only an index of numbers or time spans tells the time, and it skips or falls."""
    if not is_pandas(series, "Series", "DataFrame") or series.index.dtype.kind not in "iufm":
        return False
    if series.ndim == 2 and any(dtype.kind in "MO" for dtype in series.dtypes):
        return False
    gaps = np.diff(series.index.to_numpy()).astype(float)
    return bool(len(gaps) and not 0 < gaps.max() < 1.5 * gaps.min())


def _known_index(series: Data, targets: Sequence[str]) -> Any:
    """The times up to the last row that has a target, from a column of dates if there is one."""
    import pandas

    frame = series.to_pandas() if isinstance(series, Table) else pandas.DataFrame(series)
    columns = np.isin(library_names(frame), targets)
    known = frame.loc[:, columns if columns.any() else ~columns].notna().any(axis=1).to_numpy()
    levels = [frame.index.get_level_values(i) for i in range(frame.index.nlevels)]
    candidates = levels + [pandas.Index(column) for _, column in frame.items()]
    dated = [each for each in candidates if is_pandas(each, "DatetimeIndex", "PeriodIndex")]
    if not dated:
        return frame.index[: np.flatnonzero(known)[-1] + 1]
    index = dated[0] if dated[0].is_monotonic_increasing else dated[0].dropna().sort_values()
    return index[: index.searchsorted(dated[0][known].max(), side="right")]


def continue_index(series: Data, targets: Sequence[str], table: Table) -> Any:
    import pandas

    steps = [int(step) for step in table["step"]]
    if is_path(series):
        return pandas.Index(table.times or steps, name="time" if table.times else "step")
    index = _known_index(series, targets)
    dated, periodic = is_pandas(index, "DatetimeIndex"), is_pandas(index, "PeriodIndex")
    if periodic and (index.is_unique or not table.times):
        return pandas.PeriodIndex([index[-1] + step for step in steps], name=index.name)
    if index.dtype.kind in "Mm" and (frequency := index.freq or index.inferred_freq):
        make = pandas.date_range if dated else pandas.timedelta_range
        whole = make(index[-1], periods=steps[-1] + 1, freq=frequency, name=index.name)
        return whole[steps[0] :].as_unit(index.unit)
    # Of dates with gaps, in text or of several series, the library has found the step.
    if table.times and periodic:
        return pandas.PeriodIndex(table.times, dtype=index.dtype, name=index.name)
    if table.times and dated:
        times = pandas.DatetimeIndex(table.times, name=index.name).as_unit(index.unit)
        if times.tz:
            return times.tz_convert(index.tz)
        return times.tz_localize(index.tz, ambiguous=True, nonexistent="shift_forward")
    if table.times:
        return pandas.Index(table.times, name=index.name if index.dtype.kind == "O" else "time")
    if index.dtype.kind in "iufmM" and index.nunique() > 1:
        gap = pandas.Series(index.unique().sort_values()).diff().mode()[0]
        later = pandas.Index([index.max() + step * gap for step in steps], name=index.name)
        return later.astype(np.int64 if index.dtype.kind in "iu" else index.dtype)
    return pandas.Index(steps, name="step")
