"""Runs: the files of `quark run`, with every job and count."""

import json
import operator
import os
import threading
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

from numpy.typing import NDArray

from . import _data
from ._call import Call
from ._data import Data
from ._execution import Execution, sole_executor
from ._library import CData, FilePath, decode, encode, lib, string_array
from ._options import Option, whole_number
from ._progress import Progress
from ._runners import runner_for
from .errors import InputError
from .model import Model
from .results import Array, Report, Table, read_predictions, read_table, table_values

Confirm = Callable[[Report], bool]


def _drive_options(call: Call, confirm: Confirm | None) -> tuple[CData, CData]:
    """The struct, and the callback that must live as long."""
    drive = call.struct("drive")
    if confirm is None:
        return drive, None

    def ask(estimate: CData, _: CData) -> bool:
        call.progress.close()
        return bool(confirm(Report(estimate, call)))

    drive.confirm = callback = call.callback("bool(quark_summary *, void *)", ask, False)
    return drive, callback


def _handle_of(model: Model) -> CData:
    if not isinstance(model, Model):
        remedy = "give `Model.load(path)`, or a fitted estimator's `model_`"
        raise TypeError(f"`model` is a {type(model).__name__}; {remedy}")
    return model._handle


def _reading(call: Call, pooled: Sequence["Run"]) -> CData:
    """Each further run is opened afresh, since a handle belongs to one thread at a time."""
    if not all(isinstance(each, Run) for each in pooled):
        raise TypeError("only a `Run` can be pooled; give `Run.open(path)`")
    handles = [Run.open(each.path)._handle for each in pooled]
    reading = call.struct("reading")
    reading.pooled, reading.pooled_count = call.array("quark_run *[]", handles), len(handles)
    return reading


