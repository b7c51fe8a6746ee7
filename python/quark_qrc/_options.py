"""From keywords to the C option structs.

A keyword is the struct's field of that name, and is converted by the field's C type. So a new field
needs nothing here, unless its name differs from its flag's.
"""

import difflib
import importlib
import math
import numbers
import os
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any, Protocol, TypeAlias

import numpy as np

from ._library import CData, FilePath, encode, ffi, lib
from .errors import InputError


class QiskitCircuit(Protocol):
    @property
    def num_qubits(self) -> int: ...


# A shipped step's name, OpenQASM as a path or as text, or a circuit.
Circuit: TypeAlias = FilePath | QiskitCircuit
Option: TypeAlias = bool | int | float | Circuit | Iterable[str | int | float] | None

# The keyword of each field or flag that is not simply its name with underscores.
KEYWORDS = {"seed": "random_state", "lambda": "lambdas", "mitigation": "mitigate"}
# Fields that no keyword sets directly.
HIDDEN = {"size", "confirm", "user", "pooled", "pooled_count", "lambda_count"}
HIDDEN |= {"select_optional", "sample_weight", "sample_weight_count"}
# Counts for which 0 is a value. In the others it stands for the default, which here is None.
FROM_ZERO = {"shots", "horizon", "reservoir", "depth", "random_state"}
# Keywords that take a circuit.
CIRCUITS = {"step", "prepare"}
# What "none" stands for.
NO_BOUND = {"floor": -math.inf, "ceiling": math.inf}


def keyword_of(name: str) -> str:
    return KEYWORDS.get(name, name.replace("-", "_"))


@cache
def fields(kind: str) -> dict[str, tuple[str, Any]]:
    """For each keyword of quark_KIND_options, its field's name and C type."""
    return {
        keyword_of(name): (name, field.type)
        for name, field in ffi.typeof(f"quark_{kind}_options").fields
        if name and name not in HIDDEN
    }


def whole_number(keyword: str, value: object) -> int:
    least = 0 if keyword in FROM_ZERO else 1
    is_whole = isinstance(value, numbers.Integral) or (
        isinstance(value, float) and value.is_integer()
    )
    number = int(value) if is_whole and not isinstance(value, bool) else -1  # type: ignore[call-overload]
    if not least <= number < 2**64:
        raise InputError(f"`{keyword}` is {value!r}; give a whole number from {least}")
    return number


def _real_number(keyword: str, value: object) -> float:
    if not isinstance(value, numbers.Real) or isinstance(value, bool) or not math.isfinite(value):
        raise InputError(f"`{keyword}` is {value!r}; give a finite number")
    return float(value)


def _choice(keyword: str, value: object, enum: Any) -> int:
    prefix = os.path.commonprefix(list(enum.relements)).rpartition("_")[0]
    choices = {name[len(prefix) + 1 :].lower(): at for at, name in sorted(enum.elements.items())}
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"`{keyword}` is {value!r}; give one of {', '.join(map(repr, choices))}")
    return int(choices[value])


def _text(value: object) -> str:
    """Lists are written as on the command line."""
    if isinstance(value, str | bytes | os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Mapping):
        return ",".join(f"{name}={item}" for name, item in value.items())
    return ",".join(map(str, value)) if isinstance(value, Iterable) else str(value)


def _qasm(keyword: str, value: object) -> str:
    if isinstance(value, str | bytes | os.PathLike):
        return os.fsdecode(value)
    if not any(kind.__name__ == "QuantumCircuit" for kind in type(value).__mro__):
        raise InputError(
            f"`{keyword}` is a {type(value).__name__}; give a path, text or a Qiskit circuit"
        )
    qasm3 = importlib.import_module("qiskit.qasm3")
    try:
        return str(qasm3.dumps(value))
    except qasm3.QASM3ExporterError as error:
        raise InputError(
            f"Qiskit cannot write `{keyword}` as OpenQASM ({error}); transpile it to standard gates"
        ) from error


class Options:
    """Keywords on their way into structs. It keeps alive whatever the structs point to."""

    def __init__(self, given: Mapping[str, object]) -> None:
        self._values = {keyword: value for keyword, value in given.items() if value is not None}
        self._given = set(given)
        self._known: set[str] = set()
        self._kept: list[CData] = []
        self.texts: list[str] = []  # the user's own, which no message may respell

    def take(self, keyword: str) -> Any:
        self._known.add(keyword)
        return self._values.get(keyword)

    def struct(self, kind: str, **instead: object) -> CData:
        """A quark_KIND_options, with the keywords that it knows. `instead` overrides them."""
        struct = ffi.new(f"quark_{kind}_options *")
        getattr(lib, f"quark_{kind}_options_init")(struct, ffi.sizeof(struct[0]))
        for keyword, (name, ctype) in fields(kind).items():
            value = instead[keyword] if keyword in instead else self.take(keyword)
            if value is not None:
                setattr(struct, name, self._convert(keyword, value, ctype))
                if name == "lambdas":
                    struct.lambda_count = len(self._kept[-1])
        return struct

    def array(self, ctype: str, items: list[CData]) -> CData:
        """A C array that lives, with its items, as long as this does."""
        self._kept += [*items, ffi.new(ctype, items)]
        return self._kept[-1]

    def finish(self) -> None:
        """Refuses the keywords that nothing took."""
        for keyword in sorted(self._given - self._known):
            near = difflib.get_close_matches(KEYWORDS.get(keyword, keyword), self._known, 1)
            remedy = f"did you mean `{near[0]}`?" if near else "leave it out"
            raise TypeError(f"`{keyword}` is not a keyword of this call; {remedy}")

    def _convert(self, keyword: str, value: Any, ctype: Any) -> object:
        if ctype.kind == "enum":
            return _choice(keyword, value, ctype)
        if ctype.cname == "_Bool":
            if not isinstance(value, bool | np.bool_):
                raise InputError(f"`{keyword}` is {value!r}; give True or False")
            return bool(value)
        if ctype.cname == "double":
            unbounded = keyword in NO_BOUND and value in ("none", NO_BOUND[keyword])
            return NO_BOUND[keyword] if unbounded else _real_number(keyword, value)
        if ctype.kind == "primitive":
            return whole_number(keyword, value)
        if ctype.cname == "double *":
            values = [_real_number(keyword, item) for item in np.ravel(np.array(value, object))]
            self._kept.append(ffi.new("double[]", values))
        elif ctype.cname == "char *":
            self.texts.append(_qasm(keyword, value) if keyword in CIRCUITS else _text(value))
            self._kept.append(ffi.new("char[]", encode(self.texts[-1])))
        else:
            self._kept.append(value)  # a handle that the package has made
        return self._kept[-1]
