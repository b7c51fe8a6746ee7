"""Frames of pandas, polars, pyarrow and the like, as the library's typed columns."""

import sys
from dataclasses import dataclass
from typing import Any, TypeAlias

import narwhals.stable.v2 as nw
import numpy as np
from numpy.typing import NDArray

from ._library import lib
from .errors import InputError
from .results import Array, Table

# A path, a frame, a Table, or anything that NumPy makes an array of.
Data: TypeAlias = Any


def is_pandas(data: object, *kinds: str) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(data, tuple(getattr(pandas, kind) for kind in kinds))


def as_frame(data: Data) -> Data:
    """A pandas frame, or else one of Narwhals. A series is its one column. None for other data."""
    if is_pandas(data, "Series"):
        return data.to_frame()
    if is_pandas(data, "DataFrame"):
        return data
    pyarrow = sys.modules.get("pyarrow")
    if pyarrow and isinstance(data, pyarrow.RecordBatch | pyarrow.Array):
        data = pyarrow.table({"": data} if isinstance(data, pyarrow.Array) else data)
    frame = nw.from_native(data, allow_series=True, pass_through=True)
    if isinstance(frame, nw.Series):
        return frame.to_frame()
    if isinstance(frame, nw.LazyFrame):
        return frame.collect()
    return frame if isinstance(frame, nw.DataFrame) else None


def given_names(data: Data) -> list[str] | None:
    """None unless the data names its columns."""
    if isinstance(data, Table):
        return data.names
    frame = as_frame(data)
    if frame is None or list(frame.columns) in ([""], list(range(frame.shape[1]))):
        return None
    return [str(name) for name in frame.columns]


def library_names(frame: Data) -> list[str]:
    names = given_names(frame) or [""] * frame.shape[1]
    return [name or f"column{at + 1}" for at, name in enumerate(names)]


@dataclass
class Column:
    name: str | None
    type: int
    values: Array | None = None
    zones: Array | None = None
    texts: list[str] | None = None
    index: bool = False
    # What a forecast's index is made from: the pandas object, or else the times and their zone.
    source: Any = None
    zone: str | None = None


def _seconds(spans: NDArray[Any]) -> Array:
    return np.asarray(spans / np.timedelta64(1, "s"), dtype=np.float64)


def _typed(name: str | None, series: Any) -> Column:
    if series.dtype.is_numeric():
        # Arrow will not round an integer past 2^53, such as an epoch time in nanoseconds.
        values = (series if series.dtype.is_integer() else series.cast(nw.Float64)).to_numpy()
        return Column(name, lib.QUARK_COLUMN_NUMBERS, np.ascontiguousarray(values, np.float64))
    if series.dtype == nw.Duration:
        spans = series.to_numpy().astype(f"m8[{series.dtype.time_unit}]")
        return Column(name, lib.QUARK_COLUMN_SPANS, _seconds(spans), source=spans)
    if series.dtype == nw.Date:
        series = series.cast(nw.Datetime("us"))
    if series.dtype == nw.Datetime:
        zone, kind = series.dtype.time_zone, f"M8[{series.dtype.time_unit}]"
        times = local = (
            (series.dt.replace_time_zone(None) if zone else series).to_numpy().astype(kind)
        )
        if zone:
            times = (
                series.dt.convert_time_zone("UTC")
                .dt.replace_time_zone(None)
                .to_numpy()
                .astype(kind)
            )
        seconds = _seconds(times - np.datetime64(0, "s"))
        zones = _seconds(local - times) if zone else None
        return Column(name, lib.QUARK_COLUMN_DATES, seconds, zones, source=times, zone=zone)
    cells = zip(series.to_list(), series.is_null().to_list(), strict=True)
    return Column(name, lib.QUARK_COLUMN_TEXT, texts=["" if no else str(it) for it, no in cells])


def _from_pandas(name: str | None, cells: Any) -> Column:
    import pandas

    if cells.dtype.kind == "c":
        raise InputError(f'"{name or "the series"}" must hold real numbers: it is complex')
    source = pandas.Index(cells) if cells.dtype != np.float16 else pandas.Index(cells, dtype=float)
    if isinstance(source, pandas.CategoricalIndex):
        source = pandas.Index(source.astype(object).tolist())
    if source.inferred_type == "date" and source.dtype == object:
        source = source.astype("datetime64[us]")
    plain = source.to_timestamp() if isinstance(source, pandas.PeriodIndex) else source
    zoned = isinstance(plain, pandas.DatetimeIndex) and plain.tz is not None
    if zoned:  # Narwhals knows only zones that have a name
        offsets = _seconds((plain.tz_localize(None) - plain.tz_convert(None)).to_numpy())
        plain = plain.tz_convert(None)
    column = _typed(name, nw.from_native(pandas.Series(plain.array), series_only=True))
    if zoned:
        column.zones = offsets
    if column.source is None or not isinstance(source.dtype, pandas.ArrowDtype):
        column.source = source
    return column


def _levels(frame: Data) -> list[Column]:
    """The index, unless it is only unnamed numbers: what is left of earlier rows' places."""
    index, levels = frame.index, []
    for at, name in enumerate(index.names):
        cells = index.get_level_values(at)
        plain = name is None and index.nlevels == 1 and cells.dtype.kind in "iufb"
        if not plain and (name is None or name not in frame.columns):
            unnamed = "time" if at + 1 == index.nlevels else "series"
            levels.append(_from_pandas(unnamed if name is None else str(name), cells))
            levels[-1].index = True
    return levels


def columns(frame: Data) -> list[Column]:
    """Of what `as_frame` gave, with the index first, as in a file."""
    levels = _levels(frame) if is_pandas(frame, "DataFrame") else []
    names: list[Any] = (
        library_names(frame) if levels or given_names(frame) else [None] * frame.shape[1]
    )
    if is_pandas(frame, "DataFrame"):
        return levels + [_from_pandas(name, frame.iloc[:, at]) for at, name in enumerate(names)]
    return [_typed(*each) for each in zip(names, frame.iter_columns(), strict=True)]