class Run:
    """A run file. Get one from `create` or `open`.

    The methods take the options of the command of the same name as keywords, and also `threads`
    and `progress`. Nothing goes to a QPU without a `budget`, a `confirm` that agrees, or a
    `shot_limit`.
    """

    def __init__(self, handle: CData, path: FilePath) -> None:
        self._handle = handle
        self._name = os.fspath(path)
        self._in_use = threading.Lock()
        self._jobs: dict[str, Any] = {}
        self.path = os.path.abspath(path)

    @classmethod
    def open(cls, path: FilePath) -> "Run":
        call = Call()
        return cls(call.one(lib.quark_run_open, call.path(path)), path)

    load = open

    @classmethod
    def from_supplement(cls, directory: FilePath, path: FilePath) -> "Run":
        """Makes the new run file `path` from what `export` wrote of a finished run."""
        call = Call()
        return cls(
            call.one(lib.quark_run_import_supplement, call.path(path), call.path(directory)), path
        )

    @classmethod
    def create(
        cls,
        path: FilePath,
        model: Model,
        X: Data,
        y: Data = None,
        *,
        confirm: Confirm | None = None,
        **options: Option,
    ) -> "Run":
        """Plans a run into a new file, and sends nothing: `execute` does.

        `backend` is "external" (the default), "sim", "ibm:NAME" or "ionq:NAME". With `budget` or
        `confirm`, which is shown the estimate, the price is settled now and a refusal leaves no
        file. `y` labels the windows, so that `fit` can train on the run and `compare` can score it.
        """
        call = Call({"backend": "external", **options})
        handle, plan = _handle_of(model), call.struct("run")
        drive, _callback = _drive_options(call, confirm)
        if y is None:
            source = _data.for_model(call, handle, X)
        else:
            task = "classification" if model.describe().get("classes") else "regression"
            source = _data.labelled(call, X, y, task)
        call.finish()
        if confirm is None and options.get("budget") is None and not options.get("no_pilot"):
            drive = None
        arguments = call.path(path), handle, source, plan, drive
        return cls(call.one(lib.quark_run_create, *arguments), path)

    @staticmethod
    def dry_run(
        model: Model, X: Data, directory: FilePath | None = None, **options: Option
    ) -> Report:
        """The plan and the price. With `directory`, the circuits and requests go there."""
        call = Call(options)
        plan, drive = call.struct("run"), call.struct("drive")
        source = _data.for_model(call, _handle_of(model), X)
        call.finish()
        place = None if directory is None else call.path(directory)
        return Report(call.one(lib.quark_dry_run, place, model._handle, source, plan, drive), call)

    def execute(
        self,
        runner: object = None,
        *,
        shot_limit: int | None = None,
        retrieve: Callable[[str], Any] | None = None,
        confirm: Confirm | None = None,
        **options: Option,
    ) -> "Run":
        """Runs the circuits that lack counts. After an interruption, call it again.

        An external run takes a `runner`: a Qiskit SamplerV2 or back end, or a Braket device. One
        that is not a local simulator needs `shot_limit`, the most shots that this call may send.
        `retrieve` turns a recorded id into its job, for a runner that cannot. The options are
        `min_shots` and `max_shots` of one circuit, `retry_failed` and `resend_unknown`.

        Any other run takes no runner, and the options of `quark resume`, such as `budget`.
        """
        own = {"shot_limit": shot_limit, "retrieve": retrieve}
        if runner is None:
            if self.describe()["backend"] == "external" and not self.finished:
                raise InputError(
                    "an external run needs a `runner`: a Qiskit SamplerV2 or back end, or a "
                    "Braket device"
                )
            call = Call({**options, **{k: v for k, v in own.items() if v is not None}})
            drive, _callback = _drive_options(call, confirm)
            self._call(call, lib.quark_run_drive, 0, self._handle, drive)
            return self
        call = Call({**options, **({"confirm": confirm} if confirm else {})})
        chosen = runner_for(runner)
        least, most = chosen.shot_range()
        execution = Execution(
            self,
            chosen,
            None if shot_limit is None else whole_number("shot_limit", shot_limit),
            (call.take("min_shots") or least, call.take("max_shots") or most),
            retrieve or chosen.retrieve,
            call.take("retry_failed") is True,
            call.take("resend_unknown") is True,
            Progress(options.get("progress")),  # type: ignore[arg-type]
            self._jobs,
        )
        call.finish()
        with sole_executor(self.path):
            try:
                execution.finish()
            finally:
                execution.progress.close()
        return self

    def describe(self) -> Report:
        """The plan, the jobs and the cost, from the file alone."""
        return self._report(Call(), lib.quark_run_describe)

    def status(self, **options: Option) -> Report:
        """The same, after collecting the jobs that IBM or IonQ has finished. It sends nothing."""
        self._call(Call(options), lib.quark_run_refresh, 0, self._handle)
        return self.describe()

    def cancel(self, **options: Option) -> Report:
        """Stops the jobs at IBM or IonQ that have not finished."""
        self._call(Call(options), lib.quark_run_cancel, 0, self._handle)
        return self.describe()

    @property
    def finished(self) -> bool:
        return bool(self.describe()["finished"])

    @cached_property
    def model(self) -> Model:
        """A copy of the model that the run was made from."""
        lent = lib.quark_run_model(self._handle)
        return Model.from_json(decode(Call().one(lib.quark_model_text, lent)))

    def features(self, *pooled: "Run", **options: Option) -> Array:
        """Measured features, of the windows whose counts are all in.

        Here and in the methods below, further runs of the same reservoirs are pooled with this one.
        """
        return table_values(self._features(pooled, options)[0], first=1)

    def errors(self, *pooled: "Run", **options: Option) -> Array:
        """The standard error of each of those."""
        return table_values(self._features(pooled, options)[1], first=1)

    def rows(self, *pooled: "Run") -> list[int]:
        """Which windows those are: a sample's number or a window's last row, from 1."""
        return [int(row) for row in table_values(self._features(pooled, {})[0])[:, 0]]

    def predict(
        self, model: Model | None = None, *pooled: "Run", **options: Option
    ) -> NDArray[Any]:
        """From the measured features, by the run's own model or one with its reservoirs."""
        call = Call(options)
        arguments = _handle_of(model or self.model), self._handle, _reading(call, pooled)
        return read_predictions(self._call(call, lib.quark_run_predict, 1, *arguments)[0])

    def forecast(self, model: Model | None = None, *pooled: "Run", **options: Option) -> Table:
        """The rows past the end that the measured windows reach, with intervals."""
        call = Call(options)
        settings = call.struct("forecast", future=None)
        settings.steps = 0 if options.get("steps") is None else settings.steps
        arguments = _handle_of(model or self.model), self._handle, settings, _reading(call, pooled)
        return read_table(self._call(call, lib.quark_run_forecast, 1, *arguments)[0])

    def fit(self, *pooled: "Run", **options: Option) -> Model:
        """Trains and scores a readout on the measured features."""
        call = Call(options)
        arguments = self._handle, call.struct("fit"), _reading(call, pooled)
        model, summary = self._call(call, lib.quark_run_fit, 2, *arguments)
        return Model(model, Report(summary, call))

    def compare(self, other: "Run | None" = None, **options: Option) -> Report:
        """Measured features against exact ones, or against another run's."""
        call = Call(options)
        second = None if other is None else Run.open(other.path)._handle
        return self._report(call, lib.quark_compare, second, call.struct("reading"))

    def capacity(self, **options: Option) -> Report:
        """The capacities of the measured features, if the run's input is random."""
        call = Call(options)
        return self._report(call, lib.quark_run_capacity, call.struct("reading"))

    def export(self, directory: FilePath | None = None, **options: Option) -> Report:
        """The circuits that lack counts: as text under "circuits", or as files.

        Of a finished run, or with `all=True`, `directory` receives the supplement.
        """
        call = Call(options)
        place = None if directory is None else call.path(directory)
        return self._report(call, lib.quark_run_export, place, call.struct("export"))

    def import_counts(
        self, counts: Mapping[str, Mapping[str, Any]] | FilePath, *more: FilePath, **options: Option
    ) -> Report:
        """Stores `{name: {"0101": 12, ...}}`, or the counts in files: all of them, or none."""
        call = Call(options)
        settings = call.struct("import")
        if isinstance(counts, Mapping):
            plain = {name: dict(each) for name, each in counts.items()}
            text = json.dumps(plain, default=operator.index).encode()
            return self._report(call, lib.quark_run_import_text, text, len(text), settings)
        paths = [os.fsdecode(call.path(path)) for path in (counts, *more)]
        return self._report(call, lib.quark_run_import, string_array(paths), len(paths), settings)

    def undo_import(self, which: int | str = "last") -> Report:
        """Takes back an import: its number, "last" or "all"."""
        return self._report(Call(), lib.quark_run_undo_import, encode(str(which)))

    def record_job(self, job_id: str, circuits: Sequence[str] | None) -> None:
        """Notes that a runner's job holds these circuits, in order. None forgets the job."""
        names = None if circuits is None else encode(",".join(circuits))
        self._call(Call(), lib.quark_run_record_job, 0, self._handle, encode(job_id), names)

    def _features(self, pooled: Sequence["Run"], options: dict[str, Option]) -> list[CData]:
        call = Call(options)
        return self._call(call, lib.quark_run_features, 2, self._handle, _reading(call, pooled))

    def _report(self, call: Call, function: Any, *arguments: object) -> Report:
        return Report(self._call(call, function, 1, self._handle, *arguments)[0], call)

    def _call(self, call: Call, function: Any, outputs: int, *arguments: object) -> list[CData]:
        """A handle belongs to one thread at a time, so a second caller gets one of its own."""
        call.finish()
        call.texts.append(self._name)
        if not self._in_use.acquire(blocking=False):
            spare = Run.open(self.path)._handle
            others = (spare if each is self._handle else each for each in arguments)
            return call.make(function, outputs, *others)
        try:
            return call.make(function, outputs, *arguments)
        finally:
            self._in_use.release()

    def __reduce__(self) -> tuple[Any, ...]:
        return Run.open, (self.path,)

    def __repr__(self) -> str:
        return f"<Run {self.path!r}>"

    def _repr_html_(self) -> str:
        return self.describe()._repr_html_()
