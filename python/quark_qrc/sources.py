"""Series and devices to start from."""

from ._call import Call
from ._library import FilePath, encode, lib
from ._options import Option
from .results import Report, Table, read_table


def generate(kind: str, **options: Option) -> Table:
    """A synthetic series, as from `quark generate`: "mackey-glass", "lorenz" and so on."""
    call = Call(options)
    settings = call.struct("generate")
    call.finish()
    return read_table(call.one(lib.quark_generate, encode(kind), settings))


def backends(which: str | None = None, *, save: FilePath | None = None) -> Report:
    """Lists devices, as `quark backends` does. `save` keeps the one named, for `device`."""
    call = Call()
    name = None if which is None else encode(which)
    return Report(
        call.one(lib.quark_backends, name, None if save is None else call.path(save)), call
    )
