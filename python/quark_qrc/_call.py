"""Calling the library: its callbacks, and its statuses as exceptions."""

import errno
import logging
import os
import sys
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from . import errors
from ._library import CData, FilePath, decode, encode, ffi, lib, string_array, take_text
from ._options import Options, keyword_of, whole_number
from ._progress import Progress

LOG = logging.getLogger("quark_qrc")

BY_STATUS: dict[int, type[BaseException]] = {
    lib.QUARK_ERROR_INPUT: errors.InputError,
    lib.QUARK_ERROR_MEMORY: errors.OutOfMemoryError,
    lib.QUARK_ERROR_IO: errors.FileError,
    lib.QUARK_ERROR_NUMERIC: errors.NumericError,
    lib.QUARK_ERROR_PROVIDER: errors.ProviderError,
    lib.QUARK_ERROR_BUDGET: errors.BudgetError,
    lib.QUARK_ERROR_BUSY: errors.BusyError,
    lib.QUARK_ERROR_UNFINISHED: errors.UnfinishedError,
    lib.QUARK_ERROR_INTERRUPTED: KeyboardInterrupt,
}
BY_CAUSE: dict[int, type[BaseException]] = {
    lib.QUARK_CAUSE_UNREADABLE: errors.FileError,
    lib.QUARK_CAUSE_LIMIT: errors.LimitError,
}
# Flags that are no keyword of the same name.
SPELLINGS = {"dry-run": "`Run.dry_run`", "no-wait": "`wait=False`", "json": "the report's data"}
COMMANDS = {
    "`quark resume`": "`Run.open(path).execute`",
    "`quark status`": "`Run.status`",
    "`quark compare`": "`Run.compare`",
    "`quark predict`": "`predict`",
}


def warn(text: str) -> None:
    """Warns at the first caller outside this package."""
    here, level, frame = str(Path(__file__).parent), 1, sys._getframe()
    while frame.f_back and frame.f_code.co_filename.startswith(here + os.sep):
        level, frame = level + 1, frame.f_back
    warnings.warn(text, errors.QuarkWarning, stacklevel=level)


class Call(Options):
    """One request of the user's, which may take several calls of the library."""

    def __init__(self, given: Mapping[str, object] | None = None) -> None:
        super().__init__(given or {})
        threads = self.take("threads")
        self._threads = 0 if threads is None else whole_number("threads", threads)
        self.progress = Progress(self.take("progress"))
        self._raised: list[BaseException] = []

    def path(self, path: FilePath) -> bytes:
        self.texts.append(os.fsdecode(path))
        return encode(self.texts[-1])

    def respell(self, text: str) -> str:
        """The text with Python's keywords in place of the program's flags."""
        for command, method in COMMANDS.items():
            text = text.replace(command, method)
        if "--" not in text:
            return text
        spellings: list[CData] = []

        def spell(option: CData, _: CData) -> CData:
            flag = decode(option)
            spelling = SPELLINGS.get(flag, f"`{keyword_of(flag)}`")
            spellings.append(ffi.new("char[]", encode(spelling)))
            return spellings[-1]

        out = ffi.new("char **")
        speller = self.callback("char *(char *, void *)", spell)
        verbatim = string_array(self.texts)
        failed = lib.quark_text_respell(out, encode(text), verbatim, speller, ffi.NULL, ffi.NULL)
        return text if failed else take_text(out[0])

    def callback(self, signature: str, function: Callable[..., object], error: Any = None) -> CData:
        """An exception in it, such as Ctrl-C's, stops the call and is raised when that returns."""
        raised = self._raised
        return ffi.callback(signature, function, error, lambda _, value, __: raised.append(value))

    def _message(self, level: int, text: CData, _: CData) -> None:
        said = self.respell(decode(text))
        if level == lib.QUARK_LEVEL_WARNING:
            self.progress.close()
            warn(said)
        else:
            LOG.log(logging.INFO if level == lib.QUARK_LEVEL_INFO else logging.DEBUG, "%s", said)

    def _context(self) -> tuple[CData, object]:
        """The context, and what must live as long."""
        context = ffi.new("quark_context *")
        lib.quark_context_init(context, ffi.sizeof(context[0]))
        context.threads = self._threads
        callbacks = {
            "message": self.callback("void(quark_level, char *, void *)", self._message),
            # Python handles signals as it enters this one.
            "interrupted": self.callback("bool(void *)", lambda _: bool(self._raised), True),
        }
        if self.progress.shown:
            callbacks["progress"] = self.callback(
                "void(char *, double, void *)",
                lambda task, fraction, _: self.progress.update(decode(task), fraction),
            )
        for name, callback in callbacks.items():
            setattr(context, name, callback)
        return context, callbacks

    def __call__(self, function: Any, *arguments: object) -> None:
        """Calls a function that makes nothing. The context and the error are added here."""
        self.make(function, 0, *arguments)

    def one(self, function: Any, *arguments: object) -> CData:
        return self.make(function, 1, *arguments)[0]

    def make(self, function: Any, outputs: int, *arguments: object) -> list[CData]:
        """Returns the function's first arguments, as handles that free themselves."""
        types = ffi.typeof(function).args
        slots = [ffi.new(ctype) for ctype in types[:outputs]]
        error = ffi.new("quark_error *")
        takes_context = types[-2] == ffi.typeof("quark_context *")
        context, _callbacks = self._context()
        given = [ffi.NULL if argument is None else argument for argument in arguments]
        try:
            status = function(*slots, *given, *([context] if takes_context else []), error)
        finally:
            handles = [_owned(slot[0]) for slot in slots]
            self.progress.close()
        if self._raised:
            raise self._raised.pop(0)
        if status:
            raise self._exception(status, error)
        return handles

    def _exception(self, status: int, error: CData) -> BaseException:
        message = self.respell(decode(error.message))
        kind = BY_CAUSE.get(error.cause) or BY_STATUS.get(status, errors.QuarkError)
        if kind is errors.FileError and os.strerror(errno.ENOENT) in message:
            kind = errors.MissingFileError
        return kind(message)


def _owned(pointer: CData) -> CData:
    kind = ffi.typeof(pointer).item.cname.removeprefix("struct ")
    return ffi.gc(pointer, getattr(lib, "quark_text_free" if kind == "char" else f"{kind}_free"))
