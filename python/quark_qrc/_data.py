"""From arrays, pandas and paths to the library's series."""

import os
import sys
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from ._call import Call
from ._library import CData, encode, ffi, lib, string_array
from .errors import InputError
from .results import Array, Table

# A path, a pandas object, a Table, or anything that NumPy makes an array of.
Data: TypeAlias = Any


def is_pandas(data: object, *kinds: str) -> bool:
    pandas = sys.modules.get("pandas")
    return pandas is not None and isinstance(data, tuple(getattr(pandas, kind) for kind in kinds))


def is_path(data: object) -> bool:
    return isinstance(data, str | os.PathLike)


def is_ragged(data: Data) -> bool:
    """Whether it is a list of sequences whose lengths differ."""
    if is_pandas(data, "Series"):
        data = data.to_numpy()
    listed = isinstance(data, list | tuple) or (
        isinstance(data, np.ndarray) and data.dtype == object and data.ndim == 1
    )
    return (
        listed
        and all(hasattr(item, "__len__") and not isinstance(item, str) for item in data)
        and (len({len(item) for item in data}) > 1 or isinstance(data, np.ndarray))
    )


def numbers(data: Data, what: str = "the data") -> Array:
    """Contiguous doubles, with NaN for what is missing or masked."""
    try:
        if is_pandas(data, "Series", "DataFrame"):
            if np.asarray(data[:0]).dtype.kind != "c":
                data = data.to_numpy(dtype=np.float64, na_value=np.nan)
        elif isinstance(data, np.ma.MaskedArray):
            data = np.ma.filled(data.astype(np.float64), np.nan)
        if np.iscomplexobj(data):
            raise TypeError("it is complex")
        values = np.ascontiguousarray(data, dtype=np.float64)
    except (TypeError, ValueError) as cause:
        raise InputError(f"{what} must hold real numbers, in rows of one length: {cause}") from None
    if np.isinf(values).any():
        place = tuple(np.argwhere(np.isinf(values))[0].tolist())
        raise InputError(f"{what} is infinite at {place}; give NaN for a value that is missing")
    return values


def _doubles(values: Array) -> CData:
    return ffi.from_buffer("double[]", values)


def _names(call: Call, names: Sequence[object] | None) -> CData:
    if names is None:
        return None
    call.texts += map(str, names)
    return string_array(map(str, names))


def _column_names(data: Data) -> list[str] | None:
    if isinstance(data, Table):
        return data.names
    if is_pandas(data, "Series"):
        return None if data.name is None else [str(data.name)]
    if is_pandas(data, "DataFrame") and list(data.columns) != list(range(data.shape[1])):
        return [str(name) for name in data.columns]
    return None


def sequences(call: Call, data: Data) -> CData:
    """A data set, from (samples, rows[, inputs]) or from a list of (rows[, inputs])."""
    if is_ragged(data):
        items = [numbers(item, f"sample {i}") for i, item in enumerate(data)]
        if len({item.shape[1:] for item in items}) != 1 or items[0].ndim > 2:
            raise InputError("the samples must all be (rows,), or all (rows, inputs) of one width")
        lengths, values = [len(item) for item in items], np.concatenate(items)
    else:
        whole = numbers(data, "X")
        if whole.ndim not in (2, 3) or whole.size == 0:
            raise InputError(f"X has the shape {whole.shape}; give (samples, rows[, inputs])")
        lengths, values = [whole.shape[1]] * len(whole), whole.reshape(-1, *whole.shape[2:])
    channels = values.shape[1] if values.ndim == 2 else 1
    create = lib.quark_series_create_sequences
    return call.one(create, _doubles(values), lengths, len(lengths), channels, None)


def _label(value: object) -> str:
    """Empty if it is missing."""
    missing = value is None or (not isinstance(value, str) and str(value) in ("nan", "<NA>"))
    return "" if missing else str(value)


