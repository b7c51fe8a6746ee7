"""The exceptions and the warning. Each is also the built-in one that Python would raise."""

from collections.abc import Iterator
from contextlib import contextmanager


class QuarkError(Exception):
    """Any failure that the library reports."""


class InputError(QuarkError, ValueError):
    """An argument is wrong, or a file's content is."""


class LimitError(InputError):
    """The work is past a limit of quark or of the machine."""


class FileError(QuarkError, OSError):
    """A file could not be read or written."""


class MissingFileError(FileError, FileNotFoundError):
    """A file or its folder does not exist."""


class OutOfMemoryError(QuarkError, MemoryError):
    """An allocation failed."""


class NumericError(QuarkError, ArithmeticError):
    """No finite result exists."""


class ProviderError(QuarkError, RuntimeError):
    """A provider refused, failed or could not be reached."""


class BudgetError(QuarkError, ValueError):
    """Spending was not allowed, and nothing more was sent."""


class BusyError(QuarkError, RuntimeError):
    """Another process or thread is driving the run."""


class UnfinishedError(QuarkError, RuntimeError):
    """The run has stopped short, and can be carried on."""


class QuarkWarning(UserWarning):
    """Something that the program would print as a warning."""


@contextmanager
def needing(extra: str) -> Iterator[None]:
    """Names the extra that brings a package which fails to import."""
    try:
        yield
    except ModuleNotFoundError as cause:
        remedy = f"install quark-qrc with its extra, as `quark-qrc[{extra}]`"
        raise ModuleNotFoundError(f"{cause}; {remedy}", name=cause.name) from None
