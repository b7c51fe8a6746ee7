"""From arrays, frames and paths to the library's series."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from . import _layouts
from ._call import Call
from ._frames import Column, as_frame, columns, given_names, is_pandas, library_names
from ._frames import Data as Data
from ._layouts import numbers
from ._library import CData, decode, encode, ffi, lib, string_array
from .errors import InputError
from .results import Array, Table


def is_path(data: object) -> bool:
    return isinstance(data, str | os.PathLike)


def _doubles(values: Array) -> CData:
    return ffi.from_buffer("double[]", values)


def _names(call: Call, names: Sequence[object] | None) -> CData:
    if names is None:
        return None
    call.texts += map(str, names)
    return string_array(map(str, names))


def sequences(call: Call, data: Data, samples: int | None = None, inputs: int = 0) -> CData:
    found = _layouts.sequences(data, call.take("layout"), samples, inputs)
    shape = found.lengths, len(found.lengths), found.values.shape[1]
    values, names = np.ascontiguousarray(found.values), _names(call, found.names)
    return call.one(lib.quark_series_create_sequences, _doubles(values), *shape, names)


def _label(value: object) -> str:
    """Empty if it is missing."""
    missing = value is None or (not isinstance(value, str) and str(value) in ("nan", "<NA>"))
    return "" if missing else str(value)


def labelled(call: Call, data: Data, y: Data, task: object) -> CData:
    """A data set whose sequences have a class or targets; without `y`, a series or a file."""
    if y is None:
        return series(call, data)
    dataset = sequences(call, data, len(np.atleast_1d(y)))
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
        names = _names(call, given_names(y))
        call(lib.quark_series_set_targets, dataset, _doubles(labels), labels.size // count, names)
    return dataset


def by_name(data: Data, wanted: Any) -> Any:
    """A DataFrame's labels, and else places from 1, as names: the index may become a column."""
    if not is_pandas(data, "DataFrame") or wanted is None or isinstance(wanted, str):
        return wanted
    known = library_names(data)
    names = dict(enumerate(known, 1)) | dict(zip(data.columns, known, strict=True))
    return [names.get(each, each) for each in np.ravel(np.array(wanted, dtype=object))]


def text_encoding(call: Call) -> str | None:
    """`encoding` is a fit's, or else the older keyword for `charset`."""
    value = call.take("encoding")
    return None if value in ("trained", "random") else value


def _from_columns(call: Call, typed: list[Column], rows: int, options: CData) -> CData:
    array, kept = ffi.new("quark_column[]", len(typed)), []
    for into, column in zip(array, typed, strict=True):
        call.texts.append(column.name or "")
        pointers = {
            "name": ffi.new("char[]", encode(column.name or "")),
            "values": ffi.NULL if column.values is None else _doubles(column.values),
            "zones": ffi.NULL if column.zones is None else _doubles(column.zones),
            "texts": ffi.NULL if column.texts is None else string_array(column.texts),
        }
        kept.append(pointers)
        for field, value in (pointers | {"type": column.type, "index": column.index}).items():
            setattr(into, field, value)
    return call.one(lib.quark_series_from_columns, array, len(typed), rows, options)


def series(call: Call, data: Data, **known: object) -> CData:
    """A series from a path or a frame, read by the library; or (rows[, columns]) as they stand."""
    frame = as_frame(data)
    if frame is not None or is_path(data):
        older = text_encoding(call)
        options = call.struct("read", encoding=call.take("charset") or older, **known)
        if frame is None:
            return call.one(lib.quark_series_read, call.path(data), options)
        return _from_columns(call, columns(frame), len(frame), options)
    values = numbers(data)
    if values.ndim > 2 or values.size == 0:
        raise InputError(f"the series has the shape {values.shape}; give (rows[, columns])")
    shape = len(values), values.size // len(values)
    names = _names(call, given_names(data))
    return call.one(lib.quark_series_create, _doubles(values), *shape, names)


def _known_to(call: Call, model: CData) -> dict[str, object]:
    """What a model tells of how to read a table that does not say."""
    about = call.one(lib.quark_model_describe, model)
    if lib.quark_summary_number(about, b"sequences") != 1:
        plain = lib.quark_summary_number(about, b"fitted") == 1 and not (
            call.take("id") or call.take("labels")
        )
        return {"layout": call.take("layout") or ("series" if plain else None)}
    length, target = (
        lib.quark_summary_number(about, b"length"),
        lib.quark_summary_string(about, b"target"),
    )
    return {
        "layout": call.take("layout") or "sequences",
        "sequence_length": int(length) if length > 0 else None,
        "target": call.take("target") or (decode(target) if target else None),
    }


def for_model(call: Call, model: CData, data: Data) -> CData:
    """Windows or a series, whichever the data is to this model.

    Only two axes of numbers leave a doubt. They are (samples, rows) if the model has one input,
    unless a column bears that input's name, or there is one column and a window has more rows.
    """
    layout, inputs, frame = call.take("layout"), lib.quark_model_inputs(model), as_frame(data)
    tabled = frame is not None and (layout == "rows" or call.take("id") or call.take("select"))
    if is_path(data) or isinstance(data, Table) or tabled or layout == "series":
        return series(call, data, **_known_to(call, model))
    if found := _layouts.irregular(data, layout):
        return sequences(call, found)
    if frame is None:
        data = numbers(data)
    axes, name = len(getattr(data, "shape", ())), lib.quark_model_input_name(model, 0)
    named = name and ffi.string(name) in map(encode, given_names(data) or [])
    holds_windows = axes > 2 or (
        axes == 2
        and inputs == 1
        and not named
        and (data.shape[1] > 1 or lib.quark_model_window(model) == 1)
        and (
            frame is None
            or all(
                each.index or each.type == lib.QUARK_COLUMN_NUMBERS for each in columns(frame[:1])
            )
        )
    )
    return sequences(call, data, inputs=inputs) if holds_windows else series(call, data)
