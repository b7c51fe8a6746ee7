"""The C library, and its strings. cffi releases the GIL for every call."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any, TypeAlias

import numpy  # noqa: F401 (if it shares an OpenBLAS with us, it loads that with its own settings)

from . import _ffi
from .errors import InputError

CData: TypeAlias = Any
FilePath: TypeAlias = str | os.PathLike[str]

ffi = _ffi.ffi


def _load() -> Any:
    """OpenBLAS and OpenMP read their settings as they load. Idle threads would only spin."""
    defaults = {"OPENBLAS_NUM_THREADS": "1"}
    if "OMP_WAIT_POLICY" not in os.environ:
        defaults["GOMP_SPINCOUNT"] = "1000"
    lacking = {name: value for name, value in defaults.items() if name not in os.environ}
    os.environ.update(lacking)
    try:
        return ffi.dlopen(str(Path(_ffi.__file__).with_name("libquark.so")))
    finally:
        for name in lacking:
            del os.environ[name]


lib = _load()


def encode(text: str) -> bytes:
    if "\0" in text:
        raise InputError(f"{text[:80]!r} holds a NUL character; remove it")
    return text.encode(errors="surrogateescape")


def decode(pointer: CData) -> str:
    return str(ffi.string(pointer).decode(errors="replace"))


def take_text(pointer: CData) -> str:
    """Decodes a text that the caller owns, and frees it."""
    return decode(ffi.gc(pointer, lib.quark_text_free))


def string_array(texts: Iterable[str]) -> CData:
    """An array that ends in NULL, and keeps its strings alive."""
    strings = [ffi.new("char[]", encode(text)) for text in texts]
    return ffi.gc(ffi.new("char *[]", [*strings, ffi.NULL]), lambda _: strings.clear())


version = decode(lib.quark_version())