def labelled(call: Call, data: Data, y: Data, task: object) -> CData:
    """A data set whose sequences have a class or targets; without `y`, a series or a file."""
    if y is None:
        return series(call, data)
    dataset = sequences(call, data)
    classes = task == "classification" or (task is None and np.asarray(y).dtype.kind in "bOSU")
    count = lib.quark_series_sequences(dataset)
    labels = np.asarray(y) if classes else numbers(y, "y")
    if labels.ndim not in ((1,) if classes else (1, 2)) or len(labels) != count:
        raise InputError(
            f"y has the shape {labels.shape}; give a label for each of {count} samples"
        )
    if classes:
        call(lib.quark_series_set_classes, dataset, _names(call, [*map(_label, labels.tolist())]))
    else:
        names = _names(call, _column_names(y))
        call(lib.quark_series_set_targets, dataset, _doubles(labels), labels.size // count, names)
    return dataset


def _has_dates(frame: Data) -> bool:
    """Or text or several levels, which the library may read as dates."""
    return frame.index.dtype.kind in "MO"


def by_name(data: Data, columns: Any) -> Any:
    """A DataFrame's labels, and else places from 1, as names: the index may become a column."""
    if not is_pandas(data, "DataFrame") or columns is None or isinstance(columns, str):
        return columns
    known = library_names(data)
    names = dict(enumerate(known, 1)) | dict(zip(data.columns, known, strict=True))
    return [names.get(each, each) for each in np.ravel(np.array(columns, dtype=object))]


def library_names(frame: Data) -> list[str]:
    """What the library calls a DataFrame's columns."""
    return _column_names(frame) or [f"column{i + 1}" for i in range(frame.shape[1])]


def _parse(call: Call, frame: Data) -> CData:
    """A frame with dates or text goes through the library's reader, as its file would."""
    import pandas

    frame = pandas.DataFrame(frame)
    if isinstance(frame.index, pandas.PeriodIndex):
        frame = frame.to_timestamp()
    call.texts += map(str, frame.columns)
    frame = frame.set_axis(library_names(frame), axis=1)
    levels = [name or "time" for name in frame.index.names]
    frame = frame.astype({name: float for name in frame.select_dtypes(["number", "bool"])})
    text = encode(frame.to_csv(index=_has_dates(frame), index_label=levels, na_rep="NaN"))
    options = call.struct("read", encoding="utf-8", delimiter=",", decimal="point", header="yes")
    return call.one(lib.quark_series_parse, text, len(text), options)


def text_encoding(call: Call) -> str | None:
    """As in the program, `encoding` is either a fit's or a file's."""
    value = call.take("encoding")
    return None if value in ("trained", "random") else value


def series(call: Call, data: Data) -> CData:
    """A series in time order, from a path, pandas, or (rows[, columns])."""
    if is_path(data):
        options = call.struct("read", encoding=text_encoding(call))
        return call.one(lib.quark_series_read, call.path(data), options)
    if is_pandas(data, "Series", "DataFrame"):
        dtypes = data.dtypes if data.ndim == 2 else [data.dtype]
        has_text = _has_dates(data) or any(dtype.kind not in "biufc" for dtype in dtypes)
        if len(data) and (has_text or call.take("select") or call.take("missing")):
            return _parse(call, data)
    values = numbers(data)
    if values.ndim > 2 or values.size == 0:
        raise InputError(f"the series has the shape {values.shape}; give (rows[, columns])")
    shape = len(values), values.size // len(values)
    names = _names(call, _column_names(data))
    return call.one(lib.quark_series_create, _doubles(values), *shape, names)


def for_model(call: Call, model: CData, data: Data) -> CData:
    """Windows or a series, whichever the data is to this model.

    Only two axes leave a doubt. They are (samples, rows) if the model has one input, unless a
    column bears that input's name, or there is one column and a window has more rows.
    """
    if is_path(data) or isinstance(data, Table):
        return series(call, data)
    if is_ragged(data):
        return sequences(call, data)
    if not is_pandas(data, "Series", "DataFrame"):
        data = numbers(data)
    name = lib.quark_model_input_name(model, 0)
    named = name and ffi.string(name) in map(encode, _column_names(data) or [])
    holds_windows = data.ndim > 2 or (
        data.ndim == 2
        and lib.quark_model_inputs(model) == 1
        and not named
        and (data.shape[1] > 1 or lib.quark_model_window(model) == 1)
    )
    return sequences(call, data) if holds_windows else series(call, data)
