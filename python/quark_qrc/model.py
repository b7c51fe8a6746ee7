"""Models: the files of `quark fit`, and what they compute."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _data
from ._call import Call
from ._data import Data
from ._layouts import numbers
from ._library import CData, FilePath, decode, encode, ffi, lib
from ._options import Option
from .results import Array, Report, Table, read_predictions, read_table, table_names, table_values


class Model:
    """Reservoirs and, once fitted, a readout. Get one from `load`, `fit` or an estimator.

    The methods take the options of the command of the same name as keywords, and also `threads`
    and `progress`. Their data is windows, as (samples, rows[, inputs]), or one series in time
    order: a path, a frame or a column of numbers.
    """

    def __init__(self, handle: CData, report: Report | None = None) -> None:
        self._handle = handle
        #: The scores of the fit that made it; None if it was loaded.
        self.report = report

    @classmethod
    def load(cls, path: FilePath) -> "Model":
        call = Call()
        return cls(call.one(lib.quark_model_load, call.path(path)))

    @classmethod
    def from_json(cls, text: str) -> "Model":
        content = encode(text)
        return cls(Call().one(lib.quark_model_parse, content, len(content)))

    @classmethod
    def fit(cls, data: Data, y: Data = None, **options: Option | tuple[Data, Data]) -> "Model":
        """As `quark fit`: on a series or a file or, with `y`, on labelled windows.

        `test_data` is a file, or a pair of windows and their labels. `sample_weight` has a
        number for each window.
        """
        named = {key: _data.by_name(data, options.get(key)) for key in ("target", "inputs")}
        call = Call(options | named)
        task = options.get("task")
        source = _data.labelled(call, data, y, task)
        own: dict[str, object] = {}
        if _data.is_path(data) and _data.text_encoding(call):
            own["encoding"] = None
        if (held_out := call.take("test_data")) is not None:
            windows, labels = held_out if isinstance(held_out, tuple) else (held_out, None)
            own["test_data"] = _data.labelled(call, windows, labels, task)
        settings = call.struct("fit", **own)
        if (given := call.take("sample_weight")) is not None:
            weights = numbers(np.asarray(given), "`sample_weight`")
            settings.sample_weight = kept = ffi.new("double[]", weights.ravel().tolist())
            settings.sample_weight_count = len(kept)
        call.finish()
        model, summary = call.make(lib.quark_fit, 2, source, settings)
        return cls(model, Report(summary, call))

    @classmethod
    def untrained(cls, X: Data, y: Data = None, **options: Option) -> "Model":
        """Reservoirs as drawn, with the scaling of these windows. It gives no predictions.

        With `y` it has a target, so that a readout can be trained on its run.
        """
        call = Call(options)
        settings = call.struct("fit")
        task = options.get("task")
        source = _data.sequences(call, X) if y is None else _data.labelled(call, X, y, task)
        call.finish()
        return cls(call.one(lib.quark_model_create, source, settings))

    def save(self, path: FilePath) -> None:
        call = Call()
        call(lib.quark_output_check, call.path(path), b"JSON")
        call(lib.quark_model_save, self._handle, call.path(path))

    def to_json(self) -> str:
        return decode(Call().one(lib.quark_model_text, self._handle))

    def describe(self) -> Report:
        """As `quark inspect`."""
        call = Call()
        return Report(call.one(lib.quark_model_describe, self._handle), call)

    @property
    def window(self) -> int:
        return int(lib.quark_model_window(self._handle))

    @property
    def inputs(self) -> int:
        return int(lib.quark_model_inputs(self._handle))

    @cached_property
    def feature_names(self) -> list[str]:
        window = np.zeros((1, self.window, self.inputs))
        return table_names(
            self._apply(lib.quark_features, "feature", window, {"layout": "sequences"})
        )[1:]

    def features(self, X: Data, **options: Option) -> Array:
        """Windows by features: exact, unless `shots`, `window_shots` or `device` is given."""
        return table_values(self._apply(lib.quark_features, "feature", X, options), first=1)

    def predict(self, X: Data, **options: Option) -> NDArray[Any]:
        """A prediction for each window; a row of them for several targets."""
        return read_predictions(self._apply(lib.quark_predict, "feature", X, options))

    def predict_table(self, X: Data, **options: Option) -> Table:
        """All the columns of `quark predict`. A class is given by its place, from 0."""
        return read_table(self._apply(lib.quark_predict, "feature", X, options))

    def forecast(
        self, series: Data, steps: int = 1, future: Data = None, **options: Option
    ) -> Table:
        """Values after the last row, with intervals. `future` has those known of other inputs."""
        call = Call(options)
        reading = Call({"charset": options.get("charset")})
        known = None if future is None else _data.series(reading, future, layout="series")
        settings = call.struct("forecast", steps=steps, future=known)
        source = _data.series(call, series, layout=call.take("layout") or "series")
        call.finish()
        return read_table(call.one(lib.quark_forecast, self._handle, source, settings))

    def qasm(self, X: Data, **options: Option) -> str:
        """One circuit as OpenQASM."""
        return decode(self._apply(lib.quark_qasm, "qasm", X, options))

    def capacity(self, **options: Option) -> Report:
        """Memory, parity and total capacity, beside those of the uncoupled reservoirs."""
        call = Call(options)
        settings = call.struct("capacity")
        call.finish()
        return Report(call.one(lib.quark_capacity, self._handle, settings), call)

    def bound(self, X: Data = None, **options: Option) -> Report:
        """The paper's generalisation bound."""
        call = Call(options)
        settings = call.struct("bound")
        source = None if X is None else _data.for_model(call, self._handle, X)
        call.finish()
        return Report(call.one(lib.quark_bound, self._handle, source, settings), call)

    def _apply(self, function: Any, kind: str, X: Data, options: dict[str, Option]) -> CData:
        call = Call(options)
        settings = call.struct(kind)
        source = _data.for_model(call, self._handle, X)
        call.finish()
        return call.one(function, self._handle, source, settings)

    def __reduce__(self) -> tuple[Any, ...]:
        return Model.from_json, (self.to_json(),), {"report": self.report}

    def __repr__(self) -> str:
        features = lib.quark_model_features(self._handle)
        return f"<Model: window={self.window}, inputs={self.inputs}, features={features}>"

    def _repr_html_(self) -> str:
        return self.describe()._repr_html_()
