"""What calls give back, as Python objects that can be copied and pickled."""

import html
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._call import Call
from ._library import CData, FilePath, decode, encode, ffi, lib
from .errors import InputError, needing

if TYPE_CHECKING:
    import pandas

Array: TypeAlias = NDArray[np.float64]


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Named columns of numbers: `table["x"]` is one, and `values` is rows by columns."""

    names: list[str]
    values: Array
    times: list[str] | None = None
    #: Of a forecast: its page and figures.
    report: "Report | None" = None

    def __getitem__(self, name: str) -> Array:
        if name not in self.names:
            raise KeyError(f"no column {name!r}; the columns are {', '.join(self.names)}")
        return self.values[:, self.names.index(name)]

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"Table of {', '.join(self.names)}\n{self.values}"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values, dtype=dtype) if copy else np.asarray(self.values, dtype=dtype)

    def to_pandas(self) -> "pandas.DataFrame":
        with needing("pandas"):
            import pandas

        return pandas.DataFrame(self.values, index=self.times, columns=self.names)

    def starting(self, prefix: str) -> Array:
        """The columns whose names start so."""
        return self.values[:, [name.startswith(prefix) for name in self.names]]


def table_values(handle: CData, first: int = 0) -> Array:
    """The columns from `first` on, in the table's own memory, which the array keeps alive."""
    shape = lib.quark_table_rows(handle), lib.quark_table_columns(handle)
    values = ffi.gc(lib.quark_table_values(handle), lambda _: handle)
    return np.frombuffer(ffi.buffer(values, 8 * shape[0] * shape[1])).reshape(shape)[:, first:]


def table_names(handle: CData) -> list[str]:
    return [decode(lib.quark_table_name(handle, i)) for i in range(lib.quark_table_columns(handle))]


def read_table(handle: CData) -> Table:
    """A copy, since the table may be only lent."""
    values = table_values(handle).copy()
    times = None
    if (first := lib.quark_table_time(handle, 0)) and decode(first):
        times = [decode(lib.quark_table_time(handle, row)) for row in range(len(values))]
    summary = lib.quark_table_summary(handle)
    report = Report(ffi.gc(summary, lambda _: handle), Call()) if summary else None
    return Table(table_names(handle), values, times, report)


def read_predictions(handle: CData) -> NDArray[Any]:
    """One for each window, or a row of them for several targets. Classes are their labels."""
    names = table_names(handle)
    columns = [i for i, name in enumerate(names) if name.startswith("prediction")]
    if lib.quark_table_text(handle, 0, columns[0]):
        rows = range(lib.quark_table_rows(handle))
        return np.array([decode(lib.quark_table_text(handle, row, columns[0])) for row in rows])
    return table_values(handle)[:, columns[0] if len(columns) == 1 else columns]


class Report(Mapping[str, Any]):
    """One finding: a mapping of what `--json` prints, which prints as text and shows as a page."""

    _summary: CData | None = None  # kept for a page, which is drawn when it is first needed

    def __init__(self, handle: CData, call: Call) -> None:
        self.data: dict[str, Any] = json.loads(decode(lib.quark_summary_json(handle)))
        for key in "target", "targets", "inputs", "classes":  # users' text, which is not respelt
            call.texts += map(str, np.ravel(self.data.get(key, [])))
        self.text = call.respell(decode(lib.quark_summary_text(handle)))
        predictions = lib.quark_summary_table(handle, b"predictions")
        #: Of a fit: every method's predictions of the held-out windows.
        self.predictions = read_table(predictions) if predictions else None
        if self.data["kind"] in ("fit", "forecast", "compare", "capacity"):
            self._summary = handle

    @cached_property
    def html(self) -> str | None:
        """Of a fit, a forecast, a comparison or capacities: the self-contained page."""
        if self._summary is None:
            return None
        return decode(Call().one(lib.quark_report_text, self._summary))

    @cached_property
    def figures(self) -> dict[str, str]:
        """The text of each file that `save_figures` writes, by its name."""
        if self._summary is None:
            return {}
        return dict(json.loads(decode(Call().one(lib.quark_figures_text, self._summary))))

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"html": self.html, "figures": self.figures, "_summary": None}

    def __getitem__(self, key: str) -> Any:
        return self.data[key]

    def __iter__(self) -> Iterator[str]:
        return iter(self.data)

    def __len__(self) -> int:
        return len(self.data)

    def __repr__(self) -> str:
        return self.text.rstrip()

    def _repr_html_(self) -> str:
        """The page goes in a frame, so that its styles leave the notebook alone."""
        if self.html is None:
            return f"<pre>{html.escape(self.text)}</pre>"
        style = "width: 100%; height: 44em; border: 0"
        return f'<iframe sandbox style="{style}" srcdoc="{html.escape(self.html)}"></iframe>'

    def save(self, path: FilePath) -> None:
        """Writes the page, as `--report` does."""
        if self.html is None:
            raise InputError(f"a report of kind {self['kind']!r} has no page; use `text` or `data`")
        call = Call()
        call(lib.quark_output_check, call.path(path), b"HTML")
        call(lib.quark_text_save, encode(self.html), call.path(path))

    def save_figures(self, directory: FilePath) -> None:
        """Writes each figure as SVG, with its numbers as CSV, as `--figures` does."""
        if not self.figures:
            raise InputError("this report has no figures; use `text` or `data`")
        call = Call()
        call(lib.quark_figures_save, encode(json.dumps(self.figures)), call.path(directory))
